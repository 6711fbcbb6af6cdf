"""SNoW (Roth and Zelenko 1998): a sparse network of Winnow separators, one for each tag.

spaCy imports this module whenever it lists a registry, so the kernel is imported late.
"""

from collections.abc import Callable, Sequence
from typing import Any

from thinc.api import Model


def snow_v1(
    templates: Sequence[str] = ("roth_zelenko", "unknown_words"),
    columns: dict[str, Callable[..., Any]] | None = None,
    threshold: float = 1.0,
    promotion: float = 1.2,
    demotion: float = 0.85,
    initial_weight: float = 0.035,
    margin: float = 0.15,
    averaged: bool = True,
    negatives: str = "candidates",
    rare_count: int = 3,
    cycles: int = 2,
    supervision: str = "semi_supervised",
    adaptation: str = "none",
    hide_sentence_starts: float = 0.5,
    seed: int = 0,
) -> Model:
    from ..base import as_model
    from .features import make_features
    from .learner import SnowLearner
    from .settings import SnowSettings

    settings = SnowSettings(
        threshold=threshold,
        promotion=promotion,
        demotion=demotion,
        initial_weight=initial_weight,
        margin=margin,
        averaged=averaged,
        negatives=negatives,
        rare_count=rare_count,
        cycles=cycles,
        supervision=supervision,
        adaptation=adaptation,
        hide_sentence_starts=hide_sentence_starts,
        seed=seed,
    )
    return as_model(SnowLearner(make_features(templates, columns or {}), settings))
