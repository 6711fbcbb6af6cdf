"""Arithmetic on word vectors that gives the same results on every machine.

The vectors are integers, small enough for sums of their products to be exact. No result therefore
depends on the order in which a library adds, or on its number of threads.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import DTypeLike

from ....kernel.dot_products import dot_rows

VECTOR_NORM = 1024
ROWS_PER_CHUNK = 1024


def row_slices(n_rows: int) -> Iterator[slice]:
    """Split `n_rows` rows into consecutive slices of at most ROWS_PER_CHUNK."""
    return (slice(start, start + ROWS_PER_CHUNK) for start in range(0, n_rows, ROWS_PER_CHUNK))


def to_fixed_point(numbers: np.ndarray, scale: float, dtype: DTypeLike = np.int16) -> np.ndarray:
    """Multiply by `scale`, and round to the nearest integer of this type."""
    limit = np.iinfo(dtype).max  # type: ignore[type-var]
    return np.rint(numbers * scale).clip(-limit, limit).astype(dtype, order="C")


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
