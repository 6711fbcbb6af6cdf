"""What `train` finds out, warns of and refuses before the work."""

import re
from pathlib import Path

import pytest
import spacy
from helpers import SAMPLE, records, write_records

import spacy_guided
from spacy_guided import GuidedError
from spacy_guided.training import run

QUICK = ["--fast", "--lang", "xx"]


@pytest.fixture
def plan(command):
    return lambda *words: command("train", *words, "-o", "out", "--config-only", "--overwrite")


def test_the_data_is_checked_first(plan):
    write_records("a.jsonl", "we like [Oslo LOC]", "we like Oslo", "un[Bern LOC]ish town")
    Path("b.conll").write_text("un O\nBern B-PER\n\nwe O\nlike O\nOslo O\n")
    printed = plan("a.jsonl", "--dev", "b.conll", *QUICK)
    for problem in [
        r"Rare labels for entities.*LOC 1",
        r"miss token boundaries.*a.jsonl, line 3",
        r"recur with different labels.*'we like Oslo' in document 1 and 2",
        r"only the dev data has: PER",
        r"Overlap between splits.*'we like Oslo'",
    ]:
        assert re.search(problem, printed)
    Path("c.conll").write_text("# text = unBern it is\nun O\nBern B-PER\nit O\nis O\n")
    assert re.search("boundaries of --lang xx.*'Bern' in document 1", plan("c.conll", *QUICK))


def test_the_costliest_warnings_come_first_and_the_rest_are_grouped(plan):
    trimmed = [f"we like[ Town{n} LOC]" for n in range(40)]
    lost = [f"the un[Bern{n}x LOC]ish town".replace("un[B", "unto[b") for n in range(20)]
    write_records("a.jsonl", *trimmed, *lost, "[Ada PER] is here", "we like Town1")
    write_records("b.jsonl", "in [May DATE] we go", *trimmed[:2], *trimmed[4:11])
    printed = plan("a.jsonl", "--test", "b.jsonl", *QUICK)
    top = re.findall("^Warning +(.{18})", printed, re.MULTILINE)
    assert top == ["Overlap between sp", "Spans that miss to", "Labels for entitie"]
    assert re.search(r"Less pressing +The labels \(2\):\n +\w.*\n +\w.*\nLess pressing", printed)
    assert re.search(
        r"Reading the training data \(1\):\n +Spans trimmed of whitespace: 40", printed
    )


@pytest.mark.parametrize(
    ("name", "row"),
    [
        ("a.jsonl", '{{"text": "Name{0:02} Ltd.", "label": [[0, 10, "ORG"]]}}\n'),
        ("a.conll", "Name{0} B-ORG\nLtd I-ORG\n\n"),
        ("a.conll", "Name{0} B-ORG\nLtd I-ORG\n"),
        ("a.csv", "drug{0},DRUG\nflu{0},DISEASE\n"),
    ],
)
def test_a_list_of_bare_names_is_the_first_warning(plan, name, row):
    Path(name).write_text("".join(map(row.format, range(20))))
    first = re.search("^Warning +(.*)", plan(name, *QUICK), re.MULTILINE)[1]
    assert "list of names" in first and "gazetteer" in first


def test_sentences_are_no_list_of_names(plan):
    assert "a list of names, with" not in plan(SAMPLE / "dev.conll", *QUICK)


@pytest.mark.parametrize("n_in_base", [0, 2])
@pytest.mark.slow
def test_too_many_types_are_refused_before_any_training(n_in_base, tmp_path, monkeypatch):
    monkeypatch.delattr(run, "fit_and_tune")
    base = spacy.blank("xx")
    for number in range(n_in_base):
        ner = base.get_pipe("guided_ner") if number else base.add_pipe("guided_ner")
        ner.add_label(f"OLD{number}")
    base.to_disk(tmp_path)
    data = records(*(f"see [it T{n // 2}] now" for n in range(2 * (2001 - n_in_base))))
    with pytest.raises(GuidedError, match="2,001 labels for entities.*at most 2000"):
        spacy_guided.train(data, base=tmp_path, quiet=True)


@pytest.mark.parametrize("option", ["vectors", "base"])
def test_a_pipeline_that_is_not_installed_gets_its_command_before_any_reading(option):
    with pytest.raises(GuidedError, match="python -m spacy download de_core_news_md$"):
        spacy_guided.train("no such file", **{option: "de_core_news_md"})
