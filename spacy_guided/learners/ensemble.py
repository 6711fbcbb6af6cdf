"""An ensemble of learners, one for each span encoding (such as BILOU or IOB2), which vote."""

from collections.abc import Iterator, Sequence

import numpy as np

from ..annotation.label_sets import LabelEncoding
from ..features.batch import NO_LABEL, Batch
from ..features.document_context import recurs_in_doc
from ..features.feature_set import FeatureSet
from .base import Learner
from .guided.learner import WEIGHT_SCALE

MIN_FIRST_PASS_LEAD = 30 * WEIGHT_SCALE  # a label that beats the runner-up by less is not trusted


class Ensemble:
    """One learner for each label encoding, combined by majority vote. Most have one member.

    Arguments and results use the component's label ids, which each member's encoding translates.
    """

    def __init__(self, first: Learner, encodings: Sequence[LabelEncoding]) -> None:
        self.encodings = encodings
        self.names: Sequence[str] = ()
        self.learners = [first, *(first.untrained_copy() for _ in encodings[1:])]

    @property
    def features(self) -> FeatureSet:
        return self.learners[0].features

    def untrained_copy(self, features: FeatureSet | None = None) -> "Ensemble":
        """A new, untrained ensemble with the same settings, and optionally other features."""
        return Ensemble(self.learners[0].untrained_copy(features), self.encodings)

    def members(self) -> Iterator[tuple[LabelEncoding, Learner]]:
        """Each member's label encoding and learner."""
        return zip(self.encodings, self.learners, strict=True)

    def set_labels(self, names: Sequence[str]) -> None:
        """Give every member the component's labels, in that member's encoding."""
        self.names = names
        for encoding, learner in self.members():
            learner.set_labels(encoding.label_set(names))

    def update(self, batch: Batch, gold: np.ndarray) -> float:
        """Train every member on the gold label ids, and return the sum of their losses."""
        batch = batch.replace(bounds=self.encodings[0].bounds_between_spans(batch.bounds, gold))
        batch = self.run_first_pass(batch, gold)
        loss = 0.0
        for encoding, learner in self.members():
            bounds = learner.training_bounds(batch)
            loss += learner.update(batch.replace(bounds=bounds), encoding.encode(gold, bounds))
        return loss

    def member_batches(self, batch: Batch) -> list[Batch]:
        """The batch for each member, with the preset labels in that member's encoding."""
        if not batch.has_fixed:
            return [batch] * len(self.learners)
        bounds = self.encodings[0].bounds_between_spans(batch.bounds, batch.fixed)
        return [
            batch.replace(bounds=bounds, fixed=encoding.encode(batch.fixed, bounds))
            for encoding in self.encodings
        ]

    def predict(self, batch: Batch) -> np.ndarray:
        """Predict with every member, and return the label ids that win the vote."""
        votes, batches = [], self.member_batches(batch)
        for encoding, learner, encoded in zip(self.encodings, self.learners, batches, strict=True):
            votes.append(encoding.decode(learner.predict(encoded), encoded.bounds, batch.fixed))
        return self.combine(votes)

    def combine(self, votes: Sequence[np.ndarray]) -> np.ndarray:
        """Combine the label ids that the members predicted, by majority vote."""
        return votes[0] if len(votes) == 1 else self.encodings[0].combine(votes)

    def classes(self, ids: np.ndarray) -> np.ndarray:
        """Each token's tag or span type, without its position in the span."""
        return self.encodings[0].classes(ids)

    def run_first_pass(self, batch: Batch, gold: np.ndarray | None = None) -> Batch:
        """Add a first pass's labels to the batch, if a feature reads a word's label elsewhere.

        In training the gold labels stand in for that pass, which measured no worse.
        """
        if not self.features.needs_first_pass or batch.first_pass:
            return batch
        classes = self._predict_easy_tokens(batch) if gold is None else self.classes(gold)
        return self.features.with_first_pass(batch, classes, ["O", *self.names])

    def _predict_easy_tokens(self, batch: Batch) -> np.ndarray:
        """Predict the class of each easy token, to inform harder mentions of the same word."""
        first, encoded = self.learners[0], self.member_batches(batch)[0]
        if (labels := first.predict_without_search(encoded, recurs_in_doc(batch))) is not None:
            return first.labels.classes(labels)
        labels, trace = first.trace(encoded, detailed=False)
        ids = self.encodings[0].decode(labels, encoded.bounds, batch.fixed)
        is_easy = (trace["lead_alone"] >= MIN_FIRST_PASS_LEAD) | (batch.fixed >= 0)
        return self.classes(np.where(is_easy, ids, NO_LABEL))
