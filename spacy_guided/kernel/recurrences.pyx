"""Finds the other occurrences of each word in the same Doc."""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t
from libcpp.vector cimport vector

import numpy as np


cdef inline bint outvotes(int label, int votes, int other, int other_votes) noexcept nogil:
    return votes > other_votes or (votes == other_votes and label > other)


@cython.final
cdef class Occurrences:
    """An index of the repeated words in each Doc of a batch.

    `first_other` has the position of each token's first other occurrence, or -1. For the words
    `a b a a`, that is `2 -1 0 0`.
    """
    cdef vector[int32_t] firsts, following  # the first and next occurrence of a token's word
    cdef readonly object first_other

    def __cinit__(self, const uint32_t[::1] words not None, doc_bounds):
        cdef int32_t[::1] bounds = np.array(doc_bounds, dtype=np.int32)
        cdef int32_t[::1] first_other = np.empty(len(words), dtype=np.int32)
        cdef vector[int32_t] slots  # a word's latest occurrence
        cdef size_t slot, mask
        cdef Py_ssize_t doc, token, first
        if not len(bounds) or bounds[0] or bounds[len(bounds) - 1] != len(words):
            raise ValueError("the Docs do not fit the tokens")
        if (np.diff(bounds) < 0).any():
            raise ValueError("the Docs are out of order")
        with nogil:
            self.firsts.resize(words.shape[0])
            self.following.assign(words.shape[0], -1)
            for doc in range(bounds.shape[0] - 1):
                mask = 1
                while mask < 4 * <size_t>(bounds[doc + 1] - bounds[doc]):
                    mask = 2 * mask + 1
                slots.assign(mask + 1, -1)
                for token in range(bounds[doc], bounds[doc + 1]):
                    slot = words[token] & mask
                    while slots[slot] >= 0 and words[slots[slot]] != words[token]:
                        slot = (slot + 1) & mask
                    self.firsts[token] = token
                    if slots[slot] >= 0:
                        self.firsts[token] = self.firsts[slots[slot]]
                        self.following[slots[slot]] = token
                    slots[slot] = token
            for token in range(words.shape[0]):
                first = self.firsts[token]
                first_other[token] = self.following[token] if first == token else first
        self.first_other = np.asarray(first_other)

    def flagged_elsewhere(self, token_flags):
        """For each token, 1 if another occurrence of its word in the Doc is flagged, else 0."""
        cdef uint8_t[::1] flags = np.array(token_flags, dtype=np.uint8)
        cdef vector[int32_t] counts = vector[int32_t](self.firsts.size(), 0)
        cdef Py_ssize_t token
        if <size_t>len(flags) != self.firsts.size():
            raise ValueError("the flags do not fit the tokens")
        with nogil:
            for token in range(flags.shape[0]):
                counts[self.firsts[token]] += flags[token]
            for token in range(flags.shape[0]):
                flags[token] = counts[self.firsts[token]] > flags[token]
        return np.asarray(flags)

    def majority_vote(self, token_labels):
        """For each token, the commonest label among its word's other occurrences, or -1.

        The label -1 is not counted, and a tie goes to the higher label id. So for one word's
        labels `0 0 1`, the result is `1 1 0`.
        """
        cdef int32_t[::1] labels = np.array(token_labels, dtype=np.int32)
        cdef int32_t[::1] winners = np.full(len(labels), -1, dtype=np.int32)
        cdef const int32_t* following = self.following.data()
        # The label -1 has a count too, which stays 0.
        cdef vector[int32_t] counts = vector[int32_t](np.max(labels, initial=0) + 2, 0)
        cdef int32_t* votes = counts.data() + 1
        cdef Py_ssize_t first, token
        cdef int best, second, n_remaining
        if <size_t>len(labels) != self.firsts.size() or np.min(labels, initial=0) < -1:
            raise ValueError("the labels do not fit the tokens")
        with nogil:
            for first in range(labels.shape[0]):
                if self.firsts[first] != first or following[first] < 0:
                    continue
                best = second = -1
                token = first
                while token >= 0:
                    votes[labels[token]] += labels[token] >= 0
                    if outvotes(labels[token], votes[labels[token]], best, votes[best]):
                        best, second = labels[token], best
                    elif labels[token] != best and outvotes(
                        labels[token], votes[labels[token]], second, votes[second]
                    ):
                        second = labels[token]
                    token = following[token]
                # With one token's vote left out, the winner is still one of the best two.
                n_remaining = votes[best] - 1
                if n_remaining > 0 and outvotes(best, n_remaining, second, votes[second]):
                    second = best
                token = first
                while token >= 0:
                    winners[token] = second if labels[token] == best else best
                    votes[labels[token]] = 0
                    token = following[token]
        return np.asarray(winners)
