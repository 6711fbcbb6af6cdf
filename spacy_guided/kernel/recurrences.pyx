"""A word's other occurrences in its Doc."""

from libc.stdint cimport int32_t, uint32_t
from libcpp.vector cimport vector

import numpy as np


def first_occurrences(const uint32_t[::1] words not None, doc_bounds):
    """For each token, where its word first stands in its Doc. For `a b a`, that is `0 1 0`."""
    cdef int32_t[::1] bounds = np.array(doc_bounds, dtype=np.int32)
    cdef int32_t[::1] firsts = np.zeros(len(words), dtype=np.int32)
    cdef vector[int32_t] slots
    cdef size_t slot, mask
    cdef Py_ssize_t doc, token
    if (np.diff(bounds, prepend=0, append=len(words)) < 0).any():
        raise ValueError("the Docs do not fit the tokens")
    with nogil:
        for doc in range(bounds.shape[0] - 1):
            mask = 1
            while mask < 2 * <size_t>(bounds[doc + 1] - bounds[doc]):
                mask = 2 * mask + 1
            slots.assign(mask + 1, -1)
            for token in range(bounds[doc], bounds[doc + 1]):
                slot = words[token] & mask
                while slots[slot] >= 0 and words[slots[slot]] != words[token]:
                    slot = (slot + 1) & mask
                if slots[slot] < 0:
                    slots[slot] = token
                firsts[token] = slots[slot]
    return np.asarray(firsts)


cdef inline bint beats(int label, int votes, int other, int other_votes) noexcept nogil:
    return votes > other_votes or (votes == other_votes and label > other)


def vote_of_others(given_labels, given_firsts):
    """The commonest label among each word's other occurrences, or -1. A label of -1 has no vote.

    For one word's labels `0 0 1`, the winners are `1 1 0`: a tie goes to the later label.
    """
    cdef int32_t[::1] labels = np.array(given_labels, dtype=np.int32)
    cdef int32_t[::1] firsts = np.array(given_firsts, dtype=np.int32)
    cdef int32_t[::1] winners = np.full(len(labels), -1, dtype=np.int32)
    cdef vector[int32_t] following = vector[int32_t](len(labels), -1)
    # The label -1 has a count too, which stays 0.
    cdef vector[int32_t] counts = vector[int32_t](np.max(labels, initial=0) + 2, 0)
    cdef int32_t* votes = counts.data() + 1
    cdef Py_ssize_t first, token
    cdef int best, second, left
    if len(firsts) != len(labels) or np.min(labels, initial=0) < -1:
        raise ValueError("the labels do not fit the tokens")
    for token in range(labels.shape[0]):
        if not 0 <= firsts[token] <= token or firsts[firsts[token]] != firsts[token]:
            raise ValueError(f"token {token} is not given its first occurrence")
        if firsts[token] < token:
            following[token], following[firsts[token]] = following[firsts[token]], token
    with nogil:
        for first in range(labels.shape[0]):
            if firsts[first] != first or following[first] < 0:
                continue
            best = second = -1
            token = first
            while token >= 0:
                votes[labels[token]] += labels[token] >= 0
                if beats(labels[token], votes[labels[token]], best, votes[best]):
                    best, second = labels[token], best
                elif labels[token] != best and beats(
                    labels[token], votes[labels[token]], second, votes[second]
                ):
                    second = labels[token]
                token = following[token]
            # Without a token's own vote, the winner is still one of the best two.
            left = votes[best] - 1
            if left > 0 and beats(best, left, second, votes[second]):
                second = best
            token = first
            while token >= 0:
                winners[token] = second if labels[token] == best else best
                votes[labels[token]] = 0
                token = following[token]
    return np.asarray(winners)
