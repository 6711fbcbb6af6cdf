"""The registered architectures: one for each learner."""

from collections.abc import Sequence
from typing import Any

from thinc.api import Model

from ..defaults import GuidedSettings
from ..learners.revision.settings import TEMPLATES, RevisionSettings
from ..learners.snow.settings import SnowSettings
from ..settings import spread


@spread("settings")
def guided_perceptron_v1(
    templates: Sequence[str] = ("tagger",),
    columns: dict[str, Any] | None = None,
    *,
    settings: GuidedSettings,
) -> Model:
    from ..features.feature_set import FeatureSet
    from ..learners.base import as_model
    from ..learners.guided.learner import GuidedLearner

    return as_model(GuidedLearner(FeatureSet(templates, columns), settings))


@spread("settings")
def snow_v1(
    templates: Sequence[str] = ("roth_zelenko", "unknown_words"),
    columns: dict[str, Any] | None = None,
    *,
    settings: SnowSettings,
) -> Model:
    from ..learners.base import as_model
    from ..learners.snow.features import make_features
    from ..learners.snow.learner import SnowLearner

    return as_model(SnowLearner(make_features(templates, columns or {}), settings))


@spread("settings")
def revision_v1(
    templates: Sequence[str] = TEMPLATES,
    columns: dict[str, Any] | None = None,
    *,
    settings: RevisionSettings,
) -> Model:
    from ..features.feature_set import FeatureSet
    from ..learners.base import as_model
    from ..learners.revision.learner import RevisionLearner
    from ..learners.revision.tokens import HMM_COLUMNS

    return as_model(RevisionLearner(FeatureSet(templates, columns, HMM_COLUMNS), settings))
