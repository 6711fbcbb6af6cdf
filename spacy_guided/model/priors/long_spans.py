"""Noticing span types that are too long for a search in both directions.

In the middle of such a span no template sees either end. A search that may start there takes
the words for ordinary ones, whereas one from the left knows that a span is open.
"""

from collections import Counter

import numpy as np

from ... import defaults


class SpanLengths:
    def __init__(self) -> None:
        self._n_spans: Counter[int] = Counter()
        self._n_long: Counter[int] = Counter()

    def add(self, spans: np.ndarray) -> None:
        """Count rows of start, stop and type."""
        starts, stops, types = spans.T
        self._n_spans.update(types.tolist())
        self._n_long.update(types[stops - starts >= defaults.LONG_SPAN_TOKENS].tolist())

    @property
    def has_long_type(self) -> bool:
        return any(
            n_long
            >= max(defaults.MIN_LONG_SPANS, defaults.MIN_LONG_SPAN_SHARE * self._n_spans[span_type])
            for span_type, n_long in self._n_long.items()
        )
