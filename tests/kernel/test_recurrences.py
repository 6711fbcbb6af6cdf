from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_guided.kernel.recurrences import Occurrences

# The words share their low bits, and so their slots.
TOKENS = st.tuples(st.sampled_from([0, 1, 64, 2**31]), st.integers(-1, 3))


@given(st.lists(st.lists(TOKENS, max_size=12), max_size=4))
def test_against_a_naive_count(docs):
    tokens = [((number, word), label) for number, doc in enumerate(docs) for word, label in doc]
    keys, labels = [key for key, _ in tokens], [label for _, label in tokens]
    words = np.array([word for _, word in keys], dtype=np.uint32)
    index = Occurrences(words, np.cumsum([0, *map(len, docs)]))
    positions = [
        [j for j, x in enumerate(keys) if x == key and j != i] for i, key in enumerate(keys)
    ]
    assert index.first_other.tolist() == [min(rest, default=-1) for rest in positions]
    flags = [label == 1 for label in labels]
    assert index.flagged_elsewhere(flags).tolist() == [
        any(flags[j] for j in rest) for rest in positions
    ]

    def winner(word_key, left_out):
        votes = Counter(x for key, x in tokens if key == word_key and x >= 0) - Counter([left_out])
        return max(votes, key=lambda label: (votes[label], label), default=-1)

    assert index.majority_vote(labels).tolist() == [winner(*token) for token in tokens]


def test_arrays_that_do_not_fit_are_refused():
    for bounds in [0, 3], [-1, 2], [0, 3, 2], []:
        with pytest.raises(ValueError):
            Occurrences(np.zeros(2, dtype=np.uint32), bounds)
    index = Occurrences(np.zeros(2, dtype=np.uint32), [0, 2])
    for method, values in (
        (index.majority_vote, [0]),
        (index.majority_vote, [0, -2]),
        (index.flagged_elsewhere, [0] * 3),
    ):
        with pytest.raises(ValueError):
            method(values)
