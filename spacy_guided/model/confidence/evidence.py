"""The features from which a tag's or a span's confidence is estimated.

Most are made from leads. A lead is the chosen label's score less that of the best other label.
"""

from dataclasses import dataclass

import numpy as np

from ...annotation import spans
from ...features.batch import Batch
from ...learners.ensemble import Ensemble
from ...learners.guided.learner import WEIGHT_SCALE

# Leads and scores are measured in multiples of the default training margin, and then clipped.
SCORE_SCALE = 80 * WEIGHT_SCALE
MAX_SCALED_SCORE = 3.0
# A token can be useful to annotate though its label is fairly clear.
UNCERTAINTY_TEMPERATURE = 2.5


@dataclass(frozen=True)
class ConfidenceFeatures:
    """Predicted tags or spans, with the features from which their confidence is estimated.

    ids (np.ndarray): The predicted label id of each token.
    lengths (np.ndarray): The number of tokens in each tag or span.
    table (np.ndarray): A row of features for each tag or span.
    """

    ids: np.ndarray
    lengths: np.ndarray
    table: np.ndarray

    def expand_to_tokens(self, values: np.ndarray) -> np.ndarray:
        """Repeat each tag's or span's value on its tokens. A token outside every span gets 1."""
        if len(values) == len(self.ids):
            return values
        by_token = np.ones(len(self.ids))
        by_token[self.ids != spans.OUTSIDE] = values.repeat(self.lengths)
        return by_token


def _predict_with_leads(
    ensemble: Ensemble, batch: Batch, reviewed: bool | np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    """Label a batch, and measure each label's lead over the best other label.

    reviewed (bool | np.ndarray | None): Which labels need all their leads, as `Learner.trace`
        takes it.
    RETURNS (tuple[np.ndarray, np.ndarray]): The label ids, and four rows with a value for each
        token: the lead when it was labelled, the lead with no neighbour's label known, the lead
        with all of them known, and the score.
    """
    votes, tables = [], []
    batches = ensemble.member_batches(batch)
    for (encoding, learner), member_batch in zip(ensemble.members(), batches, strict=True):
        labels, trace = learner.trace(member_batch, reviewed)
        votes.append(encoding.decode(labels, member_batch.bounds, batch.fixed))
        score = trace["score"]
        leads = [score - trace["rival_score"], trace["lead_alone"], trace["lead_after"], score]
        table = np.array(leads, dtype=np.float32)
        table /= SCORE_SCALE
        tables.append(table.clip(-MAX_SCALED_SCORE, MAX_SCALED_SCORE, out=table))
    ids = ensemble.combine(votes)
    if len(votes) == 1:
        return ids, tables[0]
    # A member's lead counts against a label that it did not vote for.
    signed = [np.where(vote == ids, t, -abs(t)) for vote, t in zip(votes, tables, strict=True)]
    return ids, np.mean(signed, axis=0)


def _uncertainty(leads: np.ndarray) -> np.ndarray:
    """Map a label's scaled lead over the runner-up to 0.5 for a tie, and near 0 from 1 up."""
    return 1 / (1 + np.exp(4 * leads))


def token_uncertainty(ensemble: Ensemble, batch: Batch) -> np.ndarray:
    """The model's uncertainty at every token: 0.5 if two labels tie, and near 0 if one is clear."""
    alone_and_afterwards = _predict_with_leads(ensemble, batch, reviewed=None)[1][1:3]
    return _uncertainty(alone_and_afterwards / UNCERTAINTY_TEMPERATURE).mean(axis=0)


def _neighbour_values(values: np.ndarray, batch: Batch) -> tuple[np.ndarray, np.ndarray]:
    """The values of each token's left and right neighbour, with 0 at a sentence's edge."""
    left, right = (np.zeros(len(values) + 1, dtype=values.dtype) for _ in range(2))
    left[1:], right[:-1] = values, values
    left[batch.bounds] = right[batch.bounds] = 0
    return left[:-1], right[1:]


def tag_features(ensemble: Ensemble, batch: Batch) -> ConfidenceFeatures:
    """Predict a tag for each token, with the features for estimating each tag's confidence."""
    ids, leads = _predict_with_leads(ensemble, batch, reviewed=True)
    # An error at a neighbour makes one at this token more likely.
    left, right = _neighbour_values(_uncertainty(leads[1] / 3), batch)
    further = _neighbour_values(left, batch)[0] + _neighbour_values(right, batch)[1]
    ones = np.ones(len(ids), dtype=np.float32)
    table = np.vstack([ones, leads, _uncertainty(leads[:3]), left + right, further]).T
    return ConfidenceFeatures(ids, np.ones(len(ids), dtype=int), table)


def span_features(ensemble: Ensemble, batch: Batch) -> ConfidenceFeatures:
    """Predict spans, with the features for estimating each span's confidence."""
    first, *others = ensemble.learners
    is_in_span = np.arange(len(first.labels.names)) != first.labels.outside
    # A token that is outside for one member may be in a span that the others vote for.
    ids, leads = _predict_with_leads(ensemble, batch, reviewed=True if others else is_in_span)
    starts, stops, _ = spans.read_spans(ids).T
    lengths = stops - starts
    span_leads = leads.compress(ids > 0, axis=1)
    weakest = np.minimum.reduceat(span_leads, lengths.cumsum() - lengths, axis=1)
    is_edge = np.zeros(len(ids) + 1, dtype=bool)
    is_edge[batch.bounds] = True
    left = np.where(is_edge[starts], 0, _uncertainty(leads[1, starts - 1]))
    right = np.where(is_edge[stops], 0, _uncertainty(leads[1].take(stops, mode="clip")))
    neighbours = np.maximum(left, right)
    columns = [np.ones(len(starts)), weakest, _uncertainty(weakest[:3]), neighbours, lengths > 1]
    return ConfidenceFeatures(ids, lengths, np.vstack(columns).T)
