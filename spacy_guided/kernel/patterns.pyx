"""Caches a regular expression's matches by the shape of the text, so that new words need no regex.

A rule such as "a full stop after a lower-case letter" cannot tell "apple." from "mango.". A text's
shape is the class of each character, where a class holds those that the pattern treats alike.
The classes depend on which groups of characters the text has: "km" is special only after a digit.
"""

cimport cython
from libc.stdint cimport uint64_t

from .memos cimport Memo, Slot, mix_hash

import sys


cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object text)


cdef enum:
    MAX_SHAPE_LENGTH = 40
    MAX_CACHED_SHAPES = 20_000


cpdef enum:
    # The groups of characters, as bits. An alphabet is a set of them, with all other ASCII.
    LETTERS = 1
    DIGITS = 2
    APOSTROPHE = 4
    OTHER_LETTERS = 8
    OTHER_MARKS = 16


cpdef inline int group_of(Py_UCS4 character) noexcept:
    """The bit of a character's group, or 0 if it is in every alphabet."""
    if character > "\x7f":
        return OTHER_LETTERS if character.isalpha() else OTHER_MARKS
    if "a" <= character <= "z" or "A" <= character <= "Z":
        return LETTERS
    if "0" <= character <= "9":
        return DIGITS
    return APOSTROPHE if character == "'" else 0


@cython.final
cdef class CachedPattern:
    """Gives the spans that a regex method finds in a text, and calls it once for each shape.

    method (Callable | None): A method such as `search` or `finditer`. None finds nothing.
    ascii_method (Callable | None): One that finds the same in ASCII text, and may be faster.
    classify (Callable | None): Maps an alphabet and a character to its class, a number from 1.
        With None, nothing is cached.
    finds_all (bool): Whether the method yields matches, as `finditer` does.
    """

    def __cinit__(self, method, ascii_method, classify, bint finds_all):
        self.method, self.ascii_method, self.classify = method, ascii_method, classify
        self.finds_all = finds_all
        self.classes, self.shapes, self.results = Memo(), Memo(sys.maxsize), []

    cpdef tuple spans(self, str text):
        """The start and end of each match."""
        cdef Py_UCS4 character
        cdef uint64_t shape, key, alphabet = 0
        cdef Slot slot
        if text is None:
            raise TypeError("a text must be a string")
        if self.classify is None or len(text) > MAX_SHAPE_LENGTH:
            return self.run_method(text)
        for character in text:
            alphabet |= group_of(character)
        shape = mix_hash(1 << 8, alphabet)
        for character in text:
            key = mix_hash(1 << 32, <uint64_t>character << 8 | alphabet)
            slot = self.classes.find_slot(key)[0]
            if not slot.key:
                slot = Slot(key, self.classify(alphabet, character))
                self.classes.add(slot)
            shape = mix_hash(shape, slot.value)
        slot = self.shapes.find_slot(shape)[0]
        if slot.key:
            return self.results[slot.value]
        result = self.run_method(text)
        if len(self.results) < MAX_CACHED_SHAPES:
            self.results.append(result)
            self.shapes.add(Slot(shape, len(self.results) - 1))
        return result

    cdef tuple run_method(self, str text):
        method = self.ascii_method if PyUnicode_IS_ASCII(text) else self.method
        found = method(text) if method is not None else None
        if not found:
            return ()
        matches = found if self.finds_all else [found]
        return tuple([(match.start(), match.end()) for match in matches])

    def cut(self, list words not None):
        """Split each word where a match starts. One that stays whole is returned as it is."""
        cdef list pieces = []
        cdef Py_ssize_t start, position
        for word in words:
            position = 0
            for start, _ in self.spans(word if type(word) is str else str(word)):
                if position < start < len(word):
                    pieces.append(word[position:start])
                    position = start
            pieces.append(word[position:] if position else word)
        return pieces
