"""A batch of Docs as one flat run of tokens."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import IS_LOWER, LENGTH, ORTH, SENT_START, SPACY
from spacy.strings import hash_string  # type: ignore[attr-defined]
from spacy.tokens import Doc

from ..kernel.spacing import real_spacing, solid_tokens, tokens_of_kinds
from ..tokenization.line_breaks import LineTokens, find_breaks, whitespace_breaks
from ..tokenization.normalization import TokenKind, standard
from ..tokenization.quotes import opening_quotes


class ReferenceIds(NamedTuple):
    """What stays the same of training Docs, however they are tokenised or recased."""

    fingerprints: Sequence[int]  # a number for each Doc
    gold_tokens: np.ndarray  # for each position, the index of its token in the reference Doc


class _ChainedStrings:
    """Maps a hash to its text, by the first of several string stores that has it."""

    def __init__(self, stores: Sequence[Any]) -> None:
        self._stores = stores

    def __getitem__(self, key: int) -> str:
        for store in self._stores:
            with suppress(KeyError):
                return store[key]
        raise KeyError(key)


def strings_of(docs: Sequence[Doc]) -> Any:
    """A map from hashes to text for all the Docs, which may have different vocabularies."""
    stores = list({id(doc.vocab): doc.vocab.strings for doc in docs}.values())
    return stores[0] if len(stores) == 1 else _ChainedStrings(stores)


def _standard_kinds(orths: np.ndarray, strings: Any) -> np.ndarray:
    keys, places = np.unique(orths, return_inverse=True)
    return np.array([standard(strings[key]).kind for key in keys.tolist()], np.uint8)[places]


class TokenTable:
    """The tokens of some Docs, less the whitespace, which never gets a label of its own.

    Positions count these tokens. `kept` maps them to positions among all tokens. `bounds`
    and `doc_bounds` hold where each sentence and each Doc starts, and then the end.

    `attributes` are read in the same pass as the words. `find_kinds` tells the `TokenKind` of each
    word from its key and the `strings`.
    """

    def __init__(
        self,
        docs: Sequence[Doc],
        attributes: Sequence[int] = (),
        find_kinds: Callable[[np.ndarray, Any], np.ndarray] = _standard_kinds,
    ) -> None:
        self.docs = docs
        self.origins: ReferenceIds | None = None
        self.doubted_starts = np.empty(0, dtype=np.int32)  # that were taken out of `bounds`
        self.strings = strings_of(docs)
        self._attributes: list[Any] = [ORTH, SENT_START, SPACY, *attributes]
        tables = [doc.to_array(self._attributes) for doc in docs]
        self._table = np.concatenate(tables or [np.empty((0, len(self._attributes)), np.uint64)])
        self.offsets = [0, *accumulate(map(len, tables))]
        self.n_tokens = len(self._table)
        # These three are for all tokens, whitespace included.
        self.kinds = find_kinds(self._table[:, 0], self.strings)
        self.has_space = self._table[:, 2]
        # Spacing is not real in a Doc with a space after every token: that had no text.
        self.has_real_spacing = real_spacing(self.has_space, self.offsets)
        self.kept, self.doc_bounds, self.bounds = solid_tokens(
            self.kinds, self._table[:, 1], self.offsets, TokenKind.SPACE
        )
        self.orths = self.attribute(ORTH)
        self.breaks = self._find_breaks() if len(self.kept) < self.n_tokens else None

    def __len__(self) -> int:
        return len(self.kept)

    def bounds_at(self, is_start: np.ndarray) -> np.ndarray:
        """Sentence bounds from a flag on every token. Whitespace hands its flag on."""
        is_bound = np.zeros(len(self) + 1, dtype=bool)
        is_bound[self.kept.searchsorted(is_start.nonzero()[0])] = True
        is_bound[self.doc_bounds] = True
        return is_bound.nonzero()[0].astype(np.int32)

    def add_bounds(self, positions: np.ndarray) -> None:
        if len(positions):
            self.bounds = np.union1d(self.bounds, positions).astype(np.int32)

    def _find_breaks(self) -> np.ndarray | None:
        """The `Break` before each position, or None if there is no break at all."""
        if self.kinds.max() == TokenKind.SPACE or not len(self):
            return None
        tokens = LineTokens(
            kinds=self.without_spaces(self.kinds),
            widths=(self.attribute(LENGTH) + self.attribute(SPACY)).astype(np.int64),
            is_lower=self.attribute(IS_LOWER) != 0,
        )
        return find_breaks(whitespace_breaks(self.kinds, self.kept), tokens, self.doc_bounds)

    def opening_quotes(self) -> list[int]:
        """The indices, among all tokens, of the quotation marks that open."""
        quotes = tokens_of_kinds(self.kinds, TokenKind.DOUBLE_QUOTE, TokenKind.OPENING_SINGLE)
        if not quotes:
            return []
        spaces = self.has_space.astype(bool).tobytes()
        return opening_quotes(quotes, self.kinds.tobytes(), spaces, self.offsets)

    def respell(self, chosen: np.ndarray, change: Callable[[str], str]) -> None:
        """Have the chosen positions read as other words. No Doc or vocabulary is touched."""
        keys, places = np.unique(self.orths[chosen], return_inverse=True)
        words = list(map(change, map(self.strings.__getitem__, keys.tolist())))
        new_keys = [hash_string(word) for word in words]
        self.strings = _ChainedStrings([dict(zip(new_keys, words, strict=True)), self.strings])
        self.orths = self.orths.copy()
        self.orths[chosen] = np.array(new_keys, dtype=np.uint64)[places]

    def attribute_with_spaces(self, attribute: int | str) -> np.ndarray:
        if attribute in self._attributes:
            return self._table[:, self._attributes.index(attribute)]
        return np.concatenate([np.empty(0, np.uint64), *(d.to_array(attribute) for d in self.docs)])

    def attribute(self, attribute: int | str) -> np.ndarray:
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
        for doc, (start, stop) in zip(self.docs, pairwise(self.offsets), strict=True):
            yield doc, values_with_spaces[start:stop]

    def locate(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The index of each position's Doc, and its token's index in that Doc."""
        owners = self.doc_bounds.searchsorted(positions, side="right") - 1
        return owners, self.kept[positions] - np.array(self.offsets)[owners]

    def locate_spans(self, starts: np.ndarray, stops: np.ndarray) -> list[list[int]]:
        """Three lists: each span's Doc, and the indices there of its first and its last token."""
        return [x.tolist() for x in (*self.locate(starts), self.locate(stops - 1)[1])]

    def positions(self, doc_index: int, start: int, end: int) -> tuple[int, int]:
        """The positions that a Doc's tokens from `start` to `end` take up."""
        offset = self.offsets[doc_index]
        first, stop = self.kept.searchsorted([offset + start, offset + end])
        return int(first), int(stop)

    def __getitem__(self, orth: int) -> str:
        return self.strings[orth]
