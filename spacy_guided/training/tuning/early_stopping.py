"""Early stopping: training pass by pass until the held-out score stops rising."""

import math
import time
from collections.abc import Iterator, Sequence

import numpy as np
from tqdm import tqdm

from ... import defaults
from ...util.workers import Worker
from ..fitting.trainer import Trainer
from ..planning.plan import Plan
from .folds import Fold
from .trials import FoldTrainer, train_one_pass


def train_with_early_stopping(
    plan: Plan,
    final: Worker[Trainer] | None,
    workers: Sequence[Worker[FoldTrainer]],
    folds: Sequence[Fold],
    n_tokens: int,
    deadline: float,
) -> Iterator[int]:
    """Train the fold models and the final model in step, until the held-out score stops rising.

    That score is too noisy to show the last gains on small data, or the slow gains of a recogniser
    that has word vectors or a teacher. The final model then trains on.

    plan (Plan): The training plan. Its number of passes is used only if there are no folds.
    final (Worker[Trainer] | None): The final model, or None if it is one of the fold models.
    workers (Sequence[Worker[FoldTrainer]]): One worker for each fold.
    folds (Sequence[Fold]): The folds, whose held-out sizes weight their scores.
    n_tokens (int): The number of training tokens in one pass.
    deadline (float): For a student, no pass starts that would end after this `time.monotonic()`.
    YIELDS (int): The number of each finished pass.
    """
    # Exclude the senter and the lemmatizer from early stopping: they converge first.
    monitored = [x for x in plan.learning_components if not x.is_light] or plan.learning_components
    affordable = defaults.TOKEN_BUDGET // (len(monitored) * n_tokens)
    max_passes = min(max(affordable, defaults.MIN_PASSES_OVER_BUDGET), defaults.MAX_PASSES)
    first_scored = defaults.MIN_PASSES - defaults.PATIENCE
    if not folds:
        max_passes = first_scored = plan.passes
    elif any(component.source for component in plan.learning_components):
        # No early stopping when continuing from a base. A new type is over-predicted in the first
        # passes, but only on text from other domains, so the held-out score would not show it.
        first_scored = max_passes
    sizes = [sum(map(len, [*fold.held_out, *fold.pseudo_labelled])) for fold in folds]
    best, n_stale = -1.0, 0

    def is_late(pass_start: float) -> bool:
        """Whether one more pass, as long as the last, would end after the deadline."""
        return 2 * time.monotonic() - pass_start > deadline

    with tqdm(desc="Learning", total=max_passes, leave=False, disable=None) as bar:
        for n_passes in range(1, max_passes + 1):
            scored = [x.name for x in monitored] if first_scored <= n_passes < max_passes else []
            started = time.monotonic()
            scores = train_one_pass(workers, final, scored)
            bar.update()
            yield n_passes
            if scored:
                score = float(np.average(scores, weights=sizes))
                bar.set_postfix_str(f"held-out score {100 * score:.1f}")
                n_stale += 1
                if score >= best + defaults.MIN_IMPROVEMENT:
                    best, n_stale = score, 0
            may_stop = n_passes >= defaults.MIN_PASSES_AFTER_DEADLINE
            if n_stale == defaults.PATIENCE or (may_stop and is_late(started)):
                break
    n_final = min(defaults.FINAL_PASS_TOKENS // n_tokens, max_passes)
    is_student = deadline < math.inf
    if (plan.vectors or is_student) and any(component.is_new_ner for component in monitored):
        n_final = max_passes
    for extra_pass in range(n_passes + 1, n_final + 1):
        if is_late(started):
            return
        started = time.monotonic()
        train_one_pass([] if final else workers, final)
        yield extra_pass
