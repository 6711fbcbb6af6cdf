"""Legal sequences, fixed labels, long sequences, and input that must not crash the kernel."""

import re
from contextlib import nullcontext

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rig import Rig, read_weights

from spacy_guided.annotation.encodings import ENCODINGS
from spacy_guided.kernel.guided import scoring
from spacy_guided.kernel.guided.scoring import FeatureScorer, Tokens
from spacy_guided.kernel.guided.weights import Weights

TEMPLATES = ["word[0]", "word[1]", "label[-1]", "label[1] word[0]", "label[-2] label[2]"]
LEGAL = {
    "bilou": r"(O |U-. |B-(.) (I-\2 )*L-\2 )*",
    "iob2": r"(O |B-(.) (I-\2 )*)*",
    "ioe2": r"(O |E-. |I-(.) (I-\2 )*E-\2 )*",
    "iob1": r"(O |I-(.) (B-\2 )*)*",
    "ioe1": r"(O |I-. |E-(.) (E-\2 )*I-\2 )*",
}


def noisy_weights(rig, seed):
    """Trained on random labels with no rules, so that they favour illegal sequences."""
    random = np.random.default_rng(seed)
    weights = rig.weights(trainable=True)
    gold = random.integers(len(rig.labels), size=200)
    rig.learning(weights, 1, margin=5, max_updates=2).learn(
        rig.tokens(random_words(random, 200)), gold
    )
    return weights


def random_words(random, length):
    return random.choice(list("abcdefgh"), length).tolist()


def frozen(weights):
    return Weights.from_arrays(weights.n_labels, False, *weights.to_arrays(averaged=False))


@pytest.mark.parametrize("name", LEGAL)
@settings(max_examples=60)
@given(
    st.integers(0, 2**32), st.integers(1, 5), st.sampled_from([1, 2, 5, 40, 2500]), st.booleans()
)
def test_spans_are_legal_in_any_order_of_search(name, seed, beam, length, has_fixed):
    labels = ENCODINGS[name].label_set(["X", "Y"])
    rig, random = Rig(TEMPLATES, labels.names), np.random.default_rng(seed)
    weights, sure_lead = frozen(noisy_weights(rig, seed)), [None, 0, 2][seed % 3]
    search = rig.search(weights, beam, rules=labels.rules, sure_lead=sure_lead)
    fixed = np.full(length, -1)
    if has_fixed:
        legal = search.decode(rig.tokens(random_words(random, length)))
        fixed = np.where(random.random(length) < 0.3, legal, -1)
    predicted = search.decode(rig.tokens(random_words(random, length), fixed))
    assert re.fullmatch(LEGAL[name], "".join(labels.names[i] + " " for i in predicted))
    assert (predicted == fixed)[fixed >= 0].all()


@settings(max_examples=40)
@given(st.integers(0, 2**32), st.integers(1, 4))
def test_contradictory_labels_neither_hang_nor_crash(seed, beam):
    labels = ENCODINGS["bilou"].label_set(["X", "Y"])
    rig, random = Rig(TEMPLATES, labels.names), np.random.default_rng(seed)
    weights, illegal = rig.weights(trainable=True), random.integers(-3, 9, size=30)
    rig.learning(weights, beam, rules=labels.rules, margin=9).learn(rig.tokens("a" * 30), illegal)
    assert weights.clock == 30
    predicted = rig.search(weights, beam, rules=labels.rules).decode(rig.tokens("a" * 30, illegal))
    assert (
        (predicted == illegal)[illegal >= 0].all() and predicted.min() >= 0 and predicted.max() < 9
    )


def test_context_carries_across_windows():
    rig = Rig(["label[-1]"], "PQR")
    cycle = {"<edge>": "P", "P": "Q", "Q": "R", "R": "P"}
    weights = rig.weights({(("label[-1]", left), right): 5 for left, right in cycle.items()})
    predicted = rig.search(weights, 2).decode(rig.tokens("a" * 5000))
    assert predicted.tolist() == [i % 3 for i in range(5000)]


