"""Measuring the held-out F1 gain of each `--terms` list, by training without it."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from tqdm import tqdm

from ... import defaults
from ...evaluation.significance import paired_bootstrap
from ...util.workers import Worker
from ..planning.plan import ComponentPlan, Plan
from .folds import Fold
from .trials import CreateTrainer, FoldTrainer, start_fold_workers, train_one_pass


class TermListGain(NamedTuple):
    """The held-out F1 that a term list gains, from -1 to 1, with its 95% confidence interval."""

    difference: float
    interval: Sequence[float]
    significant: bool


def n_ablation_passes() -> int:
    """Return the pass after which models with and without a term list are compared.

    Early stopping never comes before that pass.
    """
    return min(defaults.TERM_ABLATION_PASSES, defaults.MIN_PASSES)


def _gazetteer_component(plan: Plan) -> ComponentPlan:
    return next(x for x in plan.components if "gazetteers" in x.init_settings)


def counts_at_best_bias(plan: Plan, workers: Sequence[Worker[FoldTrainer]]) -> np.ndarray:
    """Count each held-out Doc's correct, predicted and gold spans, at the best recall bias."""
    name = _gazetteer_component(plan).name
    tables = [
        np.concatenate([worker.call(FoldTrainer.count_spans, name, bias) for worker in workers])
        for bias in defaults.TERM_ABLATION_BIASES
    ]
    return max(tables, key=lambda table: table[:, 0].sum() / max(table[:, 1:].sum(), 1))


def ablate_term_lists(
    plan: Plan, with_all: np.ndarray, folds: Sequence[Fold], create: CreateTrainer
) -> dict[str, TermListGain]:
    """Train the folds again without each term list in turn, to measure what the list gains.

    plan (Plan): The training plan, with all the lists.
    with_all (np.ndarray): The folds' span counts with all the lists, from `counts_at_best_bias`.
    folds (Sequence[Fold]): The folds.
    create (CreateTrainer): Initialises a config's pipeline on some Docs.
    RETURNS (dict[str, TermListGain]): The gains, by the lists' names.
    """
    component, gains = _gazetteer_component(plan), {}
    gazetteers = component.init_settings["gazetteers"]
    for name in tqdm(gazetteers, desc="Trying without each list", leave=False, disable=None):
        others = {"gazetteers": {key: gazetteers[key] for key in gazetteers if key != name}}
        ablated = replace(plan, components=[replace(component, init_settings=others)])
        with ExitStack() as cleanup:
            workers = start_fold_workers(ablated, folds, create, cleanup, n_local=1)
            for _ in range(n_ablation_passes()):
                train_one_pass(workers)
            result = paired_bootstrap(with_all, counts_at_best_bias(ablated, workers))
        gains[name] = TermListGain(*(result[field] for field in TermListGain._fields))
    return gains
