"""The reference Docs of one training batch, concatenated into arrays.

NumPy takes as long over a sentence as over hundreds, so each Doc is read once and joined.
"""

import zlib
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from spacy.attrs import ORTH, SENT_START
from spacy.tokens import Doc

from ...annotation.stores.docs import DocTokenStore
from ...tokenization.detokenization import lacks_text

NO_SPAN, UNANNOTATED = -1, -2


class TokenSpans(NamedTuple):
    """Non-overlapping spans, as two arrays with a value for each token.

    numbers (np.ndarray): A number that the tokens of one span share, or NO_SPAN or UNANNOTATED.
    labels (np.ndarray): The hash of the span's label.

    words     New  York  and      Oslo
    numbers   1    1     NO_SPAN  2
    """

    numbers: np.ndarray
    labels: np.ndarray

    @classmethod
    def concatenate(cls, by_doc: Sequence["TokenSpans"]) -> "TokenSpans":
        """Concatenate the spans of several Docs, renumbered so that no two share a number."""
        numbers, labels = map(np.concatenate, zip(*by_doc, strict=True))
        lengths = [len(spans.numbers) for spans in by_doc]
        shifts = np.arange(len(by_doc)).repeat(lengths) * (numbers.max(initial=0) + 1)
        return cls(np.where(numbers >= 0, numbers + shifts, numbers), labels)


class ReferenceDocs:
    """The gold Docs of a training batch, with their tokens numbered as one sequence."""

    def __init__(self, docs: Sequence[Doc]) -> None:
        store = DocTokenStore(docs)
        self.docs, self.strings, self.offsets = docs, store.strings, np.array(store.offsets)
        self.cached_spans: TokenSpans | None = None  # set by the component that reads them
        orths, starts = self.to_array([ORTH, SENT_START]).T
        self.is_sentence_start = starts == 1
        # Little-endian, so that a fingerprint is the same on every platform.
        words, ends = orths.astype("<u8").tobytes(), (8 * self.offsets).tolist()
        self._words = [words[start:stop] for start, stop in pairwise(ends)]
        self.fingerprints = list(map(zlib.crc32, self._words))
        self.lack_text = np.array(list(map(lacks_text, docs)))

    def to_array(self, attributes: Sequence[int]) -> np.ndarray:
        """A row of attribute values for each token of all the Docs, as from `Doc.to_array`."""
        rows = np.concatenate([doc.to_array(attributes) for doc in self.docs])  # type: ignore[arg-type]
        return rows.reshape(len(rows), len(attributes))

    def has_same_tokens(self, index: int, doc: Doc) -> bool:
        """Whether `doc` has the same words as the gold Doc at `index`."""
        return self._words[index] == doc.to_array(ORTH).astype("<u8", copy=False).tobytes()
