from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_guided.kernel.recurrences import first_occurrences, vote_of_others

# The words share their low bits, and so their slots.
TOKENS = st.tuples(st.sampled_from([0, 1, 64, 2**31]), st.integers(-1, 3))


@given(st.lists(st.lists(TOKENS, max_size=12), max_size=4))
def test_against_a_plain_count(docs):
    tokens = [((number, word), label) for number, doc in enumerate(docs) for word, label in doc]
    keys, labels = [key for key, _ in tokens], [label for _, label in tokens]
    words = np.array([word for _, word in keys], dtype=np.uint32)
    firsts = first_occurrences(words, np.cumsum([0, *map(len, docs)]))
    assert firsts.tolist() == list(map(keys.index, keys))

    def winner(own_key, own_label):
        votes = Counter(x for key, x in tokens if key == own_key and x >= 0) - Counter([own_label])
        return max(votes, key=lambda label: (votes[label], label), default=-1)

    assert vote_of_others(labels, firsts).tolist() == [winner(*token) for token in tokens]


def test_arrays_that_do_not_fit_are_refused():
    for bounds in [0, 3], [-1, 2], [2, 0]:
        with pytest.raises(ValueError):
            first_occurrences(np.zeros(2, dtype=np.uint32), bounds)
    for labels, firsts in ([0], [1]), ([0], [-1]), ([-2], [0]), ([0], []), ([0, 0, 0], [0, 0, 1]):
        with pytest.raises(ValueError):
            vote_of_others(labels, firsts)
