"""A saveable map from words or phrases to small whole numbers."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from ...kernel.phrases import PREFIX, PhraseTable, prefix_keys, single_keys
from ...kernel.words import hash_text
from ...storage.packing import pack_array, pack_keys, unpack_array, unpack_keys


class PhraseMap:
    def __init__(self, keys: np.ndarray, values: np.ndarray) -> None:
        self.keys, self.values = keys, values
        self.table = PhraseTable(keys, values)
        self._state: dict[str, Any] | None = None  # packing takes longer than a small training pass

    @classmethod
    def of(cls, entries: Mapping[Sequence[str], int]) -> "PhraseMap":
        return cls.of_hashes((map(hash_text, words), value) for words, value in entries.items())

    @classmethod
    def of_words(cls, entries: Mapping[str, int]) -> "PhraseMap":
        """As `of`, for phrases of one word, and several times quicker."""
        keys = single_keys(np.fromiter(map(hash_text, entries), np.uint32, len(entries)))
        values = np.fromiter(entries.values(), np.int32, len(entries))
        # Backwards, so that the later of two words with one key wins.
        keys, firsts = np.unique(keys[::-1], return_index=True)
        return cls(keys, values[::-1][firsts])

    @classmethod
    def of_hashes(cls, entries: Iterable[tuple[Iterable[int], int]]) -> "PhraseMap":
        every, ends, values = [], [], []
        for words, value in entries:
            every += prefix_keys(words)
            ends.append(len(every) - 1)
            values.append(value)
        keys, places = np.unique(np.array(every, np.uint32), return_inverse=True)
        # Backwards, so that the later of two phrases with one key wins.
        ended, firsts = np.unique(places[ends[::-1]], return_index=True)
        by_key = np.full(len(keys), PREFIX, np.int32)
        by_key[ended] = np.array(values[::-1], np.int32)[firsts]
        return cls(keys, by_key)

    def look_up(self, words: np.ndarray) -> np.ndarray:
        """The value of each single word, or -1."""
        return self.table.longest(words)[1]

    def to_state(self) -> dict[str, Any]:
        if self._state is None:
            self._state = {"keys": pack_keys(self.keys), "values": pack_array(self.values)}
        return self._state

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "PhraseMap":
        phrases = cls(unpack_keys(state["keys"]), unpack_array(state["values"], np.int32))
        phrases._state = state
        return phrases
