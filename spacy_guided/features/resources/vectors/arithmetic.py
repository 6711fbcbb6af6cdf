"""Arithmetic on word vectors that gives the same results on every machine.

The vectors are integers, small enough for sums of their products to be exact. No result therefore
depends on the order in which a library adds, or on its number of threads.
"""

from collections.abc import Iterator

import numpy as np
from blis.py import gemm

VECTOR_NORM = 1024
ROWS_PER_CHUNK = 4096


def row_slices(n_rows: int) -> Iterator[slice]:
    """Split `n_rows` rows into consecutive slices of at most ROWS_PER_CHUNK."""
    return (slice(start, start + ROWS_PER_CHUNK) for start in range(0, n_rows, ROWS_PER_CHUNK))


def dot_rows(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Return `left @ right.T` in float64, on one thread.

    numpy would start a thread for each core, in every process that labels text.
    """
    if not left.size or not right.size:
        return np.zeros((len(left), len(right)))
    if left.shape[1] != right.shape[1]:  # blis would read beyond the arrays
        raise ValueError("the vectors differ in width")
    # blis's own `trans2` gives the wrong shape in float64.
    return gemm(np.ascontiguousarray(left, float), np.ascontiguousarray(right.T, float))


def as_right_operand(matrix: np.ndarray) -> np.ndarray:
    """Convert a matrix once to the form in which `dot_rows` takes it as `right` with no copy."""
    return matrix.astype(float, order="F")


def scaled_cosines(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the cosine of every pair of vectors, multiplied by the square of VECTOR_NORM."""
    return dot_rows(points, others).astype(np.float32)


def quantize(vectors: np.ndarray) -> np.ndarray:
    """Scale each vector to the norm VECTOR_NORM, and round it to 16-bit integers."""
    lengths = np.linalg.norm(vectors.astype(np.float64), axis=1, keepdims=True)
    return np.rint(vectors * (VECTOR_NORM / np.where(lengths, lengths, 1))).astype(np.int16)


def nearest_centroids(points: np.ndarray, centroids: np.ndarray) -> np.ndarray:
    """Return the index of each point's nearest centroid."""
    nearest = np.zeros(len(points), dtype=np.int32)
    for rows in row_slices(len(points)):
        nearest[rows] = dot_rows(points[rows], centroids).argmax(axis=1)
    return nearest
