"""A prior for a name's other mentions: after "Wren Halloway", a lone "Halloway" is a person too.

A model cannot learn this from a few hundred sentences, since a name seldom recurs within one.
"""

from typing import NamedTuple

import numpy as np

from ...annotation import spans
from ...features.batch import Batch
from ...features.templates import LABEL_OFFSETS
from ...kernel.guided.scoring import EDGE_CODE, FIRST_LABEL_CODE
from ...learners.base import Learner
from ...learners.guided.learner import WEIGHT_SCALE
from ..nesting_stats import dilate
from ..training_vocab import TrainingVocab

_HASH_BITS = 32


class RelabelledMentions(NamedTuple):
    """The lone words that take the entity type of a longer name in their Doc, after the search.

    positions (np.ndarray): Each word's position in the batch.
    ids (np.ndarray): Each word's new label id.
    sources (np.ndarray): The position where each word starts or ends the longer name.
    """

    positions: np.ndarray
    ids: np.ndarray
    sources: np.ndarray


def find_mentions(
    learner: Learner, batch: Batch, ids: np.ndarray, vocab: TrainingVocab, bias: float
) -> RelabelledMentions:
    """Find lone words with capitals that start or end a longer entity elsewhere in their Doc.

    learner (Learner): Scores each word's labels.
    batch (Batch): The tokens.
    ids (np.ndarray): The label ids that the search gave them.
    vocab (TrainingVocab): The training words, which are never relabelled.
    bias (float): A word takes the longer entity's type only if that trails by less than this.
    RETURNS (RelabelledMentions): The words to relabel.
    """
    capitals = np.flatnonzero(batch.has_capitals)
    docs = batch.doc_bounds.searchsorted(capitals, side="right").astype(np.int64)
    keys, predicted = docs << _HASH_BITS | batch.words[capitals], ids[capitals]
    opens, closes = spans.starts_span(predicted), spans.ends_span(predicted)
    is_end = opens != closes
    is_lone = ((predicted == spans.OUTSIDE) | (opens & closes)) & (batch.fixed[capitals] < 0)
    end_keys, firsts = np.unique(keys[is_end], return_index=True)
    indices = end_keys.searchsorted(keys[is_lone])
    matches = np.append(end_keys, -1)[indices] == keys[is_lone]
    positions, sources = capitals[is_lone][matches], capitals[is_end][firsts[indices[matches]]]
    new_ids = 1 + spans.IDS_PER_TYPE * spans.type_of(ids[sources]) + spans.UNIT
    is_new = (new_ids != ids[positions]) & (vocab.count_word_labels(batch.words[positions]) == 0)
    mentions = RelabelledMentions(positions[is_new], new_ids[is_new], sources[is_new])
    if not len(mentions.positions):
        return mentions
    scores = _label_scores(learner, batch, ids, mentions.positions)
    rows = np.arange(len(scores))
    is_near = (
        scores[rows, mentions.ids] + bias * WEIGHT_SCALE > scores[rows, ids[mentions.positions]]
    )
    return RelabelledMentions(*(column[is_near] for column in mentions))


def _label_scores(learner: Learner, batch: Batch, ids: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Every label's score at the positions `at`, given the label `ids` of their neighbours."""
    is_wanted = np.zeros(len(batch), dtype=bool)
    is_wanted[at] = True
    around = np.flatnonzero(dilate(is_wanted, learner.features.context_radius))
    subset, codes = batch.subset(around), ids[around] + FIRST_LABEL_CODE
    sequences = np.arange(len(subset.bounds) - 1).repeat(np.diff(subset.bounds))
    neighbours = np.arange(len(subset))[:, None] + LABEL_OFFSETS
    is_inside = np.append(sequences, [-1, -1])[neighbours] == sequences[:, None]
    contexts = np.where(is_inside, codes.take(neighbours, mode="clip"), EDGE_CODE)
    return learner.score_labels(subset, contexts)[around.searchsorted(at)]
