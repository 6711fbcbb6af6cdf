"""Stops that end no sentence, since the gold spans run across them.

A sentencizer starts a sentence after the "pv." of "Xanthomonas campestris pv. vesicatoria", and
no span crosses a sentence start. So a model sets aside the starts that follow such a stop.
"""

from collections import Counter
from functools import partial
from typing import Any

import numpy as np
from spacy.pipeline import Sentencizer

from ...features.token_table import TokenTable

_STOPS = (*Sentencizer.default_punct_chars, ";", ":", "…")
# If one in this many occurrences of a mark lay inside a span, it is a false stop after any word.
MARKS_PER_CROSSING = 20

# numpy 2.0's other method, "table", overflows on hashes.
_is_in = partial(np.isin, kind="sort")


def _pairs(text: TokenTable, positions: np.ndarray) -> np.ndarray:
    """One number for the two tokens before each position."""
    return text.orths[np.maximum(positions - 2, 0)] >> np.uint64(1) ^ text.orths[positions - 1]


def _follow_stops(text: TokenTable, positions: np.ndarray) -> np.ndarray:
    """Whether each position follows a stop, or a stop and a mark, as "Ltd" does in "Co., Ltd"."""
    before, last = text.orths[np.maximum(positions - 2, 0)], text.orths[positions - 1]
    strings = text.strings
    words = {key: strings[key] for key in np.union1d(before, last).tolist()}
    stops = _as_array(key for key, word in words.items() if word.endswith(_STOPS))
    marks = _as_array(key for key, word in words.items() if not any(map(str.isalnum, word)))
    return _is_in(last, stops) | (_is_in(before, stops) & _is_in(last, marks))


def _as_array(keys: Any) -> np.ndarray:
    return np.fromiter(keys, dtype=np.uint64)


class FalseBoundaries:
    def __init__(self, state: dict[str, Any] | None = None) -> None:
        state = state or {"pairs": [], "marks": []}
        self._pairs = _as_array(state["pairs"])
        self._crossed = Counter({mark: crossed for mark, crossed, _ in state["marks"]})
        self._met = Counter({mark: met for mark, _, met in state["marks"]})
        self._find_open_marks()

    def __bool__(self) -> bool:
        return len(self._pairs) > 0

    def add(self, text: TokenTable, is_labelled: np.ndarray, goes_on: np.ndarray) -> None:
        """Count the stops inside gold spans. `goes_on` marks the tokens that continue a span."""
        inside = goes_on.nonzero()[0]
        inside = inside[_follow_stops(text, inside)]
        self._pairs = np.union1d(self._pairs, _pairs(text, inside))
        self._crossed.update(text.orths[inside - 1].tolist())
        self._met.update(
            text.orths[is_labelled & _is_in(text.orths, _as_array(self._crossed))].tolist()
        )
        self._find_open_marks()

    def _find_open_marks(self) -> None:
        counts = self._crossed.items()
        self._open_marks = _as_array(x for x, n in counts if n * MARKS_PER_CROSSING >= self._met[x])

    def doubted(self, text: TokenTable) -> np.ndarray:
        """The sentence starts that follow a false stop."""
        starts = np.setdiff1d(text.bounds, text.doc_bounds)
        is_open = _is_in(text.orths[starts - 1], self._open_marks)
        return starts[is_open | _is_in(_pairs(text, starts), self._pairs)]

    def to_state(self) -> dict[str, Any]:
        marks = [[mark, crossed, self._met[mark]] for mark, crossed in self._crossed.items()]
        return {"pairs": self._pairs.tolist(), "marks": marks}
