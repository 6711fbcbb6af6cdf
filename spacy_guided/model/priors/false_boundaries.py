"""False sentence boundaries: those that follow punctuation which gold spans run across.

A sentencizer starts a sentence after the "pv." of "Xanthomonas campestris pv. vesicatoria", and
no span crosses a sentence start. So the model ignores the starts that follow such punctuation.
"""

from collections import Counter
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
from spacy.pipeline import Sentencizer

from ...features.token_table import TokenTable

_SENTENCE_END_CHARS = (*Sentencizer.default_punct_chars, ";", ":", "…")
# If one in this many occurrences of a mark lay inside a span, no sentence start after it counts.
MAX_MARKS_PER_CROSSING = 20

# numpy 2.0's other method, "table", overflows on hashes.
_is_in = partial(np.isin, kind="sort")


def _two_before(tokens: TokenTable, positions: np.ndarray) -> np.ndarray:
    """The word two tokens before each position, or the first of its Doc if that comes later."""
    doc_starts = tokens.doc_bounds[tokens.doc_bounds.searchsorted(positions, side="right") - 1]
    return tokens.orths[np.maximum(positions - 2, doc_starts)]


def _previous_bigrams(tokens: TokenTable, positions: np.ndarray) -> np.ndarray:
    """For each position, one hash of the two tokens before it."""
    return _two_before(tokens, positions) >> np.uint64(1) ^ tokens.orths[positions - 1]


def _follows_end_punct(tokens: TokenTable, positions: np.ndarray) -> np.ndarray:
    """Whether each position follows sentence-final punctuation.

    One more punctuation mark may come between, as it does before "Ltd" in "Co., Ltd".
    """
    before, last = _two_before(tokens, positions), tokens.orths[positions - 1]
    words = {key: tokens.strings[key] for key in np.union1d(before, last).tolist()}
    ends = _hash_array(key for key, word in words.items() if word.endswith(_SENTENCE_END_CHARS))
    marks = _hash_array(key for key, word in words.items() if not any(map(str.isalnum, word)))
    return _is_in(last, ends) | (_is_in(before, ends) & _is_in(last, marks))


def _hash_array(keys: Iterable[int]) -> np.ndarray:
    return np.fromiter(keys, dtype=np.uint64)


class FalseBoundaries:
    """Learns which sentence starts to ignore, from the punctuation found inside gold spans.

    It keeps each such punctuation mark with the word before it, and counts how often the mark
    occurred in all, and how often a span crossed it.
    """

    def __init__(self, state: dict[str, Any] | None = None) -> None:
        state = state or {"pairs": [], "marks": []}
        self._bigrams = _hash_array(state["pairs"])
        self._crossed = Counter({mark: crossed for mark, crossed, _ in state["marks"]})
        self._seen = Counter({mark: seen for mark, _, seen in state["marks"]})
        self._update_ignored_marks()

    def __bool__(self) -> bool:
        return len(self._bigrams) > 0

    def add(self, tokens: TokenTable, is_labelled: np.ndarray, continues_span: np.ndarray) -> None:
        """Count the sentence-final punctuation that lies inside gold spans."""
        inside = continues_span.nonzero()[0]
        inside = inside[_follows_end_punct(tokens, inside)]
        self._bigrams = np.union1d(self._bigrams, _previous_bigrams(tokens, inside))
        self._crossed.update(tokens.orths[inside - 1].tolist())
        is_mark = _is_in(tokens.orths, _hash_array(self._crossed))
        self._seen.update(tokens.orths[is_labelled & is_mark].tolist())
        self._update_ignored_marks()

    def _update_ignored_marks(self) -> None:
        """Find the marks that spans cross so often that they end no sentence, after any word."""
        self._ignored_marks = _hash_array(
            key for key, n in self._crossed.items() if n * MAX_MARKS_PER_CROSSING >= self._seen[key]
        )

    def find(self, tokens: TokenTable) -> np.ndarray:
        """Find the positions of the sentence starts that spans should be allowed to cross."""
        starts = np.setdiff1d(tokens.bounds, tokens.doc_bounds)
        is_ignored = _is_in(tokens.orths[starts - 1], self._ignored_marks)
        return starts[is_ignored | _is_in(_previous_bigrams(tokens, starts), self._bigrams)]

    def to_state(self) -> dict[str, Any]:
        marks = [[mark, crossed, self._seen[mark]] for mark, crossed in self._crossed.items()]
        return {"pairs": self._bigrams.tolist(), "marks": marks}
