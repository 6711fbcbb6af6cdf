"""The counts of one type's held-out spans."""

from typing import NamedTuple

# Where a target is out of reach, the trade-off is the best F-beta: it weighs the measure that was
# asked for this many times as much as the other.
BETA = 3


class SpanCounts(NamedTuple):
    right: int = 0
    predicted: int = 0
    gold: int = 0

    @property
    def precision(self) -> float:
        return self.right / max(self.predicted, 1)

    @property
    def recall(self) -> float:
        return self.right / max(self.gold, 1)


CountsByType = dict[str, SpanCounts]  # by type
