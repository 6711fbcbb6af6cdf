# The binary classifiers of revision learning, all in one hash table.
#
# An example is a row of feature keys, with 0 for a template that did not fire. On such
# binary features the kernel (x.y + 1)^2 equals 1 + 3 * (shared features) + 2 * (shared
# pairs of features). So a linear model over the constant, the features and their pairs,
# which we call terms, is the same model.

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libcpp.vector cimport vector


cdef struct Slot:
    uint32_t key
    int32_t value


@cython.final
cdef class Revisers:
    cdef vector[Slot] slots
    cdef bint use_pairs

    cdef double score(
        self, int reviser, const uint32_t* features, int n_features, vector[uint32_t]& terms
    ) except? -1 nogil


cdef inline uint32_t hash_pair(uint32_t one, uint32_t other) noexcept nogil:
    cdef uint64_t state = (<uint64_t>one << 32 | other) * 0xD6E8FEB86659FD93ULL
    return max(<uint32_t>((state ^ state >> 32) * 0xD6E8FEB86659FD93ULL >> 32), <uint32_t>1)
