"""A prior for a name's other mentions: after "Wren Halloway", a lone "Halloway" is a person too.

A model cannot learn this from a few hundred sentences, since a name seldom recurs within one.
"""

from typing import NamedTuple

import numpy as np

from ...features.batch import Batch
from ...kernel.entities import find_lone_mentions
from ...learners.base import Learner
from ...learners.guided.learner import WEIGHT_SCALE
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
    ids, fixed = ids.astype(np.int32, copy=False), batch.fixed.astype(np.int32, copy=False)
    found = find_lone_mentions(ids, fixed, batch.words, batch.has_capitals, batch.doc_bounds)
    if not found:
        return _NO_MENTIONS
    table = np.array(found).reshape(-1, len(RelabelledMentions._fields))
    is_unseen = vocab.count_word_labels(batch.words[table[:, 0]]) == 0
    mentions = RelabelledMentions(*table[is_unseen].T)
    if not len(mentions.positions):
        return mentions
    scores = learner.score_at(batch, ids, mentions.positions.tolist())
    rows = np.arange(len(scores))
    is_near = (
        scores[rows, mentions.ids] + bias * WEIGHT_SCALE > scores[rows, ids[mentions.positions]]
    )
    return RelabelledMentions(*(column[is_near] for column in mentions))
