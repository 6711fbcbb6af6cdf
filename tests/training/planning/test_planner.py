"""The features that are chosen for the data."""

import pytest
import spacy
from helpers import records, write_records

import spacy_guided


@pytest.fixture
def plan(command):
    return lambda *words: command("train", *words, "-o", "out", "--config-only", "--overwrite")


def reads_other_mentions(nlp):
    return "other_label" in nlp.get_pipe("ner").sequence_model.features.columns


@pytest.mark.parametrize("n_sentences", [1, 30])
def test_only_long_documents_get_the_templates_for_other_mentions(command, n_sentences):
    write_records("a.jsonl", "We like [Oslo LOC]. " * n_sentences)
    assert ("other mentions" in command("train", "a.jsonl", "-o", "out")) == (n_sentences > 1)
    assert reads_other_mentions(spacy.load("out/model-best")) == (n_sentences > 1)


@pytest.mark.slow
def test_loose_sentences_do_not_hide_the_articles_beside_them():
    short = records(*(f"[Oslo LOC] has {number}" for number in range(200)))
    for more in [], records(*["[Oslo LOC] sleeps. " * 100] * 3):
        assert reads_other_mentions(spacy_guided.train(short + more, quiet=True)) == bool(more)
