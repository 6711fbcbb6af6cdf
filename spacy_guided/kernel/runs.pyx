"""Caches how each whitespace-delimited run of characters is tokenized, so that it is split once.

A run is a stretch of text that is all whitespace, or has none. One space after a word belongs to
no run: it is an attribute of that word's last token.
"""

cimport cython
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from .memos cimport Memo, Slot, home_slot, mix_hash
from .vector cimport prefetch

import sys
from threading import Lock

import numpy as np

# The rows of the table that `read_arrays` returns, by the names of spaCy's token attributes.
ATTRIBUTES = ("ORTH", "SPACY", "IDX", "LENGTH", "IS_LOWER", "SENT_START")


cdef extern from "Python.h":
    int PyUnicode_KIND(object text)
    void* PyUnicode_DATA(object text)
    Py_UCS4 PyUnicode_READ(int kind, const void* data, Py_ssize_t index) nogil
    bint Py_UNICODE_ISSPACE(Py_UCS4 character) nogil


cdef enum:
    CHARACTERS_PER_RUN = 32  # a longer run counts as more than one towards the capacity
    LOOKAHEAD = 8  # runs, whose memory is fetched ahead


cdef struct Text:  # a string's characters, which can be read without the GIL
    const void* data
    Py_ssize_t length
    int kind


cdef struct Run:
    Py_ssize_t start, stop  # in the text
    uint64_t key
    bint has_space


cdef struct Entry:
    int32_t first_token, end_token
    int32_t head, tail  # the ids of its two ends in `links`, or 0


cdef struct CachedToken:
    uint64_t key
    int32_t id, length
    uint8_t has_space, has_norm, is_lower, is_interned


cdef inline Text text_view(str text) noexcept:
    return Text(PyUnicode_DATA(text), len(text), PyUnicode_KIND(text))


cdef inline uint64_t extend_key(uint64_t key, Py_UCS4 character) noexcept nogil:
    return max(mix_hash(key, <uint64_t>character + 2), <uint64_t>1)


cdef int find_runs(Text text, bint by_character, vector[Run]* runs) except -1 nogil:
    """Split a text into runs of whitespace and of other characters, and hash each run."""
    cdef Py_ssize_t index, start = 0
    cdef uint64_t key = 1
    cdef Py_UCS4 character
    cdef bint is_whitespace, in_whitespace = True
    for index in range(text.length):
        character = PyUnicode_READ(text.kind, text.data, index)
        is_whitespace = Py_UNICODE_ISSPACE(character) != 0
        if is_whitespace != in_whitespace or (by_character and not is_whitespace):
            if start < index:
                runs.push_back(Run(start, index, key, character == " "))
            start, key, in_whitespace = index + (character == " "), 1, is_whitespace
        if index >= start:
            key = extend_key(key, character)
    if start < text.length:
        runs.push_back(Run(start, text.length, key, False))
    return 0


