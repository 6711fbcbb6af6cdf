"""Computes the features of a word's spelling, such as its shape and affixes, once for each word."""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint32_t, uint64_t
from libcpp.vector cimport vector

from .vector cimport prefetch

from unicodedata import category

import numpy as np


cdef extern from "Python.h":
    str PyUnicode_FromKindAndData(int kind, const void* buffer, Py_ssize_t size)


cdef enum Form:
    WORD, LOWER, FOLDED, SHAPE, LONG_SHAPE, CASE, LENGTH, HAS_DIGIT, HAS_UPPER, HAS_HYPHEN
    N_FORMS

FORMS = (
    "word", "lower", "folded", "shape", "long_shape", "case", "length",
    "has_digit", "has_upper", "has_hyphen",
)

# No text hashes to these. A template that reads ABSENT gives no feature. EDGE pads a sentence.
ABSENT = 0
EDGE = 1
MAX_KEPT_CHARS = 40  # of each word in `WordTable.words`

ctypedef vector[Py_UCS4] CodePoints


cdef struct FormSlice:
    int form
    int size  # the first `size` characters, the last if negative, all if 0


cdef uint32_t hash_characters(const Py_UCS4* characters, size_t length) noexcept:
    cdef uint64_t state = 0xCBF29CE484222325ULL
    cdef size_t index
    for index in range(length):
        state = (state ^ <uint64_t>characters[index]) * 0x100000001B3ULL
    state = (state ^ state >> 29) * 0xBF58476D1CE4E5B9ULL
    return max(<uint32_t>(state >> 32), <uint32_t>2)


cdef int copy_text(CodePoints* text, str source) except -1:
    cdef Py_UCS4 character
    text.clear()
    for character in source:
        text.push_back(character)
    return 0


def hash_text(str text not None):
    """The 32-bit hash that represents a string as a feature value."""
    cdef CodePoints characters
    copy_text(&characters, text)
    return hash_characters(characters.data(), characters.size())


cpdef bint is_simple_ascii(str word) except -1:
    """Whether every normalization keeps the word as it is, and takes it for letters or digits.

    Most words, and numbers such as 1,250.5, are ASCII with no escape or backtick to replace.
    """
    cdef Py_UCS4 character
    if not word:
        return False
    for character in word:
        if character > "\x7f" or character == "\\" or character == "`":
            return False
    character = word[0]
    return character.isalnum()


cdef Py_UCS4 character_class(Py_UCS4 character) except? 0:
    """A character's symbol in a word shape, or 0 for a combining mark, which is left out."""
    cdef int code = character
    if code < 0x80:
        if "a" <= character <= "z":
            return "x"
        if "A" <= character <= "Z":
            return "X"
        return <Py_UCS4>"d" if "0" <= character <= "9" else character
    if character.islower():
        return "x"
    if character.isupper():
        return "X"
    if character.isdigit():
        return "d"
    if code < 0x300:
        return character
    if character.isalpha():
        if 0x3040 <= code < 0x3100:
            return "h" if code < 0x30A0 else "k"  # hiragana, katakana
        return "H" if 0x3400 <= code < 0xA000 else "c"  # Han, any other script without case
    kind = category(character)
    if kind in ("Mn", "Mc", "Me", "Cf"):
        return 0
    return <Py_UCS4>"s" if kind == "So" else character


