"""Detecting span types that are too long for a bidirectional search.

In the middle of such a span, no feature template sees either end. A search that may start there
takes the words for ordinary ones, whereas a search from the left knows that a span is open.
"""

from collections import Counter

import numpy as np

from ... import defaults


class LongSpanCounts:
    """For each span type, counts of its gold spans and of the long ones among them."""

    def __init__(self) -> None:
        self._n_spans: Counter[int] = Counter()
        self._n_long: Counter[int] = Counter()

    def add(self, spans: np.ndarray) -> None:
        """Count gold spans, each given as a row of start, stop and type index."""
        starts, stops, types = spans.T
        self._n_spans.update(types.tolist())
        self._n_long.update(types[stops - starts >= defaults.LONG_SPAN_TOKENS].tolist())

    @property
    def has_long_type(self) -> bool:
        """Whether any span type is so often long that the search should go from left to right."""
        return any(
            n_long >= defaults.MIN_LONG_SPANS
            and n_long >= defaults.MIN_LONG_SPAN_SHARE * self._n_spans[span_type]
            for span_type, n_long in self._n_long.items()
        )
