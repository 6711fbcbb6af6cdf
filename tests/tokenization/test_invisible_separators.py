import pickle

import pytest
import spacy
from helpers import entities

import spacy_guided
from spacy_guided.corpora import read_docs
from spacy_guided.evaluation.report import build_report

PEOPLE, TOWNS = ["Ada", "Bo", "Cy", "Di"], ["Oslo", "Rome", "Lima"]
MARKS = "\u200b\u200e\u200f\ufeff\u202a\u2069\u061c"


def blank(name="Tokenizer", **settings):
    tokenizer = {"@tokenizers": f"spacy_guided.{name}.v1", **settings}
    return spacy.blank("en", config={"nlp": {"tokenizer": tokenizer}})


@pytest.mark.parametrize("name", ["Tokenizer", "CorpusTokenizer"])
def test_affixes_are_split_on_both_sides_and_joiners_stay(name):
    nlp, text = blank(name, split_invisible=True), "(Oslo).\u200b\u200edon't a\u200cb"
    expected = ["(", "Oslo", ")", ".", "\u200b\u200e", "do", "n't", "a\u200cb"]
    for copy in nlp, pickle.loads(pickle.dumps(nlp)), blank(name).from_bytes(nlp.to_bytes()):
        assert [token.text for token in copy(text)] == expected
    assert [x.text for x in blank(name)(text)] == [x.text for x in spacy.blank("en")(text)]


def test_no_entity_starts_or_ends_with_one(tmp_path, few_passes):
    def record(person, town, mark):
        text = f"{mark}{person} flew to{mark or ' '}{town}{mark}."
        return text, [
            (text.index(x), text.index(x) + len(x), y) for x, y in ((person, "PER"), (town, "LOC"))
        ]

    data = [record(x, y, mark) for x in PEOPLE for y in TOWNS for mark in ("", "\u200b")]
    spacy_guided.train(data, tmp_path, lang="en", fast=True, quiet=True)
    nlp = spacy.load(tmp_path / "model-best")
    assert not nlp.tokenizer.cuts
    for mark in MARKS:
        text, spans = record("Ada", "Rome", mark)
        assert entities(nlp(text)) == [("Ada", "PER"), ("Rome", "LOC")]
        (found,) = spacy_guided.extract(nlp, [text])
        assert [tuple(span.values()) for span in found["spans"]] == spans
    tokens = {
        "tokens": ["\u200eAda", "flew", "to", "Rome\u200b"],
        "ner_tags": ["B-PER", "O", "O", "B-LOC"],
    }
    report = build_report(nlp, list(read_docs([tokens], nlp.vocab)))
    assert report["layers"]["entities"]["scores"]["all"]["f1"] == 1
