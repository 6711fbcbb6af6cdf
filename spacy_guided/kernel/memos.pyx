"""Bounded caches of function results."""

cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from .vector cimport prefetch

from functools import partial

import numpy as np


cdef enum:
    INITIAL_SLOTS = 256
    MAX_SHAPE_LENGTH = 21  # at three bits a character
    MAX_CACHED_SHAPES = 4096


cdef inline uint64_t hash_row(const uint64_t[:, :] table, Py_ssize_t row) noexcept:
    """Hash one row of the table to a key that is never 0."""
    cdef uint64_t key = 1
    cdef Py_ssize_t column
    for column in range(table.shape[1]):
        key = mix_hash(key, table[row, column])
    return max(key, <uint64_t>1)


@cython.final
cdef class Memo:
    """Caches an integer for each row of hashes. It is emptied when it is full, or pickled."""

    def __cinit__(self, Py_ssize_t capacity=100_000):
        self.capacity = capacity
        self.slots.resize(INITIAL_SLOTS)

    def __reduce__(self):
        return Memo, (self.capacity,)

    def look_up(self, rows, compute):
        """The cached integer for each row, computed first where it is missing.

        rows (ndarray): A table of 64-bit values, or a single column of them.
        compute (Callable[..., int]): Called with the values of each row that is not cached.
        """
        cdef const uint64_t[:, :] table = rows if rows.ndim == 2 else rows[:, None]
        cdef Py_ssize_t row, column
        cdef uint64_t key
        cdef Slot slot
        result = np.empty(table.shape[0], dtype=np.uint64)
        cdef uint64_t[::1] results = result
        # The keys are stored in the result first, so that their slots can be prefetched.
        for row in range(table.shape[0]):
            results[row] = hash_row(table, row)
        for row in range(table.shape[0]):
            prefetch(home_slot(self, results[min(row + 8, table.shape[0] - 1)]))
            key = results[row]
            slot = self.find_slot(key)[0]
            if not slot.key:
                values = [table[row, column] for column in range(table.shape[1])]
                slot = Slot(key, compute(*values))
                self.add(slot)
            results[row] = slot.value
        return result

    cdef Slot* find_slot(self, uint64_t key) noexcept nogil:
        cdef size_t mask = self.slots.size() - 1, index = key & mask
        while self.slots[index].key and self.slots[index].key != key:
            index = (index + 1) & mask
        return &self.slots[index]

    cdef int add(self, Slot new) except -1:
        cdef vector[Slot] old_slots
        cdef Slot slot
        if self.count >= self.capacity:
            self.slots.assign(self.slots.size(), Slot(0, 0))
            self.count = 0
        if 2 * <size_t>self.count >= self.slots.size():
            old_slots.resize(2 * self.slots.size())
            old_slots.swap(self.slots)
            for slot in old_slots:
                self.find_slot(slot.key)[0] = slot
        self.find_slot(new.key)[0] = new
        self.count += 1
        return 0


cdef uint64_t shape_key(str word) noexcept:
    """Encode a word's shape, which "Paris" shares with "Tokyo", and "1.5" with "2.7".

    The result is 0 if the word is long, may be a URL, or has other characters than ASCII letters,
    digits, full stops and commas.
    """
    cdef uint64_t shape = 0
    cdef Py_UCS4 character
    cdef int kind, n_letters = 0, n_dots = 0
    if len(word) > MAX_SHAPE_LENGTH:
        return 0
    for character in word:
        if "a" <= character <= "z":
            kind = 1
        elif "A" <= character <= "Z":
            kind = 2
        elif "0" <= character <= "9":
            kind = 3
        elif character == "." or character == ",":
            kind = 4 if character == "." else 5
        else:
            return 0
        n_letters += kind <= 2
        n_dots += kind == 4
        shape = shape << 3 | kind
    # Words such as "spacy.io" and "10.0.0.1" may be URLs.
    return 0 if n_dots > 1 or (n_dots and n_letters) else shape


@cython.final
cdef class WordShapeCache:
    """Wraps a function of a word, and caches its result for all simple words of the same shape."""
    cdef object function
    cdef dict cache

    def __cinit__(self, function):
        self.function, self.cache = function, {}

    def __call__(self, str word not None):
        """Call the function, unless a word of the same shape has been seen."""
        shape = <object>shape_key(word)
        cached = self.cache.get(shape)
        if cached is None:
            cached = self.function(word)
            if shape and len(self.cache) < MAX_CACHED_SHAPES:
                self.cache[shape] = cached
        return cached

    def __reduce__(self):
        """Pickle only the function, so that a pickled Doc loads without this package."""
        return partial, (self.function,)
