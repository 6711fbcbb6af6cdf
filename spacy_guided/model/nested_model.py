"""The model for nested spans, which finds them from the outside in.

The first ensemble finds the outermost spans (depth 0), as for flat entities. A second ensemble
finds the spans inside those (depth 1), then the spans inside depth 1, and so on. The second reads
the same features as the first, and also the labels of the depth above, as `outer_label`.
"""

from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from .. import defaults
from ..annotation import spans
from ..features.batch import NO_LABEL, Batch
from ..features.columns import CategoryValues
from ..learners.base import Learner
from ..learners.ensemble import Ensemble
from .confidence.calibration import CalibrationSpec
from .nesting_stats import NestingStats, dilate
from .sequence_model import SequenceModel

_OUTER_LABEL_COLUMN = "outer_label"


class DepthSearch(NamedTuple):
    """The input and the result of the search for spans at one depth of nesting.

    positions (np.ndarray): The positions of the whole batch that the search was given.
    batch (Batch): The part of the whole batch at those positions.
    above (np.ndarray): The label ids of the enclosing depth, for the whole batch.
    ids (np.ndarray): The label ids predicted at this depth, for the whole batch.
    confidence (np.ndarray | None): The confidence of each of `ids`, if it was asked for.
    """

    positions: np.ndarray
    batch: Batch
    above: np.ndarray
    ids: np.ndarray
    confidence: np.ndarray | None


class NestedSequenceModel(SequenceModel):
    """A `SequenceModel` with a second ensemble, `inner`, that finds spans inside other spans."""

    def __init__(
        self, ensemble: Ensemble, labels: Sequence[str], spec: CalibrationSpec, calibrates: bool
    ) -> None:
        if _OUTER_LABEL_COLUMN not in ensemble.features.columns:
            ensemble = ensemble.untrained_copy(ensemble.features.with_more_templates("nested"))
        self.inner, self.nesting = ensemble.untrained_copy(), NestingStats()
        super().__init__(ensemble, labels, spec, calibrates)

    @property
    def learners(self) -> list[Learner[Any]]:
        return [*self.ensemble.learners, *self.inner.learners]

    def set_labels(self, labels: Sequence[str]) -> None:
        super().set_labels(labels)
        self.inner.set_labels(self.labels)
        # NO_LABEL is -1, so it indexes the None.
        self.outer_labels = CategoryValues([*spans.bilou_names(labels), None])
        for learner in self.inner.learners:
            learner.set_rare_type_biases([defaults.INNER_SPAN_BIAS] * len(labels))

    def _inner_batch(self, batch: Batch, above: np.ndarray) -> tuple[np.ndarray, Batch]:
        """Select the tokens to search for spans nested in those of the label ids `above`.

        The neighbours that the feature templates can see are included, with their labels fixed
        to O. Returns the selected positions, and the part of the batch at those positions.
        """
        is_searched = self.nesting.search_mask(above)
        positions = np.flatnonzero(dilate(is_searched, self.features.context_radius))
        subset = batch.subset(positions)
        column = list(self.features.columns).index(_OUTER_LABEL_COLUMN)
        subset.columns[:, column] = self.outer_labels.values[above[positions]]
        subset.fixed[:] = np.where(is_searched[positions], NO_LABEL, spans.OUTSIDE)
        return positions, subset

    def update_inner(self, batch: Batch, gold: Sequence[np.ndarray]) -> float:
        """Train the ensemble that finds the spans inside other spans.

        batch (Batch): The training tokens.
        gold (Sequence[np.ndarray]): The gold label ids of each depth of nesting, from the
            outermost to one that has no spans.
        RETURNS (float): The loss.
        """
        batch = self.ensemble.run_first_pass(batch, gold[0])
        loss = 0.0
        for depth, (above, below) in enumerate(pairwise(gold), start=1):
            self.nesting.add(depth, above, below)
            positions, subset = self._inner_batch(batch, above)
            ids = _searched_gold_ids(below, positions, subset.fixed)
            if (ids[subset.fixed < 0] >= 0).any():
                loss += self.inner.update(subset, ids)
        return loss

    def search_inner(
        self, batch: Batch, above: np.ndarray, with_confidence: bool
    ) -> Iterator[DepthSearch]:
        """Find nested spans, one depth at a time. The caller must hold `labels_lock`.

        batch (Batch): The tokens, after `run_first_pass`.
        above (np.ndarray): The label ids of the outermost spans.
        with_confidence (bool): Whether to estimate each span's confidence.
        YIELDS (DepthSearch): The result at each depth, from the outside in.
        """
        for _ in range(self.nesting.max_depth):
            positions, subset = self._inner_batch(batch, above)
            if not len(positions):
                return
            ids, confidence = np.zeros_like(above), None
            if with_confidence:
                confidence = np.ones(len(ids))
                ids[positions], confidence[positions] = self.calibrator.predict(self.inner, subset)
            else:
                ids[positions] = self.inner.predict(subset)
            yield DepthSearch(positions, subset, above, ids, confidence)
            above = ids

    def to_state(self) -> dict[str, Any]:
        return super().to_state() | {"nesting": self.nesting.to_state()}

    def load_state(self, state: dict[str, Any]) -> None:
        super().load_state(state)
        self.nesting = NestingStats(state["nesting"])


def _searched_gold_ids(gold: np.ndarray, positions: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """The gold label ids at `positions`. A span that is only partly searched becomes NO_LABEL."""
    is_searched = np.zeros(len(gold), dtype=bool)
    is_searched[positions] = fixed < 0
    is_partial = spans.in_flagged_span(gold, ~is_searched)
    return np.where(is_searched, np.where(is_partial, NO_LABEL, gold), spans.OUTSIDE)[positions]
