"""The statistical model of a component. It works on arrays of label ids, and writes to no Doc."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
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
from .priors.other_mentions import RelabelledMentions, find_mentions
from .priors.rare_type_bias import RareTypeBias
from .training_vocab import TrainingVocab


class SequenceModel:
    """A component's trained state: its labels, learners, calibration and training statistics.

    ensemble (Ensemble): The learners, one for each label encoding.
    labels (Sequence[str]): The initial tags or span types.
    spec (CalibrationSpec): How confidence is estimated for this kind of label.
    calibrates (bool): Whether training should also fit the confidence curve, if `spec` has one
        to fit.
    """

    def __init__(
        self, ensemble: Ensemble, labels: Sequence[str], spec: CalibrationSpec, calibrates: bool
    ) -> None:
        self.ensemble = ensemble
        fits_curve = calibrates and spec.fit_on_held_out
        self.calibrator = Calibrator(spec, ensemble.untrained_copy() if fits_curve else None)
        self.training_vocab, self.line_breaks = TrainingVocab(), LineBreakCounts()
        self.rare_types, self.false_boundaries = RareTypeBias(), FalseBoundaries()
        self.n_updates = self.n_tokens_trained = 0
        self.labels_lock = ReadWriteLock()  # so that the labels never change during a search
        self.set_labels(labels)

    @property
    def learner(self) -> Learner[Any]:
        """The ensemble's first learner. Any others have the same architecture and settings."""
        return self.ensemble.learners[0]

    @property
    def learners(self) -> list[Learner[Any]]:
        return self.ensemble.learners

    @property
    def features(self) -> FeatureSet:
        return self.ensemble.features

    @property
    def is_trained(self) -> bool:
        return self.n_tokens_trained > 0

    def set_labels(self, labels: Sequence[str]) -> None:
        """Set the model's labels. The new list must start with the current labels."""
        self.labels = tuple(labels)
        self.ensemble.set_labels(self.labels)
        self.calibrator.set_labels(self.labels)

    def update_rare_type_biases(self, tokens: TokenTable, gold: np.ndarray) -> None:
        """Count the words of each gold entity type, and recompute the bias towards rare types."""
        classes = self.ensemble.classes(gold)
        self.rare_types.add(self.features.read_spelling(tokens), classes, len(self.labels))
        biases = self.rare_types.biases()
        for learner in self.ensemble.learners:
            learner.set_rare_type_biases(biases)

    @property
    def rare_type_biases(self) -> dict[str, int]:
        """For each entity type that was rare in training, the amount added to its scores."""
        scores = zip(self.labels, self.learner.rare_type_biases, strict=False)
        return {label: score for label, score in scores if score}

    def expect_long_spans(self) -> None:
        """Tell the learners that spans are long, so that they may search from left to right."""
        for learner in self.learners:
            learner.expect_long_spans()

    def restart_average(self) -> None:
        """Restart weight averaging, so that new updates count as much as in a just-loaded model."""
        for learner in self.learners:
            learner.restart_average()

    def set_recall_bias(self, bias: float, by_type: Sequence[str] = ()) -> None:
        """Take `bias` off the score of O, and set biases for single types, as in "PER=40"."""
        for learner in self.learners:
            learner.set_recall_bias(bias, by_type)

    def check_can_explain(self) -> None:
        """Raise a GuidedError if the architecture offers no confidence or explanations."""
        self.learner.check_can_explain()

    @property
    def calibration_curve(self) -> str | None:
        """The calibration curve, "generic" or "fitted". None if the learner has no confidence."""
        if not self.learner.can_explain:
            return None
        return "generic" if self.calibrator.coefficients() is None else "fitted"

    def count_word_labels(self, tokens: TokenTable) -> np.ndarray:
        """For each token, count the different labels that its normalized word had in training."""
        reread = self.features.token_table(tokens.store)  # an older model skips fewer tokens
        counts = self.training_vocab.count_word_labels(self.features.read_spelling(reread).words)
        return tokens.without_spaces(reread.with_spaces(counts, 0))

    def split_at_line_breaks(self, tokens: TokenTable) -> None:
        """Start sentences after the line breaks that end spans but that the model cannot weigh."""
        has_feature = "line_break" in self.features.columns
        tokens.add_bounds(self.line_breaks.sentence_starts(tokens, has_feature))

    def make_batch(self, tokens: TokenTable, fixed: np.ndarray | None = None) -> Batch:
        """Extract the features for prediction. `fixed` has each preset label id, or NO_LABEL."""
        self.split_at_line_breaks(tokens)
        batch = self.features.read(tokens)
        return self.restrict_labels(batch if fixed is None else batch.replace(fixed=fixed), tokens)

    def restrict_labels(self, batch: Batch, tokens: TokenTable) -> Batch:
        """Return the batch with the labels allowed for each word, if the encoding limits them."""
        allowed = self.ensemble.encodings[0].allowed(tokens.orths, tokens.strings, batch.fixed)
        return batch if allowed is None else batch.replace(allowed=allowed)

    def run_first_pass(self, batch: Batch) -> Batch:
        """Return the batch with the features that need a first labelling pass, if there are any.

        `label` does this itself. A caller that searches the batch again calls it first.
        """
        with self.labels_lock.reading():
            return self.ensemble.run_first_pass(batch)

    def label(self, batch: Batch, with_confidence: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """Predict the label ids and, if asked, the probability that each tag or span is correct."""
        with self.labels_lock.reading():
            return self.search(self.ensemble.run_first_pass(batch), with_confidence)

    def search(self, batch: Batch, with_confidence: bool) -> tuple[np.ndarray, np.ndarray | None]:
        """Do as `label` does, for a caller that holds `labels_lock` and has run the first pass."""
        if with_confidence:
            return self.calibrator.predict(self.ensemble, batch)
        return self.ensemble.predict(batch), None

    def relabel_mentions(self, batch: Batch, ids: np.ndarray, bias: float) -> RelabelledMentions:
        """Give lone unseen words the entity type of a longer name in their Doc, by changing `ids`.

        The caller must hold `labels_lock`, and must have called `run_first_pass`.
        """
        mentions = find_mentions(self.learner, batch, ids, self.training_vocab, bias)
        if len(mentions.positions):
            ids[mentions.positions] = mentions.ids
        return mentions

    @contextmanager
    def prepare_explanation(self, batch: Batch) -> Iterator[tuple[Ensemble, Batch]]:
        """Lock the labels, and yield the ensemble and the batch that an explanation should use.

        Preset labels stay fixed only if the prediction would differ without them.
        """
        ensemble = self.ensemble
        with self.labels_lock.reading():
            free = ensemble.run_first_pass(batch.replace(fixed=np.full(len(batch), NO_LABEL)))
            batch = ensemble.run_first_pass(batch)
            is_same = np.array_equal(ensemble.predict(free), ensemble.predict(batch))
            yield ensemble, free if is_same else batch

    def to_state(self) -> dict[str, Any]:
        with self.labels_lock.reading():
            return {
                "labels": list(self.labels),
                "progress": [self.n_updates, self.n_tokens_trained],
                "features": self.features.to_state(self.n_tokens_trained),
                "learners": [learner.to_state() for learner in self.learners],
                "seen_words": self.training_vocab.to_state(),
                "breaks": self.line_breaks.to_state(),
                "rare_types": self.rare_types.to_state(),
                "false_stops": self.false_boundaries.to_state(),
                "calibration": self.calibrator.coefficients(),
            }

    def load_state(self, state: dict[str, Any]) -> None:
        """Load a saved state into an untrained model that has the saved features and labels."""
        for learner, saved in zip(self.learners, state["learners"], strict=True):
            learner.load_state(saved)
        self.n_updates, self.n_tokens_trained = state["progress"]
        self.training_vocab = TrainingVocab(state["seen_words"])
        self.line_breaks = LineBreakCounts(state["breaks"])
        self.rare_types = RareTypeBias(state.get("rare_types", []))
        self.false_boundaries = FalseBoundaries(state.get("false_stops"))
        if self.is_trained:
            # A new calibration model would miss the earlier Docs, so keep the saved coefficients.
            self.calibrator = Calibrator(self.calibrator.spec, None, state["calibration"])
