"""Each span type's own bias and threshold, chosen on the trials' held-out predictions."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from math import sqrt
from typing import Any, NamedTuple

import numpy as np

from ..explanations.confidence.extensions import read_span
from ..labels.by_type import ByType
from ..registry.scorers import judged_and_gold
from .plan import Component
from .trials import Trial

# The biases to try: SETBACKS are taken off a type with a head start, RAISES added for recall.
SETBACKS = (20, 40, 70, 100, 140)
# Only a type whose precision is under this can have too large a head start.
DOUBTED = 0.5
RAISES = (*range(10, 100, 10), *range(100, 200, 20), *range(200, 401, 40))


class Tally(NamedTuple):
    right: int = 0
    predicted: int = 0
    gold: int = 0

    @property
    def precision(self) -> float:
        return self.right / max(self.predicted, 1)

    @property
    def recall(self) -> float:
        return self.right / max(self.gold, 1)


class Outcome(NamedTuple):
    """What became of one target."""

    measure: str
    label: str
    target: float
    before: Tally
    after: Tally


class _HeldOut:
    """One component in every trial, scored on the trials' held-out Docs."""

    def __init__(self, trials: Sequence[Trial], component: Component) -> None:
        self._trials, self._bias = trials, component.model["recall_bias"]
        self.pipes: list[Any] = [trial.nlp.get_pipe(component.name) for trial in trials]

    def set_biases(self, biases: ByType) -> None:
        for pipe in self.pipes:
            pipe.labeller.set_recall_bias(self._bias, biases.as_setting())

    def predictions(self) -> tuple[dict[str, list[tuple[float, bool]]], Counter[str]]:
        """By type, the predictions as (confidence or 0, is right), and the count of gold spans."""
        verdicts, n_gold = defaultdict(list), Counter[str]()
        layer = self.pipes[0].layers[-1]
        for example in (example for trial in self._trials for example in trial.answers()):
            if layer.is_in(example.reference):
                judged, gold = judged_and_gold(layer, example)
                n_gold.update(label for _, _, label in gold)
                for extent, span in judged.items():
                    verdicts[span.label_].append((read_span(span) or 0, extent in gold))
        return verdicts, n_gold

    def tallies(self, biases: ByType) -> dict[str, Tally]:
        self.set_biases(biases)
        verdicts, n_gold = self.predictions()
        tallies = {
            label: Tally(sum(x for _, x in verdicts[label]), len(verdicts[label]), n_gold[label])
            for label in {*verdicts, *n_gold}
        }
        return defaultdict(Tally, tallies)


def choose(
    component: Component, trials: Sequence[Trial], precision: ByType, recall: ByType
) -> tuple[Component, list[Outcome]]:
    """The component with its chosen biases and thresholds, which are set on the trials too."""
    held_out = _HeldOut(trials, component)
    labels = sorted({label for pipe in held_out.pipes for label in pipe.labels})
    biases = _setbacks(held_out)
    wanted = [("precision", precision), ("recall", recall)]
    targets = [(name, x, own.of(x)) for name, own in wanted for x in labels if own.of(x)]
    before = held_out.tallies(biases) if targets else {}
    _raise_for_recall(held_out, biases, {x: recall.of(x) for x in labels if recall.of(x)})
    held_out.set_biases(biases := ByType({x: bias for x, bias in sorted(biases.items()) if bias}))
    if biases:
        component = replace(component, model={**component.model, "type_bias": biases.as_setting()})
    if thresholds := _thresholds(held_out, {x: precision.of(x) for x in labels if precision.of(x)}):
        component = replace(component, settings={**component.settings, "threshold": thresholds})
        for pipe in held_out.pipes:
            pipe.threshold = thresholds
    after = held_out.tallies(biases) if targets else {}
    return component, [Outcome(name, x, aim, before[x], after[x]) for name, x, aim in targets]


def _setbacks(held_out: _HeldOut) -> ByType:
    """Negative biases for the types whose head start adds spans that clearly lower F1."""
    favoured = {label for pipe in held_out.pipes for label in pipe.labeller.favoured_types}
    biases = ByType()
    first = held_out.tallies(biases) if favoured else {}
    current = _total(first)
    # A span is worth having if its chance of being right is over half of the F1.
    break_even = current.right / max(current.predicted + current.gold, 1)
    for label in sorted(x for x in favoured if first[x].predicted and first[x].precision < DOUBTED):
        start, best_gain = current, 0.0
        for setback in SETBACKS:
            # All types count, since a span that loses one type may take another.
            total = _total(held_out.tallies(ByType(biases | {label: -setback})))
            n_fewer = start.predicted - total.predicted
            gain = break_even * n_fewer - (start.right - total.right)
            if gain > max(best_gain, break_even * sqrt(max(n_fewer, 0))):
                biases[label], best_gain, current = -setback, gain, total
    return biases


def _total(tallies: dict[str, Tally]) -> Tally:
    return Tally(*map(sum, zip(*tallies.values(), strict=True)))


def _raise_for_recall(held_out: _HeldOut, biases: ByType, targets: dict[str, float]) -> None:
    """Raise the types' biases to reach their recalls, all together, as they compete for words."""
    steps: dict[str, Iterator[int]] = {label: iter(RAISES) for label in targets}
    start, best = ByType(biases), dict.fromkeys(targets, (-1, 0.0))
    short = list(targets)
    while short:
        tallies, short = held_out.tallies(biases), []
        for label, target in targets.items():
            right, _, gold = tallies[label]
            if right > best[label][0]:
                best[label] = right, biases.of(label)
            # Count one more miss, since the first bias that just passes does so by luck.
            if right >= min(target * (gold + 1), gold):
                continue
            if step := next(steps[label], None):
                biases[label] = start.of(label) + step
                short.append(label)
            elif biases.of(label) != best[label][1]:  # go back: more bias only merged spans
                biases[label] = best[label][1]
                short.append(label)


def _thresholds(held_out: _HeldOut, targets: dict[str, float]) -> list[str]:
    """For each type, the lowest threshold that reaches its precision, or else comes nearest."""
    if not targets:
        return []
    for pipe in held_out.pipes:
        pipe.confidence = True
    verdicts, thresholds = held_out.predictions()[0], ByType()
    for pipe in held_out.pipes:
        pipe.confidence = False
    for label in filter(verdicts.get, targets):
        confidence, is_right = np.array(sorted(verdicts[label], reverse=True)).T
        # Precision with one more error counted, for caution. No threshold can split a tie.
        cautious = is_right.cumsum() / np.arange(2, len(is_right) + 2)
        cautious[:-1][confidence[:-1] == confidence[1:]] = -1
        last = np.flatnonzero(cautious >= min(targets[label], cautious.max()))[-1]
        if last + 1 < len(confidence):
            thresholds[label] = round(float(confidence[last : last + 2].mean()), 6)
    return thresholds.as_setting()
