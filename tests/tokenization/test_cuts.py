"""Tokens that are cut where the training spans need it."""

import pickle
from random import Random

import pytest
import spacy
from helpers import SAMPLE, assert_reproduces, entities, records

import spacy_guided
from spacy_guided import GuidedError
from spacy_guided.training.reading.loading import read_corpus
from spacy_guided.training.request import TrainRequest


def start_for(data, lang="en", **options):
    request = TrainRequest.from_keywords(data, None, None, None, True, {"lang": lang, **options})
    return read_corpus(request).start


def words(nlp, text):
    return " ".join(token.text for token in nlp.make_doc(text))


@pytest.mark.parametrize(
    ("shape", "fillers", "text", "tokens"),
    [
        ("Add [27{0} N][{1} U] of it", "ml dl tsp", "Add 5floz", "Add 5 floz"),
        ("Ran [{0} N]x[{1} U] today", "mile lap mile", "Ran 12xhill", "Ran 12 x hill"),
        ("{1}:[08/0{0}/22 DATE] by us", "SENT DUE PAID", "SEEN:1/2/33", "SEEN: 1/2/33"),
        ("It binds [protein {1} GENE].", "C B TrkA", "binds JunD.", "binds JunD ."),
        ("So [IL-{0} GENE]({1} mice", "null ko wt", "CD4(high", "CD4 ( high"),
        ("[{1} LOC]에서 왔다", "서울 부산 대구", "광주에서 왔다", "광주 에서 왔다"),
    ],
)
def test_cuts_carry_over_to_unseen_words(shape, fillers, text, tokens):
    data = records(*(shape.format(i, x) for i, x in enumerate(fillers.split() * 3)))
    assert words(spacy.blank("en"), text) != tokens
    assert words(start_for(data), text) == tokens


def test_a_mid_word_error_and_clean_data_give_no_cut():
    clean = ["We saw [Ada PER] there."] * 30
    with_error = records(*clean, "We saw [Ad PER]a there.")
    for data in SAMPLE / "export.jsonl", with_error:
        assert "cuts" not in start_for(data, repairs="split").config["nlp"]["tokenizer"]


def test_a_cut_that_would_break_more_names_than_it_repairs_is_narrowed():
    data = records(*["The [U.S. LOC] and the [U.K. LOC] won"] * 20, *["in [Mass LOC]."] * 2)
    assert words(start_for(data), "the U.S. or Mass.") == "the U.S. or Mass ."


def test_cuts_are_reported_saved_and_kept_by_a_base_pipeline(tmp_path, capsys):
    amounts = Random(0).sample(range(1000), 30)
    data = records(*(f"Add [{x} N][{'ml' if x % 2 else 'dl'} U] of milk" for x in amounts))
    spacy_guided.train(data, tmp_path / "out", dev=data[:5], lang="en", fast=True)
    assert "between a digit and a letter" in capsys.readouterr().out
    nlp = spacy.load(tmp_path / "out/model-best")
    for copy in nlp, pickle.loads(pickle.dumps(nlp)):
        assert entities(copy("Add 7cl of milk")) == [("7", "N"), ("cl", "U")]
    assert_reproduces(tmp_path / "out", tmp_path)
    others = records(*["So [IL-2 N](null mice"] * 9)
    based = start_for(others, base=str(tmp_path / "out/model-best"))
    assert words(based, "7cl IL-2(null") == "7 cl IL-2(null"


def test_a_bad_cut_in_a_config_is_refused():
    tokenizer = {"@tokenizers": "spacy_guided.Tokenizer.v1", "cuts": ["(?<=a"]}
    with pytest.raises(GuidedError, match="no regular expression"):
        spacy.blank("xx", config={"nlp": {"tokenizer": tokenizer}})
