"""A batch of Docs as one flat run of tokens."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any

import numpy as np
from spacy.attrs import IS_SPACE, ORTH, SENT_START
from spacy.tokens import Doc


class Text:
    """The tokens of some Docs, less the whitespace, which no model ever sees.

    Positions count these tokens. `kept` maps them to positions among all tokens. `bounds`
    and `doc_bounds` hold where each sentence and each Doc starts, and then the end.

    `attributes` are read in the same pass as the words. `find_spaces` tells whitespace from
    the words and their `strings`, for a caller that can do so faster than spaCy.
    """

    def __init__(
        self,
        docs: Sequence[Doc],
        attributes: Sequence[int] = (),
        find_spaces: Callable[[np.ndarray, Any], np.ndarray] | None = None,
    ) -> None:
        self.docs = docs
        self._attributes = [ORTH, SENT_START, *attributes]
        tables = [doc.to_array(self._attributes) for doc in docs]
        self._table = np.concatenate(tables or [np.empty((0, len(self._attributes)), np.uint64)])
        self._offsets = [0, *accumulate(map(len, tables))]
        self.n_tokens = len(self._table)
        if find_spaces:
            is_space = find_spaces(self._table[:, 0], self.strings)
        else:
            is_space = self.attribute_with_spaces(IS_SPACE) != 0
        self.kept = (~is_space).nonzero()[0]
        self.doc_bounds = self.kept.searchsorted(self._offsets).astype(np.int32)
        self.orths = self.attribute(ORTH)
        self.bounds = self.bounds_at(self._table[:, 1] == 1)

    def __len__(self) -> int:
        return len(self.kept)

    def bounds_at(self, is_start: np.ndarray) -> np.ndarray:
        """Sentence bounds from a flag on every token. Whitespace hands its flag on."""
        is_bound = np.zeros(len(self) + 1, dtype=bool)
        is_bound[self.kept.searchsorted(is_start.nonzero()[0])] = True
        is_bound[self.doc_bounds] = True
        return is_bound.nonzero()[0].astype(np.int32)

    def attribute_with_spaces(self, attribute: int) -> np.ndarray:
        if attribute in self._attributes:
            return self._table[:, self._attributes.index(attribute)]
        return np.concatenate([np.empty(0, np.uint64), *(d.to_array(attribute) for d in self.docs)])

    def attribute(self, attribute: int) -> np.ndarray:
        return self.without_spaces(self.attribute_with_spaces(attribute))

    def without_spaces(self, values: np.ndarray) -> np.ndarray:
        return values if len(self) == len(values) else values[self.kept]

    def with_spaces(self, values: np.ndarray, filler: int | float) -> np.ndarray:
        if len(self) == self.n_tokens:
            return values
        spread = np.full((self.n_tokens, *values.shape[1:]), filler, dtype=values.dtype)
        spread[self.kept] = values
        return spread

    def by_doc(self, values_with_spaces: np.ndarray) -> Iterator[tuple[Doc, Any]]:
        for doc, (start, stop) in zip(self.docs, pairwise(self._offsets), strict=True):
            yield doc, values_with_spaces[start:stop]

    def locate(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The index of each position's Doc, and its token's index in that Doc."""
        owners = self.doc_bounds.searchsorted(positions, side="right") - 1
        return owners, self.kept[positions] - np.array(self._offsets)[owners]

    def positions(self, doc_index: int, start: int, end: int) -> tuple[int, int]:
        """The positions that a Doc's tokens from `start` to `end` take up."""
        offset = self._offsets[doc_index]
        first, stop = self.kept.searchsorted([offset + start, offset + end])
        return int(first), int(stop)

    @property
    def strings(self) -> Any:
        """Maps hashes to text. A single vocabulary is quicker to ask directly."""
        vocab = self.docs[0].vocab if self.docs else None
        return (
            vocab.strings
            if vocab is not None and all(d.vocab is vocab for d in self.docs)
            else self
        )

    def __getitem__(self, orth: int) -> str:
        return find_string(self.docs, orth)


def find_string(docs: Sequence[Doc], key: int) -> str:
    """The Docs need not share a vocabulary."""
    for doc in docs:
        with suppress(KeyError):
            return doc.vocab.strings[key]
    raise KeyError(key)
