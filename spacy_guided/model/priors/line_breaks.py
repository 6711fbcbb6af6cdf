"""What the training data shows of line breaks: which end spans, and which start sentences."""

import numpy as np

from ...features.token_table import TokenTable
from ...tokenization.line_breaks import Break

# A model is taken to have learnt a kind of break if it met one more often than per this many
# tokens.
TOKENS_PER_KNOWN_BREAK = 200
# Spans may cross a kind of break if gold spans crossed more than one in this many. Fewer crossings
# are taken for annotation errors.
BREAKS_PER_CROSSING = 100
NO_POSITIONS = np.empty(0, dtype=np.int32)


class LineBreakCounts:
    """How many breaks of each kind the labelled tokens had, and how many lay inside a span."""

    def __init__(self, state: list[list[int]] | None = None) -> None:
        counts = np.array(state or np.zeros((2, len(Break))), dtype=np.int64)
        self._met, self._crossed = counts.reshape(2, len(Break))

    def add(self, text: TokenTable, is_labelled: np.ndarray, goes_on: np.ndarray) -> None:
        """Count a text's breaks. `goes_on` marks the tokens that continue a gold span."""
        breaks = np.zeros(len(text), dtype=np.uint8) if text.breaks is None else text.breaks
        self._met += np.bincount(breaks[is_labelled], minlength=len(Break))
        self._crossed += np.bincount(breaks[goes_on], minlength=len(Break))

    def _ends_spans(self) -> np.ndarray:
        is_meant = np.arange(len(Break)) >= Break.LINE
        return is_meant & (self._crossed * BREAKS_PER_CROSSING <= self._met)

    def span_ends(self, text: TokenTable) -> np.ndarray:
        """The positions after the breaks that no span may cross."""
        if text.breaks is None:
            return NO_POSITIONS
        return self._ends_spans()[text.breaks].nonzero()[0]

    def sentence_starts(self, text: TokenTable, can_learn: bool) -> np.ndarray:
        """The `span_ends` that start sentences, as the model has not learnt their kind of break."""
        if text.breaks is None:
            return NO_POSITIONS
        is_known = can_learn & (self._met * TOKENS_PER_KNOWN_BREAK > self._met.sum())
        return (self._ends_spans() & ~is_known)[text.breaks].nonzero()[0]

    def to_state(self) -> list[list[int]]:
        return [self._met.tolist(), self._crossed.tolist()]
