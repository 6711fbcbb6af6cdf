"""The interface through which components read and write the annotation of a batch of texts."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import ENT_IOB, ENT_TYPE, IDX, LENGTH
from spacy.tokens import Doc
from spacy.vocab import Vocab

from ...kernel.records import to_strings
from ..layers import IOB_BEGIN, IOB_INSIDE


class Spans(NamedTuple):
    """Labelled spans of a batch, in the order of its texts. Each array has a value for each span.

    texts (np.ndarray): The index of the span's text.
    starts, stops (np.ndarray): Its first token and its end, counted over the whole batch.
    labels (np.ndarray): The hash of its label.
    """

    texts: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    labels: np.ndarray

    def select(self, selection: Any) -> "Spans":
        """Return the spans that a mask or an array of indices picks."""
        return Spans(*(column[selection] for column in self))

    @classmethod
    def from_rows(cls, rows: Sequence[tuple[int, int, int, int]]) -> "Spans":
        *places, labels = np.array(rows, dtype=np.uint64).reshape(-1, len(cls._fields)).T
        texts, starts, stops = (column.astype(np.int64) for column in places)
        return cls(texts, starts, stops, labels)

    def rows(self) -> Iterable[tuple[int, ...]]:
        return zip(*(column.tolist() for column in self), strict=True)


class TokenStore:
    """The tokens of a batch of texts, with their annotation, as spaCy's attributes give it.

    An array has a value for every token of the batch, whitespace included. A confidence is NaN
    where none is set.

    docs (Sequence[Doc]): The Docs, if there are any, for annotation that only a Doc can hold.
    vocabs (Sequence[Vocab]): The vocabularies that must have the strings of any label.
    strings (Any): Maps a hash in the batch to its string.
    offsets (list[int]): Where each text's tokens start, and then the end.
    wants_confidence (bool): Whether components should set confidences, whatever their config says.
    """

    docs: Sequence[Doc] = ()
    vocabs: Sequence[Vocab]
    strings: Any
    offsets: list[int]
    wants_confidence: bool

    def texts(self) -> Sequence[str]:
        raise NotImplementedError

    def read(self, attributes: Sequence[int]) -> Sequence[np.ndarray]:
        """Return an array for each token attribute. Later writes do not change it."""
        raise NotImplementedError

    def write(self, attributes: Sequence[int], values: Sequence[np.ndarray]) -> None:
        """Set token attributes, from an array for each."""
        raise NotImplementedError

    def set_sentence_starts(self, values: np.ndarray) -> None:
        """Set SENT_START, except where a parse decides it."""
        raise NotImplementedError

    def add_strings(self, strings: Mapping[int, str]) -> None:
        """Store the strings of these hashes, which are about to be written."""
        raise NotImplementedError

    def split_tokens(self, offsets: Mapping[int, Sequence[int]]) -> None:
        """Split tokens at sorted character offsets inside them, by the index of their text."""
        raise NotImplementedError

    def span_groups(self) -> dict[str, tuple[Spans, Sequence[bool]]]:
        """Return the spans under each key of `doc.spans`, and whether each text has that key."""
        raise NotImplementedError

    def set_span_group(self, key: str, spans: Spans, has_entities: bool = False) -> None:
        """Replace a span group. With `has_entities`, spans that are entities keep their ids."""
        raise NotImplementedError

    def token_confidences(self, attribute: str) -> np.ndarray:
        """Return each token's confidence in an attribute such as "tag"."""
        raise NotImplementedError

    def set_token_confidences(self, attribute: str, values: np.ndarray) -> None:
        raise NotImplementedError

    def span_confidences(self, spans: Spans) -> np.ndarray:
        """Return each span's confidence, which spans with the same ends and label share."""
        raise NotImplementedError

    def set_span_confidences(self, spans: Spans, values: np.ndarray) -> None:
        raise NotImplementedError

    def to_strings(self, keys: np.ndarray) -> list[str]:
        """Return the string of each hash. Equal strings are one object."""
        return to_strings(keys, self.strings)

    def make_spans(self, starts: np.ndarray, stops: np.ndarray, labels: np.ndarray) -> Spans:
        """Return spans that are not empty, with the index of each one's text."""
        return Spans(np.searchsorted(self.offsets, starts, "right") - 1, starts, stops, labels)

    def entities(self) -> Spans:
        """Return the spans of `doc.ents`."""
        iob, types = self.read([ENT_IOB, ENT_TYPE])
        begins, is_inside = iob == IOB_BEGIN, iob == IOB_INSIDE
        is_last = begins | is_inside
        is_last[:-1] &= ~is_inside[1:]
        starts, lasts = (begins & (types != 0)).nonzero()[0], is_last.nonzero()[0]
        return self.make_spans(starts, lasts[lasts.searchsorted(starts)] + 1, types[starts])

    def char_offsets(self, spans: Spans) -> tuple[np.ndarray, np.ndarray]:
        """Return where each span starts and ends in its text."""
        offsets, lengths = (column.view(np.int64) for column in self.read([IDX, LENGTH]))
        is_filled = spans.stops > spans.starts
        starts, ends = np.empty((2, len(is_filled)), dtype=np.int64)
        firsts, lasts = spans.starts[is_filled], spans.stops[is_filled] - 1
        starts[is_filled], ends[is_filled] = offsets[firsts], offsets[lasts] + lengths[lasts]
        for index in (~is_filled).nonzero()[0].tolist():  # only another component makes these
            text = spans.texts[index]
            token = spans.starts[index] - self.offsets[text]
            starts[index] = ends[index] = self.docs[text][token:token].start_char
        return starts, ends
