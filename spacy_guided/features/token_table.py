"""The tokens of a batch of Docs, as flat arrays."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import IS_LOWER, LENGTH, ORTH, SENT_START, SPACY
from spacy.strings import hash_string  # type: ignore[attr-defined]
from spacy.tokens import Doc

from ..kernel.spacing import non_space_tokens, original_spacing_flags, tokens_of_kinds
from ..tokenization.line_breaks import LineTokens, find_breaks, whitespace_breaks
from ..tokenization.normalization import TokenKind, normalize_word
from ..tokenization.quotes import find_opening_quotes


class ReferenceIds(NamedTuple):
    """Identifies each training token's reference Doc and gold token.

    The ids stay the same when augmentation retokenises or recases the Doc.
    """

    fingerprints: Sequence[int]  # a number for each Doc
    gold_tokens: np.ndarray  # for each position, the index of its token in the reference Doc


class _ChainedStringStore:
    """Maps a hash to its string, using the first of several string stores that has it."""

    def __init__(self, stores: Sequence[Any]) -> None:
        self._stores = stores

    def __getitem__(self, key: int) -> str:
        for store in self._stores:
            with suppress(KeyError):
                return store[key]
        raise KeyError(key)


def merged_strings(docs: Sequence[Doc]) -> Any:
    """Return a map from hashes to strings for all the Docs, whose vocabularies may differ."""
    stores = list({id(doc.vocab): doc.vocab.strings for doc in docs}.values())
    return stores[0] if len(stores) == 1 else _ChainedStringStore(stores)


def _default_token_kinds(orths: np.ndarray, strings: Any) -> np.ndarray:
    """Return the `TokenKind` of each word under the default normalization, with no cache."""
    keys, inverse = np.unique(orths, return_inverse=True)
    return np.array([normalize_word(strings[key]).kind for key in keys.tolist()], np.uint8)[inverse]


class TokenTable:
    """The tokens of several Docs as flat arrays, without whitespace tokens, which get no label.

    A "position" counts only the non-whitespace tokens, and `token_indices` maps positions to
    indices among all tokens. `bounds` and `doc_bounds` hold the position where each sentence and
    each Doc starts, and then the end. `offsets` holds the same for Docs, among all tokens.
    `table[orth]` is the string for a hash.

    docs (Sequence[Doc]): The Docs.
    attributes (Sequence[int]): More token attributes to read in the same pass as the words.
    find_kinds (Callable): Returns each word's `TokenKind`, given the hashes and a string store.
    """

    def __init__(
        self,
        docs: Sequence[Doc],
        attributes: Sequence[int] = (),
        find_kinds: Callable[[np.ndarray, Any], np.ndarray] = _default_token_kinds,
    ) -> None:
        self.docs = docs
        self.reference_ids: ReferenceIds | None = None
        self.ignored_starts = np.empty(0, dtype=np.int32)  # false boundaries, taken out of `bounds`
        self.strings = merged_strings(docs)
        self._attributes: list[Any] = [ORTH, SENT_START, SPACY, *attributes]
        tables = [doc.to_array(self._attributes) for doc in docs]
        self._table = np.concatenate(tables or [np.empty((0, len(self._attributes)), np.uint64)])
        self.offsets = [0, *accumulate(map(len, tables))]
        self.n_tokens = len(self._table)
        # `kinds` and the two spacing arrays cover all tokens, whitespace included.
        self.kinds = find_kinds(self._table[:, 0], self.strings)
        self.has_space = self._table[:, 2]
        # A Doc with a space after every token was made from tokens, so its spacing is unknown.
        self.has_original_spacing = original_spacing_flags(self.has_space, self.offsets)
        self.token_indices, self.doc_bounds, self.bounds = non_space_tokens(
            self.kinds, self._table[:, 1], self.offsets, TokenKind.SPACE
        )
        self.orths = self.attribute(ORTH)
        self.breaks = self._find_breaks() if len(self.token_indices) < self.n_tokens else None

    def __len__(self) -> int:
        return len(self.token_indices)

    def bounds_from_flags(self, is_start: np.ndarray) -> np.ndarray:
        """Turn a sentence-start flag for every token into an array of sentence bounds.

        A flag on a whitespace token moves to the next non-whitespace token.
        """
        is_bound = np.zeros(len(self) + 1, dtype=bool)
        is_bound[self.token_indices.searchsorted(is_start.nonzero()[0])] = True
        is_bound[self.doc_bounds] = True
        return is_bound.nonzero()[0].astype(np.int32)

    def add_bounds(self, positions: np.ndarray) -> None:
        """Start a sentence at each of these positions too."""
        if len(positions):
            self.bounds = np.union1d(self.bounds, positions).astype(np.int32)

    def _find_breaks(self) -> np.ndarray | None:
        """Return the kind of line break before each position, or None if there is no break."""
        if self.kinds.max() == TokenKind.SPACE or not len(self):
            return None
        tokens = LineTokens(
            kinds=self.without_spaces(self.kinds),
            widths=(self.attribute(LENGTH) + self.attribute(SPACY)).astype(np.int64),
            is_lower=self.attribute(IS_LOWER) != 0,
        )
        before = whitespace_breaks(self.kinds, self.token_indices)
        return find_breaks(before, tokens, self.doc_bounds)

    def find_opening_quotes(self) -> list[int]:
        """Return the indices, among all tokens, of the opening quotation marks."""
        quotes = tokens_of_kinds(self.kinds, TokenKind.DOUBLE_QUOTE, TokenKind.OPENING_SINGLE)
        if not quotes:
            return []
        spaces = self.has_space.astype(bool).tobytes()
        return find_opening_quotes(quotes, self.kinds.tobytes(), spaces, self.offsets)

    def replace_words(self, mask: np.ndarray, change: Callable[[str], str]) -> None:
        """Apply `change` to the words under the mask, in this table only and not in the Docs.

        No string is added to a vocabulary.
        """
        keys, inverse = np.unique(self.orths[mask], return_inverse=True)
        words = list(map(change, map(self.strings.__getitem__, keys.tolist())))
        new_keys = [hash_string(word) for word in words]
        self.strings = _ChainedStringStore([dict(zip(new_keys, words, strict=True)), self.strings])
        self.orths = self.orths.copy()
        self.orths[mask] = np.array(new_keys, dtype=np.uint64)[inverse]

    def attribute_with_spaces(self, attribute: int | str) -> np.ndarray:
        """Return a spaCy attribute's value for every token, whitespace tokens included."""
        if attribute in self._attributes:
            return self._table[:, self._attributes.index(attribute)]
        return np.concatenate([np.empty(0, np.uint64), *(d.to_array(attribute) for d in self.docs)])

    def attribute(self, attribute: int | str) -> np.ndarray:
        """Return a spaCy attribute's value for each non-whitespace token."""
        return self.without_spaces(self.attribute_with_spaces(attribute))

    def without_spaces(self, values: np.ndarray) -> np.ndarray:
        """Drop the rows of whitespace tokens from an array that has a row for every token."""
        return values if len(self) == len(values) else values[self.token_indices]

    def with_spaces(self, values: np.ndarray, fill_value: int | float) -> np.ndarray:
        """Expand an array over non-whitespace tokens to all tokens, filling the new rows."""
        if len(self) == self.n_tokens:
            return values
        padded = np.full((self.n_tokens, *values.shape[1:]), fill_value, dtype=values.dtype)
        padded[self.token_indices] = values
        return padded

    def by_doc(self, values_with_spaces: np.ndarray) -> Iterator[tuple[Doc, Any]]:
        """Yield each Doc with its slice of an array that has a row for every token."""
        for doc, (start, stop) in zip(self.docs, pairwise(self.offsets), strict=True):
            yield doc, values_with_spaces[start:stop]

    def locate(self, positions: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Map positions in the table to two arrays: the Doc's index, and the token's in the Doc."""
        doc_ids = self.doc_bounds.searchsorted(positions, side="right") - 1
        return doc_ids, self.token_indices[positions] - np.array(self.offsets)[doc_ids]

    def locate_spans(self, starts: np.ndarray, stops: np.ndarray) -> list[list[int]]:
        """Map spans of positions to three lists: Doc index, first token and last token."""
        return [column.tolist() for column in (*self.locate(starts), self.locate(stops - 1)[1])]

    def positions(self, doc_index: int, start: int, end: int) -> tuple[int, int]:
        """Map the token range `start:end` of one Doc to a range of positions in the table."""
        offset = self.offsets[doc_index]
        first, stop = self.token_indices.searchsorted([offset + start, offset + end])
        return int(first), int(stop)

    def __getitem__(self, orth: int) -> str:
        return self.strings[orth]
