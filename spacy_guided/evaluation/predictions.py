"""Tags, entities and chunks in one form for scoring: labelled ranges of token positions."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc, Span

from ..annotation.layers import AttributeLayer, Layer
from ..features.token_table import TokenTable


class LabelledRange(NamedTuple):
    """A tag or a span, as a label on a range of a `TokenTable`'s non-whitespace tokens.

    partial_text (str): The text of a predicted span that starts or ends inside a gold token.
    """

    start: int
    stop: int
    label: str
    partial_text: str = ""

    def shift(self, offset: int) -> "LabelledRange":
        """Return a copy of the range that is moved by `offset` tokens."""
        return LabelledRange(self.start + offset, self.stop + offset, self.label, self.partial_text)


def annotated_mask(layer: Layer, tokens: TokenTable) -> np.ndarray:
    """For each token, whether its label in the layer is known. Being outside a span is known."""
    return tokens.without_spaces(np.concatenate([layer.annotated_mask(doc) for doc in tokens.docs]))


def layer_ranges(layer: Layer, tokens: TokenTable) -> list[LabelledRange]:
    """The layer's annotations as labelled ranges. An attribute has one per token, even if unset."""
    if not isinstance(layer, AttributeLayer):
        return sorted({range_ for range_, _ in iter_span_ranges(layer, tokens, layer.spans_of)})
    keys = tokens.attribute(layer.attribute).tolist()
    labels = {key: tokens[key] for key in set(keys)}
    return [LabelledRange(position, position + 1, labels[key]) for position, key in enumerate(keys)]


def gold_ranges(layer: Layer, tokens: TokenTable) -> list[LabelledRange]:
    """The layer's gold annotations that scores must count, as ranges with non-empty labels."""
    if layer.is_token_level:
        return [range_ for range_ in layer_ranges(layer, tokens) if range_.label]
    return sorted({x for x, _ in iter_span_ranges(layer, tokens, layer.gold_spans) if x.label})


def iter_span_ranges(
    layer: Layer, tokens: TokenTable, get_spans: Callable[[Doc], Iterable[Span]]
) -> Iterator[tuple[LabelledRange, Span]]:
    """Yield each Span that `get_spans` finds with its labelled range, skipping whitespace spans."""
    for index, doc in enumerate(tokens.docs):
        for span in get_spans(doc):
            start, stop = tokens.positions(index, span.start, span.end)
            if start < stop:
                label = span.label_ if layer.has_classes else "sentence"
                yield LabelledRange(start, stop, label), span


@dataclass
class ComponentInfo:
    """What an evaluation report needs to know about the guided component that predicts a layer.

    layers (Collection[Layer]): All the layers that it predicts. They share one confidence.
    labels (Collection[str]): The labels that it was trained on.
    n_labels (list[int]): For each gold token, how many different labels its word had in training.
    curve (str | None): Its calibration curve, "fitted" or "generic". None if it has no confidence.
    """

    name: str
    layers: Collection[Layer]
    labels: Collection[str]
    n_labels: list[int]
    curve: str | None


@dataclass
class LayerPredictions:
    """The predicted and the gold labelled ranges for one layer, such as tags or entities.

    is_annotated (np.ndarray): For each token, whether the gold data knows its label.
    by_rule (dict[str, list[LabelledRange]]): The matches of each regex rule.
    misaligned (set[LabelledRange]): The gold spans that start or end inside a predicted token.
    """

    layer: Layer
    is_annotated: np.ndarray
    gold: list[LabelledRange]
    predicted: list[LabelledRange]
    component: ComponentInfo | None = None
    confidence: dict[LabelledRange, float] = field(default_factory=dict)
    by_rule: dict[str, list[LabelledRange]] = field(default_factory=dict)
    misaligned: set[LabelledRange] = field(default_factory=set)

    @cached_property
    def scorable(self) -> list[LabelledRange]:
        """The predictions that can be scored, because all their tokens have gold annotation."""
        gaps = np.append(0, np.cumsum(~self.is_annotated)).tolist()
        return [range_ for range_ in self.predicted if gaps[range_.start] == gaps[range_.stop]]

    @cached_property
    def correct(self) -> set[LabelledRange]:
        """The predictions that equal a gold range in both ends and label."""
        return set(self.gold).intersection(self.scorable)

    def drop_unscorable_matches(self) -> "LayerPredictions":
        """Return a copy without the matches of rules whose label never occurs in the gold data."""
        labels = {range_.label for range_ in self.gold}
        dropped = {x for ranges in self.by_rule.values() for x in ranges if x.label not in labels}
        return replace(self, predicted=[x for x in self.predicted if x not in dropped])

    def filter_labels(self, labels: Collection[str]) -> "LayerPredictions":
        """Return a copy that keeps only the predictions with these labels."""
        return replace(self, predicted=[x for x in self.predicted if x.label in labels])


def concatenate_predictions(parts: Sequence[LayerPredictions]) -> LayerPredictions:
    """Join the predictions for several sets of Docs, as if the sets were one corpus."""
    is_annotated = np.concatenate([part.is_annotated for part in parts])
    joined = LayerPredictions(parts[0].layer, is_annotated, [], [])
    offset = 0
    for part in parts:
        joined.gold += (range_.shift(offset) for range_ in part.gold)
        joined.predicted += (range_.shift(offset) for range_ in part.predicted)
        joined.confidence |= {range_.shift(offset): x for range_, x in part.confidence.items()}
        for rule, matches in part.by_rule.items():
            joined.by_rule.setdefault(rule, []).extend(range_.shift(offset) for range_ in matches)
        joined.misaligned |= {range_.shift(offset) for range_ in part.misaligned}
        offset += len(part.is_annotated)
    if components := [part.component for part in parts if part.component]:
        labels = {label for component in components for label in component.labels}
        n_labels = [count for component in components for count in component.n_labels]
        joined.component = replace(components[0], labels=labels, n_labels=n_labels)
    return joined
