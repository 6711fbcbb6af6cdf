from itertools import pairwise, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_guided.annotation import spans
from spacy_guided.annotation.encodings import ENCODINGS

each_encoding = pytest.mark.parametrize("encoding", ENCODINGS.values(), ids=ENCODINGS)
# Pieces of a text: a length, a type or -1 for no span, and whether a sentence starts there.
PIECES = st.lists(st.tuples(st.integers(1, 3), st.integers(-1, 1), st.booleans()), max_size=10)


def lay_out(pieces):
    ids, bounds, start = np.zeros(sum(piece[0] for piece in pieces), np.int32), {0}, 0
    for length, span_type, starts_sentence in pieces:
        if span_type >= 0:
            spans.write_span(ids, start, start + length, span_type)
        bounds.add(start if starts_sentence else 0)
        start += length
    return ids, np.array(sorted({*bounds, start}))


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("iob1", "OIIBO"),
        ("iob2", "OBIBO"),
        ("ioe1", "OIEIO"),
        ("ioe2", "OIEEO"),
        ("bilou", "OBLUO"),
    ],
)
def test_two_spans_that_touch(name, expected):
    ids, bounds = lay_out([(1, -1, False), (2, 0, False), (1, 0, False), (1, -1, False)])
    names = ENCODINGS[name].label_set(["X"]).names
    assert "".join(names[label][0] for label in ENCODINGS[name].encode(ids, bounds)) == expected


@each_encoding
@given(PIECES)
def test_round_trip(encoding, pieces):
    ids, bounds = lay_out(pieces)
    decoded = encoding.decode(encoding.encode(ids, bounds), bounds, np.full(len(ids), -1))
    assert decoded.tolist() == ids.tolist()


@each_encoding
def test_the_rules_allow_exactly_what_some_spans_encode_to(encoding):
    allowed, index = encoding.label_set(["X", "Y"]).rules
    n_labels, seen = index.shape[1] - 2, {1: set(), 2: set()}
    short, long = (list(product(lengths, [-1, 0, 1], [False])) for lengths in ([1, 2], [3, 4, 5]))
    for pieces in [*product(short, repeat=4), *product(long, short), *product(short, long)]:
        labels = [0, *encoding.encode(*lay_out(pieces)).tolist(), 0]
        seen[1].update(pairwise(labels))
        seen[2].update(zip(labels, labels[2:], strict=False))

    def permits(place, neighbour, label):
        return index[place, neighbour + 2] < 0 or allowed[index[place, neighbour + 2], label]

    for (distance, pairs), left, right in product(seen.items(), range(n_labels), range(n_labels)):
        legal = (left, right) in pairs
        assert permits(2 - distance, left, right) == permits(1 + distance, right, left) == legal


@given(st.lists(PIECES, min_size=2, max_size=5))
def test_a_vote_keeps_whole_majority_spans_and_never_overlaps(members):
    predictions = [np.pad(ids, (0, 30 - len(ids))) for ids, _ in map(lay_out, members)]
    span_sets = [
        set(map(tuple, spans.read_spans(prediction).tolist())) for prediction in predictions
    ]
    majority = {
        span
        for span_set in span_sets
        for span in span_set
        if 2 * sum(span in x for x in span_sets) > len(span_sets)
    }
    winners = spans.read_spans(spans.majority_vote(predictions)).tolist()
    assert set(map(tuple, winners)) == majority
    assert all(first[1] <= second[0] for first, second in pairwise(winners))
