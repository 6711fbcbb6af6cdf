"""Loops over the whitespace and punctuation of Docs, each of which would take a dozen numpy calls.

A token's kind is a number: 0 for a word, and from `space_kind` up for whitespace. Those between
are punctuation. `offsets` holds where each Doc starts, and then the end.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t

import numpy as np


cdef int check_offsets(list offsets, Py_ssize_t n_tokens) except -1:
    if not offsets or offsets[0] != 0 or max(offsets) != n_tokens or offsets != sorted(offsets):
        raise ValueError("the Docs do not cover the tokens")
    return 0


def non_space_tokens(
    const uint8_t[::1] kinds, const uint64_t[:] is_start, list offsets, int space_kind
):
    """The indices of the non-whitespace tokens, and the Doc and sentence boundaries among them.

    A sentence starts where `is_start` is 1, or at the next token if that one is whitespace.
    """
    cdef Py_ssize_t doc, token, n_kept = 0, n_bounds = 1, n_tokens = kinds.shape[0]
    check_offsets(offsets, n_tokens)
    if is_start.shape[0] != n_tokens:
        raise ValueError("the token arrays differ in length")
    kept_array = np.empty(n_tokens, dtype=np.int64)
    doc_bounds_array = np.zeros(len(offsets), dtype=np.int32)
    bounds_array = np.zeros(n_tokens + 1, dtype=np.int32)
    cdef int64_t[::1] kept = kept_array
    cdef int32_t[::1] doc_bounds = doc_bounds_array, bounds = bounds_array
    for doc in range(1, len(offsets)):
        for token in range(<Py_ssize_t>offsets[doc - 1], <Py_ssize_t>offsets[doc]):
            if is_start[token] == 1 and n_kept > bounds[n_bounds - 1]:
                bounds[n_bounds] = n_kept
                n_bounds += 1
            kept[n_kept] = token
            n_kept += kinds[token] < space_kind
        doc_bounds[doc] = n_kept
        if n_kept > bounds[n_bounds - 1]:
            bounds[n_bounds] = n_kept
            n_bounds += 1
    return kept_array[:n_kept], doc_bounds_array, bounds_array[:n_bounds]


def original_spacing_flags(const uint64_t[:] has_space, list offsets):
    """For each token, whether its Doc keeps the spacing of a real text.

    A Doc that was made from a list of words has a space after every token, and so does not.
    """
    cdef Py_ssize_t doc, token, start, stop
    cdef bint is_original
    check_offsets(offsets, has_space.shape[0])
    result = np.empty(has_space.shape[0], dtype=np.uint8)
    cdef uint8_t[::1] flags = result
    for doc in range(1, len(offsets)):
        start, stop, is_original = offsets[doc - 1], offsets[doc], False
        for token in range(start, stop):
            is_original |= not has_space[token]
        for token in range(start, stop):
            flags[token] = is_original
    return result


def attached_sides(
    const uint8_t[::1] kinds,
    const uint64_t[:] has_space,
    const uint8_t[::1] is_original,
    list offsets,
    int space_kind,
):
    """For each punctuation token, the sides on which it touches another token with no space.

    The code is 1, plus 1 for the left, plus 2 for the right. It is 0 for other tokens, at a Doc's
    ends, and where the spacing on either side is not from the original text.
    """
    cdef Py_ssize_t doc, token, stop, n_tokens = kinds.shape[0]
    cdef bint left, right
    check_offsets(offsets, n_tokens)
    if has_space.shape[0] != n_tokens or is_original.shape[0] != n_tokens:
        raise ValueError("the token arrays differ in length")
    result = np.zeros(n_tokens, dtype=np.int64)
    cdef int64_t[::1] sides = result
    for doc in range(1, len(offsets)):
        stop = offsets[doc]
        for token in range(<Py_ssize_t>offsets[doc - 1] + 1, stop - 1):
            if 0 < kinds[token] < space_kind and is_original[token - 1] and is_original[token]:
                left = not has_space[token - 1] and kinds[token - 1] < space_kind
                right = not has_space[token] and kinds[token + 1] < space_kind
                sides[token] = 1 + left + 2 * right
    return result


def tokens_of_kinds(const uint8_t[::1] kinds, int lowest, int highest):
    """The indices of the tokens whose kind is from `lowest` to `highest`, inclusive."""
    return [token for token in range(kinds.shape[0]) if lowest <= kinds[token] <= highest]
