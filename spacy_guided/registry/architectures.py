"""The registered architectures: one for each learner."""

from collections.abc import Sequence
from typing import Any

from thinc.api import Model

from ..defaults import GuidedSettings
from ..learners.revision.settings import REVISION_TEMPLATES, RevisionSettings
from ..learners.snow.settings import SnowSettings
from ..settings import expand_settings


@expand_settings("settings")
def guided_perceptron_v1(
    templates: Sequence[str] = ("tagger",),
    columns: dict[str, Any] | None = None,
    *,
    settings: GuidedSettings,
) -> Model:
    """Build `spacy_guided.GuidedPerceptron.v1`: a perceptron that labels the easiest token first.

    templates (Sequence[str]): The feature templates, and the names of presets of them.
    columns (dict[str, Any] | None): Custom token attributes for the templates to read, by name.
    settings (GuidedSettings): The hyperparameters. Each is a separate config key.
    RETURNS (Model): The untrained model.
    """
    from ..features.feature_set import FeatureSet
    from ..learners.base import to_thinc_model
    from ..learners.guided.learner import GuidedLearner

    return to_thinc_model(GuidedLearner(FeatureSet(templates, columns), settings))


@expand_settings("settings")
def snow_v1(
    templates: Sequence[str] = ("roth_zelenko", "unknown_words"),
    columns: dict[str, Any] | None = None,
    *,
    settings: SnowSettings,
) -> Model:
    """Build `spacy_guided.Snow.v1`: the SNoW tagger, a network of Winnow classifiers.

    templates (Sequence[str]): The feature templates, and the names of presets of them.
    columns (dict[str, Any] | None): Custom token attributes for the templates to read, by name.
    settings (SnowSettings): The hyperparameters. Each is a separate config key.
    RETURNS (Model): The untrained model.
    """
    from ..learners.base import to_thinc_model
    from ..learners.snow.features import make_features
    from ..learners.snow.learner import SnowLearner

    return to_thinc_model(SnowLearner(make_features(templates, columns or {}), settings))


@expand_settings("settings")
def revision_v1(
    templates: Sequence[str] = REVISION_TEMPLATES,
    columns: dict[str, Any] | None = None,
    *,
    settings: RevisionSettings,
) -> Model:
    """Build `spacy_guided.Revision.v1`: an HMM tagger whose output is revised by SVMs.

    templates (Sequence[str]): The feature templates, and the names of presets of them.
    columns (dict[str, Any] | None): Custom token attributes for the templates to read, by name.
    settings (RevisionSettings): The hyperparameters. Each is a separate config key.
    RETURNS (Model): The untrained model.
    """
    from ..features.feature_set import FeatureSet
    from ..learners.base import to_thinc_model
    from ..learners.revision.learner import RevisionLearner
    from ..learners.revision.tokens import HMM_COLUMNS

    return to_thinc_model(RevisionLearner(FeatureSet(templates, columns, HMM_COLUMNS), settings))
