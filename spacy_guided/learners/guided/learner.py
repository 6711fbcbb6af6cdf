"""The guided perceptron: its trainable weights, and their frozen average for prediction."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from threading import RLock
from typing import Any, TypeVar

import numpy as np

from ... import defaults
from ...annotation.label_sets import LabelSet
from ...defaults import GuidedSettings
from ...features.batch import LONG_TRAINING_RATIO, Batch
from ...features.feature_set import FeatureSet
from ...kernel.guided.learning import LearningSearch
from ...kernel.guided.scoring import FeatureScorer
from ...kernel.guided.search import Search
from ...kernel.guided.tracing import TracingSearch
from ...kernel.guided.weights import Weights
from ...kernel.words import ABSENT
from ...storage.packing import pack_array, pack_keys, unpack_array, unpack_keys
from ..base import AugmentationRates, LabelFlags, Learner

Result = TypeVar("Result")

# Weights are integers. One update moves a weight by this, so the average has two fractional bits.
WEIGHT_SCALE = 4
MAX_TOKEN_UPDATES = 50  # contradictory data would never let aggressive updating end
# Freezing this many features' averages takes about as long as labelling one token without freezing.
FEATURES_FROZEN_PER_TOKEN = 100
_SAVED_DTYPES = {"counts": np.uint16, "labels": np.uint16, "weights": np.int16}


@dataclass
class _FrozenWeights:
    """Read-only averaged weights, which any number of threads can search with.

    idle_searches (list[TracingSearch]): A pool of searches that no thread is using.
    state (dict | None): The weights as they are saved, once they have been packed.
    """

    weights: Weights
    idle_searches: list[TracingSearch] = field(default_factory=list)
    state: dict[str, Any] | None = None


def _shared_steps(labels: LabelSet) -> np.ndarray | None:
    """For each pair of span labels, how far an update of one moves the other.

    B-ORG shares half with the labels of ORG, and half with those that start a span. The two shares
    must not exceed a whole update, or training diverges.
    """
    if labels.types is None:
        return None
    prefixes = np.array([name[0] for name in labels.names])
    n_shared = np.sum([x[:, None] == x for x in (labels.types, prefixes)], axis=0)
    np.fill_diagonal(n_shared, 0)
    return n_shared * (WEIGHT_SCALE // 2)


class GuidedLearner(Learner[GuidedSettings]):
    """An averaged perceptron that labels the easiest token first (Shen, Satta and Joshi 2007)."""

    kind = "guided"

    def __init__(self, features: FeatureSet, settings: GuidedSettings) -> None:
        super().__init__(features, settings)
        self._lock = RLock()  # guards the trainable weights, which move as they grow
        self._weights: Weights | None = None
        self._frozen: _FrozenWeights | None = None
        self._searches: dict[tuple[bool, int | None], Search] = {}
        self._n_unfrozen_tokens = 0
        self._has_long_spans = False
        self._rare_type_biases: list[int] = []
        self._random = np.random.RandomState(settings.seed)

    def set_labels(self, labels: LabelSet) -> None:
        with self._lock:
            weights = self._weights or (self._frozen and self._frozen.weights)
            super().set_labels(labels)
            if weights and weights.n_labels != len(labels.names):
                self._set_weights(weights.trainable_copy(len(labels.names)))

    def _set_weights(self, weights: Weights) -> None:
        self._weights = weights if weights.trainable else None
        self._frozen = None if weights.trainable else _FrozenWeights(weights)
        self._searches = {}

    def _trainable_weights(self) -> Weights:
        """The weights that updates change. A loaded model continues from its saved average."""
        if self._weights is None:
            n_labels = len(self.labels.names)
            saved = self._frozen.weights if self._frozen else Weights(n_labels, False)
            self._set_weights(saved.trainable_copy(n_labels))
        return self._weights

    @property
    def augmentation_rates(self) -> AugmentationRates:
        settings = self.settings
        return AugmentationRates(settings.raw_text, settings.hide_case, settings.seed)

    def expect_long_spans(self) -> None:
        with self._lock:
            if self.settings.direction == "auto" and not self._has_long_spans:
                self._has_long_spans = True
                self._set_weights(self._trainable_weights())  # drops the bidirectional searches

    def restart_average(self) -> None:
        with self._lock:
            self._set_weights(self._freeze().weights)

    def set_recall_bias(self, bias: float, by_type: Sequence[str] = ()) -> None:
        with self._lock:
            self.settings = replace(self.settings, recall_bias=bias, type_bias=list(by_type))
            self._drop_searches()

    def set_rare_type_biases(self, biases: Sequence[float]) -> None:
        scores = [round(share * self.settings.margin) * WEIGHT_SCALE for share in biases]
        with self._lock:
            if scores != self._rare_type_biases:
                self._rare_type_biases = scores
                self._drop_searches()

    @property
    def rare_type_biases(self) -> list[int]:
        return [score // WEIGHT_SCALE for score in self._rare_type_biases]

    def _drop_searches(self) -> None:
        """Discard the cached searches, which hold a copy of the label biases."""
        self._searches = {}
        if self._frozen:
            self._frozen = replace(self._frozen, idle_searches=[])

    def training_bounds(self, batch: Batch) -> np.ndarray:
        """Hide random sentence starts, so that the model works on Docs with and without them."""
        shown = ~self._random_mask(len(batch.bounds), self.settings.hide_sentence_starts)
        shown[[0, -1]] = True
        return batch.bounds[shown]

    def _random_mask(self, size: int, probability: float) -> np.ndarray:
        return self._random.random_sample(size) < probability

    def update(self, batch: Batch, gold: np.ndarray) -> float:
        settings = self.settings
        with self._lock:
            learning = self._unfrozen_search(learns=True, averaged=self._updates_average(batch))
            self._frozen, self._n_unfrozen_tokens = None, 0
            columns = batch.columns.copy()
            is_dropped = self._random_mask(len(batch), defaults.LABEL_DERIVED_DROPOUT)
            columns[np.ix_(is_dropped, self.features.label_derived_columns)] = ABSENT
            # Without revealed labels, the search would train only on contexts of its usual order.
            is_revealed = self._random_mask(len(batch), settings.reveal_labels)
            fixed = np.where(is_revealed, gold, batch.fixed)
            tokens = batch.replace(columns=columns, fixed=fixed).for_kernel()
            return learning.learn(tokens, gold, settings.feature_dropout, settings.seed)

    def _updates_average(self, batch: Batch) -> bool:
        """Whether this batch should update the averaged weights directly.

        A few repeated corrections would barely move an average over a long training run.
        """
        return batch.is_correction and self._trainable_weights().clock > LONG_TRAINING_RATIO * len(
            batch
        )

    def predict(self, batch: Batch) -> np.ndarray:
        return self._with_average(batch, lambda search: search.decode(batch.for_kernel()))

    def trace(self, batch: Batch, detailed: LabelFlags = None) -> tuple[np.ndarray, np.ndarray]:
        return self._with_average(batch, lambda search: search.trace(batch.for_kernel(), detailed))

    def predict_without_search(self, batch: Batch, is_wanted: np.ndarray) -> np.ndarray | None:
        if (lead := self.settings.first_pass_lead) is None:
            return None
        args = batch.for_kernel(), is_wanted, round(lead * WEIGHT_SCALE)
        return self._with_average(batch, lambda search: search.scorer.predict_without_search(*args))

    def score_labels(self, batch: Batch, contexts: np.ndarray) -> np.ndarray:
        args = batch.for_kernel(), np.ascontiguousarray(contexts, dtype=np.uint16)
        return self._with_average(batch, lambda search: search.scorer.score_all(*args))

    def score_at(self, batch: Batch, labels: np.ndarray, positions: Sequence[int]) -> np.ndarray:
        args = batch.for_kernel(), labels, positions
        return self._with_average(batch, lambda search: search.scorer.score_at(*args))

    def feature_weights(self, key: int) -> np.ndarray:
        return self._freeze().weights.row(key)

    def label_biases(self) -> dict[str, np.ndarray]:
        names = self.labels.names
        recall, rarity, per_type = np.zeros((3, len(names)), dtype=np.int32)
        for type_, bias in enumerate(self._rare_type_biases):
            rarity[self.labels.types == type_] = bias
        if by_type := self.settings.biases_by_type:
            prefix_length = 0 if self.labels.types is None else len("B-")
            per_type[:] = [
                round(by_type.for_type(name[prefix_length:]) * WEIGHT_SCALE) for name in names
            ]
        if self.labels.outside is not None:
            per_type[self.labels.outside] = 0
            recall[self.labels.outside] = -round(self.settings.recall_bias * WEIGHT_SCALE)
        return {"recall_bias": recall, "rare_type": rarity, "type_bias": per_type}

    def _with_average(self, batch: Batch, job: Callable[[TracingSearch], Result]) -> Result:
        """Call `job` with a search over the averaged weights.

        The average is either frozen first or computed on the fly. Both give the same scores.
        """
        if self._frozen is None or batch.for_training:
            with self._lock:
                # An annotating component predicts after each batch: too often to freeze.
                self._n_unfrozen_tokens += len(batch)
                cost = self._n_unfrozen_tokens * FEATURES_FROZEN_PER_TOKEN
                if cost < self._trainable_weights().n_rows or batch.for_training:
                    return job(self._unfrozen_search(learns=False, averaged=True))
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
    def _min_weight(self) -> int:
        """The pruning threshold for weights. It rises gradually, as early weights are small."""
        n_tokens = self._weights.clock if self._weights else 0
        warmup = min(n_tokens / defaults.MIN_WEIGHT_WARMUP_TOKENS, 1)
        return round(self.settings.min_weight * WEIGHT_SCALE * warmup)

    def _freeze(self) -> _FrozenWeights:
        """Average and prune the weights into a read-only table, which is cached."""
        with self._lock:
            if self._frozen is None:
                arrays = self._trainable_weights().to_arrays(min_weight=self._min_weight)
                weights = Weights.from_arrays(len(self.labels.names), False, *arrays)
                self._frozen = _FrozenWeights(weights)
            return self._frozen

    def _unfrozen_search(self, *, learns: bool, averaged: bool) -> Search:
        """A cached search over the trainable weights, for training or for prediction."""
        weights = self._trainable_weights()
        key = (learns, self._min_weight if averaged else None)
        if key not in self._searches:
            self._searches = {k: search for k, search in self._searches.items() if k[1] is None}
            self._searches[key] = self._new_search(weights, learns=learns, averaged=averaged)
        return self._searches[key]

    def _new_search(self, weights: Weights, *, learns: bool, averaged: bool) -> Search:
        settings = self.settings
        exact = learns and not settings.shortcuts_in_training
        limits = (settings.beam_gap, settings.sure_lead, settings.word_lead)
        scaled = (None if exact or x is None else round(x * WEIGHT_SCALE) for x in limits)
        gap, lead, word_lead = scaled
        scorer = FeatureScorer(
            weights,
            self.features.for_kernel(),
            self.features.label_values(self.labels.names),
            min_weight=self._min_weight if averaged else None,
            bias=sum(self.label_biases().values()) if averaged else 0,
            word_lead=None if learns else word_lead,
            outside=self.labels.outside,
            exit_conditions=self.features.exit_conditions,
        )
        needs_left_to_right = settings.direction == "auto" and self._has_long_spans
        left_to_right = needs_left_to_right or settings.direction == "left_to_right"
        args = (scorer, self.labels.rules, settings.beam_width, gap, left_to_right)
        if not learns:
            return TracingSearch(*args, sure_lead=lead)
        return LearningSearch(
            *args,
            sure_lead=lead,
            step_size=WEIGHT_SCALE,
            margin=round(settings.margin * WEIGHT_SCALE),
            max_updates=MAX_TOKEN_UPDATES if settings.aggressive else 1,
            requeue_width=settings.requeue_width,
            shared_steps=_shared_steps(self.labels) if settings.share_weights else None,
        )

    def to_state(self) -> dict[str, Any]:
        if self._weights is None and self._frozen is None:
            return {}
        frozen = self._freeze()
        if frozen.state is None:
            keys, *arrays = frozen.weights.to_arrays()
            packed = zip(_SAVED_DTYPES, map(pack_array, arrays), strict=True)
            frozen.state = {"keys": pack_keys(keys), **dict(packed)}
        priors = {"long_spans": self._has_long_spans, "head_starts": self._rare_type_biases}
        return frozen.state | priors

    def load_state(self, state: dict[str, Any]) -> None:
        if state:
            arrays = [unpack_keys(state["keys"])]
            arrays += [unpack_array(state[name], dtype) for name, dtype in _SAVED_DTYPES.items()]
            with self._lock:
                self._has_long_spans = bool(state.get("long_spans"))
                self._rare_type_biases = list(state.get("head_starts", ()))
                self._set_weights(Weights.from_arrays(len(self.labels.names), False, *arrays))
