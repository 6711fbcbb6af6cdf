"""One labelled text as plain lists, for the output writers to read."""

import re
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

from spacy.tokens import Doc

from ..annotation.layers import SPANS
from ..annotation.nesting import group_by_depth
from .labelled_batch import LabelledBatch, Record


class PredictedSpan(NamedTuple):
    """A predicted span, with its character offsets in its passage and its token indices."""

    start: int
    end: int
    label: str
    confidence: float | None
    tokens: range


class LabelledDoc:
    """One passage of a `LabelledBatch`, with cached lists of its tokens and spans."""

    def __init__(self, batch: LabelledBatch, index: int) -> None:
        self._batch, self._index = batch, index
        self.passage, self.schema, self.text = (
            batch.passages[index],
            batch.schema,
            batch.texts[index],
        )
        start, stop = batch.store.offsets[index : index + 2]
        self._tokens, self.n_tokens = slice(start, stop), stop - start

    @property
    def doc(self) -> Doc:
        """The Doc, which exists only for a writer that `needs_docs`."""
        return self._batch.store.docs[self._index]

    @property
    def record(self) -> Record:
        return self._batch.records[self._index]

    @cached_property
    def words(self) -> list[str]:
        return self._batch.words[self._tokens]

    @cached_property
    def starts(self) -> list[int]:
        """Each token's character offset in the passage."""
        return self._batch.starts[self._tokens]

    @cached_property
    def non_space(self) -> list[int]:
        """The indices of the tokens that are not whitespace."""
        return [index for index, word in enumerate(self.words) if not word.isspace()]

    @cached_property
    def columns(self) -> dict[str, list[str]]:
        """For each predicted token attribute, every token's value, or "" where it is unset."""
        return {name: self.column(name) for name in self.schema.attributes}

    def column(self, attribute: str) -> list[str]:
        """Every token's string value for one attribute, such as "tag"."""
        return self._batch.column(attribute)[self._tokens]

    @cached_property
    def token_confidence(self) -> list[float | None]:
        return self._batch.token_confidence[self._tokens]

    def _predicted_spans(self, key: str | None) -> list[PredictedSpan]:
        spans = self._batch.span_lists(key)
        own = slice(*spans.bounds[self._index : self._index + 2])
        tokens = map(range, spans.first_tokens[own].tolist(), spans.end_tokens[own].tolist())
        columns = spans.starts, spans.ends, spans.labels, self._batch.span_confidences(key)
        return list(map(PredictedSpan, *(column[own] for column in columns), tokens))

    @cached_property
    def entities(self) -> list[PredictedSpan]:
        return self._predicted_spans(None)

    @cached_property
    def span_groups(self) -> dict[str, list[PredictedSpan]]:
        return {key: self._predicted_spans(key) for key in self._batch.group_keys(self._index)}

    @property
    def spans(self) -> list[PredictedSpan]:
        """The entities and the spans of all span groups, in text order and without duplicates."""
        grouped = (span for group in self.span_groups.values() for span in group)
        unique = dict.fromkeys([*self.entities, *grouped])
        return sorted(unique, key=lambda span: (span.start, -span.end))

    @cached_property
    def editable_spans(self) -> list[PredictedSpan]:
        """The spans to send to an annotation tool, without chunks that would return as entities."""
        entities = {*self.entities, *self.span_groups.get(SPANS.key, ())}
        spans = (x for x in self.spans if x in entities or not self.schema.has_entity_column)
        return [span for span in spans if self.text[span.start : span.end].strip()]

    @cached_property
    def sentence_bounds(self) -> list[int]:
        """Each sentence's start offset, then the text's length. No span crosses these offsets."""
        first_tokens = self._batch.sentence_starts[self._index]
        return [0, *(self.starts[index] for index in first_tokens[1:]), len(self.text)]

    @cached_property
    def spans_by_depth(self) -> list[list[PredictedSpan]]:
        """The spans as non-overlapping lists: the entities, then each deeper level of nesting."""
        entities = set(self.entities)
        others = group_by_depth(x for x in self.span_groups.get(SPANS.key, ()) if x not in entities)
        return [self.entities, *others] if self.schema.has_entities else [*others, []]

    def nested_labels(self) -> list[str]:
        """Each token's IOB2 labels for the nested spans below the top level, as in B-ORG|B-LOC."""
        columns = [self.iob(spans)[0] for spans in self.spans_by_depth[1:]]
        return [re.sub(r"(\|O)+$", "", "|".join(stack)) for stack in zip(*columns, strict=True)]

    @property
    def min_confidence(self) -> float:
        """The lowest confidence among the output's tokens or spans, or 1 if none has any."""
        lists_tokens = self.schema.lists_tokens
        values = self.token_confidence if lists_tokens else [x.confidence for x in self.spans]
        return min((value for value in values if value is not None), default=1.0)

    def iob(self, spans: Sequence[PredictedSpan]) -> tuple[list[str], list[float | None]]:
        """Each token's IOB2 label, and the confidence of the span that it is in."""
        labels: list[str] = ["O"] * self.n_tokens
        confidences: list[float | None] = [None] * self.n_tokens
        for span in spans:
            non_space = [index for index in span.tokens if not self.words[index].isspace()]
            for index in non_space:
                labels[index] = f"{'B' if index == non_space[0] else 'I'}-{span.label}"
                confidences[index] = span.confidence
        return labels, confidences


def split_batch(batch: LabelledBatch) -> list[LabelledDoc]:
    return [LabelledDoc(batch, index) for index in range(len(batch.passages))]
