from libc.stdint cimport int16_t, int32_t, uint32_t


cdef extern from "vector.h" nogil:
    void prefetch "guided_prefetch"(const void* address)


cdef extern from "vector.h" namespace "guided" nogil:
    cdef cppclass Bucket:
        uint32_t keys[8]
        uint32_t rows[8]

    struct Terms:
        const int32_t** wide
        const int16_t** narrow
        int n_wide, n_narrow, width

    struct VectorOps:
        void (*sum)(const Terms*, int32_t*) noexcept nogil
        int (*leaders)(const int32_t*, int, int32_t, int32_t*) noexcept nogil

    uint32_t row_in_bucket(const Bucket* bucket, uint32_t key)
    bint bucket_is_full(const Bucket* bucket)
    VectorOps choose_ops(bint portable)
