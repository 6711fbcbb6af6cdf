"""The numbers from which a tag's or a span's confidence is estimated."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ...annotation import spans
from ...features.batch import Batch
from ...learners.ensemble import Ensemble
from ...learners.guided.learner import UNIT

# Leads are measured in default margins, and count no further beyond a few of those.
SCALE = 80 * UNIT
CEILING = 3.0
# A token can teach something though its label is fairly clear.
SLOWER_FADING = 2.5


@dataclass(frozen=True)
class ConfidenceFeatures:
    """One row of `table` for each tag or span, which runs from its start to its stop."""

    ids: np.ndarray
    starts: np.ndarray
    stops: np.ndarray
    table: np.ndarray

    def on_tokens(self, values: np.ndarray) -> np.ndarray:
        """Each item's value on each of its tokens, and 1 on the others."""
        if len(values) == len(self.ids):
            return values
        spread = np.ones(len(self.ids))
        spread[self.ids != spans.OUTSIDE] = values.repeat(self.stops - self.starts)
        return spread


def _token_leads(ensemble: Ensemble, batch: Batch, reviewed: Any) -> tuple[np.ndarray, np.ndarray]:
    """The ids, and each token's leads: when decided, alone, and afterwards; then its score."""
    ballots, tables = [], []
    for (encoding, learner), paper in zip(
        ensemble.members(), ensemble.member_batches(batch), strict=True
    ):
        labels, trace = learner.trace(paper, reviewed)
        ballots.append(encoding.decode(labels, paper.bounds, batch.fixed))
        score = trace["score"]
        leads = [score - trace["rival_score"], trace["lead_alone"], trace["lead_after"], score]
        table = np.array(leads, dtype=np.float32)
        table /= SCALE
        tables.append(table.clip(-CEILING, CEILING, out=table))
    ids = ensemble.combine(ballots)
    if len(ballots) == 1:
        return ids, tables[0]
    # A member's lead counts against a label that it did not vote for.
    signed = [np.where(b == ids, t, -abs(t)) for b, t in zip(ballots, tables, strict=True)]
    return ids, np.mean(signed, axis=0)


def _doubts(leads: np.ndarray) -> np.ndarray:
    """Near 1 for a tie, and near 0 for a lead of a margin or more."""
    return 1 / (1 + np.exp(4 * leads))


def token_uncertainty(ensemble: Ensemble, batch: Batch) -> np.ndarray:
    """For every token, in a span or not: a half for a tie, and near 0 for a clear label."""
    alone_and_afterwards = _token_leads(ensemble, batch, reviewed=None)[1][1:3]
    return _doubts(alone_and_afterwards / SLOWER_FADING).mean(axis=0)


def _beside(values: np.ndarray, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """The values of each token's left and right neighbour, 0 at a sentence's edge."""
    left, right = (np.zeros(len(values) + 1, dtype=values.dtype) for _ in range(2))
    left[1:], right[:-1] = values, values
    left[batch.bounds] = right[batch.bounds] = 0
    return left[:-1], right[1:]


def tag_evidence(ensemble: Ensemble, batch: Batch) -> ConfidenceFeatures:
    ids, leads = _token_leads(ensemble, batch, reviewed=True)
    # An error next door tends to bring one here.
    left, right = _beside(_doubts(leads[1] / 3), batch)
    further = _beside(left, batch)[0] + _beside(right, batch)[1]
    constant = np.ones(len(ids), dtype=np.float32)
    table = np.vstack([constant, leads, _doubts(leads[:3]), left + right, further]).T
    return ConfidenceFeatures(ids, np.arange(len(ids)), np.arange(len(ids)) + 1, table)


def span_evidence(ensemble: Ensemble, batch: Batch) -> ConfidenceFeatures:
    first, *others = ensemble.learners
    is_in_span = np.arange(len(first.labels.names)) != first.labels.outside
    # A token that is outside for one member may be in a span that the others vote for.
    ids, leads = _token_leads(ensemble, batch, reviewed=bool(others) or is_in_span)
    starts, stops, _ = spans.read_spans(ids).T
    lengths = stops - starts
    weakest = np.minimum.reduceat(
        leads.compress(ids > 0, axis=1), lengths.cumsum() - lengths, axis=1
    )
    is_edge = np.zeros(len(ids) + 1, dtype=bool)
    is_edge[batch.bounds] = True
    left = np.where(is_edge[starts], 0, _doubts(leads[1, starts - 1]))
    right = np.where(is_edge[stops], 0, _doubts(leads[1].take(stops, mode="clip")))
    neighbours = np.maximum(left, right)
    columns = [np.ones(len(starts)), weakest, _doubts(weakest[:3]), neighbours, lengths > 1]
    return ConfidenceFeatures(ids, starts, stops, np.vstack(columns).T)
