"""A batch of labelled texts as plain lists, and as the records of JSON Lines."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import IDS, IDX, LENGTH, ORTH, SPACY
from spacy.tokens import Doc

from ..annotation.confidence import TOKEN_CONFIDENCE_ATTRS
from ..annotation.stores.base import Spans, TokenStore
from ..kernel.records import columns_to_dicts
from ..util.garbage_collection import raised_gc_threshold
from .html_text import HtmlSource
from .passages import Passage
from .schema import OutputSchema
from .sentences import find_sentence_starts

Record = dict[str, Any]
CONFIDENCE_DIGITS = 4


class SpanLists(NamedTuple):
    """The spans of a batch of texts. Offsets and token indices count from each text's start.

    bounds (list[int]): Where each text's spans start in the other lists, and then the end.
    """

    bounds: list[int]
    starts: list[int]
    ends: list[int]
    labels: list[str]
    first_tokens: np.ndarray
    end_tokens: np.ndarray


class LabelledBatch:
    """The annotation of some passages, converted for the whole batch at once and on demand."""

    def __init__(
        self, store: TokenStore, passages: Sequence[Passage], schema: OutputSchema
    ) -> None:
        self.store, self.passages, self.schema = store, passages, schema
        self._columns: dict[str, list[str]] = {}
        self._span_lists: dict[str | None, SpanLists] = {}
        self._span_confidences: dict[str | None, list[float | None]] = {}

    @cached_property
    def texts(self) -> list[str]:
        """Each passage's text, or its Doc's if the tokenizer changed the length."""
        texts = [passage.text for passage in self.passages]
        for index, doc in enumerate(self.store.docs):
            if _text_length(doc) != len(texts[index]):
                texts[index] = doc.text
        return texts

    @cached_property
    def words(self) -> list[str]:
        return self.store.to_strings(self.store.read([ORTH])[0])

    @cached_property
    def starts(self) -> list[int]:
        """Each token's character offset in its passage."""
        return self.store.read([IDX])[0].tolist()

    def column(self, attribute: str) -> list[str]:
        """Every token's value for an attribute such as "tag", or "" where it is unset."""
        if attribute not in self._columns:
            (keys,) = self.store.read([IDS[attribute.upper()]])
            self._columns[attribute] = self.store.to_strings(keys)
        return self._columns[attribute]

    @cached_property
    def token_confidence(self) -> list[float | None]:
        """Each token's confidence, for the first predicted attribute that has a confidence."""
        names = (name for name in self.schema.attributes if name in TOKEN_CONFIDENCE_ATTRS)
        return _rounded(self.store.token_confidences(next(names, "tag")))

    @cached_property
    def _groups(self) -> dict[str, tuple[Spans, Sequence[bool]]]:
        return self.store.span_groups()

    @cached_property
    def _entities(self) -> Spans:
        return self.store.entities()

    def _spans(self, key: str | None) -> Spans:
        return self._entities if key is None else self._groups[key][0]

    def group_keys(self, index: int) -> list[str]:
        """The keys of one text's span groups."""
        return [key for key, (_, is_present) in self._groups.items() if is_present[index]]

    def span_lists(self, key: str | None) -> SpanLists:
        """The spans of a group, or with None the entities."""
        if key not in self._span_lists:
            spans, store = self._spans(key), self.store
            bounds = spans.texts.searchsorted(np.arange(len(store.offsets))).tolist()
            starts, ends = (column.tolist() for column in store.char_offsets(spans))
            offsets, labels = np.take(store.offsets, spans.texts), store.to_strings(spans.labels)
            tokens = spans.starts - offsets, spans.stops - offsets
            self._span_lists[key] = SpanLists(bounds, starts, ends, labels, *tokens)
        return self._span_lists[key]

    def span_confidences(self, key: str | None) -> list[float | None]:
        if key not in self._span_confidences:
            self._span_confidences[key] = _rounded(self.store.span_confidences(self._spans(key)))
        return self._span_confidences[key]

    @cached_property
    def sentence_starts(self) -> list[list[int]]:
        """For each text, the first token of each sentence. No span crosses these."""
        continues_span = np.zeros(self.store.offsets[-1], dtype=bool)
        for spans in map(self._spans, (None, *self._groups)):
            for _, start, stop, _ in spans.rows():
                continues_span[start + 1 : stop] = True
        return find_sentence_starts(self.store, continues_span)

    @cached_property
    @raised_gc_threshold()
    def records(self) -> list[Record]:
        """Each passage with its spans and its tokens' labels, in the form that Prodigy reads."""
        records = list(map(_source_record, self.passages, self.texts))
        # An empty list says that the text has no entities, which a tagger alone cannot know.
        if self.schema.has_entities:
            for record, spans in zip(records, self._span_records(None), strict=True):
                record["spans"] = spans
        for key, (_, is_present) in self._groups.items():
            for index, spans in enumerate(self._span_records(key)):
                if is_present[index]:
                    records[index].setdefault("span_groups", {})[key] = spans
        if self.schema.attributes:
            for record, tokens in zip(records, self._token_records(), strict=True):
                record["tokens"] = tokens
        for record, passage in zip(records, self.passages, strict=True):
            if passage.html is not None:
                _point_into_html(record, passage.html)
            if self.schema.kept:
                record.update(self.schema.kept_fields(passage))
        return records

    def _span_records(self, key: str | None) -> list[list[Record]]:
        spans = self.span_lists(key)
        columns: dict[str, Any] = {"start": spans.starts, "end": spans.ends, "label": spans.labels}
        if self.schema.attributes:  # with tokens, Prodigy needs these; token_end is inclusive
            columns["token_start"] = spans.first_tokens.tolist()
            columns["token_end"] = (spans.end_tokens - 1).tolist()
        if self.schema.with_confidence:
            columns["confidence"] = self.span_confidences(key)
        return _records_by_text(columns, spans.bounds)

    def _token_records(self) -> list[list[Record]]:
        offsets = self.store.offsets
        starts, lengths, spaces = self.store.read([IDX, LENGTH, SPACY])
        columns: dict[str, Any] = {
            "id": (np.arange(offsets[-1]) - np.repeat(offsets[:-1], np.diff(offsets))).tolist(),
            "text": self.words,
            "start": self.starts,
            "end": (starts + lengths).tolist(),
            "ws": spaces.astype(bool).tolist(),
            **{name: self.column(name) for name in self.schema.attributes},
        }
        if self.schema.with_confidence:
            columns["confidence"] = self.token_confidence
        return _records_by_text(columns, offsets)


