"""The HMM's lexicon: P(label | word), backing off to ever more general descriptions of the word."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint64_t
from libcpp.algorithm cimport lower_bound, partial_sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

import numpy as np

# A label is a candidate if it has this share of the best one's probability.
cdef double MIN_PROB_RATIO = 1e-3
cdef size_t MAX_CANDIDATES = 12


@cython.final
cdef class LabelCounts:
    """How often each lexicon key, such as a word or a suffix, was seen with each label.

    Key k was seen with `sizes[k]` labels, which `labels` and `counts` list in turn.
    """
    cdef vector[uint64_t] keys
    cdef const int64_t[::1] offsets
    cdef const int32_t[::1] labels
    cdef const double[::1] counts, totals
    cdef int n_labels

    def __cinit__(self, int n_labels, const uint64_t[::1] keys not None, sizes, labels, counts):
        self.n_labels = n_labels
        if len(keys):
            self.keys.assign(&keys[0], &keys[0] + keys.shape[0])
        offsets = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
        self.offsets = offsets
        self.labels = np.array(labels, dtype=np.int32)
        self.counts = np.array(counts, dtype=np.float64)
        if not (
            len(keys) == len(sizes)
            and len(self.labels) == len(self.counts) == offsets[len(keys)]
            and min(np.min(sizes, initial=1), np.min(counts, initial=1)) >= 1
            and 0 <= np.min(self.labels, initial=0) <= np.max(self.labels, initial=0) < n_labels
        ):
            raise ValueError("the lexicon's arrays do not fit each other or the labels")
        self.totals = np.diff(np.concatenate([[0], np.cumsum(self.counts)])[offsets])

    cdef inline Py_ssize_t find(self, uint64_t key) noexcept nogil:
        cdef size_t row = lower_bound(self.keys.begin(), self.keys.end(), key) - self.keys.begin()
        return <Py_ssize_t>row if row < self.keys.size() and self.keys[row] == key else -1

    def frequencies(self, const uint64_t[:] keys not None):
        """How often each lexicon key was seen in training."""
        cdef double[::1] result = np.zeros(keys.shape[0])
        cdef Py_ssize_t index, row
        with nogil:
            for index in range(keys.shape[0]):
                row = self.find(keys[index])
                result[index] = self.totals[row] if row >= 0 else 0
        return np.asarray(result)

    def candidates(self, const uint64_t[:, :] chains not None, const double[::1] backoff not None):
        """The likely labels of each chain of back-off keys, as (chain, label, probability).

        As in Witten-Bell smoothing, a key reserves a share of the probability for the next key.
        That share grows with its number of labels, and with the `backoff` weight of its level.
        """
        cdef Py_ssize_t chain, level, row, entry
        cdef size_t index, n_kept
        cdef double remaining, reserved, weight
        cdef vector[double] probs = vector[double](self.n_labels)
        cdef vector[pair[double, int32_t]] ranked
        cdef vector[double] out
        if chains.shape[1] != backoff.shape[0] or not np.min(backoff, initial=1) > 0:
            raise ValueError("each place in the chain needs a back-off weight above 0")
        with nogil:
            for chain in range(chains.shape[0]):
                remaining = 1
                ranked.clear()
                for level in range(chains.shape[1]):
                    row = self.find(chains[chain, level])
                    if row < 0:
                        continue
                    reserved = backoff[level] * (self.offsets[row + 1] - self.offsets[row])
                    weight = remaining / (self.totals[row] + reserved)
                    for entry in range(self.offsets[row], self.offsets[row + 1]):
                        if probs[self.labels[entry]] == 0:
                            ranked.push_back(pair[double, int32_t](0, self.labels[entry]))
                        probs[self.labels[entry]] += weight * self.counts[entry]
                    remaining = weight * reserved
                    if remaining < MIN_PROB_RATIO:
                        break
                for index in range(ranked.size()):
                    ranked[index].first = -probs[ranked[index].second]
                    probs[ranked[index].second] = 0
                n_kept = min(ranked.size(), MAX_CANDIDATES)
                partial_sort(ranked.begin(), ranked.begin() + n_kept, ranked.end())
                for index in range(n_kept):
                    if ranked[index].first <= MIN_PROB_RATIO * ranked[0].first:
                        out.push_back(chain)
                        out.push_back(ranked[index].second)
                        out.push_back(-ranked[index].first)
        table = np.array(<double[:out.size()]>out.data() if out.size() else []).reshape(-1, 3)
        return table[:, 0].astype(np.int32), table[:, 1].astype(np.int32), table[:, 2]
