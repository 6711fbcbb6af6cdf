"""Longest-match look-up of token sequences, for gazetteers and word lists."""

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from .vector cimport prefetch

import numpy as np

# The value of a key that only begins longer phrases.
PREFIX = -1

cdef enum:
    LOOKAHEAD = 8


cdef struct Slot:
    uint32_t key
    int32_t value


cdef inline uint32_t extend(uint32_t key, uint32_t token) noexcept nogil:
    cdef uint64_t state = (<uint64_t>key << 32 | token) * 0xD6E8FEB86659FD93ULL
    return max(<uint32_t>((state ^ state >> 32) * 0xD6E8FEB86659FD93ULL >> 32), <uint32_t>1)


def prefix_keys(tokens):
    """The keys of a phrase's first token, first two tokens, and so on."""
    cdef uint32_t key = 0
    keys = []
    for token in tokens:
        key = extend(key, token)
        keys.append(key)
    return keys


def single_keys(const uint32_t[::1] tokens not None):
    """The key of each token as a phrase by itself."""
    cdef uint32_t[::1] keys = np.empty(len(tokens), dtype=np.uint32)
    cdef Py_ssize_t index
    for index in range(tokens.shape[0]):
        keys[index] = extend(0, tokens[index])
    return np.asarray(keys)


@cython.final
cdef class PhraseTable:
    """A trie, flattened: it holds the key of each phrase and of each of its prefixes."""
    cdef vector[Slot] slots
    cdef size_t mask

    def __cinit__(self, const uint32_t[::1] keys not None, const int32_t[::1] values not None):
        cdef Py_ssize_t index
        if len(keys) != len(values):
            raise ValueError("the keys and the values differ in number")
        self.slots.resize(2 << len(keys).bit_length())
        self.mask = self.slots.size() - 1
        for index in range(keys.shape[0]):
            self.slot_of(keys[index])[0] = Slot(keys[index], values[index])

    cdef inline Slot* slot_of(self, uint32_t key) noexcept nogil:
        cdef size_t index = key & self.mask
        while self.slots[index].key != key and self.slots[index].key != 0:
            index = (index + 1) & self.mask
        return &self.slots[index]

    def longest(self, const uint32_t[:] tokens not None, const int32_t[::1] bounds=None):
        """The length (or 0) and value (or -1) of the longest phrase that starts at each token.

        No phrase crosses one of the `bounds`. Without them, each token stands alone.
        """
        cdef Py_ssize_t start, end, stop = 0, sequence = 0, n_tokens = tokens.shape[0]
        cdef int32_t[::1] lengths = np.zeros(n_tokens, dtype=np.int32)
        cdef int32_t[::1] values = np.full(n_tokens, -1, dtype=np.int32)
        cdef bint alone = bounds is None
        cdef const Slot* slot
        cdef uint32_t key
        with nogil:
            for start in range(n_tokens):
                if start + LOOKAHEAD < n_tokens:
                    prefetch(&self.slots[extend(0, tokens[start + LOOKAHEAD]) & self.mask])
                while not alone and stop <= start and sequence < bounds.shape[0]:
                    stop = min(bounds[sequence], n_tokens)
                    sequence += 1
                key = 0
                for end in range(start, start + 1 if alone else stop):
                    key = extend(key, tokens[end])
                    slot = self.slot_of(key)
                    if slot.key == 0:
                        break
                    if slot.value >= 0:
                        lengths[start], values[start] = end - start + 1, slot.value
        return np.asarray(lengths), np.asarray(values)


def cover(const int32_t[::1] lengths not None, const int32_t[::1] values not None):
    """Keep the leftmost matches that do not overlap, as BILOU ids: 1 + 4 * value + position."""
    cdef Py_ssize_t token, stop, start = 0, n_tokens = min(len(lengths), len(values))
    cdef int32_t[::1] ids = np.zeros(n_tokens, dtype=np.int32)
    while start < n_tokens:
        stop = min(start + max(lengths[start], 0), n_tokens)
        for token in range(start, stop):
            ids[token] = 1 + 4 * values[start] + (
                (3 if token == start else 2) if token == stop - 1 else token > start
            )
        start = max(stop, start + 1)
    return np.asarray(ids)
