"""Map a pipeline's predictions onto the gold tokens, by character offsets."""

from collections.abc import Iterable, Iterator
from itertools import compress

import numpy as np
from spacy.tokens import Span

from ..annotation.confidence import TOKEN_CONFIDENCE_ATTRS
from ..annotation.layers import Layer
from ..annotation.per_type import RULE_ID_PREFIX
from ..features.token_table import TokenTable
from ..tokenization.token_alignment import TokenAlignment
from .predictions import LabelledRange, iter_span_ranges, layer_ranges


class GoldAlignment:
    """Expresses predictions in gold token positions, however the pipeline tokenized the text."""

    def __init__(self, tokens: TokenTable, gold: TokenTable) -> None:
        self.tokens, self._gold = tokens, gold
        alignments = [TokenAlignment(*pair) for pair in zip(tokens.docs, gold.docs, strict=True)]

        def by_position(values: list[np.ndarray]) -> np.ndarray:
            return tokens.without_spaces(np.concatenate(values))

        with_offsets = list(zip(alignments, gold.offsets, strict=False))
        firsts = by_position([x.first + offset for x, offset in with_offsets])
        lasts = by_position([x.last + offset for x, offset in with_offsets])
        # The range of gold positions that each predicted token overlaps.
        self._starts = gold.token_indices.searchsorted(firsts).tolist()
        self._stops = gold.token_indices.searchsorted(lasts + 1).tolist()
        self._starts_with_gold = by_position([x.shares_gold_start for x in alignments])
        self._ends_with_gold = by_position([x.shares_gold_end for x in alignments])

    def predicted_ranges(self, layer: Layer) -> list[LabelledRange]:
        """The layer's predictions, as labelled ranges of gold tokens."""
        if layer.is_token_level:
            return [range_ for range_, _ in self._align_tags(layer)]
        return sorted({range_ for range_, _ in self._align_spans(layer)})

    def rule_matches(self, layer: Layer, rules: Iterable[str]) -> dict[str, list[LabelledRange]]:
        """The predicted spans that each regex rule matched, as ranges of gold tokens."""
        matches: dict[str, list[LabelledRange]] = {RULE_ID_PREFIX + rule: [] for rule in rules}
        if matches:
            for range_, span in self._align_spans(layer):
                matches.get(span.id_, []).append(range_)
        return {name.removeprefix(RULE_ID_PREFIX): ranges for name, ranges in matches.items()}

    def find_misaligned(self, gold: Iterable[LabelledRange]) -> set[LabelledRange]:
        """Find the gold spans that start or end inside one of the pipeline's tokens."""
        starts = set(compress(self._starts, self._starts_with_gold))
        stops = set(compress(self._stops, self._ends_with_gold))
        return {x for x in gold if x.start not in starts or x.stop not in stops}

    def confidence(self, layer: Layer) -> dict[LabelledRange, float]:
        """The confidence of each of the layer's predictions that has one."""
        if layer.is_token_level:
            name = TOKEN_CONFIDENCE_ATTRS[layer.name]
            values = [token._.get(name) for doc in self.tokens.docs for token in doc]
            kept = [values[index] for index in self.tokens.token_indices.tolist()]
            pairs = [(tag, kept[i]) for tag, i in self._align_tags(layer) if i is not None]
        else:
            pairs = [(range_, span._.label_confidence) for range_, span in self._align_spans(layer)]
        return {range_: value for range_, value in pairs if value is not None}

    def _align_tags(self, layer: Layer) -> Iterator[tuple[LabelledRange, int | None]]:
        """Yield each gold token's predicted tag, with the position of the token that gave it.

        Where the pipeline splits a gold token, the first wrong piece counts, or else the first.
        """
        labels = [range_.label for range_ in layer_ranges(layer, self.tokens)]
        pieces: list[list[int]] = [[] for _ in range(len(self._gold))]
        for piece, (start, stop) in enumerate(zip(self._starts, self._stops, strict=True)):
            for position in range(start, stop):
                pieces[position].append(piece)
        for gold, gold_pieces in zip(layer_ranges(layer, self._gold), pieces, strict=True):
            wrong = [piece for piece in gold_pieces if labels[piece] != gold.label]
            chosen = next(iter(wrong or gold_pieces), None)
            yield gold._replace(label="" if chosen is None else labels[chosen]), chosen

    def _align_spans(self, layer: Layer) -> Iterator[tuple[LabelledRange, Span]]:
        for range_, span in iter_span_ranges(layer, self.tokens, layer.spans_of):
            first, last = range_.start, range_.stop - 1
            is_aligned = self._starts_with_gold[first] and self._ends_with_gold[last]
            partial = "" if is_aligned else span.text
            yield LabelledRange(self._starts[first], self._stops[last], range_.label, partial), span
