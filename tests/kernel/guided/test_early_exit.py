"""Early exits: with `word_lead`, some tokens are labelled by their word features alone."""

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
    return RIG.search(RIG.weights(WEIGHTS), 2, sure_lead=4, **options)


def labels(words, fixed=None, **options):
    return "".join(RIG.labels[x] for x in search(**options).decode(RIG.tokens(words, fixed)))


def test_only_a_lead_above_the_limit_exits_early():
    assert [labels("ab", word_lead=lead) for lead in (None, 10, 9)] == ["XO", "XO", "OO"]


def test_no_early_exit_beside_a_span_or_an_uncertain_token():
    predicted = {x: labels(x, word_lead=9, outside=0) for x in ("bab", "Nab", "?ab", "Nbab")}
    assert predicted == {"bab": "OOO", "Nab": "XXO", "?ab": "OXO", "Nbab": "XOOO"}


def test_an_early_exit_token_that_is_searched_has_its_full_score():
    assert labels("bab", fixed=[0, -1, -1], word_lead=9) == "OXO"


def test_a_full_trace_has_the_full_score():
    tokens = RIG.tokens("ab")
    full, quick = (search(word_lead=9).trace(tokens, x)[1]["lead_alone"] for x in (None, True))
    assert (full.tolist(), quick.tolist()) == ([-5, 20], [10, 20])
    contexts = np.zeros((2, 4), dtype=np.uint16)
    assert search(word_lead=9).scorer.score_all(tokens, contexts)[0].tolist() == [10, 15]


def test_predicting_without_search():
    scorer, tokens = search(word_lead=15).scorer, RIG.tokens("ab?a", fixed=[-1, -1, -1, 1])
    all_wanted, none_wanted = np.ones(4, np.uint8), np.zeros(4, np.uint8)
    assert scorer.predict_without_search(tokens, all_wanted, 4).tolist() == [1, 0, -1, 1]
    assert scorer.predict_without_search(tokens, all_wanted, 5).tolist() == [-1, 0, -1, 1]
    assert scorer.predict_without_search(tokens, none_wanted, 4).tolist() == [-1, 0, -1, 1]
    with pytest.raises(ValueError):
        scorer.predict_without_search(tokens, all_wanted[:3], 4)


@pytest.mark.parametrize("portable", [False, True])
def test_trainable_weights_predict_as_their_saved_average_does(portable):
    random, trainable = np.random.default_rng(0), RIG.weights(trainable=True)
    options = {"sure_lead": 4, "word_lead": 2, "outside": 0, "portable": portable}
    learning = RIG.learning(trainable, 1, margin=9)
    unfrozen = RIG.search(trainable, 2, min_weight=1, **options)
    tokens = RIG.tokens(random.choice(list("abcdefgh"), 3000).tolist())
    for share in 0.1, 0.9, 0.9:
        learning.learn(tokens, random.random(3000) < share)
        saved = RIG.search(Weights.from_arrays(2, False, *trainable.to_arrays()), 2, **options)
        assert (unfrozen.trace(tokens, True)[1] == saved.trace(tokens, True)[1]).all()
