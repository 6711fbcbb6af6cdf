import random
from collections import defaultdict
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from oracle import Oracle
from rig import Rig, read_weights

TEMPLATES = [
    "bias",
    "word[0]",
    "lower[-1]",
    "suffix1[2]",
    "lower[0] lower[1]",
    "label[-2]",
    "label[-1]",
    "label[1]",
    "label[2] word[0]",
    "label[-2] label[-1]",
    "label[-1] label[1] lower[0]",
    "label[1] label[2]",
]
WORDS = st.sampled_from(["a", "A", "ba", "b", "cb"])
OPTIONS = st.fixed_dictionaries(
    {"gap": st.none() | st.integers(0, 12), "left_to_right": st.booleans()}
)


class RandomWeights(defaultdict):
    """Small weights, so that ties are common."""

    def __init__(self, seed):
        generator = random.Random(seed)
        super().__init__(lambda: generator.randint(-4, 4))


@pytest.mark.parametrize("beam", [1, 2, 3, 4])
@settings(max_examples=50)
@given(st.lists(WORDS, min_size=1, max_size=12), st.integers(1, 6), st.integers(), OPTIONS)
def test_same_labels_in_the_same_order(beam, words, n_labels, seed, options):
    rig = Rig(TEMPLATES, "PQRSTU"[:n_labels])
    oracle = Oracle(rig.features, rig.labels, beam, **options)
    oracle.w = RandomWeights(seed)
    labels, order, _ = oracle.search(words)
    for trainable, portable in [(False, False), (False, True), (True, False)]:
        search = rig.search(rig.weights(oracle.w, trainable), beam, portable=portable, **options)
        assert rig.decode(search, words) == (labels, order)


SENTENCES = st.lists(
    st.lists(st.tuples(WORDS, st.integers(0, 4)), min_size=1, max_size=8), min_size=1, max_size=4
)


@pytest.mark.parametrize("beam", [1, 2, 3, 4])
@settings(max_examples=30)
@given(SENTENCES, st.integers(0, 15), st.sampled_from([1, 3, 50]), OPTIONS)
def test_same_updates_and_average(beam, sentences, margin, cap, options):
    rig = Rig(TEMPLATES, "PQRST")
    oracle = Oracle(rig.features, rig.labels, beam, margin, cap=cap, **options)
    weights = rig.weights(trainable=True)
    learning = rig.learning(weights, beam, margin=margin, max_updates=cap, **options)
    for sentence in sentences:
        words, gold = zip(*sentence, strict=True)
        *_, n_updates = oracle.search(words, [rig.labels[i] for i in gold])
        assert learning.learn(rig.tokens(words), gold) == n_updates
        assert read_weights(weights, averaged=False) == rig.keyed(oracle.w)

    averaged, sums = read_weights(weights), rig.keyed(oracle.w_sum)
    assert weights.clock == oracle.n_steps
    for cell in {*averaged, *sums}:
        assert abs(averaged.get(cell, 0) - Fraction(sums.get(cell, 0), oracle.n_steps)) <= 0.5
