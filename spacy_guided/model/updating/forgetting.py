"""Detecting examples that would make a trained model forget whole span types.

An unmarked token counts as outside every span. So examples that were annotated for only some
types train the model never to predict the others.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from ...annotation import spans

# A type is monitored once the examples should have had this many spans of it, and had none.
MAX_MISSING_SPANS = 30
# Until a model has trained on this many spans of a type, those that it finds are mostly wrong.
MIN_SPANS_TO_LEARN_TYPE = 10
# Monitoring costs a prediction, so it ends after this many tokens.
MAX_MONITORED_TOKENS = 20_000
# So many different unmarked spans of one type are no longer just the model's errors.
MIN_UNMARKED_SPANS = 5
# Fewer will do, of any types, when the examples mark nothing but new ones.
MIN_UNMARKED_WITH_NEW_TYPES = 2


@dataclass
class _SpanTypeStats:
    """What `ForgettingDetector` knows of one span type.

    n_marked (int): How many gold spans of the type the examples have had.
    due (float): The count of training tokens at which to start monitoring the type, unless an
        example marks it before then.
    unmarked (set[bytes]): The words of the spans that the model found and the examples left out.
    """

    n_marked: int = 0
    due: float = np.inf
    unmarked: set[bytes] = field(default_factory=set)


class ForgettingDetector:
    """Detects span types that the model still predicts, but that the examples no longer mark."""

    def __init__(self, n_types: int, is_trained: bool) -> None:
        # A loaded model has no record of how common its types are, so they are due at once.
        self._types = [_SpanTypeStats(due=0 if is_trained else np.inf) for _ in range(n_types)]
        self._was_trained = is_trained
        self._n_tokens = 0
        self._n_old_types = 0  # set when a new type appears, and reset when an old one is marked

    def find_types_at_risk(
        self, words: np.ndarray, gold: np.ndarray, predict: Callable[[], np.ndarray]
    ) -> list[int]:
        """Find the span types that this training batch and the last ones would make a model forget.

        words (np.ndarray): The hash of each token's word.
        gold (np.ndarray): The gold label ids.
        predict (Callable): Returns the predicted label ids. It is called only if needed.
        RETURNS (list[int]): The indices of the types. Each is reported only once.
        """
        n_tokens = int(np.count_nonzero(gold >= 0))
        self._count_gold_spans(spans.read_spans(gold)[:, 2], n_tokens)
        monitored = {
            index: stats
            for index, stats in enumerate(self._types)
            if stats.due <= self._n_tokens < stats.due + MAX_MONITORED_TOKENS
        }
        self._n_tokens += n_tokens
        if not monitored:
            return []
        for start, stop, index in spans.read_spans(predict()).tolist():
            if index in monitored and (gold[start:stop] == spans.OUTSIDE).all():
                monitored[index].unmarked.add(words[start:stop].tobytes())
        counts = [len(stats.unmarked) for stats in monitored.values()]
        if self._n_old_types and sum(counts) >= MIN_UNMARKED_WITH_NEW_TYPES:
            at_risk = list(monitored)
        elif max(counts) >= MIN_UNMARKED_SPANS:
            at_risk = [index for index, stats in monitored.items() if stats.unmarked]
        else:
            return []
        for index in at_risk:
            self._types[index] = _SpanTypeStats(monitored[index].n_marked)
        return at_risk

    def _count_gold_spans(self, span_types: np.ndarray, n_tokens: int) -> None:
        """Count a batch's gold spans by type, and set when to start monitoring each type."""
        counts = np.bincount(span_types, minlength=len(self._types)).tolist()
        if len(counts) > len(self._types):
            self._n_old_types = len(self._types)
            for stats in self._types:
                if self._was_trained or stats.n_marked >= MIN_SPANS_TO_LEARN_TYPE:
                    stats.due = self._n_tokens
            self._types += [_SpanTypeStats() for _ in counts[len(self._types) :]]
        if any(counts[: self._n_old_types]):
            self._n_old_types = 0
        now = self._n_tokens + n_tokens
        for index, count in enumerate(counts):
            if count:
                total = self._types[index].n_marked + count
                self._types[index] = _SpanTypeStats(total, now + MAX_MISSING_SPANS * now / total)
