"""Deciding from the training data which kinds of line break end spans, or start sentences."""

import numpy as np

from ...features.token_table import NO_POSITIONS, TokenTable
from ...tokenization.line_breaks import BreakKind

# The weights are trusted with a kind of break if training had over one per this many tokens.
MAX_TOKENS_PER_BREAK = 200
# Spans may cross a kind of break if gold spans crossed more than one in this many. Fewer crossings
# are taken for annotation errors.
MAX_BREAKS_PER_CROSSING = 100


class LineBreakCounts:
    """Counts of each kind of line break in the training data, in all and inside gold spans."""

    def __init__(self, state: list[list[int]] | None = None) -> None:
        counts = np.array(state or np.zeros((2, len(BreakKind))), dtype=np.int64)
        self._seen, self._crossed = counts.reshape(2, len(BreakKind))

    def add(self, tokens: TokenTable, is_labelled: np.ndarray, continues_span: np.ndarray) -> None:
        """Count the line breaks before labelled tokens, and before tokens that continue a span."""
        breaks = np.zeros(len(tokens), dtype=np.uint8) if tokens.breaks is None else tokens.breaks
        self._seen += np.bincount(breaks[is_labelled], minlength=len(BreakKind))
        self._crossed += np.bincount(breaks[continues_span], minlength=len(BreakKind))

    def _ends_spans(self) -> np.ndarray:
        """For each kind of line break, whether no span may cross it."""
        is_hard_break = np.arange(len(BreakKind)) >= BreakKind.LINE
        return is_hard_break & (self._crossed * MAX_BREAKS_PER_CROSSING <= self._seen)

    def span_ends(self, tokens: TokenTable) -> np.ndarray:
        """The positions of the tokens that follow a line break which no span may cross."""
        if tokens.breaks is None:
            return NO_POSITIONS
        return self._ends_spans()[tokens.breaks].nonzero()[0]

    def sentence_starts(self, tokens: TokenTable, has_feature: bool) -> np.ndarray:
        """The positions of the tokens that should start a sentence because of a line break.

        These are the breaks that no span may cross, and for which the model has no good weights:
        either their kind was rare in training, or `has_feature` says that no feature reads breaks.
        """
        if tokens.breaks is None:
            return NO_POSITIONS
        is_known = has_feature & (self._seen * MAX_TOKENS_PER_BREAK > self._seen.sum())
        return (self._ends_spans() & ~is_known)[tokens.breaks].nonzero()[0]

    def to_state(self) -> list[list[int]]:
        return [self._seen.tolist(), self._crossed.tolist()]
