"""The hashed columns of the words that have been met."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ..kernel.words import WordTable
from ..tokenization.normalization import SPELLERS
from .batch import Batch
from .column_factory import spelling_slice
from .columns import Column
from .punctuation import OPENING_QUOTES
from .token_table import TokenTable

WORD_TABLE_SIZE = 65_535


class WordCache:
    def __init__(self, columns: Sequence[str], spelling: str) -> None:
        self._slices, self._speller = list(map(spelling_slice, columns)), SPELLERS[spelling]
        self._table = self.new_table(WORD_TABLE_SIZE)

    def new_table(self, capacity: int) -> WordTable:
        return WordTable(self._slices, capacity, self._speller, OPENING_QUOTES)

    def index(self, orths: np.ndarray, strings: Any) -> tuple[WordTable, np.ndarray]:
        """A table that has all these words, and their rows in it."""
        table = self._table
        word_ids = table.index(orths, strings)
        if word_ids is None:
            # The cache is full. Start again, and keep the new one only if it is no larger.
            table = self.new_table(max(len(np.unique(orths)), WORD_TABLE_SIZE))
            word_ids = table.index(orths, strings)
            if len(table.rows) == len(self._table.rows):
                self._table = table
        return table, word_ids

    def kinds(self, orths: np.ndarray, strings: Any) -> np.ndarray:
        table, word_ids = self.index(orths, strings)
        return table.kinds.take(word_ids)


class WordColumns:
    """The columns that depend on the word alone, read once for each row of a word table."""

    def __init__(self, columns: Sequence[Column]) -> None:
        self._columns = {index: own for index, own in enumerate(columns) if own.by_word}
        # The table, its rows' values, and how many rows have them. Threads replace it whole.
        self._known: tuple[WordTable | None, Any, int] = None, None, 0

    def fill(self, text: TokenTable, batch: Batch) -> None:
        if not self._columns:
            return
        (table, values, n_known), n_rows = self._known, batch.word_table.count
        if table is not batch.word_table:
            table, n_known = batch.word_table, 0
            values = np.zeros((len(table.rows), batch.columns.shape[1]), dtype=np.uint32)
        if n_known < n_rows:
            new_words = replace(batch, word_ids=np.arange(n_known, n_rows))
            for index, column in self._columns.items():
                values[n_known:n_rows, index] = column.read(text, new_words, False)
            self._known = table, values, n_rows
        values.take(batch.word_ids, axis=0, out=batch.columns, mode="clip")


_in_use: WeakValueDictionary[tuple[Any, ...], WordCache] = WeakValueDictionary()


def shared_cache(columns: Sequence[str], spelling: str) -> WordCache:
    """Components that read the same columns hash each word only once."""
    key = (tuple(columns), spelling, WORD_TABLE_SIZE)
    return _in_use.get(key) or _in_use.setdefault(key, WordCache(columns, spelling))
