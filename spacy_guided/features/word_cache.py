"""Caches of the feature values that depend only on the word."""

import re
from collections.abc import Callable, Sequence
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ..kernel.columns import fill_columns
from ..kernel.words import FORMS, WordTable
from ..tokenization.normalization import NORMALIZERS
from .batch import Batch
from .columns import Column
from .punctuation import OPENING_QUOTES
from .token_table import TokenTable

MAX_CACHED_WORDS = 65_535


def spelling_slice(name: str) -> tuple[str, int] | None:
    """Parse the name of a spelling column, such as "lower" or "suffix3".

    RETURNS (tuple[str, int] | None): The word form to read, and how many characters: positive for a
        prefix, negative for a suffix, 0 for the whole word. None for any other kind of column.
    """
    if name in FORMS:
        return name, 0
    if affix := re.fullmatch(r"(cased_)?(prefix|suffix)([1-9][0-9]?)", name):
        form, length = "word" if affix[1] else "lower", int(affix[3])
        return form, length if affix[2] == "prefix" else -length
    return None


class WordCache:
    """A bounded cache of each word's hashed spelling features (affixes, shape and so on)."""

    def __init__(self, columns: Sequence[str], normalize: Callable[[str], Any]) -> None:
        self._slices = list(map(spelling_slice, columns))
        self._normalize = normalize
        self._table = self.new_table(MAX_CACHED_WORDS)

    def new_table(self, capacity: int) -> WordTable:
        """Create an empty table of word features with room for `capacity` words."""
        return WordTable(self._slices, capacity, self._normalize, OPENING_QUOTES)

    def index(self, orths: np.ndarray, strings: Any) -> tuple[WordTable, np.ndarray]:
        """Return a table that has the features of all these words, and each word's row in it."""
        table = self._table
        word_ids = table.index(orths, strings)
        if word_ids is None:
            # The cache is full. Start again, and keep the new one only if it is no larger.
            table = self.new_table(max(len(np.unique(orths)), MAX_CACHED_WORDS))
            word_ids = table.index(orths, strings)
            if len(table.rows) == len(self._table.rows):
                self._table = table
        return table, word_ids


class WordColumnCache:
    """Caches the feature columns that depend only on the word, such as its cluster."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._columns = {i: column for i, column in enumerate(columns) if column.is_word_level}
        # The table, its rows' values, and how many rows have them. Threads replace it whole.
        self._cached: tuple[WordTable | None, Any, int] = None, None, 0

    def fill(self, tokens: TokenTable, batch: Batch, others: Sequence[Any] = ()) -> None:
        """Write the word-level columns into `batch.columns`, computing only those of new words.

        others (Sequence): More columns to write in the same pass, as `fill_columns` takes them.
        """
        by_word = self._values_by_word(tokens, batch) if self._columns else None
        fill_columns(batch.columns, list(others), by_word, batch.word_ids)

    def _values_by_word(self, tokens: TokenTable, batch: Batch) -> np.ndarray:
        (table, values, n_cached), n_rows = self._cached, batch.word_table.count
        if table is not batch.word_table:
            table, n_cached = batch.word_table, 0
            values = np.zeros((len(table.rows), batch.columns.shape[1]), dtype=np.uint32)
        if n_cached < n_rows:
            words = batch.replace(word_ids=np.arange(n_cached, n_rows, dtype=np.int32))
            new = [(i, *x.read_indexed(tokens, words, False)) for i, x in self._columns.items()]
            fill_columns(values[n_cached:n_rows], new)
            self._cached = table, values, n_rows
        return values


_live_caches: WeakValueDictionary[tuple[Any, ...], WordCache] = WeakValueDictionary()


def shared_word_cache(columns: Sequence[str], normalizer: str) -> WordCache:
    """Return the word cache for these columns. Components share it, to hash each word only once."""
    key = (tuple(columns), normalizer, MAX_CACHED_WORDS)
    return _live_caches.get(key) or _live_caches.setdefault(
        key, WordCache(columns, NORMALIZERS[normalizer])
    )
