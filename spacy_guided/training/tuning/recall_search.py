"""The search for per-type biases that reach the `--recall` targets.

Span types compete for words, so one type's bias takes spans from the others. The search is
coordinate ascent from the tuned biases, and only moves to points that lower no type's recall.
"""

from collections.abc import Callable, Iterable, Sequence
from math import ceil
from typing import NamedTuple

from tqdm import tqdm

from ...annotation.per_type import PerType
from .span_counts import F_BETA, CountsByType, SpanCounts

# What a line search adds to the biases. It stops after this many steps in a row that score worse.
BIAS_STEPS, LINE_SEARCH_PATIENCE = (10, 20, 30, 45, 60, 80, 105, 135, 170, 220, 300, 400), 2
# The bias of a type that has lost spans is raised by each of these in turn, to win them back.
RECALL_REPAIR_STEPS = (10, 20, 40)
# Reaching a target adds this much to F-beta, so a target is given up only if precision collapses.
TARGET_REACHED_BONUS = 0.1


class _SearchPoint(NamedTuple):
    """One set of per-type biases, with the held-out span counts and the utility that it gives."""

    biases: PerType
    counts: CountsByType
    utility: float


class RecallSearch:
    """Searches for per-type biases that reach recall targets without lowering any type's recall."""

    def __init__(
        self, evaluate: Callable[[PerType], CountsByType], start: PerType, targets: dict[str, float]
    ) -> None:
        """Evaluate the starting point.

        evaluate (Callable[[PerType], CountsByType]): Counts the held-out spans at given biases.
        start (PerType): The initial biases. No bias goes below its initial value.
        targets (dict[str, float]): The recall to reach, by span type.
        """
        self._evaluate, self._start = evaluate, start
        self._cache: dict[frozenset[tuple[str, float]], CountsByType] = {}
        self._initial = self._cached_counts(start)
        # One more miss is counted, since the first bias that just passes does so by luck.
        self._n_needed = {
            label: min(ceil(target * (gold + 1)), gold)
            for label, target in targets.items()
            if (gold := self._initial[label].gold)
        }
        self._best = self._evaluate_point(start)

    def run(self) -> PerType:
        """Run the search, and return the best bias for each span type."""
        # An equal bias favours none of these types over another, so they first rise together.
        self._line_search(self._types_below_target(), BIAS_STEPS)
        for label in tqdm(sorted(self._initial), desc="Raising recall", leave=False, disable=None):
            before = self._best
            if label in self._types_below_target():
                self._line_search([label], BIAS_STEPS)
            if self._best is before:
                self._line_search([label], [-step for step in BIAS_STEPS])
        return self._best.biases

    def _types_below_target(self) -> list[str]:
        return [x for x, needed in self._n_needed.items() if self._best.counts[x].correct < needed]

    def _line_search(self, labels: Sequence[str], steps: Iterable[int]) -> None:
        origin, peak, n_worse = self._best.biases, self._sum_utility(labels, self._best.counts), 0
        for step in steps:
            moved = {x: max(origin.for_type(x) + step, self._start.for_type(x)) for x in labels}
            point = self._evaluate_point(PerType(origin | moved))
            # The other types' losses do not count yet, since they may be repaired.
            utility = self._sum_utility(labels, point.counts)
            if utility > self._sum_utility(labels, self._best.counts):
                point = self._repair_lost_recall(point)
                if not self._types_losing_recall(point) and point.utility > self._best.utility:
                    self._best = point
            n_worse = n_worse + 1 if utility < peak else 0
            peak = max(peak, utility)
            is_reached = step > 0 and set(labels).isdisjoint(self._types_below_target())
            if is_reached or n_worse == LINE_SEARCH_PATIENCE:
                return

    def _sum_utility(self, labels: Iterable[str], counts: CountsByType) -> float:
        return sum(_type_utility(counts[label], self._n_needed.get(label)) for label in labels)

    def _repair_lost_recall(self, point: _SearchPoint) -> _SearchPoint:
        for step in RECALL_REPAIR_STEPS:
            raised = {x: point.biases.for_type(x) + step for x in self._types_losing_recall(point)}
            point = self._evaluate_point(PerType(point.biases | raised))
        return point

    def _types_losing_recall(self, point: _SearchPoint) -> list[str]:
        return [x for x, old in self._initial.items() if point.counts[x].correct < old.correct]

    def _cached_counts(self, biases: PerType) -> CountsByType:
        key = frozenset((label, bias) for label, bias in biases.items() if bias)
        if key not in self._cache:
            self._cache[key] = self._evaluate(biases)
        return self._cache[key]

    def _evaluate_point(self, biases: PerType) -> _SearchPoint:
        counts = self._cached_counts(biases)
        return _SearchPoint(biases, counts, self._sum_utility(sorted(self._initial), counts))


def _type_utility(counts: SpanCounts, n_needed: int | None) -> float:
    """Score one span type by F-beta with recall capped at its target, or by F1 with no target."""
    if not counts.correct:
        return 0.0
    if n_needed is None:
        return 2 * counts.correct / (counts.predicted + counts.gold)
    recall = min(counts.correct, n_needed) / counts.gold
    f_beta = (1 + F_BETA**2) / (F_BETA**2 / recall + 1 / counts.precision)
    return f_beta + (TARGET_REACHED_BONUS if counts.correct >= n_needed else 0)
