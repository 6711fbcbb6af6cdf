"""Splitting a run of characters at its prefixes, suffixes and infixes."""

cimport cython

import string

ASCII = "".join(map(chr, range(128)))
LETTERS, NUMBERS = string.ascii_letters, string.digits + ",."


cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object text)


@cython.final
cdef class Affixes:
    """The steps and their order are those of spaCy's tokenizer, so that the words are the same.

    `prefixes` and `suffixes` map the character at that end of an ASCII text to a `search`, and
    `infixes` maps LETTERS, NUMBERS and ASCII to a `finditer`. Any other text has the key None.
    A function is None if it can match nothing.
    """
    cdef object prefixes, suffixes, infixes, token_match, url_match

    def __cinit__(self, prefixes, suffixes, infixes, token_match, url_match):
        self.prefixes, self.suffixes, self.infixes = prefixes, suffixes, infixes
        self.token_match, self.url_match = token_match, url_match

    def occur_in(self, str text not None):
        return bool(self.prefix_length(text) or self.suffix_length(text) or self.find_infixes(text))

    def split(self, str run not None, dict specials not None):
        """Peel both ends until the rest has no affix, or has its words in `specials`."""
        cdef list words = [], suffixes = []
        cdef Py_ssize_t start, stop
        while run:
            if run in specials:
                words += specials[run]
                break
            if self.token_match and self.token_match(run):
                words.append(run)
                break
            start, stop = self.prefix_length(run), len(run)
            if not start or run[start:] not in specials:
                stop -= self.suffix_length(run[start:])
                if stop < len(run) and run[:stop] in specials:
                    start = 0
            if not start and stop == len(run):
                words += self.split_inside(run)
                break
            if start:
                words.append(run[:start])
            if stop < len(run):
                suffixes.append(run[stop:])
            run = run[start:stop]
        suffixes.reverse()
        return words + suffixes

    cdef list split_inside(self, str core):
        cdef list words = [], matches = self.find_infixes(core)
        cdef Py_ssize_t start, stop, n_done = 0
        if not matches or (self.url_match and self.url_match(core)):
            return [core]
        for match in matches:
            start, stop = match.start(), match.end()
            if start:
                words += [core[n_done:start], core[start:stop]]
                n_done = stop
        words.append(core[n_done:])
        return [word for word in words if word]

    cdef Py_ssize_t prefix_length(self, str text) except -1:
        return match_length(self.prefixes[character_at(text, 0)], text)

    cdef Py_ssize_t suffix_length(self, str text) except -1:
        return match_length(self.suffixes[character_at(text, len(text) - 1)], text)

    cdef list find_infixes(self, str text):
        find = self.infixes[alphabet_of(text)]
        return list(find(text)) if find else []


cdef Py_ssize_t match_length(search, str text) except -1:
    match = search and search(text)
    return match.end() - match.start() if match else 0


cdef str character_at(str text, Py_ssize_t index):
    """None unless the whole text is ASCII."""
    return text[index:index + 1] if text and PyUnicode_IS_ASCII(text) else None


cdef str alphabet_of(str text):
    if not PyUnicode_IS_ASCII(text):
        return None
    return LETTERS if text.isalpha() else ASCII if text.strip(NUMBERS) else NUMBERS
