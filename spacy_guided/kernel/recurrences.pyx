"""Finds the other occurrences of each word in the same Doc."""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t
from libcpp.vector cimport vector

from .buffers cimport checked_bounds, copy_integers

import numpy as np


cdef inline bint outvotes(int label, int votes, int other, int other_votes) noexcept nogil:
    return votes > other_votes or (votes == other_votes and label > other)


@cython.final
cdef class Occurrences:
    """An index of the repeated words in each Doc of a batch.

    `recurs` has a flag for each token, which is 1 if its word has another occurrence.
    """
    cdef vector[int32_t] firsts, following  # the first and next occurrence of a token's word
    cdef vector[int32_t] bounds
    cdef readonly object recurs

    def __cinit__(self, const uint32_t[::1] words not None, doc_bounds):
        self.bounds = checked_bounds(doc_bounds, words.shape[0])
        self.recurs = np.empty(words.shape[0], np.uint8)
        cdef uint8_t[::1] recurs = self.recurs
        cdef const int32_t* bounds = self.bounds.data()
        cdef vector[int32_t] slots  # a word's latest occurrence
        cdef size_t doc, slot, mask
        cdef Py_ssize_t token
        with nogil:
            self.firsts.resize(words.shape[0])
            self.following.assign(words.shape[0], -1)
            for doc in range(self.bounds.size() - 1):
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
                recurs[token] = self.first_other(token) >= 0

    cdef inline Py_ssize_t first_other(self, Py_ssize_t token) noexcept nogil:
        """The position of the first other occurrence, or -1. For `a b a a`, that is `2 -1 0 0`."""
        return self.following[token] if self.firsts[token] == token else self.firsts[token]

    cdef int check_length(self, Py_ssize_t length) except -1:
        if <size_t>length != self.firsts.size():
            raise ValueError("an array does not fit the tokens")
        return 0

    def beside_first_other(
        self, const uint32_t[::1] values not None, const uint8_t[::1] is_wanted not None, int offset
    ):
        """For each wanted token, the value at an offset from its word's first other occurrence.

        It is 0 if there is no such occurrence, or if the offset leads out of the Doc.
        """
        cdef size_t doc
        cdef Py_ssize_t token, other
        self.check_length(values.shape[0])
        self.check_length(is_wanted.shape[0])
        result = np.zeros(values.shape[0], np.uint32)
        cdef uint32_t[::1] found = result
        with nogil:
            for doc in range(self.bounds.size() - 1):
                for token in range(self.bounds[doc], self.bounds[doc + 1]):
                    other = self.first_other(token) if is_wanted[token] else -1
                    if other >= 0 and self.bounds[doc] <= other + offset < self.bounds[doc + 1]:
                        found[token] = values[other + offset]
        return result

    def cases_elsewhere(
        self,
        const uint8_t[::1] has_capitals not None,
        const uint32_t[::1] cases not None,
        uint32_t lower_case,
    ):
        """For each token, two bits that say how its word is written at its other occurrences.

        1 is set if one has no capitals, and 2 if one has them after a word in `lower_case`.
        """
        cdef vector[int32_t] n_lower = vector[int32_t](self.firsts.size(), 0), n_capital = n_lower
        cdef size_t doc
        cdef Py_ssize_t token, first
        cdef bint follows_lower
        self.check_length(has_capitals.shape[0])
        self.check_length(cases.shape[0])
        result = np.empty(cases.shape[0], np.uint8)
        cdef uint8_t[::1] bits = result
        with nogil:
            for doc in range(self.bounds.size() - 1):
                for token in range(self.bounds[doc], self.bounds[doc + 1]):
                    follows_lower = token > self.bounds[doc] and cases[token - 1] == lower_case
                    bits[token] = 2 * follows_lower if has_capitals[token] else 1
                    n_lower[self.firsts[token]] += bits[token] & 1
                    n_capital[self.firsts[token]] += bits[token] >> 1
            for token in range(bits.shape[0]):
                first = self.firsts[token]
                bits[token] = (
                    (n_lower[first] > bits[token] & 1) + 2 * (n_capital[first] > bits[token] >> 1)
                )
        return result

    def majority_vote(self, token_labels):
        """For each token, the commonest label among its word's other occurrences, or -1.

        The label -1 is not counted, and a tie goes to the higher label id. So for one word's
        labels `0 0 1`, the result is `1 1 0`.
        """
        cdef vector[int32_t] labels
        copy_integers(token_labels, &labels)
        cdef const int32_t* following = self.following.data()
        cdef Py_ssize_t first, token, n_tokens = labels.size()
        cdef int best = -1, second, n_remaining
        self.check_length(n_tokens)
        result = np.empty(n_tokens, np.int32)
        cdef int32_t[::1] winners = result
        for token in range(n_tokens):
            if labels[token] < -1:
                raise ValueError("a label is out of range")
            best, winners[token] = max(best, labels[token]), -1
        # The label -1 has a count too, which stays 0.
        cdef vector[int32_t] counts = vector[int32_t](<size_t>best + 2, 0)
        cdef int32_t* votes = counts.data() + 1
        with nogil:
            for first in range(n_tokens):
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
        return result
