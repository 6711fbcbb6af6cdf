"""Caches how each whitespace-delimited run of characters is tokenized, so that it is split once.

A run is a stretch of text that is all whitespace, or has none. One space after a word belongs to
no run: it is an attribute of that word's last token.
"""

cimport cython
from libc.stdint cimport int32_t, uint64_t
from libcpp.vector cimport vector

from .memos cimport Memo, Slot, home_slot, mix_hash
from .vector cimport prefetch

import sys


cdef enum:
    CHARACTERS_PER_RUN = 32  # a longer run counts as more than one towards the capacity


cdef struct Run:
    Py_ssize_t start, stop  # in the text
    uint64_t key
    bint has_space


cdef struct Entry:
    int32_t first_token, end_token
    int32_t head, tail  # the ids of its two ends in `links`, or 0


cdef struct CachedToken:
    uint64_t key  # 0 until its word is interned
    bint has_space, has_norm


cdef inline uint64_t extend_key(uint64_t key, Py_UCS4 character) noexcept:
    return max(mix_hash(key, <uint64_t>character + 2), <uint64_t>1)


cdef int find_runs(str text, vector[Run]* runs) except -1:
    """Split a text into runs of whitespace and of other characters, and hash each run."""
    cdef Py_ssize_t index, start = 0
    cdef uint64_t key = 1
    cdef Py_UCS4 character
    cdef bint is_whitespace, in_whitespace = text[:1].isspace()
    for index, character in enumerate(text):
        is_whitespace = character.isspace()  # compared directly, it would be a Python object
        if is_whitespace != in_whitespace:
            if start < index:
                runs.push_back(Run(start, index, key, character == " "))
            start, key, in_whitespace = index + (character == " "), 1, is_whitespace
        if index >= start:
            key = extend_key(key, character)
    if start < len(text):
        runs.push_back(Run(start, len(text), key, False))
    return 0


@cython.final
cdef class TokenizationCache:
    """A cache from whitespace-delimited runs of characters to their tokens.

    Entries are only ever appended, so a thread may read while another one waits in `split`.

    split (Callable): Takes a list with one new run, and returns its `(words, head, tail)`, where
        the last two are ids of the run's ends. An empty string in either list stands for a space.
        A word of a subclass of `str` has a `norm`.
    links (Iterable): The `(tail, head)` pairs of neighbouring runs that `split` must get together.
    capacity (int): The number of runs at which the cache `is_full`.
    """
    cdef object split
    cdef Memo entry_ids, links
    cdef vector[Entry] entries
    cdef vector[CachedToken] tokens
    cdef list words
    cdef dict norms
    cdef Py_ssize_t n_free

    def __cinit__(self, split, links, Py_ssize_t capacity):
        self.split, self.n_free = split, capacity
        # Neither may evict. The caller replaces the whole cache when `n_free` runs out.
        self.entry_ids, self.links = Memo(sys.maxsize), Memo(sys.maxsize)
        self.words, self.norms = [], {}
        for tail, head in links:
            self.links.add(Slot(mix_hash(mix_hash(1, tail), head), 1))

    @property
    def is_full(self):
        return self.n_free <= 0

    def read(self, str text not None, intern):
        """Tokenize a text.

        intern (Callable | None): Maps a word to a key, which replaces the word from then on.
        RETURNS (tuple): The words, whether a space follows each, and (index, norm) pairs.
        """
        cdef vector[Run] runs
        cdef vector[Entry] hits
        cdef Run run
        cdef Entry entry
        cdef size_t index, first = 0
        cdef int32_t token_id
        cdef CachedToken token
        cdef list words = [], spaces = [], norms = []
        find_runs(text, &runs)
        for run in runs:
            prefetch(home_slot(self.entry_ids, run.key))
        for run in runs:
            entry = self.entry_for(text, &run, 1, run.key)
            prefetch(self.tokens.data() + entry.first_token)
            hits.push_back(entry)
        for index in range(hits.size()):
            if index + 1 < hits.size() and self.are_linked(hits[index], hits[index + 1]):
                continue
            entry = hits[index]
            if first < index:
                entry = self.linked_entry(text, &runs[first], index + 1 - first)
            first = index + 1
            for token_id in range(entry.first_token, entry.end_token):
                token = self.tokens[token_id]
                if not token.key and intern is not None:
                    token.key = intern(self.words[token_id])
                    self.tokens[token_id].key, self.words[token_id] = token.key, None
                if token.has_norm:
                    norms.append((len(words), self.norms[token_id]))
                if token_id + 1 == entry.end_token:
                    token.has_space = runs[index].has_space
                words.append(token.key if token.key else self.words[token_id])
                spaces.append(token.has_space)
        return words, spaces, norms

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
            self.tokens.push_back(CachedToken(0, False, has_norm))
            self.words.append(word)
        entry.end_token = len(self.words)
        self.entries.push_back(entry)
        self.entry_ids.add(Slot(key, self.entries.size() - 1))
        return entry
