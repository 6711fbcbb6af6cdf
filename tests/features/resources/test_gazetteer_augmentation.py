"""The training names that a gazetteer gains during training."""

from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest

from spacy_guided.features.resources.gazetteer_augmentation import training_names_to_add

# The words 1 to 10 are names of class 1, and 11 to 20 of class 2. Each is followed by an O.
WORDS = np.array([word for name in range(1, 21) for word in (name, 99)])
CLASSES = np.array([x for name in range(1, 21) for x in (1 + (name > 10), 0)])


@pytest.mark.parametrize(
    ("matched", "named_class", "names"),
    [
        ({}, None, range(1, 13)),
        ({}, 2, range(11, 17)),
        ({2: 2}, 2, range(11, 15)),
        ({2: 5}, None, [11]),
        ({1: 1, 2: 4}, None, range(1, 8)),
        ({0: 4}, 1, range(1, 7)),
        ({0: 5, 1: 5}, 1, []),
    ],
)
def test_enough_names_of_the_lists_types_are_added(matched, named_class, names):
    labelled = [(SimpleNamespace(words=WORDS), CLASSES)]
    assert list(training_names_to_add(labelled, Counter(matched), named_class)) == [
        (x,) for x in names
    ]