@pytest.mark.parametrize("n_labels", [1, 8, 9, 64, 65, 230, 1000])
def test_every_way_of_scoring_agrees(n_labels, monkeypatch):
    monkeypatch.setattr(scoring, "CACHE_BYTES", 0)  # so that the word cache overflows
    rig, random = Rig(TEMPLATES, map(str, range(n_labels))), np.random.default_rng(0)
    trainable = noisy_weights(rig, 0)
    saved = Weights.from_arrays(n_labels, False, *trainable.to_arrays(min_weight=2))
    tokens = rig.tokens([w + str(i) * (i % 2) for i, w in enumerate(random_words(random, 5000))])
    expected = rig.search(trainable, 3, min_weight=2).trace(tokens)[1]
    for portable in (False, True):
        assert (rig.search(saved, 3, portable=portable).trace(tokens)[1] == expected).all()


def test_huge_weights_do_not_overflow_the_word_cache():
    rig = Rig(["word[0]", "lower[0]", "bias"], "PQ")
    features = [("word[0]", "a"), ("lower[0]", "a"), ("bias",)]
    weights = rig.weights({(feature, "Q"): 30_000 for feature in features})
    assert rig.search(weights, 1).trace(rig.tokens("a"))[1]["score"].tolist() == [90_000]


def test_a_trainable_copy_keeps_the_weights_and_their_average():
    weights = noisy_weights(Rig(TEMPLATES, "PQRSTUV"), 0)
    wider = weights.trainable_copy(300)
    assert read_weights(weights) != read_weights(weights, averaged=False)
    for averaged in (False, True):
        assert read_weights(wider, averaged=averaged) == read_weights(weights, averaged=averaged)


@pytest.mark.parametrize(
    ("keys", "counts", "labels", "values"),
    [
        ([5], [2], [0], [1]),
        ([5], [1], [3], [1]),
        ([5, 5], [1, 1], [0, 0], [1, 1]),
        ([0], [1], [0], [1]),
        ([5], [9], [0] * 9, [1] * 9),
        ([5, 6], [1], [0], [1]),
    ],
)
def test_inconsistent_weight_arrays_are_refused(keys, counts, labels, values):
    arrays = (np.uint32(keys), np.uint16(counts), np.uint16(labels), np.int16(values))
    with pytest.raises(ValueError, match="do not fit|out of order"):
        Weights.from_arrays(3, False, *arrays)


@pytest.mark.parametrize(
    ("word_ids", "bounds", "fixed"),
    [
        ([1, 10**6], [0, 2], [-1, -1]),
        ([1, -1], [0, 2], [-1, -1]),
        ([1, 1], [0, 3], [-1, -1]),
        ([1, 1], [0, 5, 2], [-1, -1]),
        ([1, 1], [], [-1, -1]),
        ([1, 1], [0, 2], [-1]),
        ([1, 1], [0, 2], [-1, 2]),
    ],
)
def test_inconsistent_tokens_are_refused(word_ids, bounds, fixed):
    rig = Rig(TEMPLATES, "PQ")
    table = rig.tokens("ab").word_table
    with pytest.raises(ValueError, match="token|sequence|out of order"):
        rig.search(rig.weights(), 1).decode(Tokens(table, word_ids, [[], []], bounds, fixed))


@pytest.mark.parametrize(("rows", "labels"), [([0, 1], [1, 0]), ([0, 2], None), ([0], None)])
def test_a_token_takes_only_the_labels_that_are_allowed(rows, labels):
    rig = Rig(TEMPLATES, "PQ")
    table, allowed = rig.tokens("ab").word_table, (np.array([[0, 1], [1, 0]], dtype=bool), rows)
    with pytest.raises(ValueError, match="do not fit") if labels is None else nullcontext():
        tokens = Tokens(table, [1, 1], [[], []], [0, 2], [-1, -1], allowed)
        assert rig.search(rig.weights(), 1).decode(tokens).tolist() == labels


def test_a_template_cannot_read_a_column_that_is_not_there():
    rig = Rig(TEMPLATES, "PQ")
    scorer = FeatureScorer(
        rig.weights(), [(1, [(3, True, 7, 0, False)], [])], np.ones((1, 4), np.uint32)
    )
    with pytest.raises(ValueError, match="another model"):
        scorer.score_all(rig.tokens("ab"), np.zeros((2, 4), np.uint16))
