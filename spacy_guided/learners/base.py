"""What a component asks of a learner, and the thinc `Model` that carries one."""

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

Settings = TypeVar("Settings")


class AugmentationRates(NamedTuple):
    """The shares of the training examples that a learner wants in other forms than the given."""

    raw_text: float = 0
    hide_case: float = 0
    seed: int = 0


class Learner(Generic[Settings]):
    """Labels batches. Its settings come from the config, and its state from training.

    `predict` may be called from several threads at once, and must keep `batch.fixed`.
    """

    kind: ClassVar[str]  # saved with the state

    def __init__(self, features: FeatureSet, settings: Settings) -> None:
        self.features = features
        self.settings = settings
        self.labels = LabelSet()

    def untrained(self, features: FeatureSet | None = None) -> "Learner[Settings]":
        return type(self)(features or self.features, self.settings)

    def set_labels(self, labels: LabelSet) -> None:
        """Take a label set that extends the present one."""
        self.labels = labels

    @property
    def augmentation_rates(self) -> AugmentationRates:
        return AugmentationRates()

    def expect_long_spans(self) -> None:
        """The training data has spans whose middle is out of sight of both their ends."""

    def set_recall_bias(self, bias: float, by_type: Sequence[str] = ()) -> None:
        raise NotImplementedError

    def set_rare_type_biases(self, rare_type_biases: Sequence[float]) -> None:
        """In labelling, add so many margins to the labels of each of the first span types."""

    @property
    def rare_type_biases(self) -> list[int]:
        """The scores that `set_rare_type_biases` has added, in the unit of `type_bias`."""
        return []

    def restart_average(self) -> None:
        """Let the coming updates count as much as they would in a model that was just loaded."""

    def training_bounds(self, batch: Batch) -> np.ndarray:
        """The sequences to learn from. `batch.bounds` has every sentence start that is known."""
        return batch.bounds

    def check_learns(self) -> None:
        """Refuse to learn now, if it must, before the component has changed anything."""

    def update(self, batch: Batch, gold: np.ndarray) -> float:
        """Learn from label ids, some of which may be NO_LABEL, and return a loss."""
        raise NotImplementedError

    def predict(self, batch: Batch) -> np.ndarray:
        raise NotImplementedError

    def clear_labels(self, batch: Batch, is_wanted: np.ndarray) -> np.ndarray | None:
        """The wanted labels that need no search, or else NO_LABEL. None if it always searches."""
        return None

    def trace(self, batch: Batch, reviewed: Any = None) -> tuple[np.ndarray, np.ndarray]:
        """The labels and their records, as `kernel.guided.tracing` has them."""
        self._cannot_explain()

    def score_labels(self, batch: Batch, contexts: np.ndarray) -> np.ndarray:
        """Every label's score at each token, under the contexts of a trace."""
        self._cannot_explain()

    def feature_weights(self, key: int) -> np.ndarray:
        self._cannot_explain()

    def label_biases(self) -> dict[str, np.ndarray]:
        """What is added to each label's score whatever the features, by its cause."""
        self._cannot_explain()

    @property
    def explains(self) -> bool:
        return type(self).trace is not Learner.trace

    def check_explains(self) -> None:
        if not self.explains:
            self._cannot_explain()

    def _cannot_explain(self) -> NoReturn:
        raise GuidedError(
            f"The {self.kind} learner offers no confidence, alternatives or explanations. "
            f"Use the architecture spacy_guided.GuidedPerceptron.v1 for those."
        )

    def to_state(self) -> dict[str, Any]:
        """Plain data for msgpack, without the features and labels. It must not affect training."""
        raise NotImplementedError

    def load_state(self, state: dict[str, Any]) -> None:
        """Called on an untrained learner, after `set_labels`."""
        raise NotImplementedError

    def __reduce__(self) -> tuple[Any, ...]:
        state = (self.labels, self.to_state())
        return type(self), (self.features, self.settings), state

    def __setstate__(self, pickled: tuple[LabelSet, dict[str, Any]]) -> None:
        self.set_labels(pickled[0])
        self.load_state(pickled[1])


def as_model(learner: Learner[Any]) -> Model[Sequence[Doc], np.ndarray]:
    return Model(learner.kind, _forward, attrs={"learner": learner})


def _forward(
    model: Model[Sequence[Doc], np.ndarray], docs: Sequence[Doc], is_train: bool
) -> tuple[np.ndarray, Callable[[Any], Any]]:
    """The learner's label ids, for tools such as `spacy debug model`. The pipes bypass this."""
    learner = model.attrs["learner"]
    batch = learner.features.read(learner.features.text(docs))
    return learner.predict(batch), lambda gradient: None


@serialize_attr.register(Learner)
def _to_bytes(_: Any, learner: Learner[Any], name: str, model: Model[Any, Any]) -> bytes:
    return srsly.msgpack_dumps(learner.to_state())


@deserialize_attr.register(Learner)
def _from_bytes(learner: Learner[Any], data: bytes, name: str, model: Model[Any, Any]) -> Any:
    learner.load_state(srsly.msgpack_loads(data))
    return learner
