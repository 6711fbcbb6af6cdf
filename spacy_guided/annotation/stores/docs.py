"""The token store that reads and writes Docs."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from spacy.attrs import IDX, MORPH, SENT_START
from spacy.tokens import Doc, MorphAnalysis, Span
from spacy.vocab import Vocab

from ...tokenization.detokenization import text_of
from ...util.garbage_collection import raised_gc_threshold
from .. import confidence
from .base import Spans, TokenStore
from .bulk_split import split_at


class ChainedStrings:
    """Maps a hash to its string, using the first of several string stores that has it."""

    def __init__(self, stores: Sequence[Any]) -> None:
        self._stores = stores

    def __getitem__(self, key: int) -> str:
        for store in self._stores:
            with suppress(KeyError):
                return store[key]
        raise KeyError(key)


def _distinct_vocabs(docs: Sequence[Doc]) -> list[Vocab]:
    return list({id(doc.vocab): doc.vocab for doc in docs}.values())


class DocTokenStore(TokenStore):
    """A batch of Docs, whose vocabularies may differ."""

    def __init__(self, docs: Sequence[Doc], wants_confidence: bool = False) -> None:
        self.docs, self.wants_confidence = docs, wants_confidence
        self.vocabs = [docs[0].vocab] if len(docs) == 1 else _distinct_vocabs(docs)
        self.offsets = [0, *accumulate(map(len, docs))]
        if len(self.vocabs) == 1:
            self.strings = self.vocabs[0].strings
        else:
            self.strings = ChainedStrings([vocab.strings for vocab in self.vocabs])

    def _by_doc(self, values: np.ndarray) -> list[tuple[Doc, Any]]:
        """Pair each Doc with its rows of an array that has a row for every token."""
        if len(self.docs) == 1:
            return [(self.docs[0], values)]
        parts = (values[start:stop] for start, stop in pairwise(self.offsets))
        return list(zip(self.docs, parts, strict=True))

    def texts(self) -> Sequence[str]:
        return list(map(text_of, self.docs))

    def read(self, attributes: Any) -> Any:
        if len(self.docs) == 1:
            table = self.docs[0].to_array(attributes)
        else:
            tables = [doc.to_array(attributes) for doc in self.docs]
            table = np.concatenate(tables) if tables else np.empty(0, np.uint64)
        return table.reshape(-1, len(attributes)).T

    def write(self, attributes: Any, values: Sequence[np.ndarray]) -> None:
        if MORPH in attributes:
            columns = dict(zip(attributes, values, strict=True))
            self._write_morphology(columns.pop(MORPH))
            attributes, values = list(columns), list(columns.values())
        if attributes:
            for doc, rows in self._by_doc(np.asarray(values).T):
                doc.from_array(attributes, rows)

    def _write_morphology(self, keys: np.ndarray) -> None:
        """`from_array` would parse and hash each token's features again."""
        analyses = {
            id(x): cache(lambda key, x=x: MorphAnalysis.from_id(x, key)) for x in self.vocabs
        }
        for doc, doc_keys in self._by_doc(keys):
            analysis_of = analyses[id(doc.vocab)]
            for token, key in zip(doc, doc_keys.tolist(), strict=True):
                token.morph = analysis_of(key)

    def set_sentence_starts(self, values: np.ndarray) -> None:
        for doc, starts in self._by_doc(values):
            if not doc.has_annotation("DEP"):
                doc.from_array([SENT_START], starts)

    def add_strings(self, strings: Mapping[int, str]) -> None:
        for vocab in self.vocabs:
            for string in strings.values():
                vocab.strings.add(string)

    def split_tokens(self, offsets: Mapping[int, Sequence[int]]) -> None:
        for index, doc_offsets in offsets.items():
            split_at(self.docs[index], doc_offsets)
        self.offsets = [0, *accumulate(map(len, self.docs))]

    def span_groups(self) -> dict[str, tuple[Spans, Sequence[bool]]]:
        rows: dict[str, list[tuple[int, int, int, int]]] = defaultdict(list)
        for index, (doc, offset) in enumerate(zip(self.docs, self.offsets, strict=False)):
            for key, group in doc.spans.items():
                rows[key] += [(index, offset + x.start, offset + x.end, x.label) for x in group]
        return {
            key: (Spans.from_rows(found), [key in doc.spans for doc in self.docs])
            for key, found in rows.items()
        }

    def set_span_group(self, key: str, spans: Spans, has_entities: bool = False) -> None:
        groups: list[list[Span]] = [[] for _ in self.docs]
        for index, start, stop, label in spans.rows():
            offset = self.offsets[index]
            groups[index].append(Span(self.docs[index], start - offset, stop - offset, label))
        for doc, group in zip(self.docs, groups, strict=True):
            ents = {(x.start, x.end, x.label): x for x in doc.ents} if has_entities else {}
            doc.spans[key] = (
                [ents.get((x.start, x.end, x.label), x) for x in group] if ents else group
            )

    def token_confidences(self, attribute: str) -> np.ndarray:
        values: list[float | None] = []
        for doc, offsets in self._by_doc(self.read([IDX])[0]):
            values += confidence.get_token_confidences(doc, attribute, offsets.tolist())
        return np.array(values, dtype=float)

    def set_token_confidences(self, attribute: str, values: np.ndarray) -> None:
        for doc, doc_values in self._by_doc(values):
            confidence.set_token_confidences(doc, attribute, doc.to_array(IDX), doc_values)

    def _places(self, spans: Spans) -> Iterator[tuple[Doc, int, int, str]]:
        """Yield each span's Doc, character offsets and label. Span objects would be slow."""
        starts, ends = (column.tolist() for column in self.char_offsets(spans))
        docs = map(self.docs.__getitem__, spans.texts.tolist())
        return zip(docs, starts, ends, self.to_strings(spans.labels), strict=True)

    def span_confidences(self, spans: Spans) -> np.ndarray:
        return np.array([confidence.get_confidence_at(*x) for x in self._places(spans)], float)

    @raised_gc_threshold()
    def set_span_confidences(self, spans: Spans, values: np.ndarray) -> None:
        for place, value in zip(self._places(spans), values.tolist(), strict=True):
            confidence.set_confidence_at(*place, value)
