"""Exact dot products of integer word vectors, on one thread, and nearest-neighbour search."""

from libc.stddef cimport ptrdiff_t
from libc.stdint cimport int16_t, int32_t, uint32_t
from libcpp.vector cimport vector

import numpy as np


cdef extern from "dot_products.h" namespace "guided" nogil:
    ctypedef void (*DotRows)(
        const int16_t*, const int16_t*, const int32_t*, ptrdiff_t, ptrdiff_t, int32_t*
    ) noexcept nogil
    DotRows choose_dot_rows(bint portable)


NO_WORD = -1


def dot_rows(
    const int16_t[:, ::1] left not None, const int16_t[:, ::1] right not None, bint portable=False
):
    """Return `left @ right.T` as 32-bit integers. `portable` uses no vector instructions."""
    cdef Py_ssize_t row, count = right.shape[0], width = right.shape[1]
    if left.shape[1] != width:
        raise ValueError("the vectors differ in width")
    cdef int32_t[::1] rows = np.arange(count, dtype=np.int32)
    cdef int32_t[:, ::1] products = np.empty((left.shape[0], count), dtype=np.int32)
    cdef DotRows dots = choose_dot_rows(portable)
    with nogil:
        for row in range(left.shape[0]):
            dots(&left[row, 0], &right[0, 0], &rows[0], count, width, &products[row, 0])
    return np.asarray(products)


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
    cdef Py_ssize_t count = candidates.shape[1]
    cdef int32_t score
    cdef const int32_t* others
    cdef DotRows dots = choose_dot_rows(False)
    cdef vector[int32_t] products = vector[int32_t](count)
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
            others = &candidates[groups[point], 0]
            for column in range(count):
                if not 0 <= others[column] < n_known:
                    raise ValueError("a candidate is no known point")
            dots(&points[point, 0], &known_points[0, 0], others, count, width, products.data())
            n_found = 0
            for column in range(count):
                score = products[column]
                if n_found == n_wanted and score < scores[point, n_wanted - 1]:
                    continue
                if known_keys[others[column]] == keys[point]:
                    continue
                n_found = min(n_found + 1, n_wanted)
                rank = n_found - 1
                while rank > 0 and scores[point, rank - 1] <= score:
                    scores[point, rank] = scores[point, rank - 1]
                    nearest[point, rank] = nearest[point, rank - 1]
                    rank -= 1
                scores[point, rank], nearest[point, rank] = score, others[column]
    return np.asarray(nearest), np.asarray(scores)
