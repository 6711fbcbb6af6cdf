"""Predicts a word's label from its vector, by ridge regression over the training words."""

from typing import Any

import numpy as np

from .... import defaults
from ....kernel.dot_products import dot_rows
from ....storage.packing import pack_matrix, unpack_matrix
from .arithmetic import VECTOR_NORM, row_slices, to_fixed_point
from .table import VectorTable

# The fixed-point scale of saved weights, which leaves room for weights of up to 8.
WEIGHT_SCALE = 4096


def regression_inputs(points: np.ndarray, centroids: np.ndarray) -> np.ndarray:
    """Return each word's regression inputs: its vector, its cosines with the centroids, and a 1."""
    cosines = dot_rows(points, centroids).astype(np.float32) / VECTOR_NORM**2
    excess = np.maximum(cosines - defaults.RIDGE_COSINE_FLOOR, 0)
    vectors = points * (defaults.RIDGE_VECTOR_WEIGHT / VECTOR_NORM)
    return np.hstack([vectors, defaults.RIDGE_CENTROID_WEIGHT * excess, np.ones((len(points), 1))])


def fit_ridge(
    table: VectorTable, rows: np.ndarray, targets: np.ndarray, penalty: float
) -> tuple[np.ndarray, np.ndarray]:
    """Fit a ridge regression from the words at these rows of the table to a row of targets each.

    RETURNS (tuple): The inverse of the penalised Gram matrix, and the weights.
    """
    centroids = table.centroids[-1]
    n_inputs = regression_inputs(table.points[:0], centroids).shape[1]
    gram, moments = penalty * np.eye(n_inputs), np.zeros((n_inputs, targets.shape[1]))
    for chunk in row_slices(len(rows)):
        inputs = regression_inputs(table.points[rows[chunk]], centroids)
        gram += inputs.T @ inputs
        moments += inputs.T @ targets[chunk]
    inverse = np.linalg.inv(gram)
    return inverse, inverse @ moments


def _scores_to_probs(scores: np.ndarray) -> np.ndarray:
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
        self._inverse, self._weights = fit_ridge(table, known_rows, shares, defaults.RIDGE_PENALTY)
        self._width = table.points.shape[1]

    def predict_probs(self, inputs: np.ndarray, first_row: int) -> np.ndarray:
        """Return label probabilities for consecutive words of the table, from `first_row` on.

        A training word gets its leave-one-out prediction.
        """
        scores = inputs @ self._weights
        among = slice(*self._known_rows.searchsorted([first_row, first_row + len(inputs)]))
        seen = self._known_rows[among] - first_row
        leverage = ((inputs[seen] @ self._inverse) * inputs[seen]).sum(axis=1, keepdims=True)
        scores[seen] = (scores[seen] - leverage * self._shares[among]) / (1 - leverage)
        return _scores_to_probs(scores)

    def to_state(self) -> dict[str, Any]:
        """Return the state of a `FixedPointRegression` that predicts the same for unseen words."""
        weights = self._weights.T.copy()
        weights[:, : self._width] *= defaults.RIDGE_VECTOR_WEIGHT
        weights[:, self._width : -1] *= defaults.RIDGE_CENTROID_WEIGHT
        return {
            "weights": pack_matrix(to_fixed_point(weights, WEIGHT_SCALE)),
            "floor": round(defaults.RIDGE_COSINE_FLOOR * VECTOR_NORM),
        }


class FixedPointRegression:
    """A fitted `RidgeRegression` in integers, which gives the same results on every machine."""

    def __init__(self, state: dict[str, Any]) -> None:
        self._weights, self._floor = unpack_matrix(state["weights"], np.int16), state["floor"]

    def predict_probs(self, points: np.ndarray, cosines: np.ndarray) -> np.ndarray:
        """Return label probabilities, given vectors and their cosines with the centroids.

        Both are 16-bit integers, on the scale of VECTOR_NORM.
        """
        excess = np.maximum(cosines - self._floor, 0)
        bias = np.full((len(points), 1), VECTOR_NORM, dtype=np.int16)
        scores = dot_rows(np.hstack([points, excess, bias]), self._weights)
        return _scores_to_probs(scores / (VECTOR_NORM * WEIGHT_SCALE))
