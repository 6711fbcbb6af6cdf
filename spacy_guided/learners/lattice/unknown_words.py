"""A model of the spelling of unknown words, given their character classes."""

from typing import Any

import numpy as np

from ...storage.packing import pack_array, unpack_array
from .characters import CharClass
from .units import TextUnits

FIRST, MIDDLE, LAST = range(3)  # a unit's place in its word, where a lone unit counts as last
SMOOTHING_COUNT = 0.5


class UnknownWordModel:
    """The probability of each character at the start, middle or end of an unknown word.

    values (ndarray): The sorted hashes of the units (mostly characters) seen in rare words.
    classes (ndarray): Each unit's character class, on which its probability is conditioned.
    counts (ndarray): How often each unit was FIRST, MIDDLE and LAST in a word.
    """

    def __init__(self, values: np.ndarray, classes: np.ndarray, counts: np.ndarray) -> None:
        self.values, self.classes, self.counts = values, classes, counts
        if len(values) != len(classes):
            raise ValueError("the spelling arrays differ in length")
        # The last row stands for any unit that was not seen.
        self._smoothed = np.vstack([counts, np.zeros(3)]) + SMOOTHING_COUNT
        self._totals = np.full((max(CharClass) + 1, 3), SMOOTHING_COUNT)
        np.add.at(self._totals, classes, self._smoothed[:-1])

    @classmethod
    def fit(cls, units: TextUnits, starts: np.ndarray, ends: np.ndarray) -> "UnknownWordModel":
        """Count the units at each place in the words that run from `starts` to `ends`."""
        sizes = ends - starts
        offsets = np.arange(sizes.sum()) - (sizes.cumsum() - sizes).repeat(sizes)
        places = np.where(offsets + 1 == sizes.repeat(sizes), LAST, np.minimum(offsets, MIDDLE))
        chosen = starts.repeat(sizes) + offsets
        hashes = units.values[chosen]
        values, firsts, rows = np.unique(hashes, return_index=True, return_inverse=True)
        counts = np.bincount(3 * rows + places, minlength=3 * len(values)).reshape(-1, 3)
        return cls(values, units.char_classes[chosen[firsts]], counts)

    def log_probs(self, units: TextUnits, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The log probability of each span's spelling as an unknown word."""
        rows = self.values.searchsorted(units.values)
        rows[rows == self.values.searchsorted(units.values, side="right")] = -1
        table = np.log(self._smoothed[rows] / self._totals[units.char_classes])
        middles = table[:, MIDDLE].cumsum()
        leading = table[starts, FIRST] + middles[ends - 2] - middles[starts]
        return table[ends - 1, LAST] + np.where(ends - starts > 1, leading, 0)

    def to_state(self) -> dict[str, Any]:
        arrays = self.values, self.classes, self.counts.astype(np.int32).ravel()
        return dict(zip(("values", "kinds", "counts"), map(pack_array, arrays), strict=True))

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "UnknownWordModel":
        values = unpack_array(state["values"], np.uint64)
        classes = unpack_array(state["kinds"], np.uint8)
        return cls(values, classes, unpack_array(state["counts"], np.int32).reshape(-1, 3))
