"""A grid search for the `recall_bias` with the best held-out F1."""

from collections.abc import Sequence

import numpy as np

from ... import defaults
from ..planning.plan import ComponentPlan
from .trials import Trial, pooled_scores


def tune_recall_bias(component: ComponentPlan, trials: Sequence[Trial]) -> ComponentPlan:
    """Return a span component with its best held-out `recall_bias`. A sourced one is unchanged."""
    if component.source or not any(layer.is_span_level for layer in component.layers):
        return component
    return component.with_model(recall_bias=search_recall_bias(trials, component.name))


def search_recall_bias(trials: Sequence[Trial], name: str) -> int:
    """Grid-search the named component's `recall_bias`, and leave it set on the folds' models."""
    scores: list[float] = []
    for bias in defaults.RECALL_BIASES:
        for trial in trials:
            trial.set_recall_bias(name, bias)
        scores += pooled_scores(trials, [name])
        if scores[-1] < max(scores) - defaults.RECALL_BIAS_STOP_DROP:
            break
    # The peak is broad and the scores are noisy, so each is averaged with its neighbours.
    smoothed = np.convolve(np.pad(scores, 1, mode="edge"), [1, 2, 1], mode="valid")
    chosen = defaults.RECALL_BIASES[int(smoothed.argmax())]
    for trial in trials:
        trial.set_recall_bias(name, chosen)
    return chosen
