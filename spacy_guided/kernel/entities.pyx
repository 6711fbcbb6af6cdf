"""Loops over the BILOU ids of a batch, each of which would take a dozen numpy calls.

Id 0 is O. A token of a span of type t has the id 1 + 4 * t + its position.
"""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t, uint64_t
from libcpp.unordered_map cimport unordered_map
from libcpp.vector cimport vector

from .buffers cimport checked_bounds

import numpy as np


cdef enum:
    BEGIN, INSIDE, LAST, UNIT, NOT_IN_SPAN


cdef enum:  # spaCy's values of `token.ent_iob`
    IOB_INSIDE = 1
    IOB_OUTSIDE = 2
    IOB_BEGIN = 3


cdef inline int position_of(int32_t label) noexcept nogil:
    return (label - 1) & 3 if label > 0 else NOT_IN_SPAN


def to_iob(
    const int32_t[::1] ids not None,
    const int64_t[::1] token_indices not None,
    Py_ssize_t n_tokens,
    const uint64_t[::1] types not None,
):
    """Convert the ids of the non-whitespace tokens to two rows for all tokens: IOB and type.

    Whitespace is in an entity if the next word continues it.

    token_indices (ndarray): The index of each non-whitespace token among all `n_tokens`.
    types (ndarray): The value to write for each span type.
    """
    cdef Py_ssize_t token, word = ids.shape[0]
    cdef int32_t label = 0
    cdef int position
    if token_indices.shape[0] != word:
        raise ValueError("the ids do not fit the tokens")
    result = np.empty((2, n_tokens), np.uint64)
    cdef uint64_t[:, ::1] table = result
    with nogil:
        for token in range(n_tokens - 1, -1, -1):
            if word and token_indices[word - 1] == token:
                word -= 1
                label = ids[word]
            elif position_of(label) != INSIDE and position_of(label) != LAST:
                label = 0
            position = position_of(label)
            if position == NOT_IN_SPAN:
                table[0, token], table[1, token] = IOB_OUTSIDE, 0
                continue
            if (label - 1) >> 2 >= types.shape[0]:
                raise ValueError("an id has no type")
            table[0, token] = IOB_BEGIN if position == BEGIN or position == UNIT else IOB_INSIDE
            table[1, token] = types[(label - 1) >> 2]
    return result


def find_lone_mentions(
    const int32_t[::1] ids not None,
    const int32_t[::1] fixed not None,
    const uint32_t[::1] words not None,
    const uint8_t[::1] has_capitals not None,
    doc_bounds,
):
    """Find the lone words with capitals that start or end a longer span elsewhere in their Doc.

    A word is left out if its label is `fixed`, or if it has that span's type already.

    RETURNS (list): Three numbers for each word: its position, its id as a span of that type, and
        its position in the longer span.
    """
    cdef Py_ssize_t token, source, n_tokens = ids.shape[0]
    cdef vector[int32_t] bounds = checked_bounds(doc_bounds, n_tokens), found
    cdef unordered_map[uint32_t, Py_ssize_t] ends
    cdef size_t doc
    cdef int position
    cdef int32_t label
    if not fixed.shape[0] == words.shape[0] == has_capitals.shape[0] == n_tokens:
        raise ValueError("the token arrays differ in length")
    with nogil:
        for doc in range(bounds.size() - 1):
            ends.clear()
            for token in range(bounds[doc + 1] - 1, bounds[doc] - 1, -1):  # so that the first wins
                position = position_of(ids[token])
                if has_capitals[token] and (position == BEGIN or position == LAST):
                    ends[words[token]] = token
            for token in range(bounds[doc], bounds[doc + 1]):
                if has_capitals[token] and position_of(ids[token]) >= UNIT and fixed[token] < 0:
                    if ends.count(words[token]):
                        source = ends[words[token]]
                        label = ids[source] - position_of(ids[source]) + UNIT
                        if label != ids[token]:
                            found.push_back(token)
                            found.push_back(label)
                            found.push_back(source)
    return found
