"""The Winnow kernel against weights computed by hand, and against plain Python."""

from collections import defaultdict
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_guided.kernel.snow.winnow import SnowInput, TagCounts, WinnowNetwork

N_TAGS = 3
EDGE = 1
RULE = {
    "threshold": 1,
    "promotion": 2,
    "demotion": 0.5,
    "initial_weight": 0.25,
    "margin": 0,
    "averaged": False,
    "demote_all": True,
}
# Keys that can be read by eye: 100 + the word, 200 + the left tag's value, 300 + the right's.
WORD, LEFT, RIGHT = (
    (base << 32, [(1 << 32, offset != 0, 0, offset)])
    for base, offset in ((100, 0), (200, -1), (300, 1))
)
LABEL_VALUES = [[0, EDGE, 10, 11, 12]]


def examples(words, bounds=None, candidates=None):
    candidates = candidates or [[]] * len(words)
    return SnowInput(
        np.reshape(words, (-1, 1)),
        bounds or range(len(words) + 1),
        LABEL_VALUES,
        [not tags for tags in candidates],
        np.cumsum([0, *map(len, candidates)]),
        [tag for tags in candidates for tag in tags],
    )


def weights(links):
    return {(key, label): w for key, label, w in zip(*map(list, links.to_arrays()), strict=True)}


def test_updates_by_hand():
    network = WinnowNetwork([WORD, LEFT], RULE)

    def learn(word, tag):
        network.learn(examples([word]), [-1], [tag])
        return weights(network)

    # Linked at 0.25 each. 0.5 is under the threshold, so both double.
    assert learn(5, 0) == {(105, 0): 0.5, (201, 0): 0.5}
    # 1.0 does not exceed it either.
    assert learn(5, 0) == {(105, 0): 1, (201, 0): 1}
    # No error, no change.
    assert learn(5, 0) == {(105, 0): 1, (201, 0): 1}
    # Tag 0 has no link from word 6, reaches only 1.0, and is left alone.
    assert learn(6, 1) == {(105, 0): 1, (201, 0): 1, (106, 1): 0.5, (201, 1): 0.5}
    # Tag 0 fires wrongly at 2.0 and is halved. Tag 1 has 0.25 + 0.5 and doubles.
    assert learn(5, 1) == {(105, 0): 0.5, (201, 0): 0.5, (106, 1): 0.5, (105, 1): 0.5, (201, 1): 1}


def test_average_by_hand():
    network = WinnowNetwork([WORD], {**RULE, "averaged": True})
    network.learn(examples([5, 5, 6, 5]), [-1] * 4, [0, 0, 1, 0])
    assert weights(network) == {(105, 0): (0.5 + 1 + 1 + 2) / 4, (106, 1): (0 + 0 + 0.5 + 0.5) / 4}


def test_a_second_cycle_sees_the_corrected_right_neighbour():
    network = WinnowNetwork([WORD, RIGHT], RULE)
    network.add([106, 310, 311], [1, 0, 2], [5, 1, 1])
    sentence = examples([5, 6], bounds=[0, 2])
    assert network.tag(sentence, [0, 0], [-1, -1], 1).tolist() == [0, 1]
    assert network.tag(sentence, [0, 0], [-1, -1], 2).tolist() == [2, 1]
    assert network.tag(sentence, [0, 0], [-1, 0], 2).tolist() == [0, 0]


class ReferenceSnow:
    def __init__(self, rule, words, bounds, candidates):
        self.rule, self.words, self.links = rule, words, {}
        self.candidates = [tags or range(N_TAGS) for tags in candidates]
        self.sentences = [range(start, stop) for start, stop in pairwise(bounds)]

    def features(self, sentence, token, tags):
        active = [100 + self.words[token]]
        for base, other in (200, token - 1), (300, token + 1):
            if other not in sentence:
                active.append(base + EDGE)
            elif tags[other] >= 0:
                active.append(base + 10 + tags[other])
        return active

    def activation(self, active, tag):
        return sum(self.links.get((feature, tag), 0) for feature in active)

    def update(self, active, token, target):
        rule = self.rule
        for feature in active:
            self.links.setdefault((feature, target), rule["initial_weight"])
        for tag in {target, *(range(N_TAGS) if rule["demote_all"] else self.candidates[token])}:
            bar = rule["threshold"] * (1 + (rule["margin"] if tag == target else -rule["margin"]))
            if (self.activation(active, tag) > bar) != (tag == target):
                for link in {(feature, tag) for feature in active} & set(self.links):
                    self.links[link] *= rule["promotion" if tag == target else "demotion"]

    def learn(self, context, targets):
        history = []
        for sentence in self.sentences:
            for token in sentence:
                if targets[token] >= 0:
                    self.update(self.features(sentence, token, context), token, targets[token])
                    history.append(dict(self.links))
        if self.rule["averaged"]:
            return {key: np.mean([past.get(key, 0) for past in history]) for key in self.links}
        return self.links

    def tag(self, guesses, fixed, cycles, feedback):
        tags = [
            guess if preset < 0 else preset for guess, preset in zip(guesses, fixed, strict=True)
        ]
        for sentence in self.sentences:
            for cycle in range(cycles):
                for token in sentence:
                    active = self.features(sentence, token, tags)
                    if fixed[token] < 0:
                        scores = {t: self.activation(active, t) for t in self.candidates[token]}
                        tags[token] = max(scores, key=scores.get)
                    if cycle == cycles - 1 and feedback[token] >= 0:
                        self.update(active, token, feedback[token])
        return tags


