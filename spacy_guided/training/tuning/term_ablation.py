"""What each list of `--terms` gains: an ablation on the held-out data, with its interval."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...evaluation.significance import paired_bootstrap
from ...util.workers import ForkedRun
from ..planning.plan import ComponentPlan, Plan
from .trials import FoldRun

# The models are compared after this many passes, each at the better of these recall biases. To
# train and tune those without the list in full would double the time.
COMPARED_PASSES, COMPARED_BIASES = 4, (0, 50)


class Gain(NamedTuple):
    """In F1, from -1 to 1."""

    value: float
    interval: Sequence[float]
    is_significant: bool


def component_with_lists(plan: Plan) -> ComponentPlan | None:
    return next((x for x in plan.components if x.init_settings.get("gazetteers")), None)


def best_counts(runs: Sequence[FoldRun | ForkedRun], name: str) -> np.ndarray:
    """A row for each held-out Doc: its right, predicted and gold spans."""
    tables = [np.concatenate([x.span_counts(name, bias) for x in runs]) for bias in COMPARED_BIASES]
    return max(tables, key=lambda table: table[:, 0].sum() / max(table[:, 1:].sum(), 1))


def gain_of(with_list: np.ndarray, without: np.ndarray) -> Gain:
    result = paired_bootstrap(with_list, without)
    return Gain(result["difference"], result["interval"], result["significant"])
