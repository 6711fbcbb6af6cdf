# The queue of candidates: a tournament tree with a leaf for each token. Node 1 holds the winner,
# and node i the greater of nodes 2i and 2i + 1. A priority of 0 is a token that is not queued.

from libc.stdint cimport INT32_MIN, int32_t, int64_t, uint32_t, uint64_t


cdef inline uint64_t encode_priority(int token, int32_t score) noexcept nogil:
    """Pack a queue priority that puts the highest score first, and then the leftmost token."""
    return <uint64_t>(<int64_t>score - INT32_MIN) << 32 | ~<uint32_t>token


cdef inline int decode_token(uint64_t priority) noexcept nogil:
    return ~<uint32_t>priority


cdef inline void set_leaf(uint64_t* tree, int leaf, uint64_t priority) noexcept nogil:
    if tree[leaf] == priority:
        return
    tree[leaf] = priority
    while leaf > 1:
        priority = max(priority, tree[leaf ^ 1])
        leaf >>= 1
        tree[leaf] = priority