@cython.final
cdef class TokenizationCache:
    """A cache from whitespace-delimited runs of characters to their tokens.

    Entries are only ever appended, so a thread may read while another one waits in `split`.
    `lock` is held to append, and to read without the GIL.

    split (Callable): Takes a list with one new run, and returns its `(words, head, tail)`, where
        the last two are ids of the run's ends. An empty string in either list stands for a space.
        A word of a subclass of `str` has a `norm`.
    links (Iterable): The `(tail, head)` pairs of neighbouring runs that `split` must get together.
    hash_word (Callable): Maps a word to its 64-bit key. `words` maps the keys back.
    capacity (int): The number of runs at which the cache `is_full`.
    by_character (bool): Whether each character that is no whitespace is a run of its own.
    """
    cdef object split, hash_word, lock
    cdef Memo entry_ids, links
    cdef vector[Entry] entries
    cdef vector[CachedToken] tokens
    cdef readonly dict words
    cdef dict norms
    cdef Py_ssize_t n_free
    cdef bint by_character

    def __cinit__(self, split, links, hash_word, Py_ssize_t capacity, bint by_character=False):
        self.split, self.hash_word, self.lock = split, hash_word, Lock()
        self.n_free, self.by_character = capacity, by_character
        # Neither may evict. The caller replaces the whole cache when `n_free` runs out.
        self.entry_ids, self.links = Memo(sys.maxsize), Memo(sys.maxsize)
        self.words, self.norms = {}, {}
        for tail, head in links:
            self.links.add(Slot(mix_hash(mix_hash(1, tail), head), 1))

    @property
    def is_full(self):
        return self.n_free <= 0

    def read(self, str text not None, intern):
        """Tokenize one text, in the form from which a Doc is made.

        intern (Callable | None): Stores a word, whose key is then returned in its place.
        RETURNS (tuple): The words, whether a space follows each, and (index, norm) pairs.
        """
        cdef vector[Run] runs
        cdef vector[Entry] hits
        cdef vector[CachedToken] found
        cdef CachedToken token
        cdef list words = [], spaces = [], norms = []
        find_runs(text_view(text), self.by_character, &runs)
        self.look_up(&runs, &hits)
        self.complete(text, runs.data(), hits.data(), runs.size())
        self.copy_tokens(runs.data(), hits.data(), runs.size(), &found)
        for token in found:
            if not token.is_interned and intern is not None:
                intern(self.words[token.key])
                token.is_interned = self.tokens[token.id].is_interned = True
            if token.has_norm:
                norms.append((len(words), self.norms[token.id]))
            words.append(token.key if token.is_interned else self.words[token.key])
            spaces.append(<bint>token.has_space)
        return words, spaces, norms

    def read_arrays(self, texts):
        """Tokenize several texts into one table, with a column for each token.

        RETURNS (tuple): The table of ATTRIBUTES, and where each text's tokens start, then the end.
        """
        cdef tuple strings = tuple(texts)  # keeps them alive while the GIL is released
        cdef vector[Text] views
        cdef vector[Run] runs
        cdef vector[Entry] hits
        cdef vector[CachedToken] found
        cdef vector[size_t] run_offsets = [0], offsets = [0]
        cdef size_t number, index, first, count, position
        for text in strings:
            if type(text) is not str:
                raise TypeError("a text must be a string")
            views.push_back(text_view(text))
        with self.lock, nogil:
            for number in range(views.size()):
                find_runs(views[number], self.by_character, &runs)
                run_offsets.push_back(runs.size())
            self.look_up(&runs, &hits)
        for number in range(views.size()):
            first, count = run_offsets[number], run_offsets[number + 1] - run_offsets[number]
            self.complete(strings[number], runs.data() + first, hits.data() + first, count)
        with self.lock, nogil:
            found.reserve(2 * runs.size())
            for number in range(views.size()):
                first, count = run_offsets[number], run_offsets[number + 1] - run_offsets[number]
                self.copy_tokens(runs.data() + first, hits.data() + first, count, &found)
                offsets.push_back(found.size())
        result = np.empty((len(ATTRIBUTES), found.size()), dtype=np.uint64)
        cdef uint64_t[:, ::1] table = result
        with nogil:
            for number in range(views.size()):
                position = 0
                for index in range(offsets[number], offsets[number + 1]):
                    table[0, index], table[1, index] = found[index].key, found[index].has_space
                    table[2, index], table[3, index] = position, found[index].length
                    table[4, index], table[5, index] = found[index].is_lower, position == 0
                    position += found[index].length + found[index].has_space
        return result, offsets

    cdef int look_up(self, const vector[Run]* runs, vector[Entry]* hits) except -1 nogil:
        """Find the entry of each run. One that is not cached gets a `first_token` of -1."""
        cdef size_t index, n_runs = runs.size()
        cdef const Slot* slot
        hits.resize(n_runs)
        for index in range(n_runs):
            prefetch(home_slot(self.entry_ids, runs[0][min(index + LOOKAHEAD, n_runs - 1)].key))
            slot = self.entry_ids.find_slot(runs[0][index].key)
            hits[0][index] = self.entries[slot.value] if slot.key else Entry(-1, -1, 0, 0)
        return 0

    cdef int complete(self, str text, const Run* runs, Entry* hits, size_t n_runs) except -1:
        """Split a text's new runs. Of runs that are split together, the last gets all tokens."""
        cdef size_t index, first = 0
        for index in range(n_runs):
            if hits[index].first_token < 0:
                hits[index] = self.entry_for(text, &runs[index], 1, runs[index].key)
        for index in range(n_runs):
            if index + 1 < n_runs and self.are_linked(hits[index], hits[index + 1]):
                hits[index].end_token = hits[index].first_token
                continue
            if first < index:
                hits[index] = self.linked_entry(text, &runs[first], index + 1 - first)
            first = index + 1
        return 0

    cdef int copy_tokens(
        self, const Run* runs, const Entry* hits, size_t n_runs, vector[CachedToken]* found
    ) except -1 nogil:
        cdef size_t index
        cdef int32_t token_id
        for index in range(n_runs):
            prefetch(self.tokens.data() + hits[min(index + LOOKAHEAD, n_runs - 1)].first_token)
            for token_id in range(hits[index].first_token, hits[index].end_token):
                found.push_back(self.tokens[token_id])
            if hits[index].first_token < hits[index].end_token:
                found.back().has_space = runs[index].has_space
        return 0

    cdef inline bint are_linked(self, Entry left, Entry right) noexcept:
        if not left.tail or not right.head:
            return False
        return self.links.find_slot(mix_hash(mix_hash(1, left.tail), right.head)).value

    cdef Entry linked_entry(self, str text, const Run* runs, size_t count) except *:
        """The cache entry for several neighbouring runs that are tokenized together."""
        cdef uint64_t key = 1
        cdef Py_ssize_t index
        for index in range(runs[0].start, runs[count - 1].stop):
            key = extend_key(key, text[index])
        return self.entry_for(text, runs, count, key)

    cdef inline Entry entry_for(
        self, str text, const Run* runs, size_t count, uint64_t key
    ) except *:
        """The cache entry with this key, which is made by tokenizing the runs if it is new."""
        cdef Slot slot = self.entry_ids.find_slot(key)[0]
        cdef size_t index
        if slot.key:
            return self.entries[slot.value]
        texts = []
        for index in range(count):
            texts.append(text[runs[index].start:runs[index].stop])
            if runs[index].has_space and index + 1 < count:
                texts.append("")
        words, head, tail = self.split(texts)
        self.n_free -= 1 + (runs[count - 1].stop - runs[0].start) // CHARACTERS_PER_RUN
        keys = [self.hash_word(str(word)) for word in words]
        with self.lock:
            return self.append(key, words, keys, head, tail)

    cdef Entry append(self, uint64_t key, list words, list keys, int head, int tail) except *:
        cdef Entry entry = Entry(self.tokens.size(), 0, head, tail)
        cdef Py_ssize_t index
        cdef int32_t token_id
        cdef bint has_norm
        for index, word in enumerate(words):
            token_id = self.tokens.size()
            if not word:
                if token_id > entry.first_token:
                    self.tokens.back().has_space = True
                continue
            has_norm = type(word) is not str
            if has_norm:
                self.norms[token_id], word = word.norm, str(word)
            self.words.setdefault(keys[index], word)
            self.tokens.push_back(
                CachedToken(keys[index], token_id, len(word), False, has_norm, word.islower(), 0)
            )
        entry.end_token = self.tokens.size()
        self.entries.push_back(entry)
        self.entry_ids.add(Slot(key, self.entries.size() - 1))
        return entry
