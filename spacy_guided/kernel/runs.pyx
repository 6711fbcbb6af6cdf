"""The tokens of the runs of characters that have been met, so that each is split only once.

A run is a stretch of text that is all whitespace, or has none. One space after a word belongs to
no run: it is an attribute of that word's last token.
"""

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libcpp.vector cimport vector

from .memos cimport Memo, Slot, home_slot, mixed
from .vector cimport prefetch

import sys


cdef enum:
    # A long run counts as more than one towards the capacity.
    CHARACTERS_PER_RUN = 32


cdef struct Place:
    Py_ssize_t start, stop  # in the text
    uint64_t key
    bint has_space


cdef struct Entry:
    int32_t first_token, end_token
    int32_t head, tail  # the numbers under which its two ends stand in `links`, or 0


cdef struct Token:
    uint64_t key  # 0 until its word is interned
    bint has_space, has_norm


cdef inline uint64_t with_character(uint64_t key, Py_UCS4 character) noexcept:
    return max(mixed(key, <uint64_t>character + 2), <uint64_t>1)


cdef int find_runs(str text, vector[Place]* places) except -1:
    cdef Py_ssize_t index, start = 0
    cdef uint64_t key = 1
    cdef Py_UCS4 character
    cdef bint is_whitespace, in_whitespace = text[:1].isspace()
    for index, character in enumerate(text):
        is_whitespace = character.isspace()  # compared directly, it would be a Python object
        if is_whitespace != in_whitespace:
            if start < index:
                places.push_back(Place(start, index, key, character == " "))
            start, key, in_whitespace = index + (character == " "), 1, is_whitespace
        if index >= start:
            key = with_character(key, character)
    if start < len(text):
        places.push_back(Place(start, len(text), key, False))
    return 0


@cython.final
cdef class RunCache:
    """`split(runs)` is given a new run in a list, and returns its `(words, head, tail)`.

    If `(tail, head)` of two neighbours is in `links`, they are given together instead. An empty
    string in either list stands for a space. A word of a subclass of `str` has a `norm`.

    Entries are only ever appended, so a thread may read while another one waits in `split`.
    """
    cdef object split
    cdef Memo numbers, links
    cdef vector[Entry] entries
    cdef vector[Token] tokens
    cdef list words
    cdef dict norms
    cdef Py_ssize_t room

    def __cinit__(self, split, links, Py_ssize_t capacity):
        self.split, self.room = split, capacity
        # Neither may forget. The one bound is `room`, by which the whole cache is replaced.
        self.numbers, self.links = Memo(sys.maxsize), Memo(sys.maxsize)
        self.words, self.norms = [], {}
        for tail, head in links:
            self.links.add(Slot(mixed(mixed(1, tail), head), 1))

    @property
    def is_full(self):
        return self.room <= 0

    def read(self, str text not None, intern):
        """The words, whether each has a space, and the `(index, norm)` of those that have one.

        Unless `intern` is None, the number that it returns stands for a word from then on.
        """
        cdef vector[Place] places
        cdef vector[Entry] found
        cdef Place place
        cdef Entry entry
        cdef size_t index, first = 0
        cdef int32_t number
        cdef Token token
        cdef list words = [], spaces = [], norms = []
        find_runs(text, &places)
        for place in places:
            prefetch(home_slot(self.numbers, place.key))
        for place in places:
            entry = self.entry_for(text, &place, 1, place.key)
            prefetch(self.tokens.data() + entry.first_token)
            found.push_back(entry)
        for index in range(found.size()):
            if index + 1 < found.size() and self.are_linked(found[index], found[index + 1]):
                continue
            entry = found[index]
            if first < index:
                entry = self.joint_entry(text, &places[first], index + 1 - first)
            first = index + 1
            for number in range(entry.first_token, entry.end_token):
                token = self.tokens[number]
                if not token.key and intern is not None:
                    token.key = intern(self.words[number])
                    self.tokens[number].key, self.words[number] = token.key, None
                if token.has_norm:
                    norms.append((len(words), self.norms[number]))
                if number + 1 == entry.end_token:
                    token.has_space = places[index].has_space
                words.append(token.key if token.key else self.words[number])
                spaces.append(token.has_space)
        return words, spaces, norms

    cdef inline bint are_linked(self, Entry left, Entry right) noexcept:
        if not left.tail or not right.head:
            return False
        return self.links.slot_of(mixed(mixed(1, left.tail), right.head)).number

    cdef Entry joint_entry(self, str text, const Place* places, size_t count) except *:
        cdef uint64_t key = 1
        cdef Py_ssize_t index
        for index in range(places[0].start, places[count - 1].stop):
            key = with_character(key, text[index])
        return self.entry_for(text, places, count, key)

    cdef inline Entry entry_for(
        self, str text, const Place* places, size_t count, uint64_t key
    ) except *:
        cdef Slot slot = self.numbers.slot_of(key)[0]
        cdef size_t index
        if slot.key:
            return self.entries[slot.number]
        runs = []
        for index in range(count):
            runs.append(text[places[index].start:places[index].stop])
            if places[index].has_space and index + 1 < count:
                runs.append("")
        words, head, tail = self.split(runs)
        self.room -= 1 + (places[count - 1].stop - places[0].start) // CHARACTERS_PER_RUN
        return self.append(key, words, head, tail)

    cdef Entry append(self, uint64_t key, list words, int32_t head, int32_t tail) except *:
        cdef Entry entry = Entry(len(self.words), 0, head, tail)
        cdef bint has_norm
        for word in words:
            if not word:
                if len(self.words) > entry.first_token:
                    self.tokens.back().has_space = True
                continue
            has_norm = type(word) is not str
            if has_norm:
                self.norms[len(self.words)], word = word.norm, str(word)
            self.tokens.push_back(Token(0, False, has_norm))
            self.words.append(word)
        entry.end_token = len(self.words)
        self.entries.push_back(entry)
        self.numbers.add(Slot(key, self.entries.size() - 1))
        return entry
