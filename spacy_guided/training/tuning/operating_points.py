"""Choosing each span type's bias and confidence threshold, on held-out predictions."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from math import ceil, sqrt
from typing import Any, NamedTuple

import numpy as np
from spacy.language import Language

from ... import defaults
from ...annotation.confidence import get_span_confidence
from ...annotation.per_type import PerType
from ...registry.scorers import GoldSpanComparer
from ..options import TrainOptions
from ..planning.plan import ComponentPlan
from .recall_search import RecallSearch
from .span_counts import F_BETA, CountsByType, SpanCounts
from .trials import Trial

# When a rare-type bias is reduced, the type must keep this share of its correct spans.
MIN_CORRECT_SHARE_KEPT = 0.5


class TargetOutcome(NamedTuple):
    """One span type's precision or recall target, with held-out counts before and after tuning."""

    measure: str  # "precision" or "recall"
    label: str
    target: float
    before: SpanCounts
    after: SpanCounts


class _HeldOutScorer:
    """Scores one span component of every fold's model on that fold's held-out Docs."""

    def __init__(self, trials: Sequence[Trial], component: ComponentPlan) -> None:
        self._trials, self._bias = trials, component.model["recall_bias"]
        self.pipes: list[Any] = [trial.nlp.get_pipe(component.name) for trial in trials]
        self._judges: dict[
            int, GoldSpanComparer
        ] = {}  # by the Doc's index. A bias changes no token

    def set_type_biases(self, biases: PerType) -> None:
        for pipe in self.pipes:
            pipe.sequence_model.set_recall_bias(self._bias, biases.as_setting())

    def predict_spans(self) -> tuple[dict[str, list[tuple[float, bool]]], Counter[str]]:
        """Return each span type's predictions as (confidence or 0, is correct), and gold counts."""
        predictions, n_gold = defaultdict(list), Counter[str]()
        layer = self.pipes[0].layers[-1]
        for index, example in enumerate(x for trial in self._trials for x in trial.predict()):
            if index not in self._judges and layer.is_in(example.reference):
                self._judges[index] = GoldSpanComparer(layer, example)
            if judge := self._judges.get(index):
                n_gold.update(label for _, _, label in judge.gold)
                for extent, span in judge.scorable_spans(example.predicted).items():
                    predictions[span.label_].append(
                        (get_span_confidence(span) or 0, extent in judge.gold)
                    )
        return predictions, n_gold

    def count_spans(self, biases: PerType) -> CountsByType:
        """Set these biases, and count each type's correct, predicted and gold spans."""
        self.set_type_biases(biases)
        predictions, n_gold = self.predict_spans()
        counts: CountsByType = defaultdict(SpanCounts)
        for label in {*predictions, *n_gold}:
            n_correct = sum(is_correct for _, is_correct in predictions[label])
            counts[label] = SpanCounts(n_correct, len(predictions[label]), n_gold[label])
        return counts


def tune_span_types(
    component: ComponentPlan, trials: Sequence[Trial], final: Language, options: TrainOptions
) -> tuple[ComponentPlan, list[TargetOutcome]]:
    """Choose a bias and a confidence threshold for each span type, on held-out data.

    component (ComponentPlan): A span component whose `recall_bias` is already chosen.
    trials (Sequence[Trial]): The folds' models. The chosen values are left set on them.
    final (Language): The final pipeline, whose rare-type biases may be reduced.
    options (TrainOptions): The options, with any `--precision` and `--recall` targets.
    RETURNS (tuple[ComponentPlan, list[TargetOutcome]]): The tuned component, and each target's
        outcome.
    """
    scorer = _HeldOutScorer(trials, component)
    labels = sorted({label for pipe in scorer.pipes for label in pipe.labels})
    biases = _reduce_rare_type_biases(scorer, final.get_pipe(component.name))
    precisions, recalls = (
        {x: by.for_type(x) for x in labels if by.for_type(x)} for by in options.targets
    )
    before = scorer.count_spans(biases) if precisions or recalls else {}
    if recalls:
        biases = RecallSearch(scorer.count_spans, biases, recalls).run()
    biases = PerType({label: bias for label, bias in sorted(biases.items()) if bias})
    scorer.set_type_biases(biases)
    if biases:
        component = component.with_model(type_bias=biases.as_setting())
    min_correct = {label: before[label].correct for label in recalls}
    if precisions and (thresholds := _choose_thresholds(scorer, precisions, min_correct)):
        component = component.with_settings(threshold=thresholds)
        for pipe in scorer.pipes:
            pipe.threshold = thresholds
    after = scorer.count_spans(biases) if precisions or recalls else {}
    return component, [
        TargetOutcome(measure, label, target, before[label], after[label])
        for measure, targets in (("precision", precisions), ("recall", recalls))
        for label, target in targets.items()
    ]


