"""How likely an unknown word's units are, given their character classes."""

from typing import Any

import numpy as np

from ...storage.packing import pack_array, unpack_array
from .characters import CharClass
from .units import TextUnits

# A unit's place in its word. A word of one unit counts as last.
FIRST, MIDDLE, LAST = range(3)
PRIOR_COUNT = 0.5


class UnknownWordModel:
    """`counts` has a row for each of the sorted unit `values`, and a column for each place."""

    def __init__(self, values: np.ndarray, kinds: np.ndarray, counts: np.ndarray) -> None:
        self.values, self.kinds, self.counts = values, kinds, counts
        if len(values) != len(kinds):
            raise ValueError("the spelling arrays differ in length")
        # The last row stands for any unit that was not seen.
        self._smoothed = np.vstack([counts, np.zeros(3)]) + PRIOR_COUNT
        self._totals = np.full((max(CharClass) + 1, 3), PRIOR_COUNT)
        np.add.at(self._totals, kinds, self._smoothed[:-1])

    @classmethod
    def count(cls, units: TextUnits, starts: np.ndarray, ends: np.ndarray) -> "UnknownWordModel":
        sizes = ends - starts
        depths = np.arange(sizes.sum()) - (sizes.cumsum() - sizes).repeat(sizes)
        places = np.where(depths + 1 == sizes.repeat(sizes), LAST, np.minimum(depths, MIDDLE))
        chosen = starts.repeat(sizes) + depths
        values, firsts, rows = np.unique(
            units.values[chosen], return_index=True, return_inverse=True
        )
        counts = np.bincount(3 * rows + places, minlength=3 * len(values)).reshape(-1, 3)
        return cls(values, units.kinds[chosen[firsts]], counts)

    def scores(self, units: TextUnits, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
        """The log probability of each span's units."""
        rows = self.values.searchsorted(units.values)
        rows[rows == self.values.searchsorted(units.values, side="right")] = -1
        table = np.log(self._smoothed[rows] / self._totals[units.kinds])
        middles = table[:, MIDDLE].cumsum()
        leading = table[starts, FIRST] + middles[ends - 2] - middles[starts]
        return table[ends - 1, LAST] + np.where(ends - starts > 1, leading, 0)

    def to_state(self) -> dict[str, Any]:
        return {
            "values": pack_array(self.values),
            "kinds": pack_array(self.kinds),
            "counts": pack_array(self.counts.astype(np.int32).ravel()),
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "UnknownWordModel":
        return cls(
            unpack_array(state["values"], np.uint64),
            unpack_array(state["kinds"], np.uint8),
            unpack_array(state["counts"], np.int32).reshape(-1, 3),
        )
