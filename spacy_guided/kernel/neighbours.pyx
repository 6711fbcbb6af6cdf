"""Nearest-neighbour search among integer word vectors."""

from libc.stdint cimport int16_t, int32_t, uint32_t

import numpy as np

NO_WORD = -1


cdef inline int32_t dot(const int16_t* left, const int16_t* right, Py_ssize_t size) noexcept nogil:
    cdef int32_t total = 0
    cdef Py_ssize_t index
    for index in range(size):
        total += <int32_t>left[index] * <int32_t>right[index]
    return total


def nearest_candidates(
    const int16_t[:, ::1] points not None,
    const uint32_t[::1] keys not None,
    const int32_t[::1] groups not None,
    const int16_t[:, ::1] known_points not None,
    const uint32_t[::1] known_keys not None,
    const int32_t[:, ::1] candidates not None,
    Py_ssize_t n_wanted,
):
    """Find the known points that have the highest dot products with each point, the highest first.

    A point is compared only with its group's row of `candidates`, and not with a known point that
    has the same key. The later candidate wins a tie.

    RETURNS (tuple): Indices into `known_points`, padded with NO_WORD, and the dot products.
    """
    cdef Py_ssize_t n_points = points.shape[0], n_known = known_points.shape[0]
    cdef Py_ssize_t point, column, rank, n_found, width = points.shape[1]
    cdef int32_t other, score
    if (len(keys), len(groups), len(known_keys)) != (n_points, n_points, n_known):
        raise ValueError("the points, keys and groups differ in number")
    if known_points.shape[1] != width or n_wanted < 1:
        raise ValueError("the points differ in width, or no neighbour is wanted")
    cdef int32_t[:, ::1] nearest = np.full((n_points, n_wanted), NO_WORD, dtype=np.int32)
    cdef int32_t[:, ::1] scores = np.zeros((n_points, n_wanted), dtype=np.int32)
    with nogil:
        for point in range(n_points):
            if not 0 <= groups[point] < candidates.shape[0]:
                raise ValueError("a group has no candidates")
            n_found = 0
            for column in range(candidates.shape[1]):
                other = candidates[groups[point], column]
                if not 0 <= other < n_known:
                    raise ValueError("a candidate is no known point")
                if known_keys[other] == keys[point]:
                    continue
                score = dot(&points[point, 0], &known_points[other, 0], width)
                if n_found == n_wanted and score < scores[point, n_wanted - 1]:
                    continue
                n_found = min(n_found + 1, n_wanted)
                rank = n_found - 1
                while rank > 0 and scores[point, rank - 1] <= score:
                    scores[point, rank] = scores[point, rank - 1]
                    nearest[point, rank] = nearest[point, rank - 1]
                    rank -= 1
                scores[point, rank], nearest[point, rank] = score, other
    return np.asarray(nearest), np.asarray(scores)
