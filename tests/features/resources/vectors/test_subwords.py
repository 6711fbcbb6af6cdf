"""Vectors for words that no table lists."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spacy
from helpers import example, make_pipeline, train_on
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc
from subword_tables import ENDINGS, make_composer, make_table

from spacy_guided.features import word_cache
from spacy_guided.features.resources.vectors.column_values import VECTOR_COLUMNS
from spacy_guided.features.resources.vectors.subwords import MAX_PIECES, PieceSplitter

LISTED = {"we": 2, "saw": 2, "there": 2, "Paris": 0, "Allison": 0}
UNSEEN = {"Quorburg": "LOC", "Zimwick": "LOC", "Quorova": "PER", "Zimini": "PER"}
COMPOSER = make_composer()


def trained_with(table, factory="guided_ner"):
    nlp = make_pipeline(factory)
    examples = [
        example(nlp, f"we saw {stem}{ending} there", ents=f"O O B-{label} O")
        for label, endings in ENDINGS.items()
        for ending in endings[:2]
        for stem in ("Ab", "Cad", "Ef", "Gah", "Ij", "Kal")
    ]
    nlp.get_pipe(factory).initialize(lambda: examples, nlp=nlp, vectors=table)
    return train_on(nlp, examples)


@pytest.fixture(scope="module")
def saved():
    return trained_with(make_table(LISTED)).to_bytes()


@pytest.fixture
def nlp(saved):
    return make_pipeline("guided_ner").from_bytes(saved)


def types(nlp, words):
    return {word: nlp(f"we saw {word} there")[2].ent_type_ for word in words}


def columns(nlp, words):
    features = nlp.get_pipe("guided_ner").sequence_model.features
    tokens = features.token_table([Doc(nlp.vocab, words)])
    strings = features.read_strings(tokens, features.read(tokens))
    return list(zip(*(strings[name] for name in VECTOR_COLUMNS), strict=True))


def test_the_longest_piece_wins_and_unknown_characters_are_skipped():
    splitter = PieceSplitter.from_pieces([" un", " unh", "appy", "a", "p"], is_cased=False)
    rows = splitter.split(["Unhappy", "unap?a", "", "??", "a" * 40]).tolist()
    assert [list(filter(None, row)) for row in rows] == [
        [2, 3],
        [1, 4, 5, 4],
        [],
        [],
        [4] * MAX_PIECES,
    ]


@given(st.lists(st.text(st.sampled_from("Aabnost東市 \ud800?"), max_size=20), max_size=6))
def test_a_words_vector_does_not_depend_on_its_batch(words):
    alone = [COMPOSER.compose([word])[0].tolist() for word in words]
    assert COMPOSER.compose(words).tolist() == alone


def test_unlisted_words_are_labelled_by_their_pieces_after_any_kind_of_saving(nlp, tmp_path):
    assert types(trained_with(None), UNSEEN) != UNSEEN
    nlp.to_disk(tmp_path)
    for copy in spacy.load(tmp_path), pickle.loads(pickle.dumps(nlp)):
        assert types(copy, UNSEEN) == UNSEEN


def test_a_listed_word_keeps_its_own_vector_and_capitals_are_read_in_title_case(nlp):
    listed, upper, unlisted, unlisted_upper = columns(
        nlp, ["Allison", "ALLISON", "Ellison", "ELLISON"]
    )
    assert listed == upper and unlisted == unlisted_upper
    assert (listed[-2], unlisted[-2]) == ("LOC", "PER")


def test_a_word_gets_the_same_values_whether_composed_in_training_or_when_labelling(nlp):
    table, words = make_table(LISTED), list(UNSEEN)
    listing = trained_with(table.with_words(words, table.composer.compose(words)))
    for composed, listed in zip(columns(nlp, words), columns(listing, words), strict=True):
        # A value that no word of the smaller table has is absent.
        assert [x or y for x, y in zip(composed, listed, strict=True)] == list(listed)
        assert composed[-2] == listed[-2]


def test_a_word_with_no_known_character_has_no_vector(nlp):
    assert set(columns(nlp, ["☃", "Quorburg"])[0]) == {"no vector"}


def test_the_explanation_names_the_training_words_that_a_composed_one_resembles(nlp):
    explanation = nlp.get_pipe("guided_ner").explain(nlp("Abson saw Quorburg ☃"))
    known, _, composed, nothing = (x["resembles"] for x in explanation.to_json()["tokens"])
    assert known == nothing == [] and [x["label"] for x in composed] == ["LOC"] * 3


def test_threads_and_a_full_word_cache_change_no_label(saved, monkeypatch):
    monkeypatch.setattr(word_cache, "MAX_CACHED_WORDS", 20)
    nlp = make_pipeline("guided_ner").from_bytes(saved)
    words = {f"Q{'ab' * n}{word.lower()}": x for n in range(4) for word, x in UNSEEN.items()}
    words |= {f"Z{word.lower()}": label for word, label in words.items()}
    expected = types(nlp, words)
    assert np.mean([expected[word] == words[word] for word in words]) > 0.7
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(types, [nlp] * 8, [words] * 8)) == [expected] * 8
