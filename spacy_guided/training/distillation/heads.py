"""The teacher's output heads: converting annotation to token labels, and predictions back."""

from collections import Counter
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.tokens import Doc, Span

from ...annotation import spans
from ...annotation.layers import ENTITIES, SPANS, Layer
from ...annotation.nesting import group_by_depth
from ...features.batch import NO_LABEL
from ...tokenization.detokenization import words_of
from ...tokenization.normalization import is_blank

# A depth of nesting with fewer spans would not be learnt, so it gets no head.
MIN_SPANS_PER_DEPTH = 5
# The weight of the gold data's log odds against adjacent spans, beside the teacher's scores.
ADJACENCY_PENALTY_WEIGHT = 0.7
Ranges = list[tuple[int, int, str]]


def non_space_indices(doc: Doc) -> np.ndarray:
    """Return the indices of a Doc's non-whitespace tokens."""
    return np.flatnonzero([not is_blank(word) for word in words_of(doc)])


class OutputHeads:
    """Converts between one component's annotation and the teacher's token classification heads.

    sizes (list[int]): The number of labels of each head.
    names (list[Any]): The tags or span types that the label ids stand for.
    """

    sizes: list[int]
    names: list[Any]

    def gold_labels(self, doc: Doc) -> list[np.ndarray]:
        """Return, for each head, a gold label id or NO_LABEL for each non-whitespace token."""
        raise NotImplementedError

    def annotate(self, doc: Doc, log_probs: Sequence[np.ndarray]) -> None:
        """Set a Doc's annotation from each head's log probabilities.

        Every prediction is kept: leaving out uncertain ones cost the student up to two points.
        """
        raise NotImplementedError


class TagHeads(OutputHeads):
    """The teacher's one head for token attributes, which are joined into a single label."""

    def __init__(self, layers: Sequence[Layer], docs: Sequence[Doc]) -> None:
        self._attributes = [layer.name.upper() for layer in layers]
        rows = {row for doc in docs for row in self._attribute_rows(doc) if all(row)}
        self.sizes, self.names = [len(rows)], sorted(rows)
        self._ids = {row: index for index, row in enumerate(self.names)}

    def _attribute_rows(self, doc: Doc) -> list[tuple[int, ...]]:
        tokens = non_space_indices(doc)
        return list(zip(*(doc.to_array(x)[tokens].tolist() for x in self._attributes), strict=True))

    def gold_labels(self, doc: Doc) -> list[np.ndarray]:
        return [np.array([self._ids.get(x, NO_LABEL) for x in self._attribute_rows(doc)], int)]

    def annotate(self, doc: Doc, log_probs: Sequence[np.ndarray]) -> None:
        (scores,) = log_probs
        values = np.zeros((len(doc), len(self._attributes)), dtype=np.uint64)
        values[non_space_indices(doc)] = np.array(self.names, np.uint64)[scores.argmax(axis=1)]
        doc.from_array(self._attributes, values)  # type: ignore[arg-type]


class AdjacencyPenalty(NamedTuple):
    """The log-probability penalty for a span that starts directly after another span.

    The teacher labels each token independently, so it would split "South African" into two spans.
    """

    same_type: float = 0
    other_type: float = 0

    @classmethod
    def from_gold(cls, gold: Sequence[Ranges]) -> "AdjacencyPenalty":
        """Estimate the penalties from how often gold spans are adjacent."""
        pairs = [(a[2], b[2]) for flat in gold for a, b in pairwise(flat) if a[1] == b[0]]
        n_same = sum(left == right for left, right in pairs)
        counts = np.array([n_same, len(pairs) - n_same, sum(map(len, gold)) - len(pairs)]) + 0.5
        return cls(*ADJACENCY_PENALTY_WEIGHT * np.log(counts.max() / counts[:2]))


