"""A prior for a name's other mentions: after "Wren Halloway", a lone "Halloway" is a person too.

A few hundred sentences cannot teach this, since a name seldom recurs in one of them.
"""

from typing import NamedTuple

import numpy as np

from ...annotation import spans
from ...features.batch import Batch
from ...features.templates import LABEL_OFFSETS
from ...kernel.guided.scoring import EDGE_CODE, FIRST_LABEL_CODE
from ...learners.base import Learner
from ...learners.guided.learner import UNIT
from ..nesting_stats import dilate
from ..training_vocab import TrainingVocab

_HASH_BITS = 32


class Mentions(NamedTuple):
    """The words that take another label than the search gave them."""

    positions: np.ndarray
    ids: np.ndarray
    sources: np.ndarray  # where each word is the first or last of a longer name


def other_mentions(
    learner: Learner, batch: Batch, ids: np.ndarray, seen: TrainingVocab, bias: float
) -> Mentions:
    """Unseen lone words to give a longer name's type, where that type trails by under `bias`."""
    capitals = np.flatnonzero(batch.has_capitals)
    docs = batch.doc_bounds.searchsorted(capitals, side="right").astype(np.int64)
    keys, own = docs << _HASH_BITS | batch.words[capitals], ids[capitals]
    opens, closes = spans.opens(own), spans.closes(own)
    is_end = opens != closes
    is_lone = ((own == spans.OUTSIDE) | (opens & closes)) & (batch.fixed[capitals] < 0)
    end_keys, firsts = np.unique(keys[is_end], return_index=True)
    places = end_keys.searchsorted(keys[is_lone])
    recurs = np.append(end_keys, -1)[places] == keys[is_lone]
    positions, sources = capitals[is_lone][recurs], capitals[is_end][firsts[places[recurs]]]
    wanted = 1 + spans.N_POSITIONS * spans.type_of(ids[sources]) + spans.UNIT
    is_open = (wanted != ids[positions]) & (seen.count_labels(batch.words[positions]) == 0)
    found = Mentions(positions[is_open], wanted[is_open], sources[is_open])
    if not len(found.positions):
        return found
    scores = _scores(learner, batch, ids, found.positions)
    rows = np.arange(len(scores))
    is_near = scores[rows, found.ids] + bias * UNIT > scores[rows, ids[found.positions]]
    return Mentions(*(column[is_near] for column in found))


def _scores(learner: Learner, batch: Batch, ids: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """Every label's score at these positions, given the labels that their neighbours have."""
    is_wanted = np.zeros(len(batch), dtype=bool)
    is_wanted[positions] = True
    around = np.flatnonzero(dilate(is_wanted, learner.features.sight))
    part, codes = batch.part(around), ids[around] + FIRST_LABEL_CODE
    sequences = np.arange(len(part.bounds) - 1).repeat(np.diff(part.bounds))
    neighbours = np.arange(len(part))[:, None] + LABEL_OFFSETS
    is_inside = np.append(sequences, [-1, -1])[neighbours] == sequences[:, None]
    contexts = np.where(is_inside, codes.take(neighbours, mode="clip"), EDGE_CODE)
    return learner.score_labels(part, contexts)[around.searchsorted(positions)]
