"""The registered architectures. spaCy finds them through entry points.

spaCy imports this module whenever it lists a registry, so the kernel is imported late.
"""

from collections.abc import Sequence
from typing import Any

from thinc.api import Model


def guided_perceptron_v1(
    templates: Sequence[str] = ("tagger",),
    columns: dict[str, Any] | None = None,
    beam_width: int = 3,
    beam_gap: float | None = 80,
    sure_lead: float | None = 80,
    shortcuts_in_training: bool = True,
    direction: str = "auto",
    aggressive: bool = True,
    margin: float = 80,
    feature_dropout: float = 0.2,
    hide_sentence_starts: float = 0.5,
    reveal_labels: float = 0.05,
    requeue_width: int = 8,
    min_weight: float = 2.5,
    recall_bias: float = 0,
    seed: int = 0,
    hide_case: float = 0.16,
    raw_text: float = 0.5,
) -> Model:
    from ..features.feature_set import FeatureSet
    from ..learners.base import as_model
    from ..learners.guided.learner import GuidedLearner, GuidedSettings

    settings = GuidedSettings(
        beam_width=beam_width,
        beam_gap=beam_gap,
        sure_lead=sure_lead,
        shortcuts_in_training=shortcuts_in_training,
        direction=direction,
        aggressive=aggressive,
        margin=margin,
        feature_dropout=feature_dropout,
        hide_sentence_starts=hide_sentence_starts,
        hide_case=hide_case,
        raw_text=raw_text,
        reveal_labels=reveal_labels,
        requeue_width=requeue_width,
        min_weight=min_weight,
        recall_bias=recall_bias,
        seed=seed,
    )
    return as_model(GuidedLearner(FeatureSet(templates, columns), settings))
