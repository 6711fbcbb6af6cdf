"""Two runs that have one output folder."""

import pytest
from helpers import records

import spacy_guided
from spacy_guided import GuidedError
from spacy_guided.training import run

DATA, QUICK = records("[Oslo LOC] sleeps"), {"lang": "xx", "config_only": True, "quiet": True}


def run_before_saving(monkeypatch, action):
    write = run.write_results
    monkeypatch.setattr(run, "write_results", lambda *x: [action(), write(*x)][1])


def test_a_second_run_is_refused_at_once(tmp_path, monkeypatch):
    def second():
        with pytest.raises(GuidedError, match="Another run is training into"):
            spacy_guided.train(DATA, tmp_path / "out", overwrite=True, **QUICK)

    run_before_saving(monkeypatch, second)
    spacy_guided.train(DATA, tmp_path / "out", **QUICK)
    assert sorted(x.name for x in (tmp_path / "out").iterdir()) == [
        "config.cfg",
        "docs-from-memory",
    ]


def test_what_another_program_wrote_meanwhile_stays_and_so_does_ours(tmp_path, monkeypatch):
    run_before_saving(monkeypatch, lambda: (tmp_path / "config.cfg").write_text("theirs"))
    with pytest.raises(GuidedError, match="This run's results are in"):
        spacy_guided.train(DATA, tmp_path, **QUICK)
    (ours,) = tmp_path.glob("new-*/config.cfg")
    assert (tmp_path / "config.cfg").read_text() == "theirs" and "[nlp]" in ours.read_text()


def test_a_run_that_fails_leaves_no_folder(tmp_path):
    with pytest.raises(GuidedError, match="no labels"):
        spacy_guided.train([{"text": "a b"}], tmp_path / "a/b", **QUICK)
    assert not any(tmp_path.iterdir())
