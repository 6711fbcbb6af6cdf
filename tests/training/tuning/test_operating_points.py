"""The searches for biases and thresholds, on held-out results that are worked out by hand."""

from collections import defaultdict
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_guided.annotation.per_type import PerType
from spacy_guided.training.tuning import operating_points
from spacy_guided.training.tuning.operating_points import choose_threshold
from spacy_guided.training.tuning.recall_search import RecallSearch
from spacy_guided.training.tuning.span_counts import SpanCounts


def tallies_of(tokens):
    """Each token has its gold type or None, and a score for each type. O scores 0."""

    def evaluate(biases):
        counts = defaultdict(lambda: [0, 0, 0])
        for gold, scores in tokens:
            score, label = max((score + biases.of(x), x) for x, score in scores.items())
            counts[label][0] += score > 0 and label == gold
            counts[label][1] += score > 0
            counts[gold][2] += 1
        return defaultdict(SpanCounts, {x: SpanCounts(*own) for x, own in counts.items() if x})

    return evaluate


def searched(tokens, **targets):
    return RecallSearch(tallies_of(tokens), PerType(), targets).best()


scores = st.fixed_dictionaries(dict.fromkeys("ABC", st.integers(-150, 60)))
tokens = st.lists(st.tuples(st.sampled_from([*"ABC", None]), scores), min_size=10, max_size=40)


@given(tokens, st.dictionaries(st.sampled_from("ABC"), st.floats(0.1, 1), min_size=1))
def test_no_recall_falls_whatever_the_targets(tokens, targets):
    before, after = map(tallies_of(tokens), (PerType(), searched(tokens, **targets)))
    assert all(after[label].right >= before[label].right for label in "ABC")


def test_the_least_bias_that_reaches_the_target_is_taken():
    tokens = [("A", {"A": score}) for score in (5, -15, -25, -50)] + [(None, {"A": -40})]
    assert searched(tokens, A=0.6) == {"A": 30} and searched(tokens, A=0.61) == {"A": 60}
    assert not any(searched(tokens, A=0.2).values())


def test_a_type_that_would_lose_a_span_is_raised_to_keep_it():
    tokens = [("A", {"A": -25, "B": -99}), ("B", {"A": 0, "B": 25}), ("A", {"A": 5, "B": -99})]
    assert searched(tokens, A=1) == {"A": 30, "B": 10}


def test_a_target_that_costs_all_precision_gets_the_best_trade_off():
    tokens = [("A", {"A": score}) for score in (5, 5, -15, -35)] + 50 * [(None, {"A": -25})]
    assert searched(tokens, A=1) == {"A": 20}


VERDICTS = [(0.9, True), (0.8, True), (0.7, True), (0.6, False), (0.5, True), (0.2, False)]


@pytest.mark.parametrize(
    ("target", "min_right", "threshold"),
    [(0.5, 0, 0), (0.6, 0, 0.35), (0.75, 0, 0.65), (1, 0, 0.65), (0.75, 4, 0.35)],
)
def test_the_threshold(target, min_right, threshold):
    assert choose_threshold(VERDICTS, 4, target, min_right) == threshold


def test_a_precision_out_of_reach_does_not_drop_nearly_every_span():
    verdicts = [(0.99, True), (0.98, True), (0.97, True), (0.96, False), (0.95, False)]
    verdicts += [*6 * [(0.9, True)], *3 * [(0.9, False)], *9 * [(0.1, False)]]
    assert choose_threshold(verdicts, 100, 0.99, 0) == 0.5
    assert choose_threshold([(0.9, False), (0.1, False)], 5, 0.9, 0) == 0


@pytest.mark.parametrize(
    ("right_scores", "rare_type_bias", "bias"),
    [
        ((90, 90), 60, -60),
        ((90, 90), 30, -30),
        ((30, 30), 60, -20),
        ((30, 90), 60, -60),
        ((), 99, -40),
    ],
)
def test_a_setback_is_at_most_the_head_start_and_leaves_its_type_on(
    right_scores, rare_type_bias, bias
):
    tokens = [("B", {"B": 9})] * 40 + [("A", {"A": score}) for score in (-99, *right_scores)]
    tokens += [(None, {"A": score}) for score in 9 * (10, 25, 50)]
    final = SimpleNamespace(sequence_model=SimpleNamespace(rare_type_biases={"A": rare_type_bias}))
    held_out = SimpleNamespace(tallies=tallies_of(tokens))
    assert operating_points._setbacks(held_out, final) == {"A": bias}
