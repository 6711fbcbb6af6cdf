"""Answers that are worked out once and then looked up. Each memo is bounded."""

cimport cython
from libc.stdint cimport uint64_t
from libcpp.vector cimport vector

from .vector cimport prefetch

from functools import partial

import numpy as np


cdef enum:
    FIRST_SLOTS = 256
    LONGEST_LOOK = 21  # at three bits a character
    MOST_LOOKS = 4096


cdef inline uint64_t key_of(const uint64_t[:, :] table, Py_ssize_t row) noexcept:
    cdef uint64_t key = 1
    cdef Py_ssize_t column
    for column in range(table.shape[1]):
        key = mixed(key, table[row, column])
    return max(key, <uint64_t>1)


@cython.final
cdef class Memo:
    """A whole number for each row of hashes. It forgets them all when it is full, or pickled."""

    def __cinit__(self, Py_ssize_t capacity=100_000):
        self.capacity = capacity
        self.slots.resize(FIRST_SLOTS)

    def __reduce__(self):
        return Memo, (self.capacity,)

    def numbers(self, rows, work_out):
        """`work_out` is given the values of each row that is new. A row may be a single value."""
        cdef const uint64_t[:, :] table = rows if rows.ndim == 2 else rows[:, None]
        cdef Py_ssize_t row, column
        cdef uint64_t key
        cdef Slot slot
        result = np.empty(table.shape[0], dtype=np.uint64)
        cdef uint64_t[::1] numbers = result
        # The keys wait in the result, so that their slots can be asked for ahead.
        for row in range(table.shape[0]):
            numbers[row] = key_of(table, row)
        for row in range(table.shape[0]):
            prefetch(home_slot(self, numbers[min(row + 8, table.shape[0] - 1)]))
            key = numbers[row]
            slot = self.slot_of(key)[0]
            if not slot.key:
                values = [table[row, column] for column in range(table.shape[1])]
                slot = Slot(key, work_out(*values))
                self.add(slot)
            numbers[row] = slot.number
        return result

    cdef Slot* slot_of(self, uint64_t key) noexcept:
        cdef size_t mask = self.slots.size() - 1, index = key & mask
        while self.slots[index].key and self.slots[index].key != key:
            index = (index + 1) & mask
        return &self.slots[index]

    cdef int add(self, Slot new) except -1:
        cdef vector[Slot] others
        cdef Slot slot
        if self.count >= self.capacity:
            self.slots.assign(self.slots.size(), Slot(0, 0))
            self.count = 0
        if 2 * <size_t>self.count >= self.slots.size():
            others.resize(2 * self.slots.size())
            others.swap(self.slots)
            for slot in others:
                self.slot_of(slot.key)[0] = slot
        self.slot_of(new.key)[0] = new
        self.count += 1
        return 0


cdef uint64_t look_of(str word) noexcept:
    """The same number for "Paris" and "Tokyo", or for "1.5" and "2.7". 0 if it is not plain."""
    cdef uint64_t look = 0
    cdef Py_UCS4 character
    cdef int kind, n_letters = 0, n_stops = 0
    if len(word) > LONGEST_LOOK:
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
        n_stops += kind == 4
        look = look << 3 | kind
    # Those might be addresses: "spacy.io" and "10.0.0.1".
    return 0 if n_stops > 1 or (n_stops and n_letters) else look


@cython.final
cdef class ByLook:
    """Stands for a function that answers alike for plain words and numbers that look alike."""
    cdef object function
    cdef dict known

    def __cinit__(self, function):
        self.function, self.known = function, {}

    def __call__(self, str word not None):
        look = <object>look_of(word)
        answer = self.known.get(look)
        if answer is None:
            answer = self.function(word)
            if look and len(self.known) < MOST_LOOKS:
                self.known[look] = answer
        return answer

    def __reduce__(self):
        """A pickled Doc holds these, and must open without this package."""
        return partial, (self.function,)
