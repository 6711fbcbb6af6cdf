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


def make_span_counter(tokens):
    """Each token has its gold type or None, and a score for each type. O scores 0."""

    def evaluate(biases):
        counts = defaultdict(lambda: [0, 0, 0])
        for gold, scores in tokens:
            score, label = max((score + biases.for_type(x), x) for x, score in scores.items())
            counts[label][0] += score > 0 and label == gold
            counts[label][1] += score > 0
            counts[gold][2] += 1
        return defaultdict(SpanCounts, {x: SpanCounts(*row) for x, row in counts.items() if x})

    return evaluate


def search_biases(tokens, **targets):
    return RecallSearch(make_span_counter(tokens), PerType(), targets).run()


scores = st.fixed_dictionaries(dict.fromkeys("ABC", st.integers(-150, 60)))
tokens = st.lists(st.tuples(st.sampled_from([*"ABC", None]), scores), min_size=10, max_size=40)


@given(tokens, st.dictionaries(st.sampled_from("ABC"), st.floats(0.1, 1), min_size=1))
def test_no_recall_falls_whatever_the_targets(tokens, targets):
    before, after = map(make_span_counter(tokens), (PerType(), search_biases(tokens, **targets)))
    assert all(after[label].correct >= before[label].correct for label in "ABC")


def test_the_lowest_bias_that_reaches_the_target_is_taken():
    tokens = [("A", {"A": score}) for score in (5, -15, -25, -50)] + [(None, {"A": -40})]
    assert search_biases(tokens, A=0.6) == {"A": 30} and search_biases(tokens, A=0.61) == {"A": 60}
    assert not any(search_biases(tokens, A=0.2).values())


def test_a_type_that_would_lose_a_span_is_raised_to_keep_it():
    tokens = [("A", {"A": -25, "B": -99}), ("B", {"A": 0, "B": 25}), ("A", {"A": 5, "B": -99})]
    assert search_biases(tokens, A=1) == {"A": 30, "B": 10}


def test_a_target_that_costs_all_precision_gets_the_best_trade_off():
    tokens = [("A", {"A": score}) for score in (5, 5, -15, -35)] + 50 * [(None, {"A": -25})]
    assert search_biases(tokens, A=1) == {"A": 20}


PREDICTIONS = [(0.9, True), (0.8, True), (0.7, True), (0.6, False), (0.5, True), (0.2, False)]


@pytest.mark.parametrize(
    ("target", "min_correct", "threshold"),
    [(0.5, 0, 0), (0.6, 0, 0.35), (0.75, 0, 0.65), (1, 0, 0.65), (0.75, 4, 0.35)],
)
def test_the_threshold(target, min_correct, threshold):
    assert choose_threshold(PREDICTIONS, 4, target, min_correct) == threshold


def test_a_precision_out_of_reach_does_not_drop_nearly_every_span():
    predictions = [(0.99, True), (0.98, True), (0.97, True), (0.96, False), (0.95, False)]
    predictions += [*6 * [(0.9, True)], *3 * [(0.9, False)], *9 * [(0.1, False)]]
    assert choose_threshold(predictions, 100, 0.99, 0) == 0.5
    assert choose_threshold([(0.9, False), (0.1, False)], 5, 0.9, 0) == 0


@pytest.mark.parametrize(
    ("correct_scores", "rare_type_bias", "bias"),
    [
        ((90, 90), 60, -60),
        ((90, 90), 30, -30),
        ((30, 30), 60, -20),
        ((30, 90), 60, -60),
        ((), 99, -40),
    ],
)
def test_a_reduction_is_at_most_the_rare_type_bias_and_keeps_half_of_the_spans(
    correct_scores, rare_type_bias, bias
):
    tokens = [("B", {"B": 9})] * 40 + [("A", {"A": score}) for score in (-99, *correct_scores)]
    tokens += [(None, {"A": score}) for score in 9 * (10, 25, 50)]
    final = SimpleNamespace(sequence_model=SimpleNamespace(rare_type_biases={"A": rare_type_bias}))
    scorer = SimpleNamespace(count_spans=make_span_counter(tokens))
    assert operating_points._reduce_rare_type_biases(scorer, final) == {"A": bias}
