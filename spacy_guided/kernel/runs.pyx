"""Caches how each whitespace-delimited run of characters is tokenized, so that it is split once.

A run is a stretch of text that is all whitespace, or has none. One space after a word belongs to
no run: it is an attribute of that word's last token.
"""

cimport cython
from cpython cimport pythread
from libc.stdint cimport int32_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from .memos cimport Memo, Slot, home_slot, mix_hash
from .vector cimport prefetch

import sys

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
    int32_t id, length, norm  # an index into `norms`, or -1
    uint8_t has_space, is_lower, is_interned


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
    `lock` is held to append, and to read without the GIL. Its holder never waits for the GIL.

    split (Callable): Takes a list with one new run, and returns its `(words, head, tail)`, where
        the last two are ids of the run's ends. An empty string in either list stands for a space.
        A word of a subclass of `str` has a `norm`.
    links (Iterable): The `(tail, head)` pairs of neighbouring runs that `split` must get together.
    hash_word (Callable): Maps a word to its 64-bit key. `words` maps the keys back.
    capacity (int): The number of runs at which the cache `is_full`.
    by_character (bool): Whether each character that is no whitespace is a run of its own.
    """
    cdef object split, hash_word
    cdef pythread.PyThread_type_lock lock
    cdef Memo entry_ids, links
    cdef vector[Entry] entries
    cdef vector[CachedToken] tokens
    cdef readonly dict words
    cdef list norms
    cdef Py_ssize_t n_free
    cdef bint by_character

    def __cinit__(self, split, links, hash_word, Py_ssize_t capacity, bint by_character=False):
        self.lock = pythread.PyThread_allocate_lock()
        if self.lock == NULL:
            raise MemoryError
        self.split, self.hash_word = split, hash_word
        self.n_free, self.by_character = capacity, by_character
        # Neither may evict. The caller replaces the whole cache when `n_free` runs out.
        self.entry_ids, self.links = Memo(sys.maxsize), Memo(sys.maxsize)
        self.words, self.norms = {}, []
        for tail, head in links:
            self.links.add(Slot(mix_hash(mix_hash(1, tail), head), 1))

    def __dealloc__(self):
        if self.lock != NULL:
            pythread.PyThread_free_lock(self.lock)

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
        hits.resize(runs.size())
        self.look_up(runs.data(), hits.data(), runs.size())
        found.resize(self.complete(text, runs.data(), hits.data(), runs.size()))
        self.copy_tokens(runs.data(), hits.data(), runs.size(), found.data())
        for token in found:
            if not token.is_interned and intern is not None:
                intern(self.words[token.key])
                token.is_interned = self.tokens[token.id].is_interned = True
            if token.norm >= 0:
                norms.append((len(words), self.norms[token.norm]))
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
        with nogil:
            for number in range(views.size()):
                find_runs(views[number], self.by_character, &runs)
                run_offsets.push_back(runs.size())
            hits.resize(runs.size())
            pythread.PyThread_acquire_lock(self.lock, pythread.WAIT_LOCK)
            self.look_up(runs.data(), hits.data(), runs.size())
            pythread.PyThread_release_lock(self.lock)
        for number in range(views.size()):
            first, count = run_offsets[number], run_offsets[number + 1] - run_offsets[number]
            count = self.complete(strings[number], runs.data() + first, hits.data() + first, count)
            offsets.push_back(offsets.back() + count)
        result = np.empty((len(ATTRIBUTES), offsets.back()), dtype=np.uint64)
        cdef uint64_t[:, ::1] table = result
        with nogil:
            found.resize(offsets.back())
            pythread.PyThread_acquire_lock(self.lock, pythread.WAIT_LOCK)
            self.copy_tokens(runs.data(), hits.data(), runs.size(), found.data())
            pythread.PyThread_release_lock(self.lock)
            for number in range(views.size()):
                position = 0
                for index in range(offsets[number], offsets[number + 1]):
                    table[0, index], table[1, index] = found[index].key, found[index].has_space
                    table[2, index], table[3, index] = position, found[index].length
                    table[4, index], table[5, index] = found[index].is_lower, position == 0
                    position += found[index].length + found[index].has_space
        return result, offsets

    cdef void look_up(self, const Run* runs, Entry* hits, size_t n_runs) noexcept nogil:
        """Find the entry of each run. One that is not cached gets a `first_token` of -1."""
        cdef size_t index
        cdef const Slot* slot
        for index in range(n_runs):
            prefetch(home_slot(self.entry_ids, runs[min(index + LOOKAHEAD, n_runs - 1)].key))
            slot = self.entry_ids.find_slot(runs[index].key)
            hits[index] = self.entries[slot.value] if slot.key else Entry(-1, -1, 0, 0)

    cdef Py_ssize_t complete(self, str text, const Run* runs, Entry* hits, size_t n_runs) except -1:
        """Split a text's new runs, and count its tokens. Of linked runs, the last gets them all."""
        cdef size_t index, first = 0, n_tokens = 0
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
            n_tokens += hits[index].end_token - hits[index].first_token
        return n_tokens

    cdef void copy_tokens(
        self, const Run* runs, const Entry* hits, size_t n_runs, CachedToken* found
    ) noexcept nogil:
        cdef size_t index
        cdef int32_t token_id
        for index in range(n_runs):
            prefetch(self.tokens.data() + hits[min(index + LOOKAHEAD, n_runs - 1)].first_token)
            for token_id in range(hits[index].first_token, hits[index].end_token):
                found[0] = self.tokens[token_id]
                if token_id + 1 == hits[index].end_token:
                    found.has_space = runs[index].has_space
                found += 1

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
        return self.append(key, self.store_words(words), head, tail)

    cdef vector[CachedToken] store_words(self, list words) except *:
        cdef vector[CachedToken] tokens
        cdef int32_t norm
        for word in words:
            if not word:
                if not tokens.empty():
                    tokens.back().has_space = True
                continue
            norm = -1
            if type(word) is not str:
                self.norms.append(word.norm)
                norm, word = len(self.norms) - 1, str(word)
            key = self.hash_word(word)
            self.words.setdefault(key, word)
            tokens.push_back(CachedToken(key, 0, len(word), norm, False, word.islower(), False))
        return tokens

    cdef Entry append(self, uint64_t key, vector[CachedToken] tokens, int head, int tail) except *:
        cdef Entry entry = Entry(self.tokens.size(), self.tokens.size() + tokens.size(), head, tail)
        cdef CachedToken token
        pythread.PyThread_acquire_lock(self.lock, pythread.WAIT_LOCK)
        try:
            for token in tokens:
                token.id = self.tokens.size()
                self.tokens.push_back(token)
            self.entries.push_back(entry)
            self.entry_ids.add(Slot(key, self.entries.size() - 1))
        finally:
            pythread.PyThread_release_lock(self.lock)
        return entry
