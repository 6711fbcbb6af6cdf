# A hash table from a feature's 32-bit key to its row of 16-bit weights, one for each label.
#
# Rows live in `cells`, in blocks of 8 numbers. Most features weight few labels, so a row
# starts sparse: one block of four (label, weight) pairs. It doubles as it fills, and turns
# dense (a weight for every lane) once that is no slower to add. A row's handle is
# `block << 4 | kind`, where the kind is DENSE or log2 of the number of blocks; 0 is no row.
# A free pair has weight 0 and a label past `width`, so that adding a row needs no test.
#
# A trainable table also keeps `totals`, for averaging (Collins 2002) without touching
# every weight at every step: average = weight - total / clock.

cimport cython
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from ..vector cimport Bucket, bucket_is_full, row_in_bucket


cdef extern from "pages.h" namespace "guided" nogil:
    cdef cppclass HugePages[T]:
        pass


cdef enum:
    DENSE = 15
    BLOCK = 8
    # Free pairs point at these lanes, which every score row has after its last one.
    SPARE_LANES = 8


@cython.final
cdef class Weights:
    cdef vector[Bucket, HugePages[Bucket]] buckets
    cdef vector[int16_t, HugePages[int16_t]] cells
    cdef vector[int64_t, HugePages[int64_t]] totals
    cdef readonly int n_labels, width, max_abs_weight
    cdef readonly bint trainable
    cdef readonly int64_t n_rows, clock

    cdef int reserve(self, int64_t n_rows) except -1 nogil
    cdef uint32_t* ensure_slot(self, uint32_t key) noexcept nogil
    cdef int row_kind(self, int n_pairs) noexcept nogil
    cdef uint32_t new_row(self, int kind) except 0 nogil
    cdef int64_t ensure_cell(self, uint32_t row, int label) noexcept nogil
    cdef int add(self, uint32_t key, int label, int delta, int64_t timestamp) except -1 nogil
    cdef void prefetch_row(self, uint32_t row) noexcept nogil
    cdef int16_t average(self, int64_t cell, int min_weight) noexcept nogil
    cdef void add_average(self, uint32_t row, int min_weight, int32_t* out) noexcept nogil


cdef inline size_t home_bucket(uint32_t key, size_t n_buckets) noexcept nogil:
    return (<uint64_t>key * n_buckets) >> 32


cdef inline uint32_t find_row(
    const Bucket* buckets, size_t n_buckets, uint32_t key
) noexcept nogil:
    cdef size_t index = home_bucket(key, n_buckets)
    cdef uint32_t row = row_in_bucket(buckets + index, key)
    # A full bucket is rare, so it is tested first: hits and misses are hard to predict.
    while bucket_is_full(buckets + index) and row == 0 and key != 0:
        index = index + 1 if index + 1 < n_buckets else 0
        row = row_in_bucket(buckets + index, key)
    return row


cdef inline int64_t first_cell(uint32_t row) noexcept nogil:
    return <int64_t>(row >> 4) * BLOCK


cdef inline int count_entries(uint32_t row, int width) noexcept nogil:
    return width if row & 15 == DENSE else 4 << (row & 15)


cdef inline int64_t entry_cell(uint32_t row, int entry) noexcept nogil:
    return first_cell(row) + (entry if row & 15 == DENSE else 2 * entry + 1)


cdef inline int entry_label(const int16_t* cells, uint32_t row, int entry) noexcept nogil:
    return entry if row & 15 == DENSE else cells[first_cell(row) + 2 * entry]