def _text_length(doc: Doc) -> int:
    return doc[-1].idx + len(doc[-1].text_with_ws) if len(doc) else 0


def _source_record(passage: Passage, text: str) -> Record:
    record: Record = {"source": passage.source}
    if passage.id is not None:
        record["id"] = passage.id
    if passage.offset:
        record["offset"] = passage.offset
    record["text"] = text
    return record


def _point_into_html(record: Record, source: HtmlSource) -> None:
    """Give a record its original HTML, and offsets into that. Spans keep their visible text."""
    visible, record["text"] = record["text"], source.html
    if source.offset:
        record["offset"] = source.offset
    groups = (
        record.get("spans", ()),
        record.get("tokens", ()),
        *record.get("span_groups", {}).values(),
    )
    for item in (item for group in groups for item in group):
        item["text"] = visible[item["start"] : item["end"]]
        start, end = source.locate(item["start"], item["end"])
        item["start"], item["end"] = start - source.offset, end - source.offset


def _records_by_text(columns: dict[str, list[Any]], bounds: list[int]) -> list[list[Record]]:
    records = columns_to_dicts(columns)
    return [records[start:stop] for start, stop in pairwise(bounds)]


def _rounded(confidences: np.ndarray) -> list[float | None]:
    values = confidences.round(CONFIDENCE_DIGITS).tolist()
    for index in np.isnan(confidences).nonzero()[0].tolist():
        values[index] = None
    return values
