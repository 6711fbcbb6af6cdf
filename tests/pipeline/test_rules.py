"""`guided_rules`, and what the other components make of its spans."""

import pickle
import re

import numpy as np
import pytest
import spacy
from helpers import bare, entities, make_pipeline, nested_docs, spans, train
from spacy.tokens import Doc, Span
from spacy.training import Example

from spacy_guided import GuidedError


def with_rules(nlp, *rules):
    nlp.add_pipe("guided_rules", first=True).add_rules(rules)
    return nlp


def test_a_rule_matches_characters_and_cuts_tokens_to_fit():
    nlp = with_rules(spacy.blank("en"), r"CASE=\d+/\d\d", r"PAIR=a=b\s*", "SHORT=34")
    text = "See no1234/19x and 99/20, or a=b  here."
    for pipeline in nlp, pickle.loads(pickle.dumps(nlp)):
        doc = pipeline(text)
        assert entities(doc) == [("1234/19", "CASE"), ("99/20", "CASE"), ("a=b", "PAIR")]
        assert doc.text == text and not doc.has_annotation("SENT_START")


def test_what_is_on_the_doc_stays():
    nlp = with_rules(spacy.blank("en"), r"N=\d+")
    doc = Doc(nlp.vocab, ["a1", "x2y", "go"], heads=[2, 2, 2], deps=["dep", "dep", "ROOT"])
    doc.ents = [Span(doc, 0, 1, "OLD")]
    assert entities(nlp(doc)) == [("a1", "OLD"), ("2", "N")]
    assert [token.head.text for token in doc[:3]] == ["go"] * 3


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("CASE=ab(c", "missing ), unterminated subpattern.\n    ab(c\n      ^"),
        (r"\d+", "as TYPE=REGEX"),
        (r"N=\d*", "matches an empty text"),
    ],
)
def test_a_bad_rule_is_refused(rule, message):
    with pytest.raises(GuidedError, match=re.escape(message)):
        with_rules(spacy.blank("xx"), rule)


def test_the_model_labels_around_a_rule_and_explain_names_it(trained):
    nlp = with_rules(trained, "GIVEN=Bill", "LOC=Paris")
    doc = nlp("Bill Gates flew to Paris.")
    assert entities(doc)[0] == ("Bill", "GIVEN") and "Gates" in dict(entities(doc))
    shown = repr(nlp.get_pipe("guided_ner").explain(nlp.get_pipe("guided_rules")(bare(doc))))
    assert re.search("Bill is a GIVEN.*rule +GIVEN=Bill.*rule +LOC=Paris", shown, re.S)


def test_explain_keeps_two_matches_of_a_rule_apart(trained):
    doc = with_rules(trained, r"CODE=\d \d")("See 1 2 3 4")
    explanation = trained.get_pipe("guided_ner").explain(doc)
    assert "[1 2]CODE [3 4]CODE" in repr(explanation) and "3 begins a CODE" in repr(explanation)
    assert "CODE" in explanation.to_html()


def test_nested_spans_are_found_around_a_rule():
    nlp = make_pipeline("guided_spancat", annotate_ents=True)
    train(nlp, [Example(bare(doc), doc) for doc in nested_docs(nlp.vocab)])
    doc = with_rules(nlp, "TOWN=Oslo")("we saw the Bank of Oslo today")
    assert spans(doc) == [("Bank of Oslo", "ORG"), ("Oslo", "TOWN")]
    assert entities(doc) == [("Oslo", "TOWN")]


def test_split_tokens_keep_all_that_the_doc_had():
    nlp = with_rules(spacy.blank("xx"), r"N=\d+")
    columns = {"tags": ["A", "B", "C"], "lemmas": ["x", "y", "z"], "ents": ["O", "O", "B-OLD"]}
    columns |= {"sent_starts": [True, True, False], "spaces": [True, False, False]}
    doc = Doc(nlp.vocab, ["a1b", "22c", "go"], user_data={"key": 1}, **columns)
    doc.spans["sc"], doc.cats = [Span(doc, 1, 3, "S", kb_id="Q1")], {"news": 1.0}
    doc.spans["sc"].attrs["scores"], doc.tensor = [0.5], np.arange(3.0).reshape(3, 1)
    doc[2].norm_, held = "went", doc[2]
    assert nlp.get_pipe("guided_rules")(doc) is doc and doc.text == "a1b 22cgo"
    assert [f"{x.text} {x.tag_} {x.lemma_} {x.norm_}" for x in doc] == [
        *("a A a a", "1 A 1 1", "b A b b", "22 B 22 22", "c B c c", "go C z went")
    ]
    assert [x.text for x in doc.sents] == ["a1b", "22cgo"] and held.text == "go"
    assert entities(doc) == [("1", "N"), ("22", "N"), ("go", "OLD")]
    assert [(x.text, x.label_, x.kb_id_) for x in doc.spans["sc"]] == [("22cgo", "S", "Q1")]
    assert (doc.spans["sc"].attrs, doc.cats, doc.user_data) == (
        {"scores": [0.5]},
        {"news": 1},
        {"key": 1},
    )
    assert doc.tensor.ravel().tolist() == [0, 0, 0, 1, 1, 2]
