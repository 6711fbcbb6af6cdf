"""Tags, entities and chunks in one form: labelled ranges of a Text's positions."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc, Span

from ..annotation.layers import AttributeLayer, Layer
from ..features.token_table import TokenTable


class LabelledRange(NamedTuple):
    start: int
    stop: int
    label: str
    part: str = ""  # the text of a predicted span that starts or ends inside a gold token

    def shifted(self, offset: int) -> "LabelledRange":
        return LabelledRange(self.start + offset, self.stop + offset, self.label, self.part)


def annotated(layer: Layer, text: TokenTable) -> np.ndarray:
    """Whether the Docs say what each position's label is, or that it has none."""
    return text.without_spaces(np.concatenate([layer.known(doc) for doc in text.docs]))


def items_of(layer: Layer, text: TokenTable) -> list[LabelledRange]:
    """The layer's items. An attribute has one at every position, with an empty label if unset."""
    if not isinstance(layer, AttributeLayer):
        return sorted({item for item, _ in spans_of(layer, text, layer.spans_of)})
    keys = text.attribute(layer.attribute).tolist()
    labels = {key: text[key] for key in set(keys)}
    return [LabelledRange(position, position + 1, labels[key]) for position, key in enumerate(keys)]


def gold_items(layer: Layer, text: TokenTable) -> list[LabelledRange]:
    """All the labelled gold items that a score must count."""
    if layer.of_tokens:
        return [item for item in items_of(layer, text) if item.label]
    return sorted({item for item, _ in spans_of(layer, text, layer.gold_of) if item.label})


def spans_of(
    layer: Layer, text: TokenTable, of_doc: Callable[[Doc], Iterable[Span]]
) -> Iterator[tuple[LabelledRange, Span]]:
    for index, doc in enumerate(text.docs):
        for span in of_doc(doc):
            start, stop = text.positions(index, span.start, span.end)
            if start < stop:
                yield (
                    LabelledRange(start, stop, span.label_ if layer.has_classes else "sentence"),
                    span,
                )


@dataclass
class ComponentInfo:
    """What the guided component behind a layer can add to a report."""

    name: str
    layers: Collection[Layer]  # one confidence covers them all
    labels: Collection[str]
    n_labels: list[int]  # how many labels each gold token's word had in training
    curve: str | None  # "fitted" or "generic"; None for a learner that gives no confidence


@dataclass
class LayerPredictions:
    """A pipeline's items for one layer, beside the gold ones."""

    layer: Layer
    annotated: np.ndarray
    gold: list[LabelledRange]
    predicted: list[LabelledRange]
    source: ComponentInfo | None = None
    confidence: dict[LabelledRange, float] = field(default_factory=dict)
    by_rule: dict[str, list[LabelledRange]] = field(default_factory=dict)  # each rule's matches
    off_tokens: set[LabelledRange] = field(
        default_factory=set
    )  # gold spans with an end inside a token

    @cached_property
    def judged(self) -> list[LabelledRange]:
        """The predictions that touch no unannotated token."""
        gaps = np.append(0, np.cumsum(~self.annotated)).tolist()
        return [item for item in self.predicted if gaps[item.start] == gaps[item.stop]]

    @cached_property
    def right(self) -> set[LabelledRange]:
        return set(self.gold).intersection(self.judged)

    def without_foreign_rules(self) -> "LayerPredictions":
        """The answers without the matches of rules for types that the gold data never marks."""
        marked = {item.label for item in self.gold}
        foreign = {x for own in self.by_rule.values() for x in own if x.label not in marked}
        return replace(self, predicted=[item for item in self.predicted if item not in foreign])

    def of_types(self, types: Collection[str]) -> "LayerPredictions":
        return replace(self, predicted=[item for item in self.predicted if item.label in types])


def pooled(parts: Sequence[LayerPredictions]) -> LayerPredictions:
    """The answers for several Texts, as if for one that has all their Docs in turn."""
    whole = LayerPredictions(
        parts[0].layer, np.concatenate([part.annotated for part in parts]), [], []
    )
    offset = 0
    for part in parts:
        whole.gold += (item.shifted(offset) for item in part.gold)
        whole.predicted += (item.shifted(offset) for item in part.predicted)
        whole.confidence |= {item.shifted(offset): x for item, x in part.confidence.items()}
        for rule, matches in part.by_rule.items():
            whole.by_rule.setdefault(rule, []).extend(item.shifted(offset) for item in matches)
        whole.off_tokens |= {item.shifted(offset) for item in part.off_tokens}
        offset += len(part.annotated)
    if sources := [part.source for part in parts if part.source]:
        labels = {label for source in sources for label in source.labels}
        n_labels = [count for source in sources for count in source.n_labels]
        whole.source = replace(sources[0], labels=labels, n_labels=n_labels)
    return whole
