"""The words of the training data with their labels, to tell unseen words from known ones."""

from typing import Any

import numpy as np

from ..storage.packing import pack_array, pack_keys, unpack_array, unpack_keys

# A (word, label) pair is one integer: the word's hash, followed by this many bits for the label.
LABEL_BITS = 16


class TrainingVocab:
    """The set of (word, label) pairs in the training data."""

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        self._state = state  # unpacked on first use, since tagging seldom needs it
        self._pairs: set[int] = set()
        self._words: np.ndarray | None = None  # sorted, once for each of their labels

    def _all_pairs(self) -> set[int]:
        if self._state and not self._pairs:
            words = unpack_keys(self._state["words"]).astype(np.int64)
            labels = unpack_array(self._state["labels"], np.uint16)
            self._pairs = set((words << LABEL_BITS | labels).tolist())
        return self._pairs

    def add(self, words: np.ndarray, labels: np.ndarray) -> None:
        """Add word hashes with their label indices. A word with a negative label is skipped."""
        pairs = self._all_pairs()
        pairs.update((words.astype(np.int64) << LABEL_BITS | labels)[labels >= 0].tolist())
        self._state = self._words = None

    def _sorted_pairs(self) -> np.ndarray:
        return np.sort(np.fromiter(self._all_pairs(), np.int64))

    def count_word_labels(self, words: np.ndarray) -> np.ndarray:
        """Count each word's labels in training: 0 if it is unseen, over 1 if it is ambiguous."""
        if (seen := self._words) is None:
            seen = self._words = self._sorted_pairs() >> LABEL_BITS
        return seen.searchsorted(words, side="right") - seen.searchsorted(words)

    def to_state(self) -> dict[str, Any]:
        if self._state is None:
            pairs = self._sorted_pairs()
            self._state = {
                "words": pack_keys((pairs >> LABEL_BITS).astype(np.uint32)),
                "labels": pack_array(pairs.astype(np.uint16)),
            }
        return self._state
