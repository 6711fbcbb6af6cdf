"""Scores examples with the per-label SVMs, and builds their training data. See `revisers.pxd`."""

cimport cython
from libc.stdint cimport int16_t, int64_t, uint8_t

from ..vector cimport prefetch

import numpy as np


cdef int list_terms(
    int reviser, const uint32_t* features, int n_features, bint use_pairs, vector[uint32_t]& terms
) except -1 nogil:
    """Hash the constant, each active feature and each pair, and count the active features."""
    cdef int one, other, n_fired
    terms.clear()
    terms.push_back(hash_pair(reviser, 0))
    for one in range(n_features):
        if features[one]:
            terms.push_back(hash_pair(reviser, features[one]))
    n_fired = terms.size() - 1
    if use_pairs:
        for one in range(2, n_fired + 1):
            for other in range(1, one):
                terms.push_back(hash_pair(terms[one], terms[other]))
    return n_fired


cdef inline Slot* find_slot(vector[Slot]& slots, uint32_t key) noexcept nogil:
    cdef size_t mask = slots.size() - 1, index = key & mask
    while slots[index].key != key and slots[index].key != 0:
        index = (index + 1) & mask
    return &slots[index]


cdef inline void prefetch_terms(vector[Slot]& slots, const vector[uint32_t]& terms) noexcept nogil:
    cdef size_t index
    for index in range(terms.size()):
        prefetch(&slots[terms[index] & (slots.size() - 1)])


@cython.final
cdef class Revisers:
    """The weights of the binary SVMs that accept or reject the HMM's labels, in one hash table."""
    def __cinit__(
        self, const uint32_t[::1] keys not None, const int16_t[::1] weights not None, bint use_pairs
    ):
        cdef Py_ssize_t index
        if len(keys) != len(weights) or not np.all(keys):
            raise ValueError("the revisers' keys do not fit their weights")
        self.use_pairs = use_pairs
        self.slots.resize(2 << len(keys).bit_length())
        for index in range(keys.shape[0]):
            find_slot(self.slots, keys[index])[0] = Slot(keys[index], weights[index])

    cdef double score(
        self, int reviser, const uint32_t* features, int n_features, vector[uint32_t]& terms
    ) except? -1 nogil:
        cdef int64_t total = 0
        cdef size_t index
        list_terms(reviser, features, n_features, self.use_pairs, terms)
        prefetch_terms(self.slots, terms)
        for index in range(terms.size()):
            total += find_slot(self.slots, terms[index]).value
        return total

    def scores(self, int reviser, const uint32_t[:, ::1] examples not None):
        """One SVM's score for each example. It accepts those that score 0 or more."""
        cdef double[::1] out = np.zeros(examples.shape[0])
        cdef vector[uint32_t] terms
        cdef Py_ssize_t row
        with nogil:
            for row in range(examples.shape[0]):
                out[row] = self.score(reviser, &examples[row, 0], examples.shape[1], terms)
        return np.asarray(out)


def build_term_matrix(int reviser, const uint32_t[:, ::1] examples not None, bint use_pairs):
    """Expand examples to a sparse matrix whose columns are a constant, features and their pairs.

    RETURNS (tuple): Where each row starts, the columns of each row, each column's key, and its
        degree: 0 for the constant, 1 for a feature, 2 for a pair.
    """
    n_features = np.count_nonzero(examples, axis=1)
    sizes = 1 + n_features + use_pairs * (n_features * (n_features - 1) // 2)
    offsets = np.concatenate([[0], np.cumsum(sizes)])
    total = int(sizes.sum())
    if total >= 2**31:
        raise MemoryError("one label has too many examples for the solver")
    cdef int32_t[::1] columns = np.empty(total, dtype=np.int32)
    cdef uint32_t[::1] keys = np.empty(total, dtype=np.uint32)
    cdef uint8_t[::1] orders = np.empty(total, dtype=np.uint8)
    cdef vector[Slot] slots
    cdef vector[uint32_t] terms
    cdef size_t index, n_fired, n_columns = 0, n_written = 0
    cdef Py_ssize_t row
    cdef Slot* slot
    slots.resize(1024)
    with nogil:
        for row in range(examples.shape[0]):
            n_fired = list_terms(reviser, &examples[row, 0], examples.shape[1], use_pairs, terms)
            while 2 * (n_columns + terms.size()) > slots.size():
                slots.assign(4 * slots.size(), Slot(0, 0))
                for index in range(n_columns):
                    find_slot(slots, keys[index])[0] = Slot(keys[index], index)
            prefetch_terms(slots, terms)
            for index in range(terms.size()):
                slot = find_slot(slots, terms[index])
                if slot.key == 0:
                    slot[0] = Slot(terms[index], n_columns)
                    keys[n_columns] = terms[index]
                    orders[n_columns] = (index > 0) + (index > n_fired)
                    n_columns += 1
                columns[n_written] = slot.value
                n_written += 1
    return offsets, np.asarray(columns), np.array(keys[:n_columns]), np.array(orders[:n_columns])