def _reduce_rare_type_biases(scorer: _HeldOutScorer, final: Any) -> PerType:
    """Return negative biases for rare span types whose built-in bias clearly lowers F1."""
    rare_type_biases = final.sequence_model.rare_type_biases
    biases = PerType()
    first = scorer.count_spans(biases) if rare_type_biases else {}
    current = _sum_counts(first)
    # A span raises F1 if its probability of being correct is over half of the F1.
    break_even = current.correct / max(current.predicted + current.gold, 1)
    for label, rare_type_bias in sorted(rare_type_biases.items()):
        if not first[label].predicted or first[label].precision >= defaults.RARE_TYPE_MIN_PRECISION:
            continue
        start, best_gain = current, 0.0
        for reduction in sorted({min(x, rare_type_bias) for x in defaults.RARE_TYPE_REDUCTIONS}):
            counts = scorer.count_spans(PerType(biases | {label: -reduction}))
            if _loses_too_many_spans(counts[label], first[label]):
                break
            # All types count, since a span that loses one type may take another.
            total = _sum_counts(counts)
            n_fewer = start.predicted - total.predicted
            gain = break_even * n_fewer - (start.correct - total.correct)
            if gain > max(best_gain, break_even * sqrt(max(n_fewer, 0))):
                biases[label], best_gain, current = -reduction, gain, total
    return biases


def _loses_too_many_spans(now: SpanCounts, first: SpanCounts) -> bool:
    min_correct = ceil(MIN_CORRECT_SHARE_KEPT * first.correct)
    return now.correct < min_correct or (now.gold > 0 and not now.predicted)


def _sum_counts(counts: CountsByType) -> SpanCounts:
    return SpanCounts(*map(sum, zip(*counts.values(), strict=True)))


def _choose_thresholds(
    scorer: _HeldOutScorer, targets: dict[str, float], min_correct: dict[str, int]
) -> list[str]:
    """Choose a confidence threshold for each span type that has a precision target.

    `min_correct` has the number of correct spans to keep, for types with a recall target too.
    """
    for pipe in scorer.pipes:
        pipe.confidence = True
    predictions, n_gold = scorer.predict_spans()
    for pipe in scorer.pipes:
        pipe.confidence = False
    thresholds = PerType()
    for label in filter(predictions.get, targets):
        n_kept = min_correct.get(label, 0)
        if threshold := choose_threshold(predictions[label], n_gold[label], targets[label], n_kept):
            thresholds[label] = threshold
    return thresholds.as_setting()


def choose_threshold(
    predictions: list[tuple[float, bool]], n_gold: int, target: float, min_correct: int
) -> float:
    """Find the lowest confidence threshold that reaches a precision, or else the best trade-off.

    predictions (list[tuple[float, bool]]): Each span's confidence, and whether it is correct.
    n_gold (int): The number of gold spans.
    target (float): The precision to reach.
    min_correct (int): The number of correct spans that the threshold must keep.
    RETURNS (float): The threshold, or 0 to keep every span.
    """
    confidence, is_correct = np.array(sorted(predictions, reverse=True)).T
    n_correct, n_kept = is_correct.cumsum(), np.arange(1, len(is_correct) + 1)
    # No threshold can split a tie, and none may lower the precision or drop every correct span.
    is_allowed = np.append(confidence[:-1] > confidence[1:], True)
    is_allowed &= (n_correct >= max(min_correct, 1)) & (n_correct / n_kept >= is_correct.mean())
    # One more error is counted, since the first threshold that just passes does so by luck.
    reaching = np.flatnonzero(is_allowed & (n_correct / (n_kept + 1) >= target))
    if len(reaching):
        last = reaching[-1]
    elif is_allowed.any():
        last = np.where(is_allowed, n_correct / (F_BETA**2 * n_kept + n_gold), -1).argmax()
    else:
        return 0.0
    return round(float(confidence[last : last + 2].mean()), 6) if last + 1 < len(n_kept) else 0.0
