"""Splits a run of non-whitespace characters at its prefixes, suffixes and infixes."""

cimport cython

from .patterns cimport CachedPattern


@cython.final
cdef class AffixSplitter:
    """Splits prefixes, suffixes and infixes off a word, in the same steps as spaCy's tokenizer."""
    cdef CachedPattern prefixes, suffixes, infixes
    cdef object token_match, url_match

    def __cinit__(
        self,
        CachedPattern prefixes not None,
        CachedPattern suffixes not None,
        CachedPattern infixes not None,
        token_match,
        url_match,
    ):
        self.prefixes, self.suffixes, self.infixes = prefixes, suffixes, infixes
        self.token_match, self.url_match = token_match, url_match

    def has_affixes(self, str text not None):
        """Whether any prefix, suffix or infix rule matches the text."""
        if match_length(self.prefixes, text) or match_length(self.suffixes, text):
            return True
        return bool(self.infixes.spans(text))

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
            start, stop = match_length(self.prefixes, run), len(run)
            if not start or run[start:] not in special_cases:
                stop -= match_length(self.suffixes, run[start:])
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
        cdef list words = []
        cdef tuple matches = self.infixes.spans(core)
        cdef Py_ssize_t start, stop, position = 0
        if not matches or (self.url_match and self.url_match(core)):
            return [core]
        for start, stop in matches:
            if start:
                words += [core[position:start], core[start:stop]]
                position = stop
        words.append(core[position:])
        return [word for word in words if word]


cdef Py_ssize_t match_length(CachedPattern pattern, str text) except -1:
    cdef Py_ssize_t start, stop
    for start, stop in pattern.spans(text):
        return stop - start
    return 0
