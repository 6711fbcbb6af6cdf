"""Rule-based sentence splitting, for pipelines and data that have no sentence boundaries."""

from functools import lru_cache
from typing import Any

import numpy as np

from ..kernel.sentences import StopRules
from ..tokenization.line_breaks import BreakKind
from ..tokenization.normalization import TokenKind

# A sentence starts after a stop only if fewer closing quotes and brackets than this follow it.
MAX_CLOSING_MARKS = 4
_CLOSING_MARKS = frozenset(")]}»”’\"'）」』")
_NON_INITIAL_MARKS = frozenset(",;:)]}”’）」』")


@lru_cache(maxsize=8)
def _stop_rules(abbreviations: frozenset[str]) -> StopRules:
    marks = _CLOSING_MARKS, MAX_CLOSING_MARKS, _NON_INITIAL_MARKS
    return StopRules(TokenKind.STOP, *marks, abbreviations)


def sentencize(
    tokens: Any, continues_span: np.ndarray, abbreviations: frozenset[str] = frozenset()
) -> np.ndarray:
    """Find sentence starts by rule.

    A sentence starts after a deliberate line break, and after sentence-final punctuation unless a
    lower-case word follows.

    tokens (TokenTable): The tokens.
    continues_span (np.ndarray): Whether each token continues a span. No sentence starts there.
    abbreviations (frozenset[str]): Words whose split-off full stop does not end a sentence.
    RETURNS (np.ndarray): The positions in `tokens` that start a sentence.
    """
    is_start = np.append(flag_sentence_starts(tokens, abbreviations) & ~continues_span, False)
    is_start[tokens.doc_bounds] = True
    return np.flatnonzero(is_start[:-1])


def flag_sentence_starts(tokens: Any, abbreviations: frozenset[str]) -> np.ndarray:
    """Return whether punctuation or a line break starts a sentence at each position."""
    if tokens.breaks is None:
        is_start = np.zeros(len(tokens), dtype=bool)
    else:
        is_start = tokens.breaks >= int(BreakKind.LINE)
    arrays = tokens.kinds, tokens.orths, tokens.has_space, tokens.token_indices, tokens.doc_bounds
    _stop_rules(abbreviations).mark_starts(is_start.view(np.uint8), *arrays, tokens.strings)
    return is_start