TAG, MAYBE_TAG = st.integers(0, N_TAGS - 1), st.integers(-1, N_TAGS - 1)
TOKEN = st.tuples(
    st.integers(2, 5), st.booleans(), st.lists(TAG, unique=True), MAYBE_TAG, MAYBE_TAG, MAYBE_TAG
)


@given(
    st.lists(TOKEN, min_size=1, max_size=30),
    st.fixed_dictionaries(
        {
            "threshold": st.sampled_from([1, 2]),
            "margin": st.sampled_from([0, 0.25]),
            "averaged": st.booleans(),
            "demote_all": st.booleans(),
        }
    ),
    st.integers(1, 3),
    st.booleans(),
)
def test_against_plain_python(tokens, changes, cycles, adapts):
    words, is_start, candidates, context, targets, fixed = map(list, zip(*tokens, strict=True))
    bounds = sorted({0, len(words), *np.flatnonzero(is_start).tolist()})
    rule, kernel_input = {**RULE, **changes}, examples(words, bounds, candidates)
    network, reference = (
        WinnowNetwork([WORD, LEFT, RIGHT], rule),
        ReferenceSnow(rule, words, bounds, candidates),
    )
    network.learn(kernel_input, context, targets)
    assert weights(network) == pytest.approx(reference.learn(context, targets))

    # Powers of two keep the sums exact, which averages would not.
    network = WinnowNetwork([WORD, LEFT, RIGHT], rule)
    network.add(*np.reshape([(*key, w) for key, w in reference.links.items()], (-1, 3)).T)
    feedback = targets[::-1] if adapts else [-1] * len(words)
    tags = network.tag(kernel_input, context, fixed, cycles, feedback if adapts else None)
    assert tags.tolist() == reference.tag(context, fixed, cycles, feedback)
    assert weights(network) == reference.links


@given(st.lists(st.tuples(st.integers(2, 6), TAG), min_size=1, max_size=20))
def test_leaving_a_token_out_is_like_never_counting_it(pairs):
    words, tags = np.array(pairs, dtype=np.uint32).T
    table = TagCounts()
    table.add(words, tags, np.ones(len(pairs)))
    counts, guesses, _, _ = table.look_up(words, tags)
    for token, word in enumerate(words):
        others = defaultdict(int)
        for other, tag in pairs[:token] + pairs[token + 1 :]:
            others[tag] += other == word
        assert counts[token] == sum(others.values())
        assert others[guesses[token]] == max(others.values(), default=0)
        assert (guesses[token] < 0) == (counts[token] == 0)


@pytest.mark.parametrize(
    "call",
    [
        lambda network: examples([5, 6], bounds=[0, 3]),
        lambda network: examples([5, 6], bounds=[0, 2, 1, 2]),
        lambda network: examples([5], candidates=[[N_TAGS]]),
        lambda network: network.learn(examples([5]), [N_TAGS], [0]),
        lambda network: network.learn(examples([5]), [0], [0, 0]),
        lambda network: network.tag(examples([5]), [0], [N_TAGS], 1),
        lambda network: network.tag(examples([5]), [0], [-1], 1, [N_TAGS]),
        lambda network: network.add([1], [-1], [1]),
        lambda network: network.add([1], [0], [np.nan]),
        lambda network: WinnowNetwork([(1, [(1, False, 1, 0)])], RULE).tag(
            examples([5]), [0], [-1], 1
        ),
    ],
)
def test_indices_out_of_range_are_refused(call):
    with pytest.raises(ValueError):
        call(WinnowNetwork([WORD, LEFT], RULE))
