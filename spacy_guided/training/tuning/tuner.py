"""Choosing the number of passes and the recall bias, with a trial pipeline for each fold."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple, cast

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc
from tqdm import tqdm

from ...features.resources.vectors.table import load_table
from ...util.workers import ForkedRun, can_fork
from ..fitting.trainer import Trainer, as_saved, fit
from ..fitting.workers import FittingElsewhere
from ..options import TrainOptions
from ..planning.plan import ComponentPlan, Plan
from . import operating_points
from .folds import Fold
from .term_ablation import COMPARED_PASSES, Gain, best_counts, component_with_lists, gain_of
from .trials import FoldRun, Trial, pooled_scores

Run = FoldRun | ForkedRun

FEWEST_PASSES, MOST_PASSES = 6, 20
# On large data the later passes cost much and gain little, so the limit is lower there.
ENOUGH_TOKENS, ENOUGH_PASSES = 4_000_000, 8
# The weights are averaged, so more passes do little harm: training stops where the gains do.
PATIENCE = 3
LEAST_GAIN = 0.001
RECALL_BIASES = (0, 20, 40, 70, 100, 140)
# A score that is so far under the best one is past the peak.
PAST_THE_PEAK = 0.006


class Tuned(NamedTuple):
    plan: Plan
    nlp: Language
    trials: list[Trial]
    outcomes: list[operating_points.Outcome]
    gains: dict[str, Gain]  # by gazetteer


def tune(
    plan: Plan,
    docs: list[Doc],
    folds: Sequence[Fold],
    start: Language,
    begun: FittingElsewhere | None,
    options: TrainOptions,
) -> Tuned:
    """The final pipeline learns beside the trials, since their choices only say when to stop.

    It may have `begun` already. With dev data, it is the one trial itself.
    """
    final: Any = begun or fit(plan.config(), docs, start, term_tables=plan.term_tables)
    # A trial meets no other words than the data's.
    vectors = load_table(plan.vectors).only(start.vocab.strings) if plan.vectors else None
    runs: Sequence[Run]
    with_lists = component_with_lists(plan)
    with ExitStack() as running:
        if any(fold.training is docs for fold in folds):
            runs, beside = [FoldRun(final, folds[0], plan)], None
        else:
            # A core is idle while the final pipeline learns elsewhere, so one trial stays here.
            runs, beside = _begin(plan, folds, start, vectors, running, int(bool(begun))), final
        n_tokens, compared = sum(map(len, folds[0].training if folds else docs)), None
        for n_passes in _passes(plan, beside, runs, folds, n_tokens):
            if n_passes == min(COMPARED_PASSES, FEWEST_PASSES) and runs and with_lists:
                compared = best_counts(runs, with_lists.name)
        trials = [Trial(x.nlp, fold.held_out, plan) for x, fold in zip(runs, folds, strict=True)]
    gains = {} if compared is None else _gains_of_lists(plan, compared, folds, start, vectors)
    judges = [x.judged_by(fold.model_labelled) for x, fold in zip(trials, folds, strict=True)]
    components = [_with_bias(x, judges) if judges else x for x in plan.components]
    plan = replace(plan, components=components, passes=final.n_passes)
    plan, outcomes = _with_operating_points(plan, trials, final.nlp, options)
    return Tuned(plan, as_saved(plan, final.nlp, start), trials, outcomes, gains)


def _begin(
    plan: Plan,
    folds: Sequence[Fold],
    start: Language,
    vectors: Any,
    running: ExitStack,
    n_here: int,
) -> list[Run]:
    """A run for each fold. All but the first `n_here` are forked, where that is possible."""
    config = plan.config()

    def begin(fold: Fold) -> FoldRun:
        return FoldRun(fit(config, fold.training, start, vectors, plan.term_tables), fold, plan)

    runs: list[Run] = []
    for fold in tqdm(folds, desc="Preparing features", leave=False, disable=None):
        if len(runs) < n_here or not can_fork(plan):
            runs.append(begin(fold))
        else:
            forked = ForkedRun(partial(begin, fold), plan, start)
            runs.append(running.enter_context(closing(forked)))
    return runs


def _pass(runs: Sequence[Run], beside: Trainer | None, scored: Sequence[str] = ()) -> list[float]:
    for run in runs:
        run.start_pass(scored)
    if beside:
        beside.make_pass()
    return [run.end_pass() for run in runs]


def _gains_of_lists(
    plan: Plan, compared: np.ndarray, folds: Sequence[Fold], start: Language, vectors: Any
) -> dict[str, Gain]:
    """The folds are trained again without each list. `compared` has their counts with all lists."""
    component, gains = cast(ComponentPlan, component_with_lists(plan)), {}
    lists = component.init_settings["gazetteers"]
    for name in tqdm(lists, desc="Trying without each list", leave=False, disable=None):
        others = {"gazetteers": {key: given for key, given in lists.items() if key != name}}
        lesser = replace(plan, components=[replace(component, init_settings=others)])
        with ExitStack() as running:
            runs = _begin(lesser, folds, start, vectors, running, n_here=1)
            for _ in range(min(COMPARED_PASSES, FEWEST_PASSES)):
                _pass(runs, None)
            gains[name] = gain_of(compared, best_counts(runs, component.name))
    return gains


def _with_operating_points(
    plan: Plan, trials: Sequence[Trial], final: Language, options: TrainOptions
) -> tuple[Plan, list[operating_points.Outcome]]:
    components, outcomes = [], []
    for component in plan.components:
        if "recall_bias" in component.model:
            component, own = operating_points.choose(component, trials, final, *options.targets)
            outcomes += own
        components.append(component)
    return replace(plan, components=components), outcomes


def _passes(
    plan: Plan, beside: Trainer | None, runs: Sequence[Run], folds: Sequence[Fold], n_tokens: int
) -> Iterator[int]:
    """Train with early stopping, and yield the number of each pass when it is done."""
    # A light component is done early, and its later ups and downs would only prolong the trials.
    deciding = [x for x in plan.learning_components if not x.is_light] or plan.learning_components
    affordable = max(ENOUGH_TOKENS // (len(deciding) * n_tokens), ENOUGH_PASSES)
    most = min(affordable, MOST_PASSES) if runs else plan.passes
    # At first a new type is found too freely, which shows only on other text than this.
    is_going_on = any(x.source for x in plan.learning_components)
    first_scored = most if is_going_on or not runs else FEWEST_PASSES - PATIENCE
    sizes = [sum(map(len, [*fold.held_out, *fold.model_labelled])) for fold in folds]
    best, n_stale = -1.0, 0
    with tqdm(desc="Learning", total=most, leave=False, disable=None) as bar:
        for n_passes in range(1, most + 1):
            scored = [x.name for x in deciding] if first_scored <= n_passes < most else []
            scores = _pass(runs, beside, scored)
            bar.update()
            yield n_passes
            if scored:
                score = float(np.average(scores, weights=sizes))
                best, n_stale = (score, 0) if score >= best + LEAST_GAIN else (best, n_stale + 1)
                bar.set_postfix_str(f"held-out score {100 * score:.1f}")
            if n_stale == PATIENCE:
                break


def _with_bias(component: ComponentPlan, trials: Sequence[Trial]) -> ComponentPlan:
    """The component with its chosen recall bias. A sourced one keeps its own settings."""
    if component.source or not any(layer.of_spans for layer in component.layers):
        return component
    bias = _choose_bias(trials, component.name)
    return replace(component, model={**component.model, "recall_bias": bias})


def _choose_bias(trials: Sequence[Trial], name: str) -> int:
    def set_bias(bias: int) -> None:
        for trial in trials:
            pipe: Any = trial.nlp.get_pipe(name)
            pipe.sequence_model.set_recall_bias(bias)

    scores: list[float] = []
    for bias in RECALL_BIASES:
        set_bias(bias)
        scores += pooled_scores(trials, [name])
        if scores[-1] < max(scores) - PAST_THE_PEAK:
            break
    # The peak is broad, so a bias's neighbours say more of it than chance lets its own score do.
    smooth = np.convolve(np.pad(scores, 1, mode="edge"), [1, 2, 1], mode="valid")
    set_bias(chosen := RECALL_BIASES[int(smooth.argmax())])
    return chosen
