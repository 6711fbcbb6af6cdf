"""A bias towards the entity types that have few different words in the training data.

A perceptron memorises a few names, and so never needs to learn what else such a name may look
like. It then finds almost no other. A type whose words all recur, like the days of the week, has
no others to find, and gets no bias.
"""

from math import log
from typing import Any

import numpy as np

from ... import defaults
from ...features.batch import Batch

SEEN_REPEATEDLY = -1


class RareTypeBias:
    """Counts each entity type's different training words, to bias the model towards rare types.

    Only the model's initial types are counted. A type added later is over-predicted anyway.
    """

    def __init__(self, state: list[Any] | None = None) -> None:
        # For O and each type, a map from each word to the id of its only token, or to
        # SEEN_REPEATEDLY. The map becomes None once it has defaults.RARE_TYPE_MAX_WORDS.
        self._words = None if state is None else [_dict_or_none(words) for words in state]

    def add(self, batch: Batch, classes: np.ndarray, n_types: int) -> None:
        """Record the words of each entity type. Adding the same tokens again changes nothing.

        batch (Batch): The training tokens.
        classes (np.ndarray): For each token, 0 for O, or its type's index plus one.
        n_types (int): How many entity types the model has.
        """
        if self._words is None:
            self._words = [{} for _ in range(1 + n_types)]
        fingerprints, gold_tokens = batch.require_reference_ids()
        token_ids = np.repeat(fingerprints, np.diff(batch.doc_bounds)) + gold_tokens
        is_counted = np.isin(classes, [i for i, x in enumerate(self._words) if x is not None])
        columns = (column[is_counted].tolist() for column in (classes, batch.lowers, token_ids))
        for class_, word, token_id in zip(*columns, strict=True):
            if (words := self._words[class_]) is not None:
                words[word] = token_id if words.get(word, token_id) == token_id else SEEN_REPEATEDLY
                if len(words) >= defaults.RARE_TYPE_MAX_WORDS:
                    self._words[class_] = None

    def biases(self) -> list[float]:
        """The score bias of each of the initial entity types, as a share of the training margin."""
        outside, *types = self._words or [None]
        n_needed = defaults.RARE_TYPE_MAX_WORDS if outside is None else len(outside)
        return [_rare_type_bias(words, n_needed) if words else 0.0 for words in types]

    def to_state(self) -> list[Any] | None:
        if self._words is None:
            return None
        return [None if words is None else sorted(words.items()) for words in self._words]


def _dict_or_none(pairs: list[Any] | None) -> dict[int, int] | None:
    return None if pairs is None else dict(pairs)


def _rare_type_bias(words: dict[int, int], n_needed: int) -> float:
    """One type's bias. It grows with the shortfall in words, and the share of words seen once."""
    share_seen_once = sum(token_id != SEEN_REPEATEDLY for token_id in words.values()) / len(words)
    shortfall = log(max(n_needed / len(words), 1))
    token_ids = set(words.values()) - {SEEN_REPEATEDLY}
    if sum(token_id - 1 not in token_ids for token_id in token_ids) < 2:
        return 0.0  # one name says nothing of what others look like
    return share_seen_once * min(defaults.RARE_TYPE_SLOPE * shortfall, defaults.RARE_TYPE_MAX_BIAS)
