"""The guided perceptron: its weights while it trains, and their frozen average for use."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from threading import RLock
from typing import Any, TypeVar

import numpy as np

from ... import defaults
from ...annotation.label_sets import LabelSet
from ...defaults import GuidedSettings
from ...features.batch import LONG_TRAINING, Batch
from ...features.feature_set import FeatureSet
from ...kernel.guided.learning import Learning
from ...kernel.guided.scoring import Scorer
from ...kernel.guided.tracing import TracingSearch
from ...kernel.guided.weights import Weights
from ...kernel.words import ABSENT
from ...storage.packing import pack_array, pack_keys, unpack_array, unpack_keys
from ..base import AugmentationRates, Learner

Result = TypeVar("Result")

# Weights are integers. One update moves a weight by UNIT, which leaves the average two bits.
UNIT = 4
# Contradictory data would never let the aggressive loop end.
MAX_UPDATES = 50
# Freezing the average takes about as long as labelling one token with it unfrozen, for
# every so many features.
FEATURES_PER_LIVE_TOKEN = 100


@dataclass
class _Frozen:
    """Weights that never change, so that any number of threads can search with them."""

    weights: Weights
    idle_searches: list[TracingSearch] = field(default_factory=list)
    state: dict[str, Any] | None = None


class GuidedLearner(Learner[GuidedSettings]):
    kind = "guided"

    def __init__(self, features: FeatureSet, settings: GuidedSettings) -> None:
        super().__init__(features, settings)
        self._lock = RLock()  # guards the trainable weights, which move as they grow
        self._weights: Weights | None = None
        self._frozen: _Frozen | None = None
        self._searches: dict[tuple[bool, int | None], Any] = {}
        self._n_live_tokens = 0
        self._has_long_spans = False
        self._rare_type_biases: list[int] = []
        self._random = np.random.RandomState(settings.seed)

    def set_labels(self, labels: LabelSet) -> None:
        with self._lock:
            trained = self._weights or (self._frozen and self._frozen.weights)
            super().set_labels(labels)
            if trained and trained.n_labels != len(labels.names):
                self._set_weights(trained.widened(len(labels.names)))

    def _set_weights(self, weights: Weights) -> None:
        self._weights = weights if weights.trainable else None
        self._frozen = None if weights.trainable else _Frozen(weights)
        self._searches = {}

    def _trainable(self) -> Weights:
        """A loaded model goes on from its average, the only weights that are saved."""
        if self._weights is None:
            n_labels = len(self.labels.names)
            saved = self._frozen.weights if self._frozen else Weights(n_labels, False)
            self._set_weights(saved.widened(n_labels))
        return self._weights

    @property
    def augmentation_rates(self) -> AugmentationRates:
        return AugmentationRates(
            self.settings.raw_text, self.settings.hide_case, self.settings.seed
        )

    def expect_long_spans(self) -> None:
        with self._lock:
            if self.settings.direction == "auto" and not self._has_long_spans:
                self._has_long_spans = True
                self._set_weights(self._trainable())  # drops the searches that go both ways

    def restart_average(self) -> None:
        with self._lock:
            self._set_weights(self._freeze().weights)

    def set_recall_bias(self, bias: float, by_type: Sequence[str] = ()) -> None:
        with self._lock:
            self.settings = replace(self.settings, recall_bias=bias, type_bias=list(by_type))
            self._drop_searches()

    def set_rare_type_biases(self, rare_type_biases: Sequence[float]) -> None:
        scores = [round(share * self.settings.margin) * UNIT for share in rare_type_biases]
        with self._lock:
            if scores != self._rare_type_biases:
                self._rare_type_biases = scores
                self._drop_searches()

    @property
    def rare_type_biases(self) -> list[int]:
        return [score // UNIT for score in self._rare_type_biases]

    def _drop_searches(self) -> None:
        """Searches are made with the biases, so they must be made again when those change."""
        self._searches = {}
        self._frozen = self._frozen and replace(self._frozen, idle_searches=[])

    def training_bounds(self, batch: Batch) -> np.ndarray:
        """Hide some starts, so that the model works on Docs that have them and that do not."""
        shown = ~self._draw(len(batch.bounds), self.settings.hide_sentence_starts)
        shown[[0, -1]] = True
        return batch.bounds[shown]

    def _draw(self, size: int, chance: float) -> np.ndarray:
        return self._random.random_sample(size) < chance

    def update(self, batch: Batch, gold: np.ndarray) -> float:
        settings = self.settings
        with self._lock:
            learning = self._search_trainable(learns=True, averaged=self._trains_average(batch))
            self._frozen, self._n_live_tokens = None, 0
            columns = batch.columns.copy()
            columns[
                np.ix_(
                    self._draw(len(batch), defaults.LABEL_DERIVED_DROPOUT),
                    self.features.label_derived_columns,
                )
            ] = ABSENT
            # Left alone, the search would learn only the contexts of its own favourite order.
            fixed = np.where(self._draw(len(batch), settings.reveal_labels), gold, batch.fixed)
            tokens = replace(batch, columns=columns, fixed=fixed).for_kernel()
            return learning.learn(tokens, gold, settings.feature_dropout, settings.seed)

    def _trains_average(self, batch: Batch) -> bool:
        """A drill would barely move a long average, so it trains the average itself."""
        return batch.is_correction and self._trainable().clock > LONG_TRAINING * len(batch)

    def predict(self, batch: Batch) -> np.ndarray:
        return self._with_average(batch, lambda search: search.decode(batch.for_kernel()))

    def trace(self, batch: Batch, reviewed: Any = None) -> tuple[np.ndarray, np.ndarray]:
        return self._with_average(batch, lambda search: search.trace(batch.for_kernel(), reviewed))

    def clear_labels(self, batch: Batch, is_wanted: np.ndarray) -> np.ndarray | None:
        if (lead := self.settings.first_pass_lead) is None:
            return None
        given = batch.for_kernel(), is_wanted.view(np.uint8), round(lead * UNIT)
        return self._with_average(batch, lambda search: search.scorer.clear_labels(*given))

    def score_labels(self, batch: Batch, contexts: np.ndarray) -> np.ndarray:
        codes = np.ascontiguousarray(contexts, dtype=np.uint16)
        return self._with_average(
            batch, lambda search: search.scorer.score_all(batch.for_kernel(), codes)
        )

    def feature_weights(self, key: int) -> np.ndarray:
        return self._freeze().weights.row(key)

    def label_biases(self) -> dict[str, np.ndarray]:
        recall, rarity, own = np.zeros((3, len(self.labels.names)), dtype=np.int32)
        for type_, rare_type_bias in enumerate(self._rare_type_biases):
            rarity[self.labels.types == type_] = rare_type_bias
        if by_type := self.settings.biases_by_type:
            n_marks = 0 if self.labels.types is None else len("B-")
            own[:] = [round(by_type.of(name[n_marks:]) * UNIT) for name in self.labels.names]
        if self.labels.outside is not None:
            own[self.labels.outside] = 0
            recall[self.labels.outside] = -round(self.settings.recall_bias * UNIT)
        return {"recall_bias": recall, "rare_type": rarity, "type_bias": own}

    def _with_average(self, batch: Batch, job: Callable[[TracingSearch], Result]) -> Result:
        """Run a job on the averaged weights, frozen or still in training: both score alike."""
        if self._frozen is None or batch.for_training:
            with self._lock:
                # An annotating component predicts after each batch: too often to freeze.
                self._n_live_tokens += len(batch)
                is_few = self._n_live_tokens * FEATURES_PER_LIVE_TOKEN < self._trainable().n_rows
                if is_few or batch.for_training:
                    return job(self._search_trainable(learns=False, averaged=True))
        frozen = self._frozen or self._freeze()
        try:
            search = frozen.idle_searches.pop()
        except IndexError:
            search = self._new_search(frozen.weights, learns=False, averaged=True)
        try:
            return job(search)
        finally:
            frozen.idle_searches.append(search)

    @property
    def _smallest(self) -> int:
        """After a few updates every weight is still small, so the limit comes in gradually."""
        maturity = (
            min(self._weights.clock / defaults.MIN_WEIGHT_WARMUP_TOKENS, 1) if self._weights else 0
        )
        return round(self.settings.min_weight * UNIT * maturity)

    def _freeze(self) -> _Frozen:
        with self._lock:
            if self._frozen is None:
                arrays = self._trainable().to_arrays(smallest=self._smallest)
                self._frozen = _Frozen(Weights.from_arrays(len(self.labels.names), False, *arrays))
            return self._frozen

    def _search_trainable(self, *, learns: bool, averaged: bool) -> Any:
        weights = self._trainable()
        key = (learns, self._smallest if averaged else None)
        if key not in self._searches:
            self._searches = {k: search for k, search in self._searches.items() if k[1] is None}
            self._searches[key] = self._new_search(weights, learns=learns, averaged=averaged)
        return self._searches[key]

    def _new_search(self, weights: Weights, *, learns: bool, averaged: bool) -> Any:
        settings = self.settings
        exact = learns and not settings.shortcuts_in_training
        limits = (settings.beam_gap, settings.sure_lead, settings.word_lead)
        gap, lead, word_lead = (None if exact or x is None else round(x * UNIT) for x in limits)
        scorer = Scorer(
            weights,
            self.features.for_kernel(),
            self.features.label_values(self.labels.names),
            smallest=self._smallest if averaged else None,
            bias=sum(self.label_biases().values()) if averaged else 0,
            word_lead=None if learns else word_lead,
            outside=self.labels.outside,
            blanks=self.features.blanks,
        )
        chose_it = settings.direction == "auto" and self._has_long_spans
        left_to_right = chose_it or settings.direction == "left_to_right"
        shared = (scorer, self.labels.rules, settings.beam_width, gap, left_to_right)
        if not learns:
            return TracingSearch(*shared, sure_lead=lead)
        return Learning(
            *shared,
            sure_lead=lead,
            step_size=UNIT,
            margin=round(settings.margin * UNIT),
            max_updates=MAX_UPDATES if settings.aggressive else 1,
            requeue_width=settings.requeue_width,
        )

    def to_state(self) -> dict[str, Any]:
        if self._weights is None and self._frozen is None:
            return {}
        frozen = self._freeze()
        if frozen.state is None:
            keys, *others = frozen.weights.to_arrays()
            packed = zip(("counts", "labels", "weights"), map(pack_array, others), strict=True)
            frozen.state = {"keys": pack_keys(keys), **dict(packed)}
        choices = {"long_spans": self._has_long_spans, "head_starts": self._rare_type_biases}
        return frozen.state | choices

    def load_state(self, state: dict[str, Any]) -> None:
        if state:
            arrays = (
                unpack_keys(state["keys"]),
                unpack_array(state["counts"], np.uint16),
                unpack_array(state["labels"], np.uint16),
                unpack_array(state["weights"], np.int16),
            )
            with self._lock:
                self._has_long_spans = bool(state.get("long_spans"))
                self._rare_type_biases = list(state.get("head_starts", ()))
                self._set_weights(Weights.from_arrays(len(self.labels.names), False, *arrays))
