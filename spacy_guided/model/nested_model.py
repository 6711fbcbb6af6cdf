"""A labeller of spans that overlap, which works from the outside in.

Its first committee finds the outermost spans, as any labeller would. A second one finds the spans
under those, then the spans under its own, and so on. It reads the same columns, and the labels of
the depth above in `outer_label`.
"""

from collections.abc import Iterator, Sequence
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

_COLUMN = "outer_label"


class DepthSearch(NamedTuple):
    """The search at one depth. It is over only some of a batch's positions."""

    positions: np.ndarray
    batch: Batch
    above: np.ndarray  # `above` and `ids` have a value for every position of the whole batch
    ids: np.ndarray
    confidence: np.ndarray | None


class NestedSequenceModel(SequenceModel):
    def __init__(
        self, ensemble: Ensemble, labels: Sequence[str], recipe: CalibrationSpec, calibrates: bool
    ) -> None:
        if _COLUMN not in ensemble.features.columns:
            ensemble = ensemble.untrained(ensemble.features.with_more_templates("nested"))
        self.inner, self.nesting = ensemble.untrained(), NestingStats()
        super().__init__(ensemble, labels, recipe, calibrates)

    @property
    def learners(self) -> list[Learner[Any]]:
        return [*self.ensemble.learners, *self.inner.learners]

    def set_labels(self, labels: Sequence[str]) -> None:
        super().set_labels(labels)
        self.inner.set_labels(self.labels)
        self.outer_labels = CategoryValues(
            [*spans.bilou_names(labels), None]
        )  # NO_LABEL takes the last
        for learner in self.inner.learners:
            learner.set_rare_type_biases([defaults.INNER_SPAN_BIAS] * len(labels))

    def _under(self, batch: Batch, above: np.ndarray) -> tuple[np.ndarray, Batch]:
        """The tokens to search, and as many fixed ones around them as the templates can see."""
        is_searched = self.nesting.searched(above)
        positions = np.flatnonzero(dilate(is_searched, self.features.sight))
        part = batch.part(positions)
        column = list(self.features.columns).index(_COLUMN)
        part.columns[:, column] = self.outer_labels.values[above[positions]]
        part.fixed[:] = np.where(is_searched[positions], NO_LABEL, spans.OUTSIDE)
        return positions, part

    def learn_inside(self, batch: Batch, gold: Sequence[np.ndarray]) -> float:
        """Update the inner committee from the gold ids of every depth, the last having no span."""
        batch = self.ensemble.after_first_pass(batch, gold[0])
        loss = 0.0
        for depth, (above, own) in enumerate(zip(gold, gold[1:], strict=False), start=1):
            self.nesting.add(depth, above, own)
            positions, part = self._under(batch, above)
            ids = _within_search(own, positions, part.fixed)
            if (ids[part.fixed < 0] >= 0).any():
                loss += self.inner.update(part, ids)
        return loss

    def label_inside(
        self, batch: Batch, ids: np.ndarray, with_confidence: bool
    ) -> list[DepthSearch]:
        """The depths under the outermost spans. `batch` has had its first pass."""
        with self.labels_lock.reading():
            return list(self.depths(batch, ids, with_confidence))

    def depths(
        self, batch: Batch, above: np.ndarray, with_confidence: bool
    ) -> Iterator[DepthSearch]:
        """Search each inner depth in turn. The caller must hold the lock."""
        for _ in range(self.nesting.deepest):
            positions, part = self._under(batch, above)
            if not len(positions):
                return
            ids, confidence = np.zeros_like(above), None
            if with_confidence:
                confidence = np.ones(len(ids))
                ids[positions], confidence[positions] = self.calibration.assess(self.inner, part)
            else:
                ids[positions] = self.inner.predict(part)
            yield DepthSearch(positions, part, above, ids, confidence)
            above = ids

    def to_state(self) -> dict[str, Any]:
        return super().to_state() | {"nesting": self.nesting.to_state()}

    def load_state(self, state: dict[str, Any]) -> None:
        super().load_state(state)
        self.nesting = NestingStats(state["nesting"])


def _within_search(gold: np.ndarray, positions: np.ndarray, fixed: np.ndarray) -> np.ndarray:
    """The gold ids at these positions. A span that is only partly searched becomes NO_LABEL."""
    is_searched = np.zeros(len(gold), dtype=bool)
    is_searched[positions] = fixed < 0
    is_spoilt = spans.touching(gold, ~is_searched)
    return np.where(is_searched, np.where(is_spoilt, NO_LABEL, gold), spans.OUTSIDE)[positions]
