"""What a word's nearest training words say of its label."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .... import defaults
from .table import LENGTH, VectorTable, chunks_of, closeness

# A word's neighbours are sought among this many training words: those nearest its group's centre.
N_CANDIDATES = 256
NO_WORD = -1


class Neighbours(NamedTuple):
    rows: np.ndarray  # some words' rows in the table
    nearest: np.ndarray  # each word's voters, nearest first, padded with NO_WORD
    chances: np.ndarray  # each word's share of the votes for each label, or zeros


def find_neighbours(
    table: VectorTable, known: np.ndarray, shares: np.ndarray
) -> Iterator[Neighbours]:
    """`known` has the rows of the training words, and `shares` how each was labelled.

    A word never votes on itself, in any case, so the model learns what the votes are worth for
    a word that is unknown.
    """
    finest = table.groups[:, -1]
    families = np.array([hash(spelling.lower) for spelling in table.spellings])
    to_centres = closeness(table.centres, table.points[known])
    for group in np.unique(finest):
        candidates = np.argsort(-to_centres[group], kind="stable")[:N_CANDIDATES]
        members, their_rows = np.flatnonzero(finest == group), known[candidates]
        for rows in (members[chunk] for chunk in chunks_of(len(members))):
            scores = closeness(table.points[rows], table.points[their_rows])
            is_itself = families[rows, None] == families[their_rows]
            places, cosines = _highest(scores, is_itself)
            weights = np.zeros(scores.shape)
            np.put_along_axis(weights, places, np.exp(defaults.VOTE_SHARPNESS * cosines), axis=1)
            votes = weights @ shares[candidates]
            chances = votes / np.maximum(votes.sum(axis=1, keepdims=True), 1e-9)
            yield Neighbours(rows, np.where(cosines > -2, candidates[places], NO_WORD), chances)


def _highest(scores: np.ndarray, is_barred: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The places and cosines of each row's voters. A barred one has a cosine of minus infinity."""
    barred = -2 * LENGTH**2
    # The place goes into the low bits, so that one sort gives both, and no two are equal.
    ranks = np.where(is_barred, barred, scores).astype(np.int32) * N_CANDIDATES
    ranks += np.arange(scores.shape[1], dtype=np.int32)
    best, places = np.divmod(
        np.sort(ranks, axis=1)[:, : -defaults.N_NEIGHBOURS - 1 : -1], N_CANDIDATES
    )
    return places, np.where(best == barred, -np.inf, best / LENGTH**2)
