import pickle

import numpy as np
import pytest
from helpers import SAMPLE, run
from seqeval.metrics import f1_score
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.model_selection import GridSearchCV, cross_val_score

import spacy_guided
from spacy_guided import GuidedError, GuidedLabeller

pytestmark = pytest.mark.usefixtures("few_passes")
QUICK = {"fast": True, "lang": "xx"}


def columns(name):
    blocks = (SAMPLE / name).read_text("utf8").strip().split("\n\n")
    rows = [[line.split() for line in block.splitlines()] for block in blocks]
    return [[[row[index] for row in sentence] for sentence in rows] for index in (0, 1, -1)]


WORDS, TAGS, ENTS = columns("dev.conll")
TEST_WORDS, TEST_TAGS, TEST_ENTS = columns("test.conll")


@pytest.mark.slow
def test_spans_are_scored_by_f1_and_learnt_as_train_learns_them():
    labeller = GuidedLabeller(**QUICK).fit(iter(WORDS), iter(ENTS))
    expected = f1_score(TEST_ENTS, labeller.predict(TEST_WORDS))
    assert 0.1 < labeller.score(TEST_WORDS, TEST_ENTS) == pytest.approx(expected)
    data = [{"tokens": x, "labels": y} for x, y in zip(WORDS, ENTS, strict=True)]
    nlp = spacy_guided.train(data, layers="entities", quiet=True, **QUICK)
    assert labeller.nlp_.get_pipe("ner").to_bytes() == nlp.get_pipe("ner").to_bytes()


@pytest.mark.parametrize("convert", [str, hash])
def test_tags_are_scored_by_accuracy(convert):
    tags, wanted = ([list(map(convert, row)) for row in x] for x in (TAGS, TEST_TAGS))
    labeller = GuidedLabeller(**QUICK).fit(WORDS, tags)
    expected = np.mean(np.concatenate(labeller.predict(TEST_WORDS)) == np.concatenate(wanted))
    assert 0.6 < labeller.score(TEST_WORDS, wanted) == pytest.approx(expected)


@pytest.mark.parametrize(
    "labels",
    [
        "O O B-PER I-PER I-PER B-PER O O",
        "O O I-PER I-PER I-PER B-PER O I-LOC",
        "O O I-PER I-PER E-PER E-PER O O",
        "O O B-PER M-PER E-PER S-PER O O",
        "O O B-PER I-PER L-PER U-LOC O O",
        "o o b_per i_per i_per b_loc o o",
        "O O PER PER O LOC O O",
        "O O B I I B O O",
        "B-NP I-NP B-VP B-NP I-NP B-NP O O",
    ],
)
def test_predictions_are_in_the_scheme_of_the_training_labels(labels):
    words = [[*["a", "b", "c", "d", "e", "f", "g"], f"h{number}"] for number in range(12)]
    labeller = GuidedLabeller(**QUICK).fit(words, [labels.split()] * len(words))
    assert labeller.predict([words[0], []]) == [labels.split(), []]


@pytest.mark.parametrize("labels", [["O", "B-LOC"], ["IN", "NNP"]])
def test_a_token_with_no_label_is_not_scored(labels):
    labeller = GuidedLabeller(**QUICK).fit([["in", "Oslo"]] * 5, [labels] * 5)
    assert labeller.score([["in", "Oslo"]] * 2, [labels, [labels[0], None]]) == 1


def test_blank_tokens_and_empty_sentences_keep_their_places():
    words, tags = [["a", " ", "", "b"], []] * 6, [["X", "GAP", "GAP", "Y"], []] * 6
    assert GuidedLabeller(**QUICK).fit(words, tags).predict(words) == tags


@pytest.mark.slow
def test_scikit_learn_clones_searches_and_cross_validates():
    labeller = GuidedLabeller(seed=3, **QUICK)
    assert clone(labeller).get_params() == labeller.get_params()
    scores = cross_val_score(labeller, WORDS, TAGS, cv=2, error_score="raise")
    assert scores.shape == (2,) and scores.min() > 0.5
    search = GridSearchCV(labeller, {"seed": np.arange(1, 2), "fast": np.array([True])}, cv=2).fit(
        WORDS[:10], TAGS[:10]
    )
    assert search.best_estimator_.nlp_.config["system"]["seed"] == 1


@pytest.mark.slow
def test_it_is_pickled_and_used_without_scikit_learn(tmp_path):
    labeller = GuidedLabeller(**QUICK).fit(WORDS, ENTS)
    (tmp_path / "model").write_bytes(pickle.dumps((labeller, GuidedLabeller(seed=2))))
    program = (
        "import pickle, sys; sys.modules['sklearn'] = None\n"
        "fitted, new = pickle.load(open('model', 'rb'))\n"
        "new.fit([['a', 'b']], [[1, 2]])\n"
        f"print(fitted.predict({TEST_WORDS[:9]}), new.seed, new.classes_)"
    )
    printed = run("-c", program, cwd=tmp_path).stdout
    assert printed == f"{labeller.predict(TEST_WORDS[:9])} 2 [1, 2]\n" and "B-" in printed


@pytest.mark.parametrize(
    ("words", "labels", "message"),
    [
        ([[{"word": "a"}]], [["O"]], r"X\[0\] holds.*makes its own features"),
        (["a b"], [["O", "O"]], r"X\[0\] is 'a b'"),
        ([["a"], ["b", "c"]], [["O"], ["O"]], r"X\[1\] has 2 tokens, but y\[1\] has 1"),
        ([["a"]], [], "X has 1 sentences, but y has 0"),
        ([["a", "b", "c"]], [["B-X", "I-X", "X"]], "y, index 0: 'X' is not a valid entity label"),
    ],
)
def test_bad_input_is_refused(words, labels, message):
    with pytest.raises(GuidedError, match=message):
        GuidedLabeller().fit(words, labels)


def test_it_must_be_fitted_and_refuses_unknown_parameters():
    with pytest.raises(GuidedError, match="not fitted") as caught:
        GuidedLabeller().predict([["a"]])
    assert isinstance(caught.value, NotFittedError) and not hasattr(GuidedLabeller(), "classes_")
    with pytest.raises(GuidedError, match="cannot be 'c1'"):
        GuidedLabeller().set_params(c1=0.1)
