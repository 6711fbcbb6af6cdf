"""The loops of rule-based sentence splitting. `annotation/sentencizer.py` has the rules."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t
from libcpp.vector cimport vector

from .buffers cimport checked_bounds
from .memos cimport Memo, Slot, mix_hash

import numpy as np


cdef enum:  # what a word is, as bits
    KNOWN = 1
    CLOSES = 2
    MAY_START = 4
    ABBREVIATION = 8


@cython.final
cdef class StopRules:
    """Finds the tokens that start a sentence after sentence-final punctuation.

    stop_kind (int): The kind of a token that can end a sentence. The kind of a word is 0.
    closing_marks (Container[str]): Marks that stay with the sentence if they touch its stop.
    max_closing_marks (int): No sentence starts after this many of them.
    non_initial_marks (Container[str]): Marks that never start a sentence.
    abbreviations (Container[str]): Words whose full stop ends no sentence.
    """
    cdef int stop_kind, max_closing_marks
    cdef object closing_marks, non_initial_marks, abbreviations
    cdef Memo words

    def __cinit__(
        self, int stop_kind, closing_marks, int max_closing_marks, non_initial_marks, abbreviations
    ):
        self.stop_kind, self.max_closing_marks = stop_kind, max_closing_marks
        self.closing_marks, self.non_initial_marks = closing_marks, non_initial_marks
        self.abbreviations, self.words = abbreviations, Memo()

    cdef int describe(self, uint64_t orth, strings) except 0:
        cdef uint64_t key = mix_hash(1 << 32, orth)
        cdef int bits = self.words.find_slot(key).value
        if not bits:
            word = strings[orth]
            bits = KNOWN | CLOSES * (word in self.closing_marks)
            bits |= MAY_START * (not word.islower() and word not in self.non_initial_marks)
            bits |= ABBREVIATION * (word in self.abbreviations)
            self.words.add(Slot(key, bits))
        return bits

    def mark_starts(
        self,
        uint8_t[::1] is_start not None,
        const uint8_t[::1] kinds not None,
        const uint64_t[:] orths not None,
        const uint64_t[:] has_space not None,
        const int64_t[::1] token_indices not None,
        doc_bounds,
        strings,
    ):
        """Set the flags in `is_start`, and clear those after an abbreviation's full stop.

        `kinds` and `has_space` cover all tokens, and the other arrays the non-whitespace ones.
        """
        cdef Py_ssize_t stop, end, follower, position, index, n_words = orths.shape[0]
        cdef vector[int32_t] bounds = checked_bounds(doc_bounds, n_words), cleared
        cdef size_t doc
        if not is_start.shape[0] == token_indices.shape[0] == n_words:
            raise ValueError("the token arrays differ in length")
        for position in range(n_words):
            if not position <= token_indices[position] < min(kinds.shape[0], has_space.shape[0]):
                raise ValueError("a token is out of range")
        for doc in range(bounds.size() - 1):
            end = bounds[doc + 1]
            for stop in range(bounds[doc], end - 1):
                if kinds[token_indices[stop]] != self.stop_kind:
                    continue
                follower = stop  # which starts no sentence, if no token is found
                for position in range(stop + 1, min(stop + 1 + self.max_closing_marks, end)):
                    index = token_indices[position]
                    if (
                        has_space[index - 1]
                        or token_indices[position - 1] + 1 < index
                        or not self.describe(orths[position], strings) & CLOSES
                    ):
                        follower = position
                        break
                if kinds[token_indices[follower]] != self.stop_kind:
                    if self.describe(orths[follower], strings) & MAY_START:
                        is_start[follower] = True
                if stop > bounds[doc] and self.describe(orths[stop - 1], strings) & ABBREVIATION:
                    cleared.push_back(follower)
        for position in cleared:
            is_start[position] = False


def fill_sentence_starts(
    const uint64_t[:] preset not None,
    const uint64_t[:] iob not None,
    const uint8_t[::1] is_start not None,
    const int64_t[::1] token_indices not None,
    offsets,
):
    """Give spaCy's SENT_START, 1 or -1, to all tokens of the Docs that have no sentence starts.

    preset (ndarray): Every token's SENT_START so far. A Doc's first token always has one.
    iob (ndarray): Every token's ENT_IOB. No sentence starts at 1, inside an entity.
    is_start (ndarray): A flag for each non-whitespace token.
    token_indices (ndarray): The index of each of those among all tokens.
    """
    cdef Py_ssize_t token, first, word = 0, n_words = is_start.shape[0]
    cdef vector[int32_t] starts = checked_bounds(offsets, preset.shape[0])
    cdef size_t doc
    cdef bint has_starts, has_words
    if token_indices.shape[0] != n_words or iob.shape[0] != preset.shape[0]:
        raise ValueError("the token arrays differ in length")
    result = np.empty(preset.shape[0], np.uint64)
    cdef uint64_t[::1] values = result
    with nogil:
        for doc in range(starts.size() - 1):
            first, has_starts, has_words = starts[doc], False, False
            for token in range(first + 1, starts[doc + 1]):
                has_starts |= preset[token] != 0
            for token in range(first, starts[doc + 1]):
                values[token] = 1 if token == first else -1
                if word < n_words and token_indices[word] == token:
                    # After leading whitespace, the first word starts no second sentence.
                    if has_words and is_start[word] and iob[token] != 1:
                        values[token] = 1
                    word, has_words = word + 1, True
                if has_starts:
                    values[token] = preset[token]
    return result
