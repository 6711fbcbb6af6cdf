"""Longest-match look-up of token sequences, for gazetteers and word lists."""

cimport cython
from libc.stdint cimport int32_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from .vector cimport prefetch

import numpy as np

PREFIX_ONLY = -1  # the value of a key that only begins longer phrases

cdef enum:
    PREFETCH_AHEAD = 8


cdef struct Slot:
    uint32_t key
    int32_t value


cdef inline uint32_t extend_key(uint32_t key, uint32_t token) noexcept nogil:
    """The hash of a phrase, from the hashes of its prefix and of its last token."""
    cdef uint64_t state = (<uint64_t>key << 32 | token) * 0xD6E8FEB86659FD93ULL
    return max(<uint32_t>((state ^ state >> 32) * 0xD6E8FEB86659FD93ULL >> 32), <uint32_t>1)


def prefix_keys(tokens):
    """The hash keys of a phrase's first token, first two tokens, and so on."""
    cdef uint32_t key = 0
    keys = []
    for token in tokens:
        key = extend_key(key, token)
        keys.append(key)
    return keys


def single_token_keys(const uint32_t[::1] tokens not None):
    """The hash key of each token as a phrase of one token."""
    cdef uint32_t[::1] keys = np.empty(len(tokens), dtype=np.uint32)
    cdef Py_ssize_t index
    for index in range(tokens.shape[0]):
        keys[index] = extend_key(0, tokens[index])
    return np.asarray(keys)


@cython.final
cdef class PhraseTable:
    """A trie in a hash table, which holds the key of each phrase and of each of its prefixes."""
    cdef vector[Slot] slots
    cdef size_t mask

    def __cinit__(self, const uint32_t[::1] keys not None, const int32_t[::1] values not None):
        cdef Py_ssize_t index
        if len(keys) != len(values):
            raise ValueError("the keys and the values differ in number")
        self.slots.resize(2 << len(keys).bit_length())
        self.mask = self.slots.size() - 1
        for index in range(keys.shape[0]):
            self.find_slot(keys[index])[0] = Slot(keys[index], values[index])

    cdef inline Slot* find_slot(self, uint32_t key) noexcept nogil:
        cdef size_t index = key & self.mask
        while self.slots[index].key != key and self.slots[index].key != 0:
            index = (index + 1) & self.mask
        return &self.slots[index]

    def look_up(self, const uint32_t[:] tokens not None):
        """The value of each token as a phrase of one token, or -1."""
        cdef Py_ssize_t token, n_tokens = tokens.shape[0]
        cdef const Slot* slot
        result = np.empty(n_tokens, np.int32)
        cdef int32_t[::1] values = result
        with nogil:
            for token in range(n_tokens):
                if token + PREFETCH_AHEAD < n_tokens:
                    prefetch(&self.slots[extend_key(0, tokens[token + PREFETCH_AHEAD]) & self.mask])
                slot = self.find_slot(extend_key(0, tokens[token]))
                values[token] = max(slot.value, -1) if slot.key else -1
        return result

    def longest_matches(
        self, const uint32_t[:] tokens not None, const int32_t[::1] bounds not None
    ):
        """The length (or 0) and value (or -1) of the longest phrase that starts at each token.

        No phrase crosses one of the `bounds`.
        """
        cdef Py_ssize_t start, end, stop = 0, sequence = 0, n_tokens = tokens.shape[0]
        result = np.zeros(n_tokens, np.int32), np.full(n_tokens, -1, np.int32)
        cdef int32_t[::1] lengths = result[0], values = result[1]
        cdef const Slot* slot
        cdef uint32_t key
        with nogil:
            for start in range(n_tokens):
                if start + PREFETCH_AHEAD < n_tokens:
                    prefetch(&self.slots[extend_key(0, tokens[start + PREFETCH_AHEAD]) & self.mask])
                while stop <= start and sequence < bounds.shape[0]:
                    stop = min(bounds[sequence], n_tokens)
                    sequence += 1
                key = 0
                for end in range(start, stop):
                    key = extend_key(key, tokens[end])
                    slot = self.find_slot(key)
                    if slot.key == 0:
                        break
                    if slot.value >= 0:
                        lengths[start], values[start] = end - start + 1, slot.value
        return result


def matches_to_bilou(const int32_t[::1] lengths not None, const int32_t[::1] values not None):
    """Convert the leftmost non-overlapping phrase matches to BILOU ids.

    The arrays hold the length and value of the match that starts at each token. An id is
    1 + 4 * value + the position in the match, and 0 outside any match.
    """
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
