"""`word_lead`: tokens that are labelled by their words alone."""

import numpy as np
import pytest
from rig import Rig

from spacy_guided.kernel.guided.weights import Weights

RIG = Rig(["word[0]", "word[0] word[1]", "label[-1]"], "OX")
# By itself "a" is O, by 10. Before "b" it is X, by 5.
WEIGHTS = {
    (("word[0]", "a"), "O"): 10,
    (("word[0] word[1]", "a", "b"), "X"): 15,
    (("word[0]", "b"), "O"): 20,
    (("word[0]", "N"), "X"): 20,
}


def search(**options):
    return RIG.search(RIG.weights(WEIGHTS), 2, sure=4, **options)


def labels(words, fixed=None, **options):
    return "".join(RIG.labels[x] for x in search(**options).decode(RIG.tokens(words, fixed)))


def test_only_a_lead_above_the_limit_spares_the_other_templates():
    assert [labels("ab", word_lead=lead) for lead in (None, 10, 9)] == ["XO", "XO", "OO"]


def test_the_neighbours_of_a_span_or_of_a_doubt_are_not_plain():
    found = {x: labels(x, word_lead=9, outside=0) for x in ("bab", "Nab", "?ab", "Nbab")}
    assert found == {"bab": "OOO", "Nab": "XXO", "?ab": "OXO", "Nbab": "XOOO"}


def test_a_plain_token_that_is_searched_after_all_has_its_whole_score():
    assert labels("bab", fixed=[0, -1, -1], word_lead=9) == "OXO"


def test_a_whole_trace_has_the_whole_score():
    tokens = RIG.tokens("ab")
    whole, quick = (search(word_lead=9).trace(tokens, x)[1]["lead_alone"] for x in (None, True))
    assert (whole.tolist(), quick.tolist()) == ([-5, 20], [10, 20])
    contexts = np.zeros((2, 4), dtype=np.uint16)
    assert search(word_lead=9).scorer.score_all(tokens, contexts)[0].tolist() == [10, 15]


def test_clear_labels_need_no_search():
    scorer, tokens = search(word_lead=15).scorer, RIG.tokens("ab?a", fixed=[-1, -1, -1, 1])
    every, none = np.ones(4, np.uint8), np.zeros(4, np.uint8)
    assert scorer.clear_labels(tokens, every, 4).tolist() == [1, 0, -1, 1]
    assert scorer.clear_labels(tokens, every, 5).tolist() == [-1, 0, -1, 1]
    assert scorer.clear_labels(tokens, none, 4).tolist() == [-1, 0, -1, 1]
    with pytest.raises(ValueError):
        scorer.clear_labels(tokens, every[:3], 4)


@pytest.mark.parametrize("portable", [False, True])
def test_weights_in_training_answer_as_their_saved_average_does(portable):
    random, live = np.random.default_rng(0), RIG.weights(trainable=True)
    options = {"sure": 4, "word_lead": 2, "outside": 0, "portable": portable}
    learning, in_training = (
        RIG.learning(live, 1, margin=9),
        RIG.search(live, 2, smallest=1, **options),
    )
    tokens = RIG.tokens(random.choice(list("abcdefgh"), 3000).tolist())
    for share in 0.1, 0.9, 0.9:
        learning.learn(tokens, random.random(3000) < share)
        saved = RIG.search(Weights.from_arrays(2, False, *live.to_arrays()), 2, **options)
        assert (in_training.trace(tokens, True)[1] == saved.trace(tokens, True)[1]).all()
