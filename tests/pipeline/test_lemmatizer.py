import pickle

import pytest
from helpers import bare, example, make_pipeline, train, train_on
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_guided import GuidedError
from spacy_guided.annotation.lemma_rules import find_lemma_rule, parse_rule
from spacy_guided.pipeline import lemmatizer

TRAINING_DATA = [
    ("cats dogs pens cities ladies", "cat dog pen city lady", "NOUN NOUN NOUN NOUN NOUN"),
    ("Lands Hats saw mice", "land hat saw mouse", "NOUN NOUN NOUN NOUN"),
    ("Wales Leeds Athens", "Wales Leeds Athens", "PROPN PROPN PROPN"),
    ("gemacht gesagt gekauft saw", "machen sagen kaufen see", "VERB VERB VERB VERB"),
]


def trained(**config):
    nlp = make_pipeline("guided_lemmatizer", **config)
    return train(nlp, [example(nlp, x, lemmas=y, pos=z) for x, y, z in TRAINING_DATA], passes=10)


@pytest.fixture(scope="module")
def nlp():
    return make_pipeline("guided_lemmatizer", confidence=True).from_bytes(trained().to_bytes())


def tagged(nlp, text, pos):
    return Doc(nlp.vocab, text.split(" "), pos=pos.split(" "))


def lemmas(nlp, text, pos):
    return " ".join(token.lemma_ for token in nlp(tagged(nlp, text, pos)))


def test_rules_serve_unknown_words_by_their_tags(nlp):
    predicted = lemmas(nlp, "ponies Mills Mills gelacht", "NOUN NOUN PROPN VERB")
    assert predicted == "pony mill Mills lachen"


def test_irregular_forms_are_looked_up_by_their_tags_in_any_case(nlp):
    assert lemmas(nlp, "saw saw MICE", "VERB NOUN NOUN") == "see saw mouse"
    assert [token.lemma_ for token in nlp("mice \n")] == ["mouse", "\n"]  # without tags too


def test_only_rules_that_apply_are_chosen_or_offered(nlp):
    """All the training verbs that have a rule lose ge- and -t."""
    assert lemmas(nlp, "lacht gel s", "VERB VERB NOUN") == "lacht gel s"
    (offered,) = nlp.get_pipe("guided_lemmatizer").alternatives(tagged(nlp, "bus", "VERB"), 99)
    assert {label for label, _ in offered} == {"lower", "keep", "lower -s"}


def test_it_gives_explanations_and_confidence(nlp):
    doc = nlp(tagged(nlp, "mice ponies", "NOUN NOUN"))
    text = repr(nlp.get_pipe("guided_lemmatizer").explain(doc))
    assert "training had this word" in text and "ponies/lower -ies +y" in text and "suffix" in text
    assert doc[0]._.lemma_confidence == 1 > doc[1]._.lemma_confidence > 0


@pytest.mark.parametrize(("overwrite", "expected"), [(False, "given"), (True, "cat")])
def test_lemmas_that_are_set_stay(overwrite, expected):
    nlp = trained(overwrite=overwrite)
    doc = tagged(nlp, "cats dogs", "NOUN NOUN")
    doc[0].lemma_ = "given"
    assert [token.lemma_ for token in nlp(doc)] == [expected, "dog"]


def test_a_loaded_model_learns_an_irregular_form_alone(nlp):
    again = pickle.loads(pickle.dumps(nlp))
    train_on(again, [example(again, "geese", lemmas="goose", pos="NOUN")], passes=1)
    assert lemmas(again, "geese mice", "NOUN NOUN") == "goose mouse"


def test_the_words_of_rules_beyond_the_limit_are_looked_up(monkeypatch):
    monkeypatch.setattr(lemmatizer, "MAX_LEMMA_RULES", 4)
    nlp = trained(confidence=True)
    assert nlp.get_pipe("guided_lemmatizer").labels == ("remembered", "lower", "keep", "lower -s")
    assert lemmas(nlp, "cities gesagt", "NOUN VERB") == "city sagen"


def test_a_piece_of_a_gold_token_does_not_take_its_lemma():
    nlp = make_pipeline("guided_lemmatizer")
    split = example(nlp, "e-mails came", lemmas="e-mail come")
    split.predicted = Doc(nlp.vocab, ["e", "-", "mails", "came"], [False, False, True, True])
    train(nlp, [split, example(nlp, "a b", lemmas="a b")])
    assert [token.lemma_ for token in nlp(bare(split.predicted))] == ["e", "-", "mails", "come"]


def test_lemmas_outlive_a_memory_zone_in_which_they_were_first_given(nlp):
    with nlp.memory_zone():
        assert lemmas(nlp, "puppies", "NOUN") == "puppy"
    assert lemmas(nlp, "puppies", "NOUN") == "puppy"


def test_lemmas_reach_a_doc_of_another_vocabulary(nlp):
    assert lemmas(nlp, "guppies mice", "NOUN NOUN") == "guppy mouse"
    doc = Doc(Vocab(), ["guppies", "mice"], pos=["NOUN", "NOUN"])
    assert [token.lemma_ for token in nlp.get_pipe("guided_lemmatizer")(doc)] == ["guppy", "mouse"]


def test_bad_data_labels_and_architectures_are_refused():
    nlp = make_pipeline("guided_lemmatizer")
    with pytest.raises(GuidedError, match="token.lemma"):
        train(nlp, [example(nlp, "a b", tags="X Y")])
    with pytest.raises(GuidedError, match="must be a rule"):
        nlp.get_pipe("guided_lemmatizer").add_label("NOUN")
    with pytest.raises(GuidedError, match="needs the architecture"):
        make_pipeline("guided_lemmatizer", model={"@architectures": "spacy_guided.Snow.v1"})


WORDS = st.text("abAB-+^ İß", min_size=1, max_size=6)


@given(word=WORDS, lemma=WORDS)
def test_a_rule_gives_its_lemma_and_is_read_back_from_its_label(word, lemma):
    if rule := find_lemma_rule(word, lemma):
        assert rule.apply(word) == lemma and parse_rule(str(rule)) == rule
    assert find_lemma_rule(word, word).apply(word) == word
