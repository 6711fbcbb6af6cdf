"""Candidate words in a text: their dictionary keys, and the SVMs' feature values."""

import numpy as np

from ...kernel.words import EDGE
from ..revision.ranker import ANY_WORD_KEY
from .units import SpanHashes, TextUnits, hash_columns

# The back-off chain is: the word; its shape with its last two units, and with its last one; its
# shape; its last character class; any word. A shape is the character class of each unit.
BACKOFF_WEIGHTS = [0.3, 3.0, 3.0, 1.0, 1.0, 1.0]
WORD_KEY_INDEX, SHAPE_KEY_INDEX = 0, 3
WORD_COLUMNS = (
    *("word", "shape", "seen", "opening", "closing"),
    *("first", "second", "last", "penultimate", "before", "before2", "after", "after2"),
)


class CandidateWords:
    """Computes keys and features for spans of one text, given as arrays of start and end units."""

    def __init__(self, units: TextUnits) -> None:
        self.units = units
        self.words, self.shapes = SpanHashes(units.values), SpanHashes(units.char_classes)
        # Two EDGE values pad each sequence, so that neighbours can be read without a bounds check.
        self._padded_index = np.arange(len(units.values)) + 2 * units.is_start.cumsum()
        self._padded = np.full((2, self._padded_index[-1] + 3), EDGE, dtype=np.uint64)
        self._padded[0, self._padded_index] = units.values
        self._padded[1, self._padded_index] = 2 * units.char_classes + units.follows_space

    def backoff_chains(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """Each span's dictionary keys, from the most specific to the most general."""
        values, shapes = self.units.values, self.shapes(starts, ends)
        ending = hash_columns(shapes, values[ends - 1])
        keys = [
            self.words(starts, ends),
            np.where(ends - starts > 2, hash_columns(ending, values[ends - 2]), 0),
            np.where(ends - starts > 1, ending, 0),
            shapes,
            ANY_WORD_KEY + self.units.char_classes[ends - 1],
            np.full(len(starts), ANY_WORD_KEY, dtype=np.uint64),
        ]
        return np.stack(keys, axis=1)

    def feature_columns(
        self, starts: np.ndarray, ends: np.ndarray, chains: np.ndarray, counts: np.ndarray
    ) -> np.ndarray:
        """Each span's hashed values of WORD_COLUMNS. `counts` has its frequency in training."""
        values, char_classes = self._padded
        first, last = self._padded_index[starts], self._padded_index[ends - 1]
        table = [
            chains[:, WORD_KEY_INDEX],
            chains[:, SHAPE_KEY_INDEX],
            np.searchsorted([1, 2, 4, 16], counts, side="right").astype(np.uint64),
            char_classes[first - 1] * 32 + char_classes[first],
            char_classes[last] * 32 + char_classes[last + 1],
            *values[np.array([first, first + 1, last, last - 1])],
            *values[np.array([first - 1, first - 2, last + 1, last + 2])],
        ]
        columns = hash_columns(np.stack(table, axis=1)).astype(np.uint32) | np.uint32(2)
        for name in ("second", "last", "penultimate"):
            columns[:, WORD_COLUMNS.index(name)] *= ends - starts > 1
        return columns
