"""Possible words: their keys in the dictionary, and the columns that the revisers read."""

import numpy as np

from ...kernel.words import EDGE
from ..revision.ranker import ANY_WORD
from .units import SpanHashes, TextUnits, combine

# A word's chain of back-off keys: itself; its shape with its last two units, and with its last one;
# its shape; its last character class; any word. A shape is the class of each unit.
DOUBTS = [0.3, 3.0, 3.0, 1.0, 1.0, 1.0]
WORD, SHAPE = 0, 3
COLUMNS = (
    *("word", "shape", "seen", "opening", "closing"),
    *("first", "second", "last", "penultimate", "before", "before2", "after", "after2"),
)


class CandidateWords:
    """Describes spans of one text, each given by the units where it starts and ends."""

    def __init__(self, units: TextUnits) -> None:
        self.units = units
        self.words, self.shapes = SpanHashes(units.values), SpanHashes(units.kinds)
        # Two EDGE values pad each sequence, so that neighbours can be read without a bounds check.
        self._places = np.arange(len(units.values)) + 2 * units.is_start.cumsum()
        self._around = np.full((2, self._places[-1] + 3), EDGE, dtype=np.uint64)
        self._around[0, self._places] = units.values
        self._around[1, self._places] = 2 * units.kinds + units.spaced

    def chains(self, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        values, shapes = self.units.values, self.shapes(starts, ends)
        ending = combine(shapes, values[ends - 1])
        keys = [
            self.words(starts, ends),
            np.where(ends - starts > 2, combine(ending, values[ends - 2]), 0),
            np.where(ends - starts > 1, ending, 0),
            shapes,
            ANY_WORD + self.units.kinds[ends - 1],
            np.full(len(starts), ANY_WORD, dtype=np.uint64),
        ]
        return np.stack(keys, axis=1)

    def columns(
        self, starts: np.ndarray, ends: np.ndarray, chains: np.ndarray, counts: np.ndarray
    ) -> np.ndarray:
        """Each span's values of COLUMNS. `counts` says how often the dictionary saw each word."""
        values, kinds = self._around
        first, last, longer = self._places[starts], self._places[ends - 1], ends - starts > 1
        table = [
            chains[:, WORD],
            chains[:, SHAPE],
            np.searchsorted([1, 2, 4, 16], counts, side="right").astype(np.uint64),
            kinds[first - 1] * 32 + kinds[first],
            kinds[last] * 32 + kinds[last + 1],
            *values[np.array([first, first + 1, last, last - 1])],
            *values[np.array([first - 1, first - 2, last + 1, last + 2])],
        ]
        columns = combine(np.stack(table, axis=1)).astype(np.uint32) | np.uint32(2)
        for name in ("second", "last", "penultimate"):
            columns[:, COLUMNS.index(name)] *= longer
        return columns
