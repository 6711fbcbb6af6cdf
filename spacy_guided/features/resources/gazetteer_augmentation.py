"""Gazetteer augmentation: names from the training data are added to a gazetteer during training.

A model learns to trust a gazetteer only where its entries match. A list of thousands may have none
of a small corpus's names, and would then be ignored just where it could help.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np

from ..batch import Batch

# The share of its types' training mentions that a list should match after augmentation.
TARGET_COVERAGE = 0.6
# With this many matches, one can judge whether a list is reliable and which types it holds.
MIN_MATCHES = 5
MIN_TYPE_SHARE = 0.2  # of the matches, for a type to count as one that the list holds
HashedName = tuple[int, ...]  # the hashes of its words


def _iter_mentions(words: np.ndarray, classes: np.ndarray) -> Iterator[tuple[int, HashedName]]:
    """Yield the class and the word hashes of each run of tokens that share a span type."""
    edges = np.flatnonzero(np.diff(classes, prepend=0, append=0)).tolist()
    for start, stop in pairwise(edges):
        if classes[start] > 0:
            yield int(classes[start]), tuple(words[start:stop].tolist())


def training_names_to_add(
    labelled: Sequence[tuple[Batch, np.ndarray]], matched: Counter[int], named_class: int | None
) -> Iterator[HashedName]:
    """Choose training names to add to a gazetteer, so that it matches enough gold mentions.

    labelled (Sequence[tuple[Batch, np.ndarray]]): The training tokens, with each token's class.
    matched (Counter[int]): The gazetteer's matches, counted by the class they start in. 0 is O.
    named_class (int | None): The class of the type that the gazetteer is named after, if any.
    YIELDS (HashedName): The word hashes of each name to add.
    """
    n_inside = matched.total() - matched[0]
    if matched[0] >= max(MIN_MATCHES, n_inside):
        return  # the list is wrong at least half the time, and the model must learn where
    mentions: Counter[tuple[int, HashedName]] = Counter()
    for batch, classes in labelled:
        mentions.update(_iter_mentions(batch.words, classes))
    if named_class:
        types = {named_class}
    elif n_inside >= MIN_MATCHES:
        types = {class_ for class_, n in matched.items() if n >= MIN_TYPE_SHARE * n_inside}
    else:
        types = {class_ for class_, _ in mentions}
    # In the order of their hashes, which is as good as at random.
    candidates = sorted((name, n) for (class_, name), n in mentions.items() if class_ in types)
    shortfall = TARGET_COVERAGE * sum(count for _, count in candidates) - n_inside
    for name, count in candidates:
        if shortfall <= 0:
            return
        shortfall -= count
        yield name
