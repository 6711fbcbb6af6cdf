"""Telling the line breaks that a writer meant from those that only wrap a paragraph."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .normalization import TokenKind

# Widths are in characters. A line that reaches this far with the next word is not short.
SHORT_LINE = 45
# A longer line is a paragraph that was never wrapped.
LONGEST_WRAPPED_LINE = 160
# A short line is full if with the next word it has this share of its paragraph's width.
FULL_SHARE = 0.9


class Break(IntEnum):
    NONE = 0
    WRAP = 1
    LINE = 2  # a tab counts as one too
    BLANK_LINE = 3


class LineTokens(NamedTuple):
    """One value for each token that is not whitespace."""

    kinds: np.ndarray
    widths: np.ndarray  # with the space after it
    is_lower: np.ndarray


def whitespace_breaks(kinds: np.ndarray, kept: np.ndarray) -> np.ndarray:
    """For each of the `kept` tokens, the strongest `TokenKind` of the whitespace before it, or 0."""
    spaces = (kinds > TokenKind.SPACE).nonzero()[0]
    followers = kept.searchsorted(spaces)
    before = np.zeros(len(kept) + 1, dtype=np.uint8)
    np.maximum.at(before, followers, kinds[spaces])
    after_newline = followers[kinds[spaces] == TokenKind.NEWLINE]
    after_two_newlines = after_newline[1:][np.diff(after_newline) == 0]
    before[after_two_newlines] = TokenKind.BLANK_LINE
    return before[:-1]


def find_breaks(before: np.ndarray, tokens: LineTokens, doc_bounds: np.ndarray) -> np.ndarray:
    """The `Break` before each token, from the result of `whitespace_breaks`."""
    doc_starts = doc_bounds[doc_bounds < len(before)]
    before = before.copy()
    before[doc_starts] = TokenKind.BLANK_LINE
    line_starts = (before >= TokenKind.NEWLINE).nonzero()[0]
    starts_paragraph = before[line_starts] == TokenKind.BLANK_LINE

    breaks = np.where(before > 0, Break.LINE, Break.NONE).astype(np.uint8)
    breaks[line_starts[1:][_wraps(tokens, line_starts, starts_paragraph)[:-1]]] = Break.WRAP
    breaks[line_starts[starts_paragraph]] = Break.BLANK_LINE
    breaks[doc_starts] = Break.NONE
    return breaks


def _wraps(tokens: LineTokens, starts: np.ndarray, starts_paragraph: np.ndarray) -> np.ndarray:
    """Whether each line runs on into the next."""

    def by_line(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts, dtype=np.int64)

    def most_in_paragraph(values: np.ndarray) -> np.ndarray:
        paragraphs = starts_paragraph.cumsum() - 1
        return np.maximum.reduceat(values, starts_paragraph.nonzero()[0])[paragraphs]

    def of_next_line(values: np.ndarray) -> np.ndarray:
        return np.roll(values, -1)

    widths = by_line(tokens.widths)
    ends_paragraph = of_next_line(starts_paragraph)
    with_next_word = widths + of_next_line(tokens.widths[starts])
    is_short = with_next_word < SHORT_LINE

    # Short lines may still be prose, set in a narrow column.
    has_sentence = most_in_paragraph(by_line(tokens.kinds == TokenKind.STOP)) > 0
    is_full = with_next_word >= FULL_SHARE * most_in_paragraph(widths)
    has_words = by_line(tokens.kinds == TokenKind.WORD) >= 3
    is_no_name = by_line(tokens.is_lower) >= 2
    is_prose = ~is_short | (has_sentence & has_words & (is_full | is_no_name))

    # The first item of a list does not run on from the line that introduces it.
    ends_in_word = tokens.kinds[of_next_line(starts) - 1] == TokenKind.WORD
    is_item = ~is_prose & ends_in_word & ~ends_paragraph
    return is_prose & (widths <= LONGEST_WRAPPED_LINE) & ~ends_paragraph & ~of_next_line(is_item)
