"""Counts of correct, predicted and gold spans."""

from typing import NamedTuple

# Where a target is out of reach, the trade-off is the best F-beta: it weighs the measure that was
# asked for this many times as much as the other.
F_BETA = 3


class SpanCounts(NamedTuple):
    """The numbers of correct, predicted and gold spans of one type."""

    correct: int = 0
    predicted: int = 0
    gold: int = 0

    @property
    def precision(self) -> float:
        return self.correct / max(self.predicted, 1)

    @property
    def recall(self) -> float:
        return self.correct / max(self.gold, 1)


CountsByType = dict[str, SpanCounts]
