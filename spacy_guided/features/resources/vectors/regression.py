"""A guess at a word's label from its whole vector: ridge regression over the training words."""

import numpy as np

from .... import defaults
from .table import LENGTH, VectorTable, chunks_of, closeness


def inputs_of(table: VectorTable, rows: np.ndarray | slice) -> np.ndarray:
    points = table.points[rows]
    excess = np.maximum(
        closeness(points, table.centres) / LENGTH**2 - defaults.RIDGE_COSINE_FLOOR, 0
    )
    constant = np.ones((len(points), 1))
    return np.hstack(
        [
            points * (defaults.RIDGE_VECTOR_WEIGHT / LENGTH),
            defaults.RIDGE_CENTROID_WEIGHT * excess,
            constant,
        ]
    )


class Regression:
    """`known` has the sorted rows of the training words, and `shares` how each was labelled."""

    def __init__(self, table: VectorTable, known: np.ndarray, shares: np.ndarray) -> None:
        self._known, self._shares = known, shares
        n_inputs = inputs_of(table, slice(0)).shape[1]
        gram, moments = (
            defaults.RIDGE_PENALTY * np.eye(n_inputs),
            np.zeros((n_inputs, shares.shape[1])),
        )
        for chunk in chunks_of(len(known)):
            inputs = inputs_of(table, known[chunk])
            gram += inputs.T @ inputs
            moments += inputs.T @ shares[chunk]
        self._inverse = np.linalg.inv(gram)
        self._weights = self._inverse @ moments

    def chances(self, inputs: np.ndarray, first_row: int) -> np.ndarray:
        """Label chances for consecutive rows. Each training word is left out of its own fit."""
        guesses = inputs @ self._weights
        among = slice(*self._known.searchsorted([first_row, first_row + len(inputs)]))
        own = self._known[among] - first_row
        leverage = ((inputs[own] @ self._inverse) * inputs[own]).sum(axis=1, keepdims=True)
        guesses[own] = (guesses[own] - leverage * self._shares[among]) / (1 - leverage)
        guesses = np.maximum(guesses, 0)
        return guesses / np.maximum(guesses.sum(axis=1, keepdims=True), 1e-3)
