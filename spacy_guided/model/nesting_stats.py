"""Statistics of how the training spans nest, which limit the search for inner spans."""

from collections import Counter
from typing import Any

import numpy as np

from ..annotation import spans

# The search is not widened for cases that make up less than this share of the inner spans.
MAX_IGNORED_SHARE = 0.01
# An inner span may overhang the one above it by this many times as much as in training.
OVERHANG_FACTOR = 2


class NestingStats:
    """Records how deeply the gold spans nest, and where an inner span lies in its outer span.

    An inner span's overhang is the number of tokens by which it sticks out of the outer span.
    """

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        state = state or {"deepest": 0, "under_one_token": 0, "overhangs": []}
        self.max_depth: int = state["deepest"]
        self._n_under_one_token: int = state["under_one_token"]
        self._overhangs = Counter(dict(state["overhangs"]))  # inner spans, counted by overhang

    def add(self, depth: int, above: np.ndarray, ids: np.ndarray) -> None:
        """Count the gold spans at one depth of nesting. `above` has the enclosing depth's ids."""
        is_long = _in_multi_token_span(above)
        for start, stop, _ in spans.read_spans(ids).tolist():
            if len(covered := np.flatnonzero(above[start:stop] > 0)):
                self.max_depth = max(self.max_depth, depth)
                self._overhangs[int(max(covered[0], stop - start - 1 - covered[-1]))] += 1
                self._n_under_one_token += not is_long[start:stop].any()

    def search_mask(self, above: np.ndarray) -> np.ndarray:
        """Whether each token may be in an inner span, given the outer spans' label ids."""
        rare = MAX_IGNORED_SHARE * self._overhangs.total()
        is_under = above > 0 if self._n_under_one_token > rare else _in_multi_token_span(above)
        n_further = 0
        for overhang in sorted(self._overhangs, reverse=True):
            n_further += self._overhangs[overhang]
            if n_further > rare:
                return dilate(is_under, OVERHANG_FACTOR * overhang)
        return is_under

    def to_state(self) -> dict[str, Any]:
        return {
            "deepest": self.max_depth,
            "under_one_token": self._n_under_one_token,
            "overhangs": sorted(self._overhangs.items()),
        }


def _in_multi_token_span(ids: np.ndarray) -> np.ndarray:
    """Whether each token is in a span of several tokens."""
    return (ids > 0) & ~(spans.starts_span(ids) & spans.ends_span(ids))


def dilate(flags: np.ndarray, reach: int) -> np.ndarray:
    """Widen a boolean mask, so that it is true within `reach` positions of each true value."""
    if not reach:
        return flags
    n_before = np.pad(flags, (reach + 1, reach)).cumsum()
    return n_before[2 * reach + 1 :] > n_before[: len(flags)]
