"""The hashed spelling columns of the words that have been met."""

from collections.abc import Sequence
from typing import Any
from weakref import WeakValueDictionary

import numpy as np

from ..kernel.words import WordTable
from ..tokens.spelling import SPELLERS
from .catalogue import spelling_slice
from .marks import OPENING_QUOTES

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


_in_use: WeakValueDictionary[tuple[Any, ...], WordCache] = WeakValueDictionary()


def shared_cache(columns: Sequence[str], spelling: str) -> WordCache:
    """Components that read the same columns hash each word only once."""
    key = (tuple(columns), spelling, WORD_TABLE_SIZE)
    return _in_use.get(key) or _in_use.setdefault(key, WordCache(columns, spelling))
