"""Training the final pipeline beside one trial for each fold, and tuning it on those trials."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from spacy.language import Language
from spacy.tokens import Doc

from ...util.workers import Worker
from ..fitting.trainer import Trainer, as_saved, fit, trained_pipeline
from ..options import TrainOptions
from ..planning.plan import Plan
from . import operating_points, term_ablation
from .early_stopping import train_with_early_stopping
from .folds import Folds
from .recall_bias import with_recall_bias
from .trials import FoldTrainer, Trial, start_folds


class TunedPipeline(NamedTuple):
    """The final pipeline, the plan that reproduces it, and what tuning found."""

    plan: Plan
    nlp: Language
    trials: list[Trial]
    validation: str  # how the trials were scored, in words
    outcomes: list[operating_points.Outcome]
    term_gains: dict[str, term_ablation.Gain]
    extra_files: Mapping[str, bytes] = {}  # for the output folder


def fit_and_tune(
    plan: Plan,
    docs: list[Doc],
    validation: Folds,
    start: Language,
    options: TrainOptions,
    final: Worker[Trainer] | None = None,
) -> TunedPipeline:
    """Train on `docs`, with early stopping and biases chosen on the folds.

    The folds only decide when to stop and which biases to set, so the final model learns at the
    same time, in `final` if that has been started. With dev data, it is the one trial itself.
    """
    # While the final model is in a worker, this process is free to train one of the folds.
    folds, n_local_folds = validation.folds, 1 if final else 0
    final = final or Worker(partial(fit, plan.config(), docs, start, term_tables=plan.term_tables))
    with ExitStack() as cleanup:
        is_own_trial = any(fold.training is docs for fold in folds)
        if is_own_trial and final.local_state:
            workers = [Worker(partial(FoldTrainer, final.local_state, folds[0], plan))]
        else:
            workers = start_folds(plan, folds, start, cleanup, n_local_folds)
        n_tokens, span_counts = sum(map(len, folds[0].training if folds else docs)), None
        passes = train_with_early_stopping(
            plan, None if is_own_trial else final, workers, folds, n_tokens
        )
        for n_passes in passes:
            if n_passes == term_ablation.n_passes() and folds and plan.term_lists:
                span_counts = term_ablation.best_counts(plan, workers)
        trials = [
            Trial(trained_pipeline(worker, plan, start), fold.held_out, plan)
            for worker, fold in zip(workers, folds, strict=True)
        ]
    gains = {} if span_counts is None else term_ablation.ablate(plan, span_counts, folds, start)
    nlp = trained_pipeline(final, plan, start)
    final.close()
    plan, outcomes = _tune_biases(replace(plan, passes=n_passes), trials, validation, nlp, options)
    nlp = as_saved(plan, nlp, start)
    return TunedPipeline(plan, nlp, trials, validation.description, outcomes, gains)


def _tune_biases(
    plan: Plan, trials: Sequence[Trial], validation: Folds, final: Language, options: TrainOptions
) -> tuple[Plan, list[operating_points.Outcome]]:
    """Choose each span component's recall bias, and then its types' biases and thresholds."""
    if not trials:
        return plan, []
    pairs = zip(trials, validation.folds, strict=True)
    extended = [trial.also_scored_on(fold.model_labelled) for trial, fold in pairs]
    components, outcomes = [with_recall_bias(x, extended) for x in plan.components], []
    for index, component in enumerate(components):
        if "recall_bias" in component.model:
            components[index], more = operating_points.choose(
                component, trials, final, *options.targets
            )
            outcomes += more
    return replace(plan, components=components), outcomes
