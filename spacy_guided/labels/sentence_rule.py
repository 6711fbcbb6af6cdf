"""Sentence starts by rule, for pipelines and data that have no others."""

from collections.abc import Container
from typing import Any

import numpy as np

from ..tokens.lines import Break
from ..tokens.spelling import Kind

# So many quotation marks and brackets may follow a stop.
MOST_CLOSING_MARKS = 3
_CLOSING = frozenset(")]}»”’\"'）」』")
_PAUSES = frozenset(",;:")


def starts_by_rule(
    text: Any, goes_on: np.ndarray, abbreviations: Container[str] = ()
) -> np.ndarray:
    """The positions of a `Text` that start a sentence. None is where a span `goes_on`.

    A sentence starts after a line break that is meant, and after a stop unless a small letter
    follows. A stop that was cut from one of the `abbreviations` does not count.
    """
    is_start = np.zeros(len(text) + 1, dtype=bool)
    if text.breaks is not None:
        is_start[:-1] = text.breaks >= Break.LINE
    kinds, has_space = text.without_spaces(text.kinds), text.without_spaces(text.has_space)
    stops = np.flatnonzero(kinds[:-1] == Kind.STOP)
    strings, orths, followers = text.strings, text.orths, stops + 1
    # Most stops are plain, and only the others are looked at one by one.
    is_plain = kinds[followers] == Kind.WORD
    for index in np.flatnonzero(~is_plain).tolist():
        position = followers[index]
        last = min(position + MOST_CLOSING_MARKS, len(text) - 1)
        while (
            position < last and not has_space[position - 1] and strings[orths[position]] in _CLOSING
        ):
            position += 1
        followers[index] = position
    words = map(strings.__getitem__, orths[followers].tolist())
    may_start = [
        not (x[0].islower() and x.islower() or x in _PAUSES or x in _CLOSING) for x in words
    ]
    is_start[followers[np.array(may_start, dtype=bool) & (kinds[followers] != Kind.STOP)]] = True
    if abbreviations:
        before = map(strings.__getitem__, orths[stops - 1].tolist())
        is_start[followers[np.array([x in abbreviations for x in before], dtype=bool)]] = False
    is_start[:-1] &= ~goes_on
    is_start[text.doc_bounds] = True
    return np.flatnonzero(is_start[:-1])
