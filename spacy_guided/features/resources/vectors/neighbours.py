"""Predicts a word's label by a vote of its k nearest training words in vector space."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .... import defaults
from .table import VECTOR_NORM, VectorTable, row_slices, scaled_cosines

# A word's neighbours are sought among this many training words, nearest to its group's centroid.
N_CANDIDATES = 256
NO_WORD = -1


class NeighbourVotes(NamedTuple):
    """Some words' nearest training words, and the label probabilities from their votes."""

    rows: np.ndarray  # the words' rows in the table
    nearest: np.ndarray  # each word's neighbours, nearest first, padded with NO_WORD
    probs: np.ndarray  # each word's share of the votes for each label, or zeros


def find_neighbours(
    table: VectorTable, known_rows: np.ndarray, shares: np.ndarray
) -> Iterator[NeighbourVotes]:
    """Find every word's nearest training words by cosine, and count their votes for each label.

    A word is never its own neighbour, in any casing. The model therefore learns how reliable the
    votes are for an unseen word.

    known_rows (np.ndarray): The table rows of the training words.
    shares (np.ndarray): Each training word's distribution of labels.
    """
    finest = table.groups[:, -1]
    lower_hashes = np.array([hash(spelling.lower) for spelling in table.spellings])
    to_centroids = scaled_cosines(table.centroids, table.points[known_rows])
    for group in np.unique(finest):
        candidates = np.argsort(-to_centroids[group], kind="stable")[:N_CANDIDATES]
        members, others = np.flatnonzero(finest == group), known_rows[candidates]
        for rows in (members[chunk] for chunk in row_slices(len(members))):
            scores = scaled_cosines(table.points[rows], table.points[others])
            is_itself = lower_hashes[rows, None] == lower_hashes[others]
            indices, cosines = _top_neighbours(scores, is_itself)
            weights = np.zeros(scores.shape)
            np.put_along_axis(weights, indices, np.exp(defaults.VOTE_SHARPNESS * cosines), axis=1)
            votes = weights @ shares[candidates]
            probs = votes / np.maximum(votes.sum(axis=1, keepdims=True), 1e-9)
            yield NeighbourVotes(rows, np.where(cosines > -2, candidates[indices], NO_WORD), probs)


def _top_neighbours(scores: np.ndarray, is_excluded: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the indices and cosines of each row's nearest words, with -inf for excluded ones."""
    excluded = -2 * VECTOR_NORM**2
    # The index goes into the low bits, so that one sort gives both, and no two are equal.
    ranks = np.where(is_excluded, excluded, scores).astype(np.int32) * N_CANDIDATES
    ranks += np.arange(scores.shape[1], dtype=np.int32)
    top = np.sort(ranks, axis=1)[:, : -defaults.N_NEIGHBOURS - 1 : -1]
    best, indices = np.divmod(top, N_CANDIDATES)
    return indices, np.where(best == excluded, -np.inf, best / VECTOR_NORM**2)
