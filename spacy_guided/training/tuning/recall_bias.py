"""A grid search for the `recall_bias` with the best held-out F1."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import defaults
from ..planning.plan import ComponentPlan
from .trials import Trial, pooled_scores


def with_recall_bias(component: ComponentPlan, trials: Sequence[Trial]) -> ComponentPlan:
    """The component with its chosen recall bias. A sourced one keeps its own settings."""
    if component.source or not any(layer.of_spans for layer in component.layers):
        return component
    bias = choose_bias(trials, component.name)
    return replace(component, model={**component.model, "recall_bias": bias})


def choose_bias(trials: Sequence[Trial], name: str) -> int:
    """The best bias for the component `name`, which is left set on the trials."""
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