class SpanHeads(OutputHeads):
    """The teacher's BILOU heads for spans, with one head for each depth of nesting."""

    def __init__(self, layers: Sequence[Layer], docs: Sequence[Doc]) -> None:
        self._layers = layers
        gold = [pair for doc in docs for pair in enumerate(self._spans_by_depth(doc))]
        self.names = sorted({label for _, flat in gold for _, _, label in flat})
        counts = Counter(depth for depth, flat in gold for _ in flat if depth)
        n_heads = 1 + sum(count >= MIN_SPANS_PER_DEPTH for count in counts.values())
        self.sizes = [1 + spans.IDS_PER_TYPE * len(self.names)] * n_heads
        self._penalty = AdjacencyPenalty.from_gold([flat for _, flat in gold])

    def _gold_layer(self, doc: Doc) -> Layer:
        """Return where to read a Doc's gold spans: its span group if it has one, or `doc.ents`."""
        return self._layers[-1] if self._layers[-1].is_in(doc) else self._layers[0]

    def _spans_by_depth(self, doc: Doc) -> list[Ranges]:
        gold = self._gold_layer(doc).spans_of(doc)
        return group_by_depth({(span.start, span.end, span.label_) for span in gold if len(span)})

    def gold_labels(self, doc: Doc) -> list[np.ndarray]:
        tokens, depths, heads = non_space_indices(doc), self._spans_by_depth(doc), []
        for depth in range(len(self.sizes)):
            known = (
                SPANS.inner_annotated_mask(doc)
                if depth
                else self._gold_layer(doc).annotated_mask(doc)
            )
            heads.append(np.where(known[tokens], spans.OUTSIDE, NO_LABEL))
        for ids, flat in zip(heads, depths, strict=False):
            for start, end, label in flat:
                first, stop = tokens.searchsorted([start, end]).tolist()
                spans.write_span(ids, first, stop, self.names.index(label))
        return heads

    def annotate(self, doc: Doc, log_probs: Sequence[np.ndarray]) -> None:
        tokens = non_space_indices(doc)
        ranges = {
            (int(tokens[start]), int(tokens[stop - 1]) + 1, self.names[type_])
            for head in log_probs
            for start, stop, type_ in spans.read_spans(viterbi_decode(head, self._penalty)).tolist()
        }
        for layer in self._layers:
            if layer == ENTITIES:
                doc.ents = [Span(doc, *x) for x in group_by_depth(ranges)[0]]  # type: ignore[assignment]
            else:
                doc.spans[layer.key] = [Span(doc, *x) for x in sorted(ranges)]


def viterbi_decode(log_probs: np.ndarray, penalty: AdjacencyPenalty) -> np.ndarray:
    """Return the likeliest valid sequence of BILOU label ids, given each token's scores."""
    n_tokens, n_labels = log_probs.shape
    labels = np.arange(n_labels)
    is_open, continues = (labels > 0) & ~spans.ends_span(labels), spans.continues_span(labels)
    is_same = spans.type_of(labels)[:, None] == spans.type_of(labels)
    transitions = np.where(np.where(is_open[:, None], continues & is_same, ~continues), 0, -np.inf)
    transitions -= np.outer(spans.ends_span(labels), spans.starts_span(labels)) * np.where(
        is_same, *penalty
    )
    scores, pointers = np.where(labels == spans.OUTSIDE, 0, -np.inf), []
    for emissions in log_probs:
        steps = scores[:, None] + transitions
        pointers.append(steps.argmax(axis=0))
        scores = steps.max(axis=0) + emissions
    ids, label = np.zeros(n_tokens, dtype=np.int32), np.where(is_open, -np.inf, scores).argmax()
    for position in reversed(range(n_tokens)):
        ids[position], label = label, pointers[position][label]
    return ids


def heads_for(layers: Sequence[Layer], docs: Sequence[Doc]) -> OutputHeads:
    """Create the teacher's output heads for one component, with the labels of the gold Docs."""
    return TagHeads(layers, docs) if layers[0].is_token_level else SpanHeads(layers, docs)
