"""Each span type's own bias and threshold, chosen on the trials' held-out predictions."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import replace
from math import ceil, sqrt
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language

from ... import defaults
from ...annotation.per_type import PerType
from ...model.confidence.extensions import read_span
from ...registry.scorers import SpanJudge
from ..planning.plan import ComponentPlan
from .recall_search import RecallSearch
from .span_counts import BETA, CountsByType, SpanCounts
from .trials import Trial

# A setback must leave its type this share of the spans that it found.
MIN_SHARE_KEPT = 0.5


class Outcome(NamedTuple):
    """What became of one target."""

    measure: str
    label: str
    target: float
    before: SpanCounts
    after: SpanCounts


class _HeldOut:
    """One component in every trial, scored on the trials' held-out Docs."""

    def __init__(self, trials: Sequence[Trial], component: ComponentPlan) -> None:
        self._trials, self._bias = trials, component.model["recall_bias"]
        self.pipes: list[Any] = [trial.nlp.get_pipe(component.name) for trial in trials]
        self._judges: dict[int, SpanJudge] = {}  # by the Doc's index. A bias changes no token

    def set_biases(self, biases: PerType) -> None:
        for pipe in self.pipes:
            pipe.sequence_model.set_recall_bias(self._bias, biases.as_setting())

    def predictions(self) -> tuple[dict[str, list[tuple[float, bool]]], Counter[str]]:
        """By type, the predictions as (confidence or 0, is right), and the count of gold spans."""
        verdicts, n_gold = defaultdict(list), Counter[str]()
        layer = self.pipes[0].layers[-1]
        for index, example in enumerate(x for trial in self._trials for x in trial.answers()):
            if index not in self._judges and layer.is_in(example.reference):
                self._judges[index] = SpanJudge(layer, example)
            if judge := self._judges.get(index):
                n_gold.update(label for _, _, label in judge.gold)
                for extent, span in judge.judged(example.predicted).items():
                    verdicts[span.label_].append((read_span(span) or 0, extent in judge.gold))
        return verdicts, n_gold

    def tallies(self, biases: PerType) -> CountsByType:
        self.set_biases(biases)
        verdicts, n_gold = self.predictions()
        tallies = {
            label: SpanCounts(
                sum(x for _, x in verdicts[label]), len(verdicts[label]), n_gold[label]
            )
            for label in {*verdicts, *n_gold}
        }
        return defaultdict(SpanCounts, tallies)


def choose(
    component: ComponentPlan,
    trials: Sequence[Trial],
    final: Language,
    precision: PerType,
    recall: PerType,
) -> tuple[ComponentPlan, list[Outcome]]:
    """The component with its chosen biases and thresholds, which are set on the trials too."""
    held_out = _HeldOut(trials, component)
    labels = sorted({label for pipe in held_out.pipes for label in pipe.labels})
    biases = _setbacks(held_out, final.get_pipe(component.name))
    wanted = [("precision", precision), ("recall", recall)]
    targets = [(name, x, own.of(x)) for name, own in wanted for x in labels if own.of(x)]
    before = held_out.tallies(biases) if targets else {}
    if recalls := {x: recall.of(x) for x in labels if recall.of(x)}:
        biases = RecallSearch(held_out.tallies, biases, recalls).best()
    held_out.set_biases(biases := PerType({x: bias for x, bias in sorted(biases.items()) if bias}))
    if biases:
        component = replace(component, model={**component.model, "type_bias": biases.as_setting()})
    precisions = {x: precision.of(x) for x in labels if precision.of(x)}
    if thresholds := _thresholds(held_out, precisions, {x: before[x].right for x in recalls}):
        component = replace(component, settings={**component.settings, "threshold": thresholds})
        for pipe in held_out.pipes:
            pipe.threshold = thresholds
    after = held_out.tallies(biases) if targets else {}
    return component, [Outcome(name, x, aim, before[x], after[x]) for name, x, aim in targets]


def _setbacks(held_out: _HeldOut, final: Any) -> PerType:
    """Negative biases for the types whose head start adds spans that clearly lower F1."""
    rare_type_biases = final.sequence_model.rare_type_biases
    biases = PerType()
    first = held_out.tallies(biases) if rare_type_biases else {}
    current = _total(first)
    # A span is worth having if its chance of being right is over half of the F1.
    break_even = current.right / max(current.predicted + current.gold, 1)
    for label, rare_type_bias in sorted(rare_type_biases.items()):
        if not first[label].predicted or first[label].precision >= defaults.RARE_TYPE_MIN_PRECISION:
            continue
        start, best_gain = current, 0.0
        for setback in sorted({min(x, rare_type_bias) for x in defaults.RARE_TYPE_REDUCTIONS}):
            tallies = held_out.tallies(PerType(biases | {label: -setback}))
            if _is_switched_off(tallies[label], first[label]):
                break
            # All types count, since a span that loses one type may take another.
            total = _total(tallies)
            n_fewer = start.predicted - total.predicted
            gain = break_even * n_fewer - (start.right - total.right)
            if gain > max(best_gain, break_even * sqrt(max(n_fewer, 0))):
                biases[label], best_gain, current = -setback, gain, total
    return biases


def _is_switched_off(now: SpanCounts, first: SpanCounts) -> bool:
    return now.right < ceil(MIN_SHARE_KEPT * first.right) or (now.gold > 0 and not now.predicted)


def _total(tallies: CountsByType) -> SpanCounts:
    return SpanCounts(*map(sum, zip(*tallies.values(), strict=True)))


def _thresholds(
    held_out: _HeldOut, targets: dict[str, float], min_right: dict[str, int]
) -> list[str]:
    """`min_right` has the right spans to keep, for the types that have a target for recall too."""
    if not targets:
        return []
    for pipe in held_out.pipes:
        pipe.confidence = True
    (verdicts, n_gold), thresholds = held_out.predictions(), PerType()
    for pipe in held_out.pipes:
        pipe.confidence = False
    for label in filter(verdicts.get, targets):
        kept = min_right.get(label, 0)
        if threshold := choose_threshold(verdicts[label], n_gold[label], targets[label], kept):
            thresholds[label] = threshold
    return thresholds.as_setting()


def choose_threshold(
    verdicts: list[tuple[float, bool]], n_gold: int, target: float, min_right: int
) -> float:
    """The lowest threshold that reaches the precision, or else the best trade-off short of it."""
    confidence, is_right = np.array(sorted(verdicts, reverse=True)).T
    n_right, n_kept = is_right.cumsum(), np.arange(1, len(is_right) + 1)
    # No threshold can split a tie, and none may lower the precision or drop every right span.
    is_allowed = np.append(confidence[:-1] > confidence[1:], True)
    is_allowed &= (n_right >= max(min_right, 1)) & (n_right / n_kept >= is_right.mean())
    # One more error is counted, since the first threshold that just passes does so by luck.
    reaching = np.flatnonzero(is_allowed & (n_right / (n_kept + 1) >= target))
    if len(reaching):
        last = reaching[-1]
    elif is_allowed.any():
        last = np.where(is_allowed, n_right / (BETA**2 * n_kept + n_gold), -1).argmax()
    else:
        return 0.0
    return round(float(confidence[last : last + 2].mean()), 6) if last + 1 < len(n_kept) else 0.0
