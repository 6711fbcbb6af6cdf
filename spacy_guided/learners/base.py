"""The interface of every learning algorithm, and the thinc `Model` that wraps one."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Generic, NamedTuple, NoReturn, TypeVar

import numpy as np
import srsly
from spacy.tokens import Doc
from thinc.api import Model, deserialize_attr, serialize_attr

from ..annotation.label_sets import LabelSet
from ..errors import GuidedError
from ..features.batch import Batch
from ..features.feature_set import FeatureSet

SettingsT = TypeVar("SettingsT")
LabelFlags = bool | np.ndarray | None  # one flag for all labels, or one for each


class AugmentationRates(NamedTuple):
    """How much data augmentation a learner wants in training.

    raw_text (float): The share of Docs that the pipeline's tokenizer splits again.
    hide_case (float): The share of sentences that are put in lower case or in capitals.
    seed (int): The random seed that chooses those Docs and sentences.
    """

    raw_text: float = 0
    hide_case: float = 0
    seed: int = 0


class Learner(Generic[SettingsT]):
    """A sequence labelling algorithm, with settings from the config and state from training.

    `predict` may be called from several threads at once, and must keep the labels in `batch.fixed`.
    """

    kind: ClassVar[str]  # the algorithm's name, which is saved with the state

    def __init__(self, features: FeatureSet, settings: SettingsT) -> None:
        self.features = features
        self.settings = settings
        self.labels = LabelSet()

    def untrained_copy(self, features: FeatureSet | None = None) -> "Learner[SettingsT]":
        """A new, untrained learner with the same settings, and optionally other features."""
        return type(self)(features or self.features, self.settings)

    def set_labels(self, labels: LabelSet) -> None:
        """Replace the label set with one that extends it."""
        self.labels = labels

    @property
    def augmentation_rates(self) -> AugmentationRates:
        """The data augmentation that this learner wants. By default there is none."""
        return AugmentationRates()

    def expect_long_spans(self) -> None:
        """Prepare for spans so long that the features of a middle token see neither end."""

    def set_recall_bias(self, bias: float, by_type: Sequence[str] = ()) -> None:
        """Trade precision for recall in prediction.

        bias (float): The amount that is taken off the score of the label O.
        by_type (Sequence[str]): Amounts that are added to span types' scores, as in "PER=40".
        """
        raise NotImplementedError

    def set_rare_type_biases(self, biases: Sequence[float]) -> None:
        """Raise the scores of span types that have few training examples, in prediction only.

        biases (Sequence[float]): For each of the first types, a multiple of the training margin.
        """

    @property
    def rare_type_biases(self) -> list[int]:
        """The score bonus of each span type for being rare, in the unit of `type_bias`."""
        return []

    def restart_average(self) -> None:
        """Restart weight averaging, so that new updates count as in a freshly loaded model."""

    def training_bounds(self, batch: Batch) -> np.ndarray:
        """The sequence boundaries to train with. The default is every known sentence start."""
        return batch.bounds

    def check_can_update(self) -> None:
        """Raise an error if the learner cannot be updated, before the component changes state."""

    def update(self, batch: Batch, gold: np.ndarray) -> float:
        """Train on gold label ids, where NO_LABEL marks a missing one, and return the loss."""
        raise NotImplementedError

    def predict(self, batch: Batch) -> np.ndarray:
        """Predict a label id for each token."""
        raise NotImplementedError

    def predict_without_search(self, batch: Batch, is_wanted: np.ndarray) -> np.ndarray | None:
        """Predict only the labels that are obvious without a search, and NO_LABEL elsewhere.

        is_wanted (ndarray): A uint8 flag for each token. Tokens without it may be skipped.
        RETURNS (ndarray | None): The label ids, or None if the learner has no such shortcut.
        """
        return None

    def trace(self, batch: Batch, detailed: LabelFlags = None) -> tuple[np.ndarray, np.ndarray]:
        """Predict the labels, and record how the search chose each one.

        detailed (LabelFlags): The labels that need a full record, which is slow. None means all.
        RETURNS (tuple): Each token's label id, and its `kernel.guided.tracing.TRACE` record.
        """
        self._raise_cannot_explain()

    def score_labels(self, batch: Batch, contexts: np.ndarray) -> np.ndarray:
        """Score every label at each token, given the neighbouring labels that a trace recorded."""
        self._raise_cannot_explain()

    def score_at(self, batch: Batch, labels: np.ndarray, positions: Sequence[int]) -> np.ndarray:
        """Score every label at some sorted positions, given the label of every token."""
        self._raise_cannot_explain()

    def feature_weights(self, key: int) -> np.ndarray:
        """The weight for each label of the feature with this hash."""
        self._raise_cannot_explain()

    def label_biases(self) -> dict[str, np.ndarray]:
        """The constant offsets to each label's score, keyed by the name of the bias."""
        self._raise_cannot_explain()

    @property
    def can_explain(self) -> bool:
        """Whether the learner supports confidence scores, alternatives and explanations."""
        return type(self).trace is not Learner.trace

    def check_can_explain(self) -> None:
        """Raise an error unless the learner supports confidence scores and explanations."""
        if not self.can_explain:
            self._raise_cannot_explain()

    def _raise_cannot_explain(self) -> NoReturn:
        raise GuidedError(
            f"The {self.kind} learner offers no confidence, alternatives or explanations. "
            f"Use the architecture spacy_guided.GuidedPerceptron.v1 for those."
        )

    def to_state(self) -> dict[str, Any]:
        """The trained state as data for msgpack, without the features and labels.

        Calling this must not affect later training.
        """
        raise NotImplementedError

    def load_state(self, state: dict[str, Any]) -> None:
        """Restore the result of `to_state` into an untrained learner, after `set_labels`."""
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.features, self.settings), (self.labels, self.to_state())

    def __setstate__(self, pickled: tuple[LabelSet, dict[str, Any]]) -> None:
        self.set_labels(pickled[0])
        self.load_state(pickled[1])


def to_thinc_model(learner: Learner[Any]) -> Model[Sequence[Doc], np.ndarray]:
    """Wrap a learner in a thinc `Model`, which holds it as `attrs["learner"]`."""
    return Model(learner.kind, _forward, attrs={"learner": learner})


def _forward(model: Model, docs: Sequence[Doc], is_train: bool) -> tuple[np.ndarray, Callable]:
    """Predict label ids for tools such as `spacy debug model`. The components bypass this."""
    learner = model.attrs["learner"]
    batch = learner.features.read(learner.features.token_table(docs))
    return learner.predict(batch), lambda gradient: None


@serialize_attr.register(Learner)
def _serialize_learner(_: Any, learner: Learner[Any], name: str, model: Model) -> bytes:
    return srsly.msgpack_dumps(learner.to_state())


@deserialize_attr.register(Learner)
def _deserialize_learner(learner: Learner[Any], data: bytes, name: str, model: Model) -> Any:
    learner.load_state(srsly.msgpack_loads(data))
    return learner
