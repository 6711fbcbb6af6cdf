"""A prior for a name's other mentions: after "Wren Halloway", a lone "Halloway" is a person too.

A model cannot learn this from a few hundred sentences, since a name seldom recurs within one.
"""

from typing import NamedTuple

import numpy as np

from ...features.batch import Batch
from ...features.templates import LABEL_OFFSETS
from ...kernel.entities import find_lone_mentions
from ...kernel.guided.scoring import EDGE_CODE, FIRST_LABEL_CODE
from ...learners.base import Learner
from ...learners.guided.learner import WEIGHT_SCALE
from ..nesting_stats import dilate
from ..training_vocab import TrainingVocab


class RelabelledMentions(NamedTuple):
    """The lone words that take the entity type of a longer name in their Doc, after the search.

    positions (np.ndarray): Each word's position in the batch.
    ids (np.ndarray): Each word's new label id.
    sources (np.ndarray): The position where each word starts or ends the longer name.
    """

    positions: np.ndarray
    ids: np.ndarray
    sources: np.ndarray


_NO_MENTIONS = RelabelledMentions(*np.empty((3, 0), dtype=int))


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
    arrays = (np.asarray(labels, dtype=np.int32) for labels in (ids, batch.fixed))
    has_capitals = batch.has_capitals.view(np.uint8)
    if not (found := find_lone_mentions(*arrays, batch.words, has_capitals, batch.doc_bounds)):
        return _NO_MENTIONS
    table = np.array(found).reshape(-1, len(RelabelledMentions._fields))
    is_unseen = vocab.count_word_labels(batch.words[table[:, 0]]) == 0
    mentions = RelabelledMentions(*table[is_unseen].T)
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
