"""Sentence starts by rule, for pipelines and data that have no others."""

from collections.abc import Container, Iterator
from typing import Any

import numpy as np

from ..tokenization.line_breaks import Break
from ..tokenization.normalization import TokenKind

# A sentence starts after a stop only if fewer closing quotes and brackets than this follow it.
MOST_CLOSING_MARKS = 4
_CLOSING = frozenset(")]}»”’\"'）」』")
_NEVER_FIRST = frozenset(",;:)]}”’）」』")


def starts_by_rule(
    text: Any, goes_on: np.ndarray, abbreviations: Container[str] = ()
) -> np.ndarray:
    """The positions of a `Text` that start a sentence, never where a span `goes_on`.

    A sentence starts after a deliberate line break, and after a stop unless a word in lower case
    follows. A stop that was cut from one of the `abbreviations` does not count.
    """
    is_start = np.zeros(len(text) + 1, dtype=bool)
    if text.breaks is not None:
        is_start[:-1] = text.breaks >= Break.LINE
    kinds = text.without_spaces(text.kinds)
    stops = np.setdiff1d(np.flatnonzero(kinds == TokenKind.STOP), text.doc_bounds - 1)
    followers = stops + 1
    for index in np.flatnonzero(kinds[followers] != TokenKind.WORD).tolist():
        followers[index] = _after_closing_marks(text, followers[index])
    may_start = [not (x.islower() or x in _NEVER_FIRST) for x in _words_at(text, followers)]
    is_start[followers[np.array(may_start, dtype=bool) & (kinds[followers] != TokenKind.STOP)]] = (
        True
    )
    if abbreviations:
        are_cut = [word in abbreviations for word in _words_at(text, stops - 1)]
        is_start[followers[np.array(are_cut, dtype=bool)]] = False
    is_start[:-1] &= ~goes_on
    is_start[text.doc_bounds] = True
    return np.flatnonzero(is_start[:-1])


def _words_at(text: Any, positions: np.ndarray) -> Iterator[str]:
    return map(text.strings.__getitem__, text.orths[positions].tolist())


def _after_closing_marks(text: Any, start: int) -> int:
    """The position after the closing marks at `start`. If there is none, that of the stop."""
    end = text.doc_bounds[text.doc_bounds.searchsorted(start)]
    for position in range(start, min(start + MOST_CLOSING_MARKS, end)):
        is_spaced = (
            text.has_space[text.kept[position] - 1]
            or text.kept[position - 1] + 1 < text.kept[position]
        )
        if is_spaced or text[text.orths[position]] not in _CLOSING:
            return position
    return start - 1
