"""`--recall`: a search for the types' biases, in which no type's held-out recall may fall.

Types compete for words, so one type's bias takes spans from the others. The search is coordinate
ascent from the biases that tuning chose, and it only moves to points that lower no type's recall.
"""

from collections.abc import Callable, Iterable, Sequence
from math import ceil
from typing import NamedTuple

from tqdm import tqdm

from ...annotation.per_type import PerType
from .span_counts import BETA, CountsByType, SpanCounts

# What is added to the biases in a line search, which stops after PATIENCE steps that lose.
STEPS, PATIENCE = (10, 20, 30, 45, 60, 80, 105, 135, 170, 220, 300, 400), 2
# A type that has lost spans is raised by each of these in turn, to win them back.
REPAIRS = (10, 20, 40)
# Reaching a target is worth this much F-beta. So one is given up only where precision collapses.
REWARD = 0.1


class _Point(NamedTuple):
    biases: PerType
    tallies: CountsByType
    utility: float


class RecallSearch:
    def __init__(
        self, evaluate: Callable[[PerType], CountsByType], start: PerType, targets: dict[str, float]
    ) -> None:
        self._evaluate, self._start = evaluate, start
        self._evaluated: dict[frozenset[tuple[str, float]], CountsByType] = {}
        self._first = self._tallies(start)
        # One more miss is counted, since the first bias that just passes does so by luck.
        self._wanted = {
            label: min(ceil(target * (gold + 1)), gold)
            for label, target in targets.items()
            if (gold := self._first[label].gold)
        }
        self._best = self._point(start)

    def best(self) -> PerType:
        # An equal bias favours none of these types over another, so they first rise together.
        self._search_line(self._short(), STEPS)
        for label in tqdm(sorted(self._first), desc="Raising recall", leave=False, disable=None):
            before = self._best
            if label in self._short():
                self._search_line([label], STEPS)
            if self._best is before:
                self._search_line([label], [-step for step in STEPS])
        return self._best.biases

    def _short(self) -> list[str]:
        tallies = self._best.tallies
        return [label for label, wanted in self._wanted.items() if tallies[label].right < wanted]

    def _search_line(self, labels: Sequence[str], steps: Iterable[int]) -> None:
        origin, peak, n_losses = self._best.biases, self._utility_of(labels, self._best), 0
        for step in steps:
            moved = {x: max(origin.of(x) + step, self._start.of(x)) for x in labels}
            point = self._point(PerType(origin | moved))
            # The other types' losses do not count yet, since they may be repaired.
            utility = self._utility_of(labels, point)
            if utility > self._utility_of(labels, self._best):
                point = self._repaired(point)
                if not self._losers(point) and point.utility > self._best.utility:
                    self._best = point
            n_losses, peak = n_losses + 1 if utility < peak else 0, max(peak, utility)
            if n_losses == PATIENCE or (step > 0 and not set(labels) & set(self._short())):
                return

    def _utility_of(self, labels: Iterable[str], point: _Point) -> float:
        return sum(_utility(point.tallies[label], self._wanted.get(label)) for label in labels)

    def _repaired(self, point: _Point) -> _Point:
        for step in REPAIRS:
            raised = {label: point.biases.of(label) + step for label in self._losers(point)}
            point = self._point(PerType(point.biases | raised))
        return point

    def _losers(self, point: _Point) -> list[str]:
        return [x for x, first in self._first.items() if point.tallies[x].right < first.right]

    def _tallies(self, biases: PerType) -> CountsByType:
        key = frozenset((label, bias) for label, bias in biases.items() if bias)
        if key not in self._evaluated:
            self._evaluated[key] = self._evaluate(biases)
        return self._evaluated[key]

    def _point(self, biases: PerType) -> _Point:
        point = _Point(biases, self._tallies(biases), 0.0)
        return point._replace(utility=self._utility_of(sorted(self._first), point))


def _utility(tally: SpanCounts, wanted: int | None) -> float:
    """F-beta, in which recall beyond the target counts for nothing. F1 if there is no target."""
    if not tally.right:
        return 0.0
    if wanted is None:
        return 2 * tally.right / (tally.predicted + tally.gold)
    recall = min(tally.right, wanted) / tally.gold
    f_beta = (1 + BETA**2) / (BETA**2 / recall + 1 / tally.precision)
    return f_beta + (REWARD if tally.right >= wanted else 0)
