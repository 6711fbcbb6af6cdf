"""Noticing examples that would make a trained model unlearn whole span types.

An unmarked token counts as outside every span. So examples that were marked for some types
alone teach that the others do not exist.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...annotation import spans

# A type is overdue once the examples should have had this many of it, and had none.
OVERDUE_SPANS = 30
# Until a model has met this many spans of a type, those that it finds are mostly wrong.
FEWEST_TO_LEARN = 10
# Watching costs a prediction, so it ends after this many tokens.
WATCHED_TOKENS = 20_000
# So many different unmarked spans of one type are no longer just the model's own mistakes.
FEWEST_UNMARKED = 5
# Fewer will do, of any types, when the examples mark nothing but new ones.
FEWEST_UNMARKED_BESIDE_NEW = 2


@dataclass
class _TypeStats:
    n_marked: int = 0
    due: float = np.inf  # in tokens learnt: when to start watching, unless it is marked by then
    unmarked: set[bytes] = field(default_factory=set)  # the words of spans that the model found


class ForgettingDetector:
    def __init__(self, n_types: int, is_trained: bool) -> None:
        """A loaded model has no record of how common its types are, so they are due at once."""
        self._types = [_TypeStats(due=0) if is_trained else _TypeStats() for _ in range(n_types)]
        self._was_trained = is_trained
        self._clock = 0
        self._n_old_types = 0  # while no example since a new type came has marked one of these

    def at_risk(
        self, words: np.ndarray, gold: np.ndarray, predict: Callable[[], np.ndarray]
    ) -> list[int]:
        """The types that these examples and the last ones are about to erase, each only once."""
        n_tokens = int(np.count_nonzero(gold >= 0))
        self._note_marked(spans.read_spans(gold)[:, 2], n_tokens)
        watched = {
            index: record
            for index, record in enumerate(self._types)
            if record.due <= self._clock < record.due + WATCHED_TOKENS
        }
        self._clock += n_tokens
        if not watched:
            return []
        for start, stop, index in spans.read_spans(predict()).tolist():
            if index in watched and (gold[start:stop] == spans.OUTSIDE).all():
                watched[index].unmarked.add(words[start:stop].tobytes())
        counts = [len(record.unmarked) for record in watched.values()]
        if self._n_old_types and sum(counts) >= FEWEST_UNMARKED_BESIDE_NEW:
            at_risk = list(watched)
        elif max(counts) >= FEWEST_UNMARKED:
            at_risk = [index for index, record in watched.items() if record.unmarked]
        else:
            return []
        for index in at_risk:
            self._types[index] = _TypeStats(watched[index].n_marked)
        return at_risk

    def _note_marked(self, marked: np.ndarray, n_tokens: int) -> None:
        counts = np.bincount(marked, minlength=len(self._types)).tolist()
        if len(counts) > len(self._types):
            self._n_old_types = len(self._types)
            for record in self._types:
                if self._was_trained or record.n_marked >= FEWEST_TO_LEARN:
                    record.due = self._clock
            self._types += [_TypeStats() for _ in counts[len(self._types) :]]
        if any(counts[: self._n_old_types]):
            self._n_old_types = 0
        now = self._clock + n_tokens
        for index, count in enumerate(counts):
            if count:
                n_marked = self._types[index].n_marked + count
                self._types[index] = _TypeStats(n_marked, due=now + OVERDUE_SPANS * now / n_marked)
