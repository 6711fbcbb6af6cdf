"""The features that are chosen for the data."""

from pathlib import Path

import pytest
from helpers import records, write_records

import spacy_guided


@pytest.fixture
def plan(command):
    return lambda *words: command("train", *words, "-o", "out", "--config-only", "--overwrite")


@pytest.mark.parametrize("n_sentences", [1, 30])
def test_only_long_documents_get_the_templates_for_other_mentions(plan, n_sentences):
    write_records("a.jsonl", "We like [Oslo LOC]. " * n_sentences)
    assert ("other mentions" in plan("a.jsonl")) == (n_sentences > 1)
    assert ('"document"' in Path("out/config.cfg").read_text()) == (n_sentences > 1)


def test_loose_sentences_do_not_hide_the_articles_beside_them(tmp_path):
    short = records(*(f"[Oslo LOC] has {number}" for number in range(200)))
    for name, more in ("short", []), ("mixed", records(*["[Oslo LOC] sleeps. " * 100] * 3)):
        spacy_guided.train(short + more, tmp_path / name, config_only=True, quiet=True)
        assert ('"document"' in (tmp_path / name / "config.cfg").read_text()) == bool(more)
