"""Splits a run of non-whitespace characters at its prefixes, suffixes and infixes."""

cimport cython

import string

ASCII = "".join(map(chr, range(128)))
LETTERS, NUMBERS = string.ascii_letters, string.digits + ",."


cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object text)


@cython.final
cdef class AffixSplitter:
    """Splits prefixes, suffixes and infixes off a word, in the same steps as spaCy's tokenizer.

    `prefixes` and `suffixes` map the character at that end of an ASCII text to a `search`, and
    `infixes` maps LETTERS, NUMBERS and ASCII to a `finditer`. Any other text has the key None.
    A function is None if it can match nothing.
    """
    cdef object prefixes, suffixes, infixes, token_match, url_match

    def __cinit__(self, prefixes, suffixes, infixes, token_match, url_match):
        self.prefixes, self.suffixes, self.infixes = prefixes, suffixes, infixes
        self.token_match, self.url_match = token_match, url_match

    def has_affixes(self, str text not None):
        """Whether any prefix, suffix or infix rule matches the text."""
        return bool(self.prefix_length(text) or self.suffix_length(text) or self.find_infixes(text))

    def split(self, str run not None, dict special_cases not None):
        """Split a run of characters into words, stripping affixes down to any special case."""
        cdef list words = [], suffixes = []
        cdef Py_ssize_t start, stop
        while run:
            if run in special_cases:
                words += special_cases[run]
                break
            if self.token_match and self.token_match(run):
                words.append(run)
                break
            start, stop = self.prefix_length(run), len(run)
            if not start or run[start:] not in special_cases:
                stop -= self.suffix_length(run[start:])
                if stop < len(run) and run[:stop] in special_cases:
                    start = 0
            if not start and stop == len(run):
                words += self.split_infixes(run)
                break
            if start:
                words.append(run[:start])
            if stop < len(run):
                suffixes.append(run[stop:])
            run = run[start:stop]
        suffixes.reverse()
        return words + suffixes

    cdef list split_infixes(self, str core):
        cdef list words = [], matches = self.find_infixes(core)
        cdef Py_ssize_t start, stop, position = 0
        if not matches or (self.url_match and self.url_match(core)):
            return [core]
        for match in matches:
            start, stop = match.start(), match.end()
            if start:
                words += [core[position:start], core[start:stop]]
                position = stop
        words.append(core[position:])
        return [word for word in words if word]

    cdef Py_ssize_t prefix_length(self, str text) except -1:
        return match_length(self.prefixes[ascii_character_at(text, 0)], text)

    cdef Py_ssize_t suffix_length(self, str text) except -1:
        return match_length(self.suffixes[ascii_character_at(text, len(text) - 1)], text)

    cdef list find_infixes(self, str text):
        find = self.infixes[smallest_alphabet(text)]
        return list(find(text)) if find else []


cdef Py_ssize_t match_length(search, str text) except -1:
    match = search and search(text)
    return match.end() - match.start() if match else 0


cdef str ascii_character_at(str text, Py_ssize_t index):
    """The character at an index, or None unless the whole text is ASCII."""
    return text[index:index + 1] if text and PyUnicode_IS_ASCII(text) else None


cdef str smallest_alphabet(str text):
    """The smallest of LETTERS, NUMBERS and ASCII that covers the text, or None."""
    if not PyUnicode_IS_ASCII(text):
        return None
    return LETTERS if text.isalpha() else ASCII if text.strip(NUMBERS) else NUMBERS
