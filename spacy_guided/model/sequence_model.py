"""All that a component has learnt, and what it answers with that, in label ids."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np

from ..features.batch import NO_LABEL, Batch
from ..features.feature_set import FeatureSet
from ..features.token_table import TokenTable
from ..learners.base import Learner
from ..learners.ensemble import Ensemble
from ..util.read_write_lock import ReadWriteLock
from .confidence.calibration import CalibrationSpec, Calibrator
from .priors.false_boundaries import FalseBoundaries
from .priors.line_breaks import LineBreakCounts
from .priors.other_mentions import Mentions, other_mentions
from .priors.rare_type_bias import RareTypeBias
from .training_vocab import TrainingVocab


class SequenceModel:
    def __init__(
        self, ensemble: Ensemble, labels: Sequence[str], recipe: CalibrationSpec, calibrates: bool
    ) -> None:
        self.ensemble, self._calibrates = ensemble, calibrates
        has_twin = calibrates and recipe.is_worth_fitting
        self.calibration = Calibrator(recipe, ensemble.untrained() if has_twin else None)
        self.training_vocab, self.breaks = TrainingVocab(), LineBreakCounts()
        self.rare_types, self.false_boundaries = RareTypeBias(), FalseBoundaries()
        self.n_updates = self.n_tokens_learnt = 0
        self.labels_lock = ReadWriteLock()  # so that no search meets a change of the labels
        self.set_labels(labels)

    def untrained(self, features: FeatureSet, labels: Sequence[str]) -> "SequenceModel":
        ensemble = self.ensemble.untrained(features)
        return type(self)(ensemble, labels, self.calibration.recipe, self._calibrates)

    def loaded(self, state: dict[str, Any]) -> "SequenceModel":
        sequence_model = self.untrained(self.features.loaded(state["features"]), state["labels"])
        sequence_model.load_state(state)
        return sequence_model

    @property
    def learner(self) -> Learner[Any]:
        """The committee's first learner. Any others are of the same kind."""
        return self.ensemble.learners[0]

    @property
    def learners(self) -> list[Learner[Any]]:
        return self.ensemble.learners

    @property
    def features(self) -> FeatureSet:
        return self.ensemble.features

    @property
    def is_trained(self) -> bool:
        return self.n_tokens_learnt > 0

    def set_labels(self, labels: Sequence[str]) -> None:
        """Set the labels, which must extend the present list."""
        self.labels = tuple(labels)
        self.ensemble.set_labels(self.labels)
        self.calibration.set_labels(self.labels)

    def note_rare_types(self, text: TokenTable, gold: np.ndarray) -> None:
        classes = self.ensemble.classes(gold)
        self.rare_types.add(self.features.read_spelling(text), classes, len(self.labels))
        rare_type_biases = self.rare_types.rare_type_biases()
        for learner in self.ensemble.learners:
            learner.set_rare_type_biases(rare_type_biases)

    @property
    def rare_type_biases(self) -> dict[str, int]:
        """The score that is added to each rare type."""
        scores = zip(self.labels, self.learner.rare_type_biases, strict=False)
        return {label: score for label, score in scores if score}

    def expect_long_spans(self) -> None:
        for learner in self.learners:
            learner.expect_long_spans()

    def restart_average(self) -> None:
        for learner in self.learners:
            learner.restart_average()

    def set_recall_bias(self, bias: float, by_type: Sequence[str] = ()) -> None:
        for learner in self.learners:
            learner.set_recall_bias(bias, by_type)

    def check_explains(self) -> None:
        self.learner.check_explains()

    @property
    def curve(self) -> str | None:
        """The kind of calibration curve, or None if the learner gives no confidence."""
        if not self.learner.explains:
            return None
        return "generic" if self.calibration.coefficients() is None else "fitted"

    def count_labels(self, text: TokenTable) -> np.ndarray:
        """How many labels each position's word had in training, as the model spells it."""
        own = self.features.text(text.docs)  # an older model leaves fewer tokens out as invisible
        counts = self.training_vocab.count_labels(self.features.read_spelling(own).words)
        return text.without_spaces(own.with_spaces(counts, 0))

    def cut_at_breaks(self, text: TokenTable) -> None:
        can_learn = "line_break" in self.features.columns
        text.add_bounds(self.breaks.sentence_starts(text, can_learn))

    def read(self, text: TokenTable, fixed: np.ndarray | None = None) -> Batch:
        self.cut_at_breaks(text)
        batch = self.features.read(text)
        return self.restricted(batch if fixed is None else replace(batch, fixed=fixed), text)

    def restricted(self, batch: Batch, text: TokenTable) -> Batch:
        """The batch with the labels that each word may take, if the encoding limits them."""
        allowed = self.ensemble.encodings[0].allowed(text.orths, text.strings, batch.fixed)
        return batch if allowed is None else replace(batch, allowed=allowed)

    def after_first_pass(self, batch: Batch) -> Batch:
        """The batch with its first pass done, for a caller that searches it again after `label`."""
        with self.labels_lock.reading():
            return self.ensemble.after_first_pass(batch)

    def label(self, batch: Batch, with_confidence: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """The ids, and if asked the chance that each token's tag or span is right."""
        with self.labels_lock.reading():
            batch = self.ensemble.after_first_pass(batch)
            if with_confidence:
                return self.calibration.assess(self.ensemble, batch)
            return self.ensemble.predict(batch), None

    def other_mentions(self, batch: Batch, ids: np.ndarray, bias: float) -> Mentions:
        """The mentions to relabel. The caller holds the lock and has done the first pass."""
        return other_mentions(self.learner, batch, ids, self.training_vocab, bias)

    @contextmanager
    def explaining(self, batch: Batch) -> Iterator[tuple[Ensemble, Batch]]:
        """The committee and batch to explain. Preset labels stay fixed only if that matters."""
        ensemble = self.ensemble
        with self.labels_lock.reading():
            free = ensemble.after_first_pass(replace(batch, fixed=np.full(len(batch), NO_LABEL)))
            batch = ensemble.after_first_pass(batch)
            is_same = np.array_equal(ensemble.predict(free), ensemble.predict(batch))
            yield ensemble, free if is_same else batch

    def to_state(self) -> dict[str, Any]:
        with self.labels_lock.reading():
            return {
                "labels": list(self.labels),
                "progress": [self.n_updates, self.n_tokens_learnt],
                "features": self.features.to_state(self.n_tokens_learnt),
                "learners": [learner.to_state() for learner in self.learners],
                "seen_words": self.training_vocab.to_state(),
                "breaks": self.breaks.to_state(),
                "rare_types": self.rare_types.to_state(),
                "false_stops": self.false_boundaries.to_state(),
                "calibration": self.calibration.coefficients(),
            }

    def load_state(self, state: dict[str, Any]) -> None:
        """Called on an untrained labeller that has the saved features and labels."""
        for learner, saved in zip(self.learners, state["learners"], strict=True):
            learner.load_state(saved)
        self.n_updates, self.n_tokens_learnt = state["progress"]
        self.training_vocab = TrainingVocab(state["seen_words"])
        self.breaks = LineBreakCounts(state["breaks"])
        self.rare_types = RareTypeBias(state.get("rare_types", []))
        self.false_boundaries = FalseBoundaries(state.get("false_stops"))
        if self.is_trained:
            # A new untrained twin would miss the earlier Docs, so keep the saved calibration.
            self.calibration = Calibrator(self.calibration.recipe, None, state["calibration"])
