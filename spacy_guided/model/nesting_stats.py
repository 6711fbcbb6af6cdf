"""Where the training data has had spans under other spans, and so where to search for them."""

from collections import Counter
from typing import Any

import numpy as np

from ..annotation import spans

# The search is not widened for cases that make up less than this share of the inner spans.
RARE_SHARE = 0.01
# An inner span may overhang the one above it by this many times as much as in training.
OVERHANG_FACTOR = 2


class NestingStats:
    def __init__(self, state: dict[str, Any] | None = None) -> None:
        state = state or {"deepest": 0, "under_one_token": 0, "overhangs": []}
        self.deepest: int = state["deepest"]
        self._n_under_one_token: int = state["under_one_token"]
        # For each overhang in tokens, how many inner spans stick out of the spans above by that
        # much.
        self._overhangs = Counter(dict(state["overhangs"]))

    def add(self, depth: int, above: np.ndarray, ids: np.ndarray) -> None:
        """Count the gold spans of one depth, given those of the depth before."""
        is_long = _in_long_span(above)
        for start, stop, _ in spans.read_spans(ids).tolist():
            if len(covered := np.flatnonzero(above[start:stop] > 0)):
                self.deepest = max(self.deepest, depth)
                self._overhangs[int(max(covered[0], stop - start - 1 - covered[-1]))] += 1
                self._n_under_one_token += not is_long[start:stop].any()

    def searched(self, above: np.ndarray) -> np.ndarray:
        """Whether each token may be in a span that lies under those of `above`."""
        rare = RARE_SHARE * self._overhangs.total()
        is_under = above > 0 if self._n_under_one_token > rare else _in_long_span(above)
        n_further = 0
        for overhang in sorted(self._overhangs, reverse=True):
            n_further += self._overhangs[overhang]
            if n_further > rare:
                return dilate(is_under, OVERHANG_FACTOR * overhang)
        return is_under

    def to_state(self) -> dict[str, Any]:
        return {
            "deepest": self.deepest,
            "under_one_token": self._n_under_one_token,
            "overhangs": sorted(self._overhangs.items()),
        }


def _in_long_span(ids: np.ndarray) -> np.ndarray:
    """Whether each token is in a span of several tokens."""
    return (ids > 0) & ~(spans.opens(ids) & spans.closes(ids))


def dilate(flags: np.ndarray, reach: int) -> np.ndarray:
    """Whether each place is within `reach` of a set flag."""
    if not reach:
        return flags
    n_before = np.pad(flags, (reach + 1, reach)).cumsum()
    return n_before[2 * reach + 1 :] > n_before[: len(flags)]
