"""The reference Docs of one update, as one run of tokens.

Numpy takes as long over a sentence as over hundreds, so each Doc is read once and joined.
"""

import zlib
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import ORTH, SENT_START
from spacy.tokens import Doc

from ...features.token_table import strings_of
from ...tokenization.detokenization import lacks_text

OUTSIDE, UNKNOWN = -1, -2


class TokenSpans(NamedTuple):
    """Spans, token by token: the number of its span, OUTSIDE or UNKNOWN; and that span's label.

    words     New  York  and      Oslo
    numbers   1    1     OUTSIDE  2
    """

    numbers: np.ndarray
    labels: np.ndarray

    @classmethod
    def joined(cls, by_doc: Sequence["TokenSpans"]) -> "TokenSpans":
        """Each Doc numbers its spans from the start, and no two may share a number here."""
        numbers, labels = map(np.concatenate, zip(*by_doc, strict=True))
        lengths = [len(own.numbers) for own in by_doc]
        shifts = np.arange(len(by_doc)).repeat(lengths) * (numbers.max(initial=0) + 1)
        return cls(np.where(numbers >= 0, numbers + shifts, numbers), labels)


class ReferenceDocs:
    def __init__(self, docs: Sequence[Doc]) -> None:
        self.docs, self.strings = docs, strings_of(docs)
        self.offsets = np.array([0, *accumulate(map(len, docs))])
        self.groups: TokenSpans | None = None  # for a component to keep, once it has read them
        orths, starts = self.table([ORTH, SENT_START]).T
        self.is_sentence_start = starts == 1
        # Little-endian, so that a fingerprint is the same on every platform.
        words, ends = orths.astype("<u8").tobytes(), (8 * self.offsets).tolist()
        self._words = [words[start:stop] for start, stop in pairwise(ends)]
        self.fingerprints = list(map(zlib.crc32, self._words))
        self.lack_text = np.array(list(map(lacks_text, docs)))

    def table(self, attributes: Sequence[Any]) -> np.ndarray:
        rows = np.concatenate([doc.to_array(attributes) for doc in self.docs])  # type: ignore[arg-type]
        return rows.reshape(len(rows), len(attributes))

    def has_tokens_of(self, index: int, doc: Doc) -> bool:
        return self._words[index] == doc.to_array(ORTH).astype("<u8", copy=False).tobytes()
