import csv
import re

import openpyxl
import pytest
import srsly
from helpers import ROOT, entities, nested_docs, records, run
from spacy.tokens import DocBin
from spacy.vocab import Vocab

from spacy_guided import GuidedError
from spacy_guided.auditing.output import IssueRow, write_rows
from spacy_guided.corpora import read_docs
from spacy_guided.inference.writers.tables import SpanInContext

PEOPLE, TOWNS = ["Ada", "Bo", "Cy", "Di", "Ed", "Flo"], ["Oslo", "Rome", "Lima", "Bern", "Riga"]
CORRECT = [f"then [{x} PER] flew to [{y} LOC] again" for x in PEOPLE for y in TOWNS]
WRONG = {
    "so [Ada PER] flew to [Oslo PER] again": ("Oslo", "wrong type", "LOC"),
    "so [Bo PER] flew to Rome again": ("Rome", "missed", "LOC"),
    "so [Cy PER] flew [to Lima LOC] again": ("to Lima", "wrong ends", "LOC"),
    "=so [Di PER] flew to [Bern LOC] [again LOC]": ("again", "spurious", ""),
}


@pytest.fixture
def audit(command):
    marked = enumerate(records(*CORRECT, *WRONG))
    srsly.write_jsonl("data.jsonl", ({"id": f"r{i}", **record} for i, record in marked))
    return lambda *flags: command("audit", "data.jsonl", "--lang", "xx", *flags)


def rows_in(name):
    with open(name, encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def test_each_kind_of_error_comes_first_with_its_source(audit):
    printed = audit("-o", "issues.csv")
    rows = rows_in("issues.csv")
    first = sorted(rows[:4], key=lambda row: row["id"])
    assert [(x["text"], x["problem"], x["suggestion"]) for x in first] == list(WRONG.values())
    assert [(x["source"], x["id"]) for x in first] == [("data.jsonl", f"r3{i}") for i in range(4)]
    assert first[0]["reason"] == "Elsewhere it is marked as suggested 6 times, and as here never."
    assert first[3]["sentence"] == "'=so Di flew to Bern [again]" and "(data.jsonl, r31)" in printed
    probabilities = [float(row["confidence"]) for row in rows]
    assert probabilities == sorted(probabilities, reverse=True)


def test_a_workbook_and_a_page(audit, tmp_path):
    audit("-o", "issues.xlsx", "--rows", "4")
    header, *rows = openpyxl.load_workbook("issues.xlsx").active.values
    assert {row[header.index("text")] for row in rows} == {text for text, _, _ in WRONG.values()}
    audit("-o", "issues.html", "--rows", "4")
    assert (tmp_path / "issues.html").read_text("utf8").count("<mark") == 4


def test_a_corrected_task_replaces_its_record(audit):
    audit("-o", "tasks.jsonl", "--format", "doccano", "--rows", "4")
    tasks = list(srsly.read_jsonl("tasks.jsonl"))
    (task,) = (task for task in tasks if task["source_id"] == "r30")
    assert task["label"] == [[3, 6, "PER"], [15, 19, "PER"]] and "as LOC" in task["doubts"]
    task["label"][1][2] = "LOC"
    srsly.write_jsonl("export.jsonl", ({"id": i, **task} for i, task in enumerate(tasks)))
    for files in ["data.jsonl", "export.jsonl"], ["export.jsonl", "data.jsonl"]:
        with pytest.warns(match="replaced by their corrections: 4"):
            docs = list(read_docs(files, Vocab()))
        (doc,) = (doc for doc in docs if doc.text == task["text"])
        assert len(docs) == 34 and entities(doc) == [("Ada", "PER"), ("Oslo", "LOC")]


def test_an_inconsistent_name_is_listed_though_the_model_agrees(command):
    clubs = [f"we beat [{x} ORG] at home" for x in (*PEOPLE, "Oslo", "Ajax", "Roma", "Lazio")]
    towns = [f"{x} flew to [{y} LOC] today" for x in ("we", "they") for y in TOWNS]
    others = [f"{x} beat [{y} ORG] at home" for x in ("they", "you") for y in PEOPLE]
    srsly.write_jsonl("data.jsonl", records(*clubs, *towns, *others))
    command("audit", "data.jsonl", "--lang", "xx", "-o", "issues.csv")
    (row,) = (x for x in rows_in("issues.csv") if (x["text"], x["label"]) == ("Oslo", "ORG"))
    assert (row["problem"], row["suggestion"], row["id"]) == ("marked in two ways", "LOC", "line 7")


def test_an_inner_span(command):
    docs = nested_docs(Vocab())
    docs[4].spans["sc"] = [docs[4].spans["sc"][0], docs[4].char_span(19, 23, "PER")]
    DocBin(docs=docs).to_disk("data.spacy")
    command("audit", "data.spacy", "--lang", "xx", "-o", "issues.csv")
    row = rows_in("issues.csv")[0]
    assert (row["id"], row["text"], row["suggestion"]) == ("Doc 5", "Rome", "LOC")


def test_a_tag_issue_names_the_line_of_its_sentence(command, tmp_path):
    sentences = [f"{x} NAME\nsaw VERB\n{y} NAME\n" for x in PEOPLE for y in TOWNS]
    sentences[2] = sentences[2].replace("VERB", "NAME")
    (tmp_path / "tags.txt").write_text("\n".join(sentences))
    command("audit", "tags.txt", "--lang", "xx", "--columns", "word,tag", "-o", "issues.csv")
    row = rows_in("issues.csv")[0]
    assert (row["id"], row["text"], row["label"], row["suggestion"]) == (
        "line 9",
        "saw",
        "NAME",
        "VERB",
    )


def test_too_little_data_and_an_output_that_is_the_input(command):
    srsly.write_jsonl("one.jsonl", records(CORRECT[0]))
    with pytest.raises(GuidedError, match="too few sentences"):
        command("audit", "one.jsonl", "--lang", "xx")
    with pytest.raises(GuidedError, match="part of the input"):
        command("audit", "one.jsonl", "-o", "one.jsonl")


@pytest.mark.slow
def test_planted_errors_in_real_data(corpora):
    table = run("-m", "benchmarks.audit", "conll2003", "--seeds", "1", cwd=ROOT).stdout
    *_, n_of_first, share = table.split("|")[:-1]
    assert int(n_of_first) >= 17 and int(share.strip(" %")) >= 75


def test_the_page_and_the_tasks_give_the_conclusion(audit, tmp_path):
    audit("-o", "issues.html")
    page = (tmp_path / "issues.html").read_text("utf8")
    n_likely = int(re.search(r"(\d+) labels are likely to be wrong", page)[1])
    assert page.count("<b>") == n_likely >= 3
    audit("-o", "tasks.jsonl")
    assert "A likely error" in next(srsly.read_jsonl("tasks.jsonl"))["doubts"]


def test_an_unlikely_error_gets_no_bold_verdict(tmp_path):
    sentence = SpanInContext("to ", "Oslo", "")
    row = IssueRow("a", "1", 3, 7, "Oslo", "LOC", "wrong type", "PER", "Oslo", 0.2, "", sentence)
    write_rows([row], "html", tmp_path / "a.html", "data", n_likely=0)
    page = (tmp_path / "a.html").read_text("utf8")
    assert "No label is likely to be wrong" in page and "Oslo" in page and "<b>" not in page
    assert "probably right" in row.verdict
