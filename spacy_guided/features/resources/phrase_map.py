"""A serialisable hash map from words or phrases to small integers."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ...kernel.phrases import PREFIX_ONLY, PhraseTable, prefix_keys, single_token_keys
from ...kernel.words import hash_text
from ...storage.packing import pack_array, pack_keys, unpack_array, unpack_keys


class PhraseMap:
    """Maps hashed words or phrases to small integers. Its `table` finds the longest match."""

    def __init__(self, keys: np.ndarray, values: np.ndarray) -> None:
        self.keys, self.values = keys, values
        self.table = PhraseTable(keys, values)
        self._state: dict[str, Any] | None = None  # packing takes longer than a small training pass

    @classmethod
    def empty(cls) -> "PhraseMap":
        return cls.from_hashes([])

    @classmethod
    def from_words(cls, entries: Mapping[str, int]) -> "PhraseMap":
        """Build a map of single words. This is several times quicker than `from_hashes`."""
        keys = single_token_keys(np.fromiter(map(hash_text, entries), np.uint32, len(entries)))
        values = np.fromiter(entries.values(), np.int32, len(entries))
        # Backwards, so that the later of two words with one key wins.
        keys, firsts = np.unique(keys[::-1], return_index=True)
        return cls(keys, values[::-1][firsts])

    @classmethod
    def from_hashes(cls, entries: Iterable[tuple[Iterable[int], int]]) -> "PhraseMap":
        """Build a map from pairs of a phrase, as its words' hashes, and a value."""
        prefixes, ends, values = [], [], []
        for words, value in entries:
            prefixes += prefix_keys(words)
            ends.append(len(prefixes) - 1)
            values.append(value)
        keys, inverse = np.unique(np.array(prefixes, np.uint32), return_inverse=True)
        # Backwards, so that the later of two phrases with one key wins.
        complete, firsts = np.unique(inverse[ends[::-1]], return_index=True)
        by_key = np.full(len(keys), PREFIX_ONLY, np.int32)
        by_key[complete] = np.array(values[::-1], np.int32)[firsts]
        return cls(keys, by_key)

    def look_up(self, words: np.ndarray) -> np.ndarray:
        """Return the value for each word hash, or -1 if the word is not in the map."""
        return self.table.look_up(words)

    def to_state(self) -> dict[str, Any]:
        if self._state is None:
            self._state = {"keys": pack_keys(self.keys), "values": pack_array(self.values)}
        return self._state

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "PhraseMap":
        phrases = cls(unpack_keys(state["keys"]), unpack_array(state["values"], np.int32))
        phrases._state = state
        return phrases
