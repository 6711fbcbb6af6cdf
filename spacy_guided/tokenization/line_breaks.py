"""Tells deliberate line breaks from those that only wrap a paragraph."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from .normalization import TokenKind

# Widths are in characters. A line that reaches this far with the next word is not short.
SHORT_LINE_CHARS = 45
# A longer line is a paragraph that was never wrapped.
MAX_WRAPPED_LINE_CHARS = 160
# A short line is full if with the next word it has this share of its paragraph's width.
MIN_FULL_LINE_SHARE = 0.9


class BreakKind(IntEnum):
    """The kind of line break before a token: none, soft wrap, deliberate break or blank line."""

    NONE = 0
    WRAP = 1
    LINE = 2  # a tab counts as one too
    BLANK_LINE = 3


class LineTokens(NamedTuple):
    """The token properties from which line breaks are classified, for each non-whitespace token."""

    kinds: np.ndarray
    widths: np.ndarray  # with the space after it
    is_lower: np.ndarray


def whitespace_breaks(kinds: np.ndarray, token_indices: np.ndarray) -> np.ndarray:
    """Return the strongest `TokenKind` of tab or newline before each non-whitespace token, or 0.

    kinds (np.ndarray): The `TokenKind` of every token.
    token_indices (np.ndarray): The indices of the non-whitespace tokens.
    """
    spaces = (kinds > TokenKind.SPACE).nonzero()[0]
    followers = token_indices.searchsorted(spaces)
    before = np.zeros(len(token_indices) + 1, dtype=np.uint8)
    np.maximum.at(before, followers, kinds[spaces])
    after_newline = followers[kinds[spaces] == TokenKind.NEWLINE]
    after_two_newlines = after_newline[1:][np.diff(after_newline) == 0]
    before[after_two_newlines] = TokenKind.BLANK_LINE
    return before[:-1]


def find_breaks(before: np.ndarray, tokens: LineTokens, doc_bounds: np.ndarray) -> np.ndarray:
    """Return the `BreakKind` before each token, given the result of `whitespace_breaks`."""
    doc_starts = doc_bounds[doc_bounds < len(before)]
    before = before.copy()
    before[doc_starts] = TokenKind.BLANK_LINE
    line_starts = (before >= TokenKind.NEWLINE).nonzero()[0]
    starts_paragraph = before[line_starts] == TokenKind.BLANK_LINE

    breaks = np.where(before > 0, BreakKind.LINE, BreakKind.NONE).astype(np.uint8)
    is_wrapped = _is_wrapped(tokens, line_starts, starts_paragraph)
    breaks[line_starts[1:][is_wrapped[:-1]]] = BreakKind.WRAP
    breaks[line_starts[starts_paragraph]] = BreakKind.BLANK_LINE
    breaks[doc_starts] = BreakKind.NONE
    return breaks


def _is_wrapped(tokens: LineTokens, starts: np.ndarray, starts_paragraph: np.ndarray) -> np.ndarray:
    """Return whether each line is wrapped prose that continues on the next line."""

    def sum_by_line(values: np.ndarray) -> np.ndarray:
        return np.add.reduceat(values, starts, dtype=np.int64)

    def max_in_paragraph(values: np.ndarray) -> np.ndarray:
        paragraphs = starts_paragraph.cumsum() - 1
        return np.maximum.reduceat(values, starts_paragraph.nonzero()[0])[paragraphs]

    def of_next_line(values: np.ndarray) -> np.ndarray:
        return np.roll(values, -1)

    widths = sum_by_line(tokens.widths)
    ends_paragraph = of_next_line(starts_paragraph)
    with_next_word = widths + of_next_line(tokens.widths[starts])
    is_short = with_next_word < SHORT_LINE_CHARS

    # Short lines may still be prose, set in a narrow column.
    has_sentence = max_in_paragraph(sum_by_line(tokens.kinds == TokenKind.STOP)) > 0
    is_full = with_next_word >= MIN_FULL_LINE_SHARE * max_in_paragraph(widths)
    has_words = sum_by_line(tokens.kinds == TokenKind.WORD) >= 3
    is_no_name = sum_by_line(tokens.is_lower) >= 2
    is_prose = ~is_short | (has_sentence & has_words & (is_full | is_no_name))

    # The first item of a list does not run on from the line that introduces it.
    ends_in_word = tokens.kinds[of_next_line(starts) - 1] == TokenKind.WORD
    is_item = ~is_prose & ends_in_word & ~ends_paragraph
    return is_prose & (widths <= MAX_WRAPPED_LINE_CHARS) & ~ends_paragraph & ~of_next_line(is_item)
