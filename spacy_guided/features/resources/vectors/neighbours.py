"""Predicts a word's label by a vote of its k nearest training words in vector space."""

from typing import Any

import numpy as np

from .... import defaults
from ....kernel.dot_products import NO_WORD, dot_rows, nearest_candidates
from ....storage.packing import pack_matrix, unpack_matrix
from .arithmetic import VECTOR_NORM
from .table import VectorTable

# A word's neighbours are sought among this many training words, nearest to its group's centroid.
N_CANDIDATES = 256


class NeighbourIndex:
    """The training words' vectors and labels, indexed by the finest k-means groups.

    lower_hashes (np.ndarray): The hash of each training word in lower case.
    counts (np.ndarray): How often each training word had each label.
    candidates (np.ndarray): For each group, the training words that are nearest to its centroid.
    n_neighbours (int): How many training words vote.
    sharpness (float): How quickly a vote falls with the cosine distance.
    """

    def __init__(
        self,
        points: np.ndarray,
        lower_hashes: np.ndarray,
        counts: np.ndarray,
        candidates: np.ndarray,
        n_neighbours: int,
        sharpness: float,
    ) -> None:
        self._n_neighbours, self._sharpness = n_neighbours, sharpness
        self._points, self._lower_hashes = points, lower_hashes
        self._counts, self._candidates = counts, candidates
        self._totals = counts.sum(axis=1)

    @classmethod
    def from_rows(
        cls, table: VectorTable, rows: np.ndarray, counts: np.ndarray
    ) -> "NeighbourIndex":
        """Index the training words, which are at these rows of the table."""
        points = table.points[rows]
        by_distance = np.argsort(-dot_rows(table.centroids[-1], points), axis=1, kind="stable")
        candidates = by_distance[:, :N_CANDIDATES].astype(np.int32)
        voting = defaults.N_NEIGHBOURS, defaults.VOTE_SHARPNESS
        return cls(points, table.lower_hashes[rows], counts, candidates, *voting)

    def vote(
        self, points: np.ndarray, groups: np.ndarray, lower_hashes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Find some words' nearest training words by cosine, and count their votes for each label.

        A word is never its own neighbour, in any casing. The model therefore learns how reliable
        the votes are for an unseen word.

        RETURNS (tuple): Each word's neighbours, nearest first and padded with NO_WORD, and its
            share of the votes for each label, or zeros.
        """
        nearest, scores = nearest_candidates(
            points,
            lower_hashes,
            np.ascontiguousarray(groups[:, -1]),
            self._points,
            self._lower_hashes,
            self._candidates,
            self._n_neighbours,
        )
        votes = np.zeros((len(points), self._counts.shape[1]))
        if not len(self._points):
            return nearest, votes
        weights = np.exp(self._sharpness * scores / VECTOR_NORM**2) / self._totals[nearest]
        weights[nearest == NO_WORD] = 0
        for rank in range(self._n_neighbours):
            votes += weights[:, rank, None] * self._counts[nearest[:, rank]]
        return nearest, votes / np.maximum(votes.sum(axis=1, keepdims=True), 1e-9)

    def to_state(self) -> dict[str, Any]:
        return {
            "points": pack_matrix(self._points),
            "lower_hashes": pack_matrix(self._lower_hashes),
            "counts": pack_matrix(self._counts),
            "candidates": pack_matrix(self._candidates),
            "voting": [self._n_neighbours, self._sharpness],
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "NeighbourIndex":
        return cls(
            unpack_matrix(state["points"], np.int16),
            unpack_matrix(state["lower_hashes"], np.uint32),
            unpack_matrix(state["counts"], np.uint32),
            unpack_matrix(state["candidates"], np.int32),
            *state["voting"],
        )
