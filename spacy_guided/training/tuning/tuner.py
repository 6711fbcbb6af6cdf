"""Training the final pipeline beside one model for each fold, and tuning it on those folds."""

import math
from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from spacy.language import Language
from spacy.tokens import Doc

from ...util.workers import Worker
from ..fitting.trainer import Trainer, create_trainer, fetch_pipeline, reload_pipeline
from ..options import TrainOptions
from ..planning.plan import Plan
from .early_stopping import train_with_early_stopping
from .folds import Folds
from .operating_points import TargetOutcome, tune_span_types
from .recall_bias import tune_recall_bias
from .term_ablation import TermListGain, ablate_term_lists, counts_at_best_bias, n_ablation_passes
from .trials import FoldTrainer, Trial, start_fold_workers


class TunedPipeline(NamedTuple):
    """The final pipeline, the plan that reproduces it, and the results of tuning.

    trials (list[Trial]): The folds' pipelines, with their held-out Docs.
    validation (str): How the folds were made, as a phrase for messages.
    extra_files (Mapping[str, bytes]): More files for the output folder, by name.
    teacher_source (Mapping[str, str]): The name and licence of its teacher, if it had one.
    """

    plan: Plan
    nlp: Language
    trials: list[Trial]
    validation: str
    outcomes: list[TargetOutcome]
    term_gains: dict[str, TermListGain]
    extra_files: Mapping[str, bytes] = {}
    teacher_source: Mapping[str, str] = {}


def fit_and_tune(
    plan: Plan,
    docs: list[Doc],
    validation: Folds,
    start: Language,
    options: TrainOptions,
    final: Worker[Trainer] | None = None,
    deadline: float = math.inf,
) -> TunedPipeline:
    """Train the final pipeline, with early stopping and biases chosen on the folds.

    The folds only decide when to stop and which biases to set, so the final model trains at the
    same time as theirs. With dev data, the final model is the only fold's model.

    plan (Plan): The training plan.
    docs (list[Doc]): All the training Docs.
    validation (Folds): The folds to tune on. With none, nothing is tuned.
    start (Language): The blank or base pipeline.
    options (TrainOptions): The options, with any precision and recall targets.
    final (Worker[Trainer] | None): The final model's worker, if it has been started already.
    deadline (float): The `time.monotonic()` by which the last pass should end.
    RETURNS (TunedPipeline): The trained pipeline and the results of tuning.
    """
    folds = validation.folds
    n_local_folds = 1 if final else 0  # with the final model in a worker, this process is free
    create = partial(create_trainer, start=start, term_tables=plan.term_tables)
    final = final or Worker(partial(create, plan.config(), docs, vectors=plan.vector_table))
    if plan.vector_table:  # a fold's model only meets the words of the data
        create = partial(create, vectors=plan.vector_table.subset(start.vocab.strings))
    with ExitStack() as cleanup:
        is_only_model = any(fold.training is docs for fold in folds)
        if is_only_model and final.local_state:
            workers = [Worker(partial(FoldTrainer, final.local_state, folds[0], plan))]
        else:
            workers = start_fold_workers(plan, folds, create, cleanup, n_local_folds)
        n_tokens, counts = sum(map(len, folds[0].training if folds else docs)), None
        separate_final = None if is_only_model else final
        passes = train_with_early_stopping(plan, separate_final, workers, folds, n_tokens, deadline)
        for n_passes in passes:
            if n_passes == n_ablation_passes() and plan.term_lists and validation.has_gold:
                counts = counts_at_best_bias(plan, workers)
        pairs = zip(workers, folds, strict=True)
        trials = [Trial(fetch_pipeline(x, plan, start), fold.held_out, plan) for x, fold in pairs]
    gains = {} if counts is None else ablate_term_lists(plan, counts, folds, create)
    extended = list(map(Trial.with_more_docs, trials, (fold.pseudo_labelled for fold in folds)))
    components = [tune_recall_bias(x, extended) if folds else x for x in plan.components]
    nlp, outcomes = fetch_pipeline(final, plan, start), []  # late, as it may still be training
    final.close()
    for index, component in enumerate(components):
        if "recall_bias" in component.model:
            components[index], more = tune_span_types(component, trials, nlp, options)
            outcomes += more
    plan = replace(plan, components=components, passes=n_passes)
    nlp = reload_pipeline(plan, nlp, start)
    return TunedPipeline(plan, nlp, trials, validation.description, outcomes, gains)
