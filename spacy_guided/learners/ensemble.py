"""One learner for each encoding, answering as one in the component's own label ids."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..annotation.label_sets import Encoding
from ..features.batch import NO_LABEL, Batch
from ..features.document_context import recurs
from ..features.feature_set import FeatureSet
from .base import Learner
from .guided.learner import UNIT

EASY_LEAD = 30 * UNIT


class Ensemble:
    """Most committees have one member. If there are several, they vote."""

    def __init__(self, first: Learner[Any], encodings: Sequence[Encoding]) -> None:
        self.encodings = encodings
        self.names: Sequence[str] = ()
        self.learners = [first, *(first.untrained() for _ in encodings[1:])]

    @property
    def features(self) -> FeatureSet:
        return self.learners[0].features

    def untrained(self, features: FeatureSet | None = None) -> "Ensemble":
        return Ensemble(self.learners[0].untrained(features), self.encodings)

    def members(self) -> Iterator[tuple[Encoding, Learner[Any]]]:
        return zip(self.encodings, self.learners, strict=True)

    def set_labels(self, names: Sequence[str]) -> None:
        self.names = names
        for encoding, learner in self.members():
            learner.set_labels(encoding.label_set(names))

    def update(self, batch: Batch, gold: np.ndarray) -> float:
        batch = replace(batch, bounds=self.encodings[0].uncut(batch.bounds, gold))
        batch = self.after_first_pass(batch, gold)
        loss = 0.0
        for encoding, learner in self.members():
            bounds = learner.training_bounds(batch)
            loss += learner.update(replace(batch, bounds=bounds), encoding.encode(gold, bounds))
        return loss

    def member_batches(self, batch: Batch) -> list[Batch]:
        """The batch for each member, with the fixed labels in its encoding."""
        if batch.fixed.max(initial=-1) < 0:
            return [batch] * len(self.learners)
        bounds = self.encodings[0].uncut(batch.bounds, batch.fixed)
        return [
            replace(batch, bounds=bounds, fixed=encoding.encode(batch.fixed, bounds))
            for encoding in self.encodings
        ]

    def predict(self, batch: Batch) -> np.ndarray:
        ballots = [
            encoding.decode(learner.predict(paper), paper.bounds, batch.fixed)
            for (encoding, learner), paper in zip(
                self.members(), self.member_batches(batch), strict=True
            )
        ]
        return self.combine(ballots)

    def combine(self, ballots: Sequence[np.ndarray]) -> np.ndarray:
        return ballots[0] if len(ballots) == 1 else self.encodings[0].combine(ballots)

    def classes(self, ids: np.ndarray) -> np.ndarray:
        return self.encodings[0].classes(ids)

    def after_first_pass(self, batch: Batch, gold: np.ndarray | None = None) -> Batch:
        """Fill in the column that reads a first pass, if there is one.

        In training the gold labels stand in for that pass, which measured no worse.
        """
        if not self.features.needs_first_pass or batch.first_pass:
            return batch
        classes = self._easy_classes(batch) if gold is None else self.classes(gold)
        return self.features.with_first_pass(batch, classes, ["O", *self.names])

    def _easy_classes(self, batch: Batch) -> np.ndarray:
        """The class of each token that is easy to label, so that it can inform hard mentions."""
        first, paper = self.learners[0], self.member_batches(batch)[0]
        if (labels := first.clear_labels(paper, recurs(batch))) is not None:
            return first.labels.classes(labels)
        labels, trace = first.trace(paper, reviewed=False)
        ids = self.encodings[0].decode(labels, paper.bounds, batch.fixed)
        is_easy = (trace["lead_alone"] >= EASY_LEAD) | (batch.fixed >= 0)
        return self.classes(np.where(is_easy, ids, NO_LABEL))
