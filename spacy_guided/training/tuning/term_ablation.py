"""What each list of `--terms` gains: an ablation on the held-out data, with its interval."""

from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from spacy.language import Language
from tqdm import tqdm

from ... import defaults
from ...evaluation.significance import paired_bootstrap
from ...util.workers import Worker
from ..planning.plan import ComponentPlan, Plan
from .folds import Fold
from .trials import FoldTrainer, start_folds, train_one_pass


class Gain(NamedTuple):
    """A list's gain in F1, from -1 to 1, with its 95% interval."""

    difference: float
    interval: Sequence[float]
    significant: bool


def n_passes() -> int:
    """The pass after which the models are compared. Early stopping never comes before it."""
    return min(defaults.TERM_ABLATION_PASSES, defaults.MIN_PASSES)


def _component_with_lists(plan: Plan) -> ComponentPlan:
    return next(x for x in plan.components if "gazetteers" in x.init_settings)


def best_counts(plan: Plan, workers: Sequence[Worker[FoldTrainer]]) -> np.ndarray:
    """A row for each held-out Doc: its correct, predicted and gold spans, at the better bias."""
    name = _component_with_lists(plan).name
    tables = [
        np.concatenate([worker.call(FoldTrainer.span_counts, name, bias) for worker in workers])
        for bias in defaults.TERM_ABLATION_BIASES
    ]
    return max(tables, key=lambda table: table[:, 0].sum() / max(table[:, 1:].sum(), 1))


def ablate(
    plan: Plan, with_all: np.ndarray, folds: Sequence[Fold], start: Language
) -> dict[str, Gain]:
    """Train the folds again without each list. `with_all` has their counts with every list."""
    component, gains = _component_with_lists(plan), {}
    gazetteers = component.init_settings["gazetteers"]
    for name in tqdm(gazetteers, desc="Trying without each list", leave=False, disable=None):
        others = {"gazetteers": {key: gazetteers[key] for key in gazetteers if key != name}}
        ablated = replace(plan, components=[replace(component, init_settings=others)])
        with ExitStack() as cleanup:
            workers = start_folds(ablated, folds, start, cleanup, n_local=1)
            for _ in range(n_passes()):
                train_one_pass(workers)
            result = paired_bootstrap(with_all, best_counts(ablated, workers))
        gains[name] = Gain(*(result[field] for field in Gain._fields))
    return gains
