"""The HMM, the decoder and the revisers, against brute force and worked examples."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_guided.kernel.revision.hmm import Transitions, Trellis
from spacy_guided.kernel.revision.revisers import Revisers, build_term_matrix
from spacy_guided.kernel.revision.walk import ReviserTemplates, RevisionDecoder
from spacy_guided.learners.revision.transitions import LabelNgrams

N_LABELS = EDGE = 3
FLAT = Transitions(np.zeros((4, 4)), np.empty((0, 3), np.int32), np.empty(0, np.float32))
# Each feature's key is the label that it reads, plus 10: the one before, and the one after.
NEIGHBOURS = ReviserTemplates(
    [(0, [(1 << 32, True, 0, offset)]) for offset in (-1, 1)],
    [[10], [11], [12], [13]],
    range(N_LABELS),
    False,
)


def decoder_for(emissions, transitions=FLAT):
    starts = np.arange(len(emissions))
    spans, labels = np.indices(np.shape(emissions)).reshape(2, -1)
    nodes = spans, labels, np.ravel(emissions)
    trellis = Trellis(transitions, starts, starts + 1, [0, len(starts)], *nodes)
    return RevisionDecoder(trellis, NEIGHBOURS, np.empty((len(starts), 0)))


def constant_revisers(scores):
    keys = [
        build_term_matrix(label, np.zeros((1, 1), np.uint32), False)[2][0]
        for label in range(N_LABELS)
    ]
    return Revisers(np.array(keys, np.uint32), np.array(scores, np.int16), False)


@given(st.integers(0, 10**6), st.integers(1, 5))
def test_without_revisers_the_decoder_finds_the_best_trigram_path(seed, length):
    random = np.random.default_rng(seed)
    table, emissions = random.random((4, 4, 4), np.float32), random.random((length, N_LABELS))
    triples = np.argwhere(np.ones_like(table)).astype(np.int32)

    def score(path):
        padded = [EDGE, EDGE, *path, EDGE]
        steps = zip(padded, padded[1:], padded[2:], strict=False)
        return sum(table[step] for step in steps) + emissions[range(length), path].sum()

    decoder = decoder_for(emissions, Transitions(np.zeros((4, 4)), triples, table.ravel()))
    best = max(map(score, product(range(N_LABELS), repeat=length)))
    assert score(decoder.decode()[1]) == pytest.approx(best, abs=1e-4)


def test_a_lattice_path_may_take_long_spans():
    starts, ends = [0, 0, 1, 2, 1], [1, 2, 2, 3, 3]
    trellis = Trellis(FLAT, starts, ends, [0, 3], range(5), [0, 1, 0, 0, 2], [-1, -2, -2, -1, -1])
    assert RevisionDecoder(trellis, NEIGHBOURS, np.empty((5, 0))).decode().tolist() == [
        [0, 4],
        [0, 2],
    ]


def test_examples_stop_at_the_gold_label_and_read_gold_labels_only_to_the_right():
    # The HMM ranks 0, 1, 2 at both tokens. The gold labels are 1 and 2.
    revisers, targets, features = decoder_for([[3, 2, 1]] * 2).examples([0, 1], [1, 2])
    assert revisers.tolist() == [0, 1, 2, 0, 1]
    assert targets.tolist() == [False, False, True, False, True]
    assert (features[:, :2] - 10).tolist() == [[0, EDGE]] * 3 + [[EDGE, 2]] * 2


def test_an_unlabelled_token_gives_no_example_and_a_pruned_gold_label_ranks_last():
    revisers, targets, _ = decoder_for([[3, 2, 1], [3, 2, -99]]).examples([0, 1], [-1, 2])
    assert (revisers.tolist(), targets.tolist()) == ([0, 1, 2], [False, False, True])


@pytest.mark.parametrize(
    "scores, chosen", [((1, 9, 9), 0), ((-1, 1, 9), 1), ((-1, -1, 0), 2), ((-5, -2, -3), 1)]
)
def test_the_first_accepted_candidate_wins_or_else_the_highest_scoring(scores, chosen):
    assert decoder_for([[3, 2, 1]]).decode(constant_revisers(scores))[1].tolist() == [chosen]


def test_trigrams_are_learnt_around_unlabelled_tokens():
    labels = np.array([0, 1, 0, -1, 2, 1, 2] * 20)
    ngrams = LabelNgrams.fit(N_LABELS, 3, labels, np.array([0, len(labels)]))
    for first in (0, 2):
        emissions = [np.eye(3)[first] * 99, np.eye(3)[1] * 99, np.zeros(3), np.zeros(3)]
        assert decoder_for(emissions, ngrams.transitions).decode()[1][2] == first


@pytest.mark.parametrize(
    "arguments",
    [
        ([0], [2], [0, 1], [0], [0], [0]),
        ([0], [1], [0, 1], [1], [0], [0]),
        ([0], [1], [0, 1], [0], [3], [0]),
        ([0], [1], [0, 1], [0], [0], [np.nan]),
        ([0], [1], [1, 0], [0], [0], [0]),
        ([0], [2], [0, 1, 2], [0], [0], [0]),
        ([0, 1], [1, 2], [0, 2], [1, 0], [0, 0], [0, 0]),
        ([0], [1], [0, 2], [0], [0], [0]),
    ],
)
def test_a_broken_lattice_is_refused(arguments):
    with pytest.raises(ValueError):
        RevisionDecoder(
            Trellis(FLAT, *arguments), NEIGHBOURS, np.empty((len(arguments[0]), 0))
        ).decode()


@pytest.mark.parametrize("gold", [([0], [3]), ([1], [0]), ([-1], [0]), ([0, 0], [0, 0])])
def test_gold_nodes_outside_the_lattice_are_refused(gold):
    with pytest.raises(ValueError):
        decoder_for([[3, 2, 1]]).examples(*gold)