@cython.final
cdef class WordTable:
    """A cache of hashed spelling features, with a row for each word. Row 0 is the sentence edge.

    Rows are only ever appended, so searches may read them while another thread adds more.
    `words` has each row's normalized spelling.

    slices (Sequence): Each column's form, such as "lower", and its affix length, or 0.
    capacity (int): The number of words that fit.
    normalize (Callable): Returns a word's normalized spelling, its lower case and its kind, a
        number that is 0 for letters and digits. It is not called if the word `is_simple_ascii`.
    reserved (Sequence): Results of `normalize` that take the rows from 1, and have no key.
    """
    cdef vector[FormSlice] slices
    cdef vector[CodePoints] forms
    cdef object normalize
    cdef uint64_t[:, ::1] slots  # a word's key and its row, or 0
    cdef uint32_t[:, ::1] row_view
    cdef uint8_t[::1] kind_view, capitals_view
    cdef readonly object rows, kinds
    cdef readonly list words
    cdef readonly Py_ssize_t count

    def __cinit__(self, slices, Py_ssize_t capacity, normalize, reserved=()):
        cdef Py_ssize_t n_rows = 1 + len(reserved) + capacity
        for form, size in slices:
            self.slices.push_back(FormSlice(FORMS.index(form), size))
        self.forms.resize(N_FORMS)
        self.normalize = normalize
        self.slots = np.zeros((2 << int(capacity).bit_length(), 2), dtype=np.uint64)
        self.rows = np.zeros((n_rows, max(len(slices), 1)), dtype=np.uint32)
        self.row_view = self.rows
        self.rows[0] = EDGE
        self.kinds = np.zeros(n_rows, dtype=np.uint8)
        self.kind_view = self.kinds
        self.capitals_view = np.zeros(n_rows, dtype=np.uint8)
        self.words = [""]
        self.count = 1
        for word, lower, kind in reserved:
            self.append(word, lower, kind)

    def index(self, const uint64_t[:] keys not None, strings):
        """Each word's row, or None if the new words do not all fit. `strings[key]` is its text."""
        result = np.empty(keys.shape[0], dtype=np.int32)
        cdef int32_t[::1] ids = result
        cdef Py_ssize_t token, slot, n_tokens = keys.shape[0]
        # If another thread is adding a word, it counts as missing here, and is found below.
        with nogil:
            for token in range(n_tokens):
                if token + 8 < n_tokens:
                    prefetch(&self.slots[self.home_slot(keys[token + 8]), 0])
                slot = self.find_slot(keys[token])
                ids[token] = self.slots[slot, 1] if self.slots[slot, 0] == keys[token] else 0
        for token in range(n_tokens):
            if not ids[token]:
                ids[token] = self.find_or_add(keys[token], strings)
                if not ids[token]:
                    return None
        return result

    cdef Py_ssize_t find_or_add(self, uint64_t key, strings) except -1:
        """The row of a word, which is added if it is new. It is 0 if the table is full."""
        cdef Py_ssize_t slot = self.find_slot(key)
        if self.slots[slot, 1]:
            return self.slots[slot, 1]
        word = strings[key]
        if is_simple_ascii(word):
            lower, kind = word.lower(), 0
        else:
            word, lower, kind = self.normalize(word)
        slot = self.find_slot(key)  # another thread may have added words during those calls
        if not self.slots[slot, 1] and self.count < self.row_view.shape[0]:
            self.slots[slot, 1] = self.append(word, lower, kind)
            self.slots[slot, 0] = key
        return self.slots[slot, 1]

    def gather(self, const int32_t[::1] word_ids not None, int n_columns):
        """The first columns at these rows, as a row for each, and a flag for having capitals."""
        cdef Py_ssize_t token, column, word, n_tokens = word_ids.shape[0], count = self.count
        if not 0 <= n_columns <= self.row_view.shape[1]:
            raise ValueError("the table has fewer columns")
        result = np.empty((n_columns, n_tokens), np.uint32), np.empty(n_tokens, np.uint8)
        cdef uint32_t[:, ::1] values = result[0]
        cdef uint8_t[::1] has_capitals = result[1]
        with nogil:
            for token in range(n_tokens):
                word = word_ids[token]
                if not 0 <= word < count:
                    raise IndexError("a word has no row in the table")
                for column in range(n_columns):
                    values[column, token] = self.row_view[word, column]
                has_capitals[token] = self.capitals_view[word]
        return result

    def describe(self, str word not None, str lower not None, int kind):
        """A word's value in each spelling column as text, or None where it is absent."""
        cdef FormSlice part
        cdef const Py_UCS4* start = NULL
        cdef size_t length
        self.compute_forms(word, lower, kind)
        values = []
        for part in self.slices:
            length = self.slice_form(part, &start)
            values.append(PyUnicode_FromKindAndData(4, start, length) if length else None)
        return values

    cdef inline Py_ssize_t home_slot(self, uint64_t key) noexcept nogil:
        return (key * 0x9E3779B97F4A7C15ULL >> 32) & (self.slots.shape[0] - 1)

    cdef inline Py_ssize_t find_slot(self, uint64_t key) noexcept nogil:
        cdef Py_ssize_t slot = self.home_slot(key), mask = self.slots.shape[0] - 1
        while self.slots[slot, 1] and self.slots[slot, 0] != key:
            slot = (slot + 1) & mask
        return slot

    cdef Py_ssize_t append(self, str word, str lower, uint8_t kind) except -1:
        """Fill the next row, and return its number."""
        cdef const Py_UCS4* start = NULL
        cdef size_t column, length
        cdef bint has_capitals = word != lower and word != word.lower()
        self.compute_forms(word, lower, kind)
        for column in range(self.slices.size()):
            length = self.slice_form(self.slices[column], &start)
            self.row_view[self.count, column] = hash_characters(start, length) if length else 0
        self.kind_view[self.count] = kind
        self.capitals_view[self.count] = has_capitals
        self.words.append(word[:MAX_KEPT_CHARS])
        self.count += 1
        return self.count - 1

    cdef inline size_t slice_form(self, FormSlice part, const Py_UCS4** start) noexcept:
        """Point `start` at an affix of the current word, and return its length, or 0."""
        cdef CodePoints* text = &self.forms[part.form]
        cdef size_t length = abs(part.size) if part.size else text.size()
        if length > text.size():
            return 0
        start[0] = text.data() + (text.size() - length if part.size < 0 else 0)
        return length

    cdef int compute_forms(self, str word, str lower, int word_kind) except -1:
        """Write every form of the word into `forms`."""
        cdef CodePoints* forms = self.forms.data()
        cdef Py_UCS4 character, kind, previous = 0
        cdef int form, n_repeats = 0
        cdef bint is_digit
        cdef Py_ssize_t n_upper = 0, n_lower = 0, n_digits = 0, n_hyphens = 0
        if word is None or lower is None:
            raise TypeError("a word must be a string")
        for form in range(N_FORMS):
            forms[form].clear()
        for character in lower:
            is_digit = "0" <= character <= "9" or (character > "\x7f" and character.isdigit())
            forms[<int>LOWER].push_back(character)
            forms[<int>FOLDED].push_back(<Py_UCS4>"0" if is_digit else character)
        copy_text(&forms[<int>WORD], word)
        # Punctuation has no case, and its lower form is shared by all its variants.
        for character in (lower if word_kind else word):
            kind = character_class(character)
            if kind == 0:
                continue
            n_repeats = n_repeats + 1 if kind == previous else 1
            previous = kind
            if n_repeats == 1:
                forms[<int>SHAPE].push_back(kind)
            if n_repeats <= 4:
                forms[<int>LONG_SHAPE].push_back(kind)
            n_upper += kind == "X"
            n_lower += kind == "x"
            n_digits += kind == "d"
            n_hyphens += kind == "-"
        if n_upper == 0:
            copy_text(&forms[<int>CASE], "lower" if n_lower else "none")
        elif n_upper == 1 and forms[<int>SHAPE][0] == "X":
            copy_text(&forms[<int>CASE], "title")
        else:
            copy_text(&forms[<int>CASE], "mixed" if n_lower else "upper")
        forms[<int>LENGTH].push_back(<Py_UCS4>(48 + min(len(word), 9)))
        copy_text(&forms[<int>HAS_DIGIT], "yes" if n_digits else "")
        copy_text(&forms[<int>HAS_UPPER], "yes" if n_upper else "")
        copy_text(&forms[<int>HAS_HYPHEN], "yes" if n_hyphens else "")
        return 0
