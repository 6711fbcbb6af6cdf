"""Predicts a word's label from its vector, by ridge regression over the training words."""

import numpy as np

from .... import defaults
from .arithmetic import VECTOR_NORM, dot_rows, row_slices, scaled_cosines
from .table import VectorTable


def regression_inputs(points: np.ndarray, centroids: np.ndarray) -> np.ndarray:
    """Return each word's regression inputs: its vector, its cosines with the centroids, and a 1."""
    cosines = scaled_cosines(points, centroids) / VECTOR_NORM**2
    excess = np.maximum(cosines - defaults.RIDGE_COSINE_FLOOR, 0)
    vectors = points * (defaults.RIDGE_VECTOR_WEIGHT / VECTOR_NORM)
    return np.hstack([vectors, defaults.RIDGE_CENTROID_WEIGHT * excess, np.ones((len(points), 1))])


def scores_to_probs(scores: np.ndarray) -> np.ndarray:
    """Turn a regression's rows of scores into probabilities."""
    scores = np.maximum(scores, 0)
    return scores / np.maximum(scores.sum(axis=1, keepdims=True), 1e-3)


class RidgeRegression:
    """A ridge regression from a word's vector to its distribution of labels.

    known_rows (np.ndarray): The sorted table rows of the training words.
    shares (np.ndarray): Each training word's distribution of labels.
    """

    def __init__(self, table: VectorTable, known_rows: np.ndarray, shares: np.ndarray) -> None:
        self._known_rows, self._shares = known_rows, shares
        centroids = table.centroids[-1]
        n_inputs = regression_inputs(table.points[:0], centroids).shape[1]
        gram = defaults.RIDGE_PENALTY * np.eye(n_inputs)
        moments = np.zeros((n_inputs, shares.shape[1]))
        for chunk in row_slices(len(known_rows)):
            inputs = regression_inputs(table.points[known_rows[chunk]], centroids)
            gram += inputs.T @ inputs
            moments += inputs.T @ shares[chunk]
        self._inverse = np.linalg.inv(gram)
        self.weights = (self._inverse @ moments).T  # a row for each label

    def predict_probs(self, inputs: np.ndarray, first_row: int) -> np.ndarray:
        """Return label probabilities for consecutive words of the table, from `first_row` on.

        A training word gets its leave-one-out prediction.
        """
        scores = dot_rows(inputs, self.weights)
        among = slice(*self._known_rows.searchsorted([first_row, first_row + len(inputs)]))
        seen = self._known_rows[among] - first_row
        leverage = ((inputs[seen] @ self._inverse) * inputs[seen]).sum(axis=1, keepdims=True)
        scores[seen] = (scores[seen] - leverage * self._shares[among]) / (1 - leverage)
        return scores_to_probs(scores)
