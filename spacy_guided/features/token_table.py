"""The tokens of a batch of texts, as flat arrays."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import IDS, IS_LOWER, LENGTH, ORTH, SENT_START, SPACY
from spacy.strings import hash_string  # type: ignore[attr-defined]
from spacy.tokens import Doc

from ..annotation.stores.base import TokenStore
from ..annotation.stores.docs import ChainedStrings, DocTokenStore
from ..kernel.spacing import scan_tokens, tokens_of_kinds
from ..kernel.words import WordTable
from ..tokenization.line_breaks import LineTokens, find_breaks, whitespace_breaks
from ..tokenization.normalization import TokenKind, normalize_word
from ..tokenization.quotes import find_opening_quotes

NO_POSITIONS = np.empty(0, dtype=np.int32)
# Plain numbers, since an enum's members are slow to look up.
SPACE_KIND = int(TokenKind.SPACE)
_QUOTE_KINDS = int(TokenKind.DOUBLE_QUOTE), int(TokenKind.OPENING_SINGLE)


class ReferenceIds(NamedTuple):
    """Identifies each training token's reference Doc and gold token.

    The ids stay the same when augmentation retokenises or recases the Doc.
    """

    fingerprints: Sequence[int]  # a number for each Doc
    gold_tokens: np.ndarray  # for each position, the index of its token in the reference Doc


def _default_token_kinds(orths: np.ndarray, strings: Any) -> np.ndarray:
    """Return the `TokenKind` of each word under the default normalization, with no cache."""
    keys, inverse = np.unique(orths, return_inverse=True)
    return np.array([normalize_word(strings[key]).kind for key in keys.tolist()], np.uint8)[inverse]


class TokenTable:
    """The tokens of several texts as flat arrays, without whitespace tokens, which get no label.

    A "position" counts only the non-whitespace tokens, and `token_indices` maps positions to
    indices among all tokens. `bounds` and `doc_bounds` hold the position where each sentence and
    each Doc starts, and then the end. `offsets` holds the same for Docs, among all tokens.
    `table[orth]` is the string for a hash.

    source (TokenStore | Sequence[Doc]): The tokens, in Docs or not.
    attributes (Sequence[int]): More token attributes to read in the same pass as the words.
    word_cache (WordCache | None): Gives each word's `TokenKind`. By default nothing is cached.
    """

    def __init__(
        self,
        source: TokenStore | Sequence[Doc],
        attributes: Sequence[int] = (),
        word_cache: Any = None,
    ) -> None:
        self.store = store = source if isinstance(source, TokenStore) else DocTokenStore(source)
        self.reference_ids: ReferenceIds | None = None
        self.ignored_starts = NO_POSITIONS  # false boundaries, taken out of `bounds`
        self.strings, self.offsets, self.n_tokens = store.strings, store.offsets, store.offsets[-1]
        self._attributes: list[Any] = [ORTH, SENT_START, SPACY, *attributes]
        self._columns = columns = store.read(self._attributes)
        # `kinds` and the two spacing arrays cover all tokens, whitespace included.
        orths, self.has_space, self._word_cache = columns[0], columns[2], word_cache
        if word_cache is None:
            self.kinds = _default_token_kinds(orths, self.strings)
        else:
            self._word_rows = table, word_ids = word_cache.index(orths, self.strings)
            self.kinds = table.kinds.take(word_ids)
        self.token_indices, self.doc_bounds, self.bounds, self.has_original_spacing = scan_tokens(
            self.kinds, self.has_space, columns[1], self.offsets, SPACE_KIND
        )
        self.orths = self.without_spaces(orths)
        self.breaks = self._find_breaks() if len(self.token_indices) < self.n_tokens else None

    @property
    def docs(self) -> Sequence[Doc]:
        """The Docs. There are none if the tokens came as arrays."""
        return self.store.docs

    def word_rows(self, word_cache: Any) -> tuple[WordTable, np.ndarray]:
        """Return a `WordCache`'s table of spelling features, and each position's row in it."""
        if word_cache is not self._word_cache:
            return word_cache.index(self.orths, self.strings)
        table, word_ids = self._word_rows
        return table, self.without_spaces(word_ids).copy()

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
        if self.kinds.max() == SPACE_KIND or not len(self):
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
        quotes = tokens_of_kinds(self.kinds, *_QUOTE_KINDS)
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
        self.strings = ChainedStrings([dict(zip(new_keys, words, strict=True)), self.strings])
        self.orths, self._word_cache = self.orths.copy(), None
        self.orths[mask] = np.array(new_keys, dtype=np.uint64)[inverse]

    def attribute_with_spaces(self, attribute: int | str) -> np.ndarray:
        """Return a spaCy attribute's value for every token, whitespace tokens included."""
        key = IDS[attribute.upper()] if isinstance(attribute, str) else attribute
        if key in self._attributes:
            return self._columns[self._attributes.index(key)]
        return self.store.read([key])[0]

    def attribute(self, attribute: int | str) -> np.ndarray:
        """Return a spaCy attribute's value for each non-whitespace token."""
        return self.without_spaces(self.attribute_with_spaces(attribute))

    def without_spaces(self, values: np.ndarray) -> np.ndarray:
        """Drop the rows of whitespace tokens from an array that has a row for every token."""
        return values if len(self.token_indices) == len(values) else values[self.token_indices]

    def with_spaces(self, values: np.ndarray, fill_value: int | float) -> np.ndarray:
        """Expand an array over non-whitespace tokens to all tokens, filling the new rows."""
        if len(self) == self.n_tokens:
            return values
        padded = np.full((self.n_tokens, *values.shape[1:]), fill_value, dtype=values.dtype)
        padded[self.token_indices] = values
        return padded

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
