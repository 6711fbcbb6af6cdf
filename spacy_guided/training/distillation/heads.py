"""What a teacher learns, as a few heads of one label a token, and how its answers reach a Doc."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.tokens import Doc, Span

from ...annotation import spans
from ...annotation.layers import ENTITIES, SPANS, Layer
from ...annotation.nesting import by_depth
from ...features.batch import NO_LABEL
from ...tokenization.detokenization import words_of

# A depth with fewer spans would not be learnt.
FEWEST_AT_A_DEPTH = 5
# The weight of the gold data's log odds against touching spans, beside the teacher's own scores.
WEIGHT_OF_TOUCHING = 0.7
Ranges = list[tuple[int, int, str]]


def solid_tokens(doc: Doc) -> np.ndarray:
    return np.flatnonzero([not word.isspace() for word in words_of(doc)])


class OutputHeads:
    """The layers of one component. `sizes` has the number of labels of each head."""

    sizes: list[int]
    names: list[Any]  # what the labels stand for

    def gold(self, doc: Doc) -> list[np.ndarray]:
        """For each head, a label or NO_LABEL for each token that is not whitespace."""
        raise NotImplementedError

    def write(self, doc: Doc, log_chances: Sequence[np.ndarray]) -> None:
        """Write all the answers: leaving out unsure ones cost the student up to two points."""
        raise NotImplementedError


class TagHeads(OutputHeads):
    """Token attributes, joined into one label as they are for our tagger."""

    def __init__(self, layers: Sequence[Layer], docs: Sequence[Doc]) -> None:
        self._attributes = [layer.name.upper() for layer in layers]
        rows = {row for doc in docs for row in self._rows(doc) if all(row)}
        self._ids = {row: index for index, row in enumerate(sorted(rows))}
        self.sizes, self.names = [len(rows)], sorted(rows)

    def _rows(self, doc: Doc) -> list[tuple[int, ...]]:
        solid = solid_tokens(doc)
        columns = (doc.to_array(name)[solid].tolist() for name in self._attributes)
        return list(zip(*columns, strict=True))

    def gold(self, doc: Doc) -> list[np.ndarray]:
        return [np.array([self._ids.get(row, NO_LABEL) for row in self._rows(doc)], dtype=int)]

    def write(self, doc: Doc, log_chances: Sequence[np.ndarray]) -> None:
        (own,) = log_chances
        values = np.zeros((len(doc), len(self._attributes)), dtype=np.uint64)
        rows = np.array(list(self._ids), dtype=np.uint64)
        values[solid_tokens(doc)] = rows[own.argmax(axis=1)]
        doc.from_array(self._attributes, values)  # type: ignore[arg-type]


class AdjacencyPenalty(NamedTuple):
    """What it costs a span to start where another ends, in log chances.

    A teacher labels each token by itself, and so makes two names of "South African".
    """

    same_type: float = 0
    other_type: float = 0

    @classmethod
    def like(cls, gold: Sequence[Ranges]) -> "AdjacencyPenalty":
        pairs = [(a[2], b[2]) for flat in gold for a, b in pairwise(flat) if a[1] == b[0]]
        n_same = sum(left == right for left, right in pairs)
        counts = np.array([n_same, len(pairs) - n_same, sum(map(len, gold)) - len(pairs)]) + 0.5
        return cls(*WEIGHT_OF_TOUCHING * np.log(counts.max() / counts[:2]))


class SpanHeads(OutputHeads):
    """Spans, with a head for each depth of nesting."""

    def __init__(self, layers: Sequence[Layer], docs: Sequence[Doc]) -> None:
        self._layers = layers
        depths = list(map(self._depths, docs))
        self.names = sorted({x[2] for own in depths for flat in own for x in flat})
        counts = [
            sum(len(x[i]) for x in depths if i < len(x)) for i in range(max(map(len, depths)))
        ]
        n_heads = 1 + sum(count >= FEWEST_AT_A_DEPTH for count in counts[1:])
        self.sizes = [1 + spans.N_POSITIONS * len(self.names)] * n_heads
        self._touching = AdjacencyPenalty.like([flat for own in depths for flat in own])

    def _source(self, doc: Doc) -> Layer:
        return self._layers[-1] if self._layers[-1].is_in(doc) else self._layers[0]

    def _depths(self, doc: Doc) -> list[Ranges]:
        own = self._source(doc).spans_of(doc)
        return by_depth({(span.start, span.end, span.label_) for span in own if len(span)})

    def gold(self, doc: Doc) -> list[np.ndarray]:
        solid, source, depths = solid_tokens(doc), self._source(doc), self._depths(doc)
        heads = []
        for depth in range(len(self.sizes)):
            known = SPANS.known_inside(doc) if depth else source.known(doc)
            ids = np.where(known[solid], spans.OUTSIDE, NO_LABEL)
            for start, end, label in depths[depth] if depth < len(depths) else ():
                first, stop = solid.searchsorted([start, end]).tolist()
                spans.write_span(ids, first, stop, self.names.index(label))
            heads.append(ids)
        return heads

    def write(self, doc: Doc, log_chances: Sequence[np.ndarray]) -> None:
        solid, heads = solid_tokens(doc), [best_path(own, self._touching) for own in log_chances]
        found = {
            (int(solid[start]), int(solid[stop - 1]) + 1, self.names[type_])
            for ids in heads
            for start, stop, type_ in spans.read_spans(ids).tolist()
        }
        for layer in self._layers:
            if layer == ENTITIES:
                doc.ents = [Span(doc, *own) for own in by_depth(found)[0]]  # type: ignore[assignment]
            else:
                doc.spans[layer.key] = [Span(doc, *own) for own in sorted(found)]


def best_path(log_chances: np.ndarray, touching: AdjacencyPenalty) -> np.ndarray:
    """The likeliest BILOU ids in which every span is whole."""
    n_tokens, n_labels = log_chances.shape
    labels = np.arange(n_labels)
    is_open, goes_on = (labels > 0) & ~spans.closes(labels), spans.goes_on(labels)
    is_same = spans.type_of(labels)[:, None] == spans.type_of(labels)
    penalties = np.where(np.where(is_open[:, None], goes_on & is_same, ~goes_on), 0, -np.inf)
    penalties -= np.outer(spans.closes(labels), spans.opens(labels)) * np.where(is_same, *touching)
    scores, pointers = np.where(labels == spans.OUTSIDE, 0, -np.inf), []
    for own in log_chances:
        steps = scores[:, None] + penalties
        pointers.append(steps.argmax(axis=0))
        scores = steps.max(axis=0) + own
    ids, label = np.zeros(n_tokens, dtype=np.int32), np.where(is_open, -np.inf, scores).argmax()
    for position in reversed(range(n_tokens)):
        ids[position], label = label, pointers[position][label]
    return ids


def heads_for(layers: Sequence[Layer], docs: Sequence[Doc]) -> OutputHeads:
    return (TagHeads if layers[0].of_tokens else SpanHeads)(layers, docs)
