"""Laying a pipeline's answers over the gold tokens, by character offsets."""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np
from spacy.tokens import Span

from ..annotation.layers import Layer
from ..annotation.per_type import RULE_ID
from ..features.token_table import TokenTable
from ..model.confidence.extensions import TOKEN_CONFIDENCE
from ..tokenization.token_alignment import TokenAlignment
from .predictions import LabelledRange, items_of, spans_of


class GoldAlignment:
    """Items in the positions of the gold Text, whichever tokens the pipeline has made."""

    def __init__(self, text: TokenTable, gold: TokenTable) -> None:
        self.text, self._gold = text, gold
        overlaps = [TokenAlignment(*pair) for pair in zip(text.docs, gold.docs, strict=True)]

        def by_position(values: list[np.ndarray]) -> np.ndarray:
            return text.without_spaces(np.concatenate(values))

        shifted = list(zip(overlaps, gold.offsets, strict=False))
        firsts = by_position([x.first + offset for x, offset in shifted])
        lasts = by_position([x.last + offset for x, offset in shifted])
        # The gold positions that each predicted one touches.
        self._starts = gold.kept.searchsorted(firsts).tolist()
        self._stops = gold.kept.searchsorted(lasts + 1).tolist()
        self._starts_with_gold = by_position([x.starts_with_gold for x in overlaps])
        self._ends_with_gold = by_position([x.ends_with_gold for x in overlaps])

    def items(self, layer: Layer) -> list[LabelledRange]:
        if layer.of_tokens:
            return [item for item, _ in self._tags(layer)]
        return sorted({item for item, _ in self._spans(layer)})

    def by_rule(self, layer: Layer, rules: Iterable[str]) -> dict[str, list[LabelledRange]]:
        found: dict[str, list[LabelledRange]] = {RULE_ID + rule: [] for rule in rules}
        for item, span in self._spans(layer) if found else ():
            found.get(span.id_, []).append(item)
        return {name.removeprefix(RULE_ID): items for name, items in found.items()}

    def off_tokens(self, gold: Iterable[LabelledRange]) -> set[LabelledRange]:
        """The gold items that start or end inside one of the pipeline's tokens."""
        starts = set(compress(self._starts, self._starts_with_gold))
        stops = set(compress(self._stops, self._ends_with_gold))
        return {item for item in gold if item.start not in starts or item.stop not in stops}

    def confidence(self, layer: Layer) -> dict[LabelledRange, float]:
        if layer.of_tokens:
            name = TOKEN_CONFIDENCE[layer.name]
            every = [token._.get(name) for doc in self.text.docs for token in doc]
            kept = [every[index] for index in self.text.kept.tolist()]
            pairs = [(item, kept[piece]) for item, piece in self._tags(layer) if piece is not None]
        else:
            pairs = [(item, span._.label_confidence) for item, span in self._spans(layer)]
        return {item: value for item, value in pairs if value is not None}

    def _tags(self, layer: Layer) -> Iterator[tuple[LabelledRange, int | None]]:
        """Each gold token has the label of its first wrong piece, or else of its first piece."""
        labels = [item.label for item in items_of(layer, self.text)]
        pieces: list[list[int]] = [[] for _ in range(len(self._gold))]
        for piece, (start, stop) in enumerate(zip(self._starts, self._stops, strict=True)):
            for position in range(start, stop):
                pieces[position].append(piece)
        for gold, own in zip(items_of(layer, self._gold), pieces, strict=True):
            wrong = [piece for piece in own if labels[piece] != gold.label]
            chosen = next(iter(wrong or own), None)
            yield gold._replace(label="" if chosen is None else labels[chosen]), chosen

    def _spans(self, layer: Layer) -> Iterator[tuple[LabelledRange, Span]]:
        for item, span in spans_of(layer, self.text, layer.spans_of):
            first, last = item.start, item.stop - 1
            is_whole = self._starts_with_gold[first] and self._ends_with_gold[last]
            part = "" if is_whole else span.text
            yield LabelledRange(self._starts[first], self._stops[last], item.label, part), span
