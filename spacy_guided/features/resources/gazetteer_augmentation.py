"""Training names that are treated as entries of a gazetteer while a model learns.

A model learns to trust a list where it meets the list's names. A list of thousands may have none of
a small corpus's names, and would then be ignored just where it could help.
"""

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from ..batch import Batch

# The share of its types' training mentions that a list should match, with practice names added.
PRACTISED_SHARE = 0.6
# With this many matches, one can judge whether a list is reliable and which types it holds.
FEWEST_TELLING = 5
LEAST_SHARE_OF_A_TYPE = 0.2
Name = tuple[int, ...]  # the hashes of its words


def _runs(words: np.ndarray, classes: np.ndarray) -> Iterator[tuple[int, Name]]:
    edges = np.flatnonzero(np.diff(classes, prepend=0, append=0)).tolist()
    for start, stop in zip(edges, edges[1:], strict=False):
        if classes[start] > 0:
            yield int(classes[start]), tuple(words[start:stop].tolist())


def augment_gazetteer(
    labelled: Sequence[tuple[Batch, np.ndarray]], matched: Counter[int], own_class: int | None
) -> Iterator[Name]:
    """The training names to add to a list, so that it matches enough mentions of its types.

    `matched` counts the list's matches by the class that they start in, of which 0 is O.
    `own_class` is the class of the type that the list is named after, if there is one.
    """
    n_inside = matched.total() - matched[0]
    if matched[0] >= max(FEWEST_TELLING, n_inside):
        return  # the list is wrong at least half the time, and the model must learn where
    mentions = Counter(x for batch, classes in labelled for x in _runs(batch.words, classes))
    if own_class:
        types = {own_class}
    elif n_inside >= FEWEST_TELLING:
        types = {x for x, count in matched.items() if count >= LEAST_SHARE_OF_A_TYPE * n_inside}
    else:
        types = {class_ for class_, _ in mentions}
    # In the order of their hashes, which is as good as at random.
    candidates = sorted((name, count) for (x, name), count in mentions.items() if x in types)
    wanted = PRACTISED_SHARE * sum(count for _, count in candidates) - n_inside
    for name, count in candidates:
        if wanted <= 0:
            return
        wanted -= count
        yield name
