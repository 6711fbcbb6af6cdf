"""Revision learning (Nakagawa, Kudo and Matsumoto 2002): SVMs revise an HMM's ranking.

spaCy imports this module whenever it lists a registry, so the kernel is imported late.
"""

from collections.abc import Callable, Sequence
from typing import Any

from thinc.api import Model

# Single atoms: the polynomial kernel forms their pairs.
TEMPLATES = (
    *(f"label[{offset}]" for offset in (-2, -1, 1, 2)),
    *(f"lower[{offset}]" for offset in range(-2, 3)),
    *(f"shape[{offset}]" for offset in range(-1, 2)),
    *(f"{affix}{size}[0]" for affix in ("prefix", "suffix") for size in range(1, 5)),
    "word[0]",
)


def revision_v1(
    templates: Sequence[str] = TEMPLATES,
    columns: dict[str, Callable[..., Any]] | None = None,
    kernel: str = "polynomial",
    cost: float = 2.0,
    min_weight: float = 0.004,
    hold_out: str = "folds",
    read_ranking: bool = True,
    hide_sentence_starts: float = 0.5,
    seed: int = 0,
) -> Model:
    from ...features.feature_set import FeatureSet
    from ..base import as_model
    from .learner import RevisionLearner, RevisionSettings
    from .svm import SvmSettings
    from .tokens import HMM_COLUMNS

    svm = SvmSettings(kernel, cost, min_weight, seed)
    settings = RevisionSettings(svm, hold_out, read_ranking, hide_sentence_starts)
    return as_model(RevisionLearner(FeatureSet(templates, columns, HMM_COLUMNS), settings))
