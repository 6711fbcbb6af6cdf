"""A head start for the entity types that the training data shows too seldom.

A perceptron learns a few names by heart, and so never needs to learn what else such a name may
look like. It then finds almost no other. A type whose words all recur, like the days of the
week, has no others to find.
"""

from math import log
from typing import Any

import numpy as np

from ... import defaults
from ...features.batch import Batch

RECURS = -1


class RareTypeBias:
    """Tracks the words of a model's initial types. A type added later is over-predicted anyway."""

    def __init__(self, state: list[Any] | None = None) -> None:
        # For O and each type, a map from each word to its only place, or to RECURS. The map becomes
        # None once it has defaults.RARE_TYPE_MAX_WORDS.
        self._words = None if state is None else [_as_dict(words) for words in state]

    def add(self, batch: Batch, classes: np.ndarray, n_types: int) -> None:
        """Note a batch's words, idempotently. A class is 0 for O, or a type's index plus one."""
        if self._words is None:
            self._words = [{} for _ in range(1 + n_types)]
        fingerprints, gold_tokens = batch.known_origins()
        places = np.repeat(fingerprints, np.diff(batch.doc_bounds)) + gold_tokens
        is_followed = np.isin(classes, [i for i, x in enumerate(self._words) if x is not None])
        columns = (column[is_followed].tolist() for column in (classes, batch.lowers, places))
        for class_, word, place in zip(*columns, strict=True):
            if (words := self._words[class_]) is not None:
                words[word] = place if words.get(word, place) == place else RECURS
                if len(words) >= defaults.RARE_TYPE_MAX_WORDS:
                    self._words[class_] = None

    def rare_type_biases(self) -> list[float]:
        """The head start of each of the initial types, in margins."""
        outside, *types = self._words or [None]
        enough = defaults.RARE_TYPE_MAX_WORDS if outside is None else len(outside)
        return [_rare_type_bias(words, enough) if words else 0.0 for words in types]

    def to_state(self) -> list[Any] | None:
        if self._words is None:
            return None
        return [None if words is None else sorted(words.items()) for words in self._words]


def _as_dict(pairs: list[Any] | None) -> dict[int, int] | None:
    return None if pairs is None else dict(pairs)


def _rare_type_bias(words: dict[int, int], enough: int) -> float:
    share_met_once = sum(place != RECURS for place in words.values()) / len(words)
    shortfall = log(max(enough / len(words), 1))
    places = set(words.values()) - {RECURS}
    if sum(place - 1 not in places for place in places) < 2:
        return 0.0  # one name says nothing of what others look like
    return share_met_once * min(defaults.RARE_TYPE_SLOPE * shortfall, defaults.RARE_TYPE_MAX_BIAS)
