"""The example of section 2.1 of the paper, with weights chosen by hand to follow its steps."""

import pytest
from oracle import Oracle
from rig import Rig

WORDS = ["Agatha", "found", "that", "book", "interesting"]
RIG = Rig(
    ["word[0]", "label[-1]", "label[1]", "label[-1] label[1]"],
    ["NNP", "VBD", "VBN", "DT", "IN", "NN", "VB", "JJ"],
)
WEIGHTS = {
    (("word[0]", "Agatha"), "NNP"): 1,
    (("word[0]", "found"), "VBD"): 7,
    (("word[0]", "found"), "VBN"): 6,
    (("word[0]", "that"), "IN"): 3,
    (("word[0]", "that"), "DT"): 2,
    (("word[0]", "book"), "NN"): 10,
    (("word[0]", "book"), "VB"): 8,
    (("word[0]", "interesting"), "JJ"): 6,
    (("label[-1]", "NN"), "JJ"): 3,
    (("label[1]", "NN"), "DT"): 2,
    (("label[1]", "VBD"), "NNP"): 2,
    (("label[-1] label[1]", "VBD", "NN"), "DT"): 4,
}
# Step  token        action score U                  the best other candidate
# 1     book         NN   10                         found VBD 7
# 2     interesting  JJ    6 + 3 (NN before) = 9     found VBD 7
# 3     found        VBD   7                         that DT 2 + 2 (NN after) = 4
# 4     that         DT    2 + 2 + 4 (VBD _ NN) = 8  Agatha NNP 3
# 5     Agatha       NNP   1 + 2 (VBD after) = 3
EXPECTED = (["NNP", "VBD", "DT", "NN", "JJ"], [3, 4, 1, 2, 0])


def test_kernel_follows_the_steps():
    search = RIG.search(RIG.weights(WEIGHTS), beam=2)
    assert RIG.decode(search, WORDS) == EXPECTED
    _, trace = search.trace(RIG.tokens(WORDS))
    assert trace["score"].tolist() == [3, 7, 8, 10, 9]
    assert [RIG.labels[i] for i in trace["rival"][1:4]] == ["VBN", "IN", "VB"]


def test_oracle_follows_the_steps():
    oracle = Oracle(RIG.features, RIG.labels, beam=2)
    oracle.w.update(WEIGHTS)
    assert oracle.search(WORDS)[:2] == EXPECTED


def test_left_to_right_meets_that_too_early():
    search = RIG.search(RIG.weights(WEIGHTS), beam=1, left_to_right=True)
    assert RIG.decode(search, WORDS) == (["NNP", "VBD", "IN", "NN", "JJ"], [0, 1, 2, 3, 4])


@pytest.mark.parametrize(("beam", "book"), [(1, "NN"), (2, "VB")])
def test_the_beam_lets_a_later_action_revise_an_earlier_one(beam, book):
    # V(VB JJ) = 8 + 6 + 6 = 20 beats V(NN JJ) = 10 + 6 + 3 = 19, if VB was kept.
    weights = RIG.weights({**WEIGHTS, (("label[-1]", "VB"), "JJ"): 6})
    assert RIG.decode(RIG.search(weights, beam), WORDS[3:])[0] == [book, "JJ"]


def test_sure_tokens_go_first_and_without_context():
    # Alone, only "interesting" leads by more than 5: JJ 6 against 0.
    search = RIG.search(RIG.weights(WEIGHTS), beam=2, sure_lead=5)
    assert RIG.decode(search, WORDS) == (EXPECTED[0], [4, 3, 1, 2, 0])
    trace = search.trace(RIG.tokens(WORDS))[1]
    assert trace["score"][4] == 6 and not trace["context"][4].any()
    beside_fixed = search.trace(RIG.tokens(WORDS, [-1, -1, -1, RIG.labels.index("NN"), -1]))[1]
    assert beside_fixed["score"][4] == 9
