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
    assert index.recurs.tolist() == [bool(rest) for rest in positions]
    numbers, flags = (
        np.arange(1, len(keys) + 1, dtype="u4"),
        np.array([x % 2 for x in labels], "u1"),
    )
    for offset in -1, 1:
        beside = [min(rest, default=-9) + offset for rest in positions]
        assert index.beside_first_other(numbers, flags, offset).tolist() == [
            j + 1 if flags[i] and 0 <= j < len(keys) and keys[j][0] == keys[i][0] else 0
            for i, j in enumerate(beside)
        ]
    is_named = [flags[i] and i > 0 and keys[i - 1] == (key[0], 64) for i, key in enumerate(keys)]
    assert index.cases_elsewhere(flags, words, 64).tolist() == [
        any(not flags[j] for j in rest) + 2 * any(is_named[j] for j in rest) for rest in positions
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
        (lambda flags: index.cases_elsewhere(flags, np.zeros(2, "u4"), 1), np.zeros(3, "u1")),
        (lambda flags: index.beside_first_other(np.zeros(2, "u4"), flags, 1), np.zeros(1, "u1")),
    ):
        with pytest.raises(ValueError):
            method(values)
