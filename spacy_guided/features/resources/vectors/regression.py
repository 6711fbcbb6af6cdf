"""Predicts a word's label from its vector, by ridge regression over the training words."""

import numpy as np

from .... import defaults
from .table import VECTOR_NORM, VectorTable, row_slices, scaled_cosines


def regression_inputs(table: VectorTable, rows: np.ndarray | slice) -> np.ndarray:
    """Return each word's regression inputs: its vector, its cosines with the centroids, and a 1."""
    points = table.points[rows]
    cosines = scaled_cosines(points, table.centroids) / VECTOR_NORM**2
    excess = np.maximum(cosines - defaults.RIDGE_COSINE_FLOOR, 0)
    vectors = points * (defaults.RIDGE_VECTOR_WEIGHT / VECTOR_NORM)
    return np.hstack([vectors, defaults.RIDGE_CENTROID_WEIGHT * excess, np.ones((len(points), 1))])


class RidgeRegression:
    """A ridge regression from a word's vector to its distribution of labels.

    known_rows (np.ndarray): The sorted table rows of the training words.
    shares (np.ndarray): Each training word's distribution of labels.
    """

    def __init__(self, table: VectorTable, known_rows: np.ndarray, shares: np.ndarray) -> None:
        self._known_rows, self._shares = known_rows, shares
        n_inputs = regression_inputs(table, slice(0)).shape[1]
        gram = defaults.RIDGE_PENALTY * np.eye(n_inputs)
        moments = np.zeros((n_inputs, shares.shape[1]))
        for chunk in row_slices(len(known_rows)):
            inputs = regression_inputs(table, known_rows[chunk])
            gram += inputs.T @ inputs
            moments += inputs.T @ shares[chunk]
        self._inverse = np.linalg.inv(gram)
        self._weights = self._inverse @ moments

    def predict_probs(self, inputs: np.ndarray, first_row: int) -> np.ndarray:
        """Return label probabilities for consecutive words of the table, from `first_row` on.

        A training word gets its leave-one-out prediction.
        """
        scores = inputs @ self._weights
        among = slice(*self._known_rows.searchsorted([first_row, first_row + len(inputs)]))
        seen = self._known_rows[among] - first_row
        leverage = ((inputs[seen] @ self._inverse) * inputs[seen]).sum(axis=1, keepdims=True)
        scores[seen] = (scores[seen] - leverage * self._shares[among]) / (1 - leverage)
        scores = np.maximum(scores, 0)
        return scores / np.maximum(scores.sum(axis=1, keepdims=True), 1e-3)
