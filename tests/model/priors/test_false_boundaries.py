"""Sentence starts that an earlier component sets inside a name."""

import pytest
import spacy
from helpers import entities, records

import spacy_guided

KINDS = ["tomato", "oryzae", "citri", "glycinea", "tabaci", "maculicola"]
BLIGHTS = [
    f"{who} found [{genus} pv. {kind} BUG] here. It spreads."
    for who in ("We", "They")
    for genus in ("Xanthomonas", "Pseudomonas")
    for kind in KINDS
]
TEXT = "We found Xanthomonas {} citri here. It spreads."


def with_sentencizer(folder):
    base = spacy.blank("xx")
    base.add_pipe("sentencizer")
    base.to_disk(folder)
    return folder


def train(texts, **options):
    return spacy_guided.train(records(*texts), fast=True, quiet=True, **options)


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    folder = tmp_path_factory.mktemp("blights")
    train(BLIGHTS, output=folder / "out", base=with_sentencizer(folder / "base"))
    return spacy.load(folder / "out/model-best")


@pytest.mark.parametrize("stop", ["pv.", "pv. ", "subsp."])
def test_a_rule_cuts_no_span_that_the_data_shows_whole(saved, stop):
    assert len(list(saved(TEXT.format(stop), disable=["ner"]).sents)) == 3
    doc = saved(TEXT.format(stop))
    assert entities(doc) == [(f"Xanthomonas {stop} citri", "BUG")]
    assert [sentence.text for sentence in doc.sents][1:] == ["It spreads."]


def test_a_rare_false_boundary_counts_only_after_the_same_word():
    others = [f"We found [Xanthomonas {kind} BUG] here. {'So. ' * 20}" for kind in KINDS] * 2
    nlp = train([*BLIGHTS[:6], *others], lang="xx")
    nlp.add_pipe("sentencizer", first=True)
    assert entities(nlp(TEXT.format("pv."))) == [("Xanthomonas pv. citri", "BUG")]
    assert len(list(nlp(TEXT.format("subsp.")).sents)) == 3


def test_the_scores_are_those_of_the_whole_pipeline(tmp_path):
    base = spacy.blank("xx")
    base.add_pipe("entity_ruler").add_patterns([{"label": "GENUS", "pattern": "Xanthomonas"}])
    base.to_disk(tmp_path)
    scores = train(BLIGHTS, base=tmp_path).meta["performance"]
    assert scores["ents_r"] == 0.5 and scores["ents_p"] >= 0.5  # the base's type is not scored


def test_a_parser_cuts_none_either(stock_pipeline):
    nlp = train([text.replace("pv. ", "pv. The ") for text in BLIGHTS], base=stock_pipeline)
    text = TEXT.format("pv. The")
    assert len(list(nlp(text, disable=["guided_ner"]).sents)) == 3
    assert ("Xanthomonas pv. The citri", "BUG") in entities(nlp(text))


def test_the_text_before_in_a_batch_makes_no_start_false():
    others = [f"We found [Xanthomonas {kind} BUG] here. {'So. ' * 20}" for kind in KINDS] * 2
    nlp = train([*BLIGHTS[:6], *others], lang="xx")
    nlp.add_pipe("sentencizer", first=True)
    docs = [nlp(text, disable=["ner"]) for text in ("Xanthomonas pv. citri", "a pv", ". Citri")]
    assert nlp.get_pipe("ner").predict(docs).tokens.ignored_starts.tolist() == [3]
