"""Rule-based sentence splitting, for pipelines and data that have no sentence boundaries."""

from collections.abc import Container, Iterator
from typing import Any

import numpy as np

from ..tokenization.line_breaks import BreakKind
from ..tokenization.normalization import TokenKind

# A sentence starts after a stop only if fewer closing quotes and brackets than this follow it.
MAX_CLOSING_MARKS = 4
_CLOSING_MARKS = frozenset(")]}»”’\"'）」』")
_NON_INITIAL_MARKS = frozenset(",;:)]}”’）」』")


def sentencize(
    tokens: Any, continues_span: np.ndarray, abbreviations: Container[str] = ()
) -> np.ndarray:
    """Find sentence starts by rule.

    A sentence starts after a deliberate line break, and after sentence-final punctuation unless a
    lower-case word follows.

    tokens (TokenTable): The tokens.
    continues_span (np.ndarray): Whether each token continues a span. No sentence starts there.
    abbreviations (Container[str]): Words whose split-off full stop does not end a sentence.
    RETURNS (np.ndarray): The positions in `tokens` that start a sentence.
    """
    is_start = np.zeros(len(tokens) + 1, dtype=bool)
    if tokens.breaks is not None:
        is_start[:-1] = tokens.breaks >= BreakKind.LINE
    kinds = tokens.without_spaces(tokens.kinds)
    stops = np.setdiff1d(np.flatnonzero(kinds == TokenKind.STOP), tokens.doc_bounds - 1)
    followers = stops + 1
    for index in np.flatnonzero(kinds[followers] != TokenKind.WORD).tolist():
        followers[index] = _skip_closing_marks(tokens, followers[index])
    words = _words_at(tokens, followers)
    may_start = np.array(
        [not (word.islower() or word in _NON_INITIAL_MARKS) for word in words], bool
    )
    is_start[followers[may_start & (kinds[followers] != TokenKind.STOP)]] = True
    if abbreviations:
        are_cut = [word in abbreviations for word in _words_at(tokens, stops - 1)]
        is_start[followers[np.array(are_cut, dtype=bool)]] = False
    is_start[:-1] &= ~continues_span
    is_start[tokens.doc_bounds] = True
    return np.flatnonzero(is_start[:-1])


def _words_at(tokens: Any, positions: np.ndarray) -> Iterator[str]:
    return map(tokens.strings.__getitem__, tokens.orths[positions].tolist())


def _skip_closing_marks(tokens: Any, start: int) -> int:
    """Return the position after the closing quotes and brackets that begin at `start`.

    If the Doc ends first, or there are too many marks, return the position of the stop before them.
    """
    end = tokens.doc_bounds[tokens.doc_bounds.searchsorted(start)]
    for position in range(start, min(start + MAX_CLOSING_MARKS, end)):
        previous, index = tokens.token_indices[position - 1], tokens.token_indices[position]
        is_spaced = tokens.has_space[index - 1] or previous + 1 < index
        if is_spaced or tokens[tokens.orths[position]] not in _CLOSING_MARKS:
            return position
    return start - 1
