# A hash table from 64-bit keys to integers, which other modules of the kernel use too.

cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector


cdef struct Slot:
    uint64_t key, value  # a free slot has the key 0


@cython.final
cdef class Memo:
    cdef vector[Slot] slots
    cdef readonly Py_ssize_t count, capacity

    cdef Slot* find_slot(self, uint64_t key) noexcept nogil
    cdef int add(self, Slot new) except -1


cdef inline Slot* home_slot(Memo memo, uint64_t key) noexcept nogil:
    return &memo.slots[key & (memo.slots.size() - 1)]


cdef inline uint64_t mix_hash(uint64_t key, uint64_t value) noexcept nogil:
    key = (key ^ value) * 0xD6E8FEB86659FD93ULL
    return key ^ key >> 32
