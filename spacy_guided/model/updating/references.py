"""The reference Docs of one update, as one run of tokens.

Numpy takes as long over a sentence as over hundreds, so each Doc is read once and joined.
"""

import zlib
from collections.abc import Sequence
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import ORTH, SENT_START, SPACY
from spacy.tokens import Doc

from ...features.token_table import find_string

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
        self.docs = docs
        self.offsets = np.array([0, *accumulate(map(len, docs))])
        self.groups: TokenSpans | None = None  # for a component to keep, once it has read them
        orths, spaces, starts = self.table([ORTH, SPACY, SENT_START]).T
        self.is_sentence_start = starts == 1
        # Little-endian, so that a fingerprint is the same on every platform.
        words, ends = orths.astype("<u8").tobytes(), (8 * self.offsets).tolist()
        self._words = [words[start:stop] for start, stop in pairwise(ends)]
        self.fingerprints = list(map(zlib.crc32, self._words))
        # As `tokens.joining.lacks_text` would say of each.
        n_unspaced = np.diff(np.flatnonzero(spaces == 0).searchsorted(self.offsets))
        self.lack_text = (n_unspaced == 0) | [doc.has_unknown_spaces for doc in docs]

    def table(self, attributes: Sequence[Any]) -> np.ndarray:
        rows = np.concatenate([doc.to_array(attributes) for doc in self.docs])  # type: ignore[arg-type]
        return rows.reshape(len(rows), len(attributes))

    def has_tokens_of(self, index: int, doc: Doc) -> bool:
        return self._words[index] == doc.to_array(ORTH).astype("<u8", copy=False).tobytes()

    def __getitem__(self, key: int) -> str:
        return find_string(self.docs, key)

    @property
    def strings(self) -> Any:
        """Maps their hashes to text. A single vocabulary is quicker to ask directly."""
        vocab = self.docs[0].vocab
        return vocab.strings if all(doc.vocab is vocab for doc in self.docs) else self
