"""Loops over the whitespace and punctuation of Docs, each of which would take a dozen numpy calls.

A token's kind is a number: 0 for a word, and from `space_kind` up for whitespace. Those between
are punctuation. `offsets` holds where each Doc starts, and then the end.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from .buffers cimport checked_bounds

import numpy as np


def scan_tokens(
    const uint8_t[::1] kinds not None,
    const uint64_t[:] has_space not None,
    const uint64_t[:] is_start not None,
    offsets,
    int space_kind,
):
    """Find the non-whitespace tokens, and the Doc and sentence boundaries among them.

    A sentence starts where `is_start` is 1, or at the next token if that one is whitespace.

    RETURNS (tuple): Those tokens' indices, the two arrays of bounds, and for every token whether
        its Doc has the spacing of a real text. One with a space after every token has not.
    """
    cdef Py_ssize_t doc, token, n_kept = 0, n_bounds = 1, n_tokens = kinds.shape[0]
    cdef vector[int32_t] starts = checked_bounds(offsets, n_tokens)
    cdef bint is_original
    if is_start.shape[0] != n_tokens or has_space.shape[0] != n_tokens:
        raise ValueError("the token arrays differ in length")
    kept_array, flags_array = np.empty(n_tokens, np.int64), np.empty(n_tokens, np.uint8)
    doc_bounds_array = np.zeros(starts.size(), np.int32)
    bounds_array = np.zeros(n_tokens + 1, np.int32)
    cdef int64_t[::1] kept = kept_array
    cdef int32_t[::1] doc_bounds = doc_bounds_array, bounds = bounds_array
    cdef uint8_t[::1] flags = flags_array
    with nogil:
        for doc in range(1, <Py_ssize_t>starts.size()):
            is_original = False
            for token in range(starts[doc - 1], starts[doc]):
                if is_start[token] == 1 and n_kept > bounds[n_bounds - 1]:
                    bounds[n_bounds] = n_kept
                    n_bounds += 1
                kept[n_kept] = token
                n_kept += kinds[token] < space_kind
                is_original |= not has_space[token]
            for token in range(starts[doc - 1], starts[doc]):
                flags[token] = is_original
            doc_bounds[doc] = n_kept
            if n_kept > bounds[n_bounds - 1]:
                bounds[n_bounds] = n_kept
                n_bounds += 1
    return kept_array[:n_kept], doc_bounds_array, bounds_array[:n_bounds], flags_array


def attached_sides(
    const uint8_t[::1] kinds not None,
    const uint64_t[:] has_space not None,
    const uint8_t[::1] is_original not None,
    offsets,
    int space_kind,
):
    """For each punctuation token, the sides on which it touches another token with no space.

    The code is 1, plus 1 for the left, plus 2 for the right. It is 0 for other tokens, at a Doc's
    ends, and where the spacing on either side is not from the original text.
    """
    cdef Py_ssize_t doc, token, n_tokens = kinds.shape[0]
    cdef bint left, right
    cdef vector[int32_t] starts = checked_bounds(offsets, n_tokens)
    if has_space.shape[0] != n_tokens or is_original.shape[0] != n_tokens:
        raise ValueError("the token arrays differ in length")
    result = np.zeros(n_tokens, dtype=np.int64)
    cdef int64_t[::1] sides = result
    with nogil:
        for doc in range(1, <Py_ssize_t>starts.size()):
            for token in range(starts[doc - 1] + 1, starts[doc] - 1):
                if 0 < kinds[token] < space_kind and is_original[token - 1] and is_original[token]:
                    left = not has_space[token - 1] and kinds[token - 1] < space_kind
                    right = not has_space[token] and kinds[token + 1] < space_kind
                    sides[token] = 1 + left + 2 * right
    return result


def tokens_of_kinds(const uint8_t[::1] kinds, int lowest, int highest):
    """The indices of the tokens whose kind is from `lowest` to `highest`, inclusive."""
    cdef Py_ssize_t token
    return [token for token in range(kinds.shape[0]) if lowest <= kinds[token] <= highest]
