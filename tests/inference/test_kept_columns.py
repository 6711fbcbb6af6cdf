import csv
from pathlib import Path

import pytest
import srsly
from helpers import entities
from spacy.tokens import DocBin
from spacy.vocab import Vocab

from spacy_guided import GuidedError
from spacy_guided.corpora import read_docs

TEXT = "Bill Gates flew to Paris."
RECORD = {"text": TEXT, "Note": "=1+1", "label": "spam", "meta": {"n": [1]}, "big": 10**30}
FLAGS = ["--keep", "note", "--keep", "label", "--keep", "meta", "--keep", "big"]
KEPT = {"note": "=1+1", "input_label": "spam", "meta": {"n": [1]}, "big": str(10**30)}


@pytest.fixture
def label(command, model):
    Path("in.jsonl").write_text(f'{{"text": "Paris", "big": NaN}}\n{RECORD}'.replace("'", '"'))
    return lambda *flags, **options: command("label", model, "in.jsonl", *flags, **options)


def test_records_tasks_and_docs_carry_the_values(label):
    Path("plain.txt").write_text(TEXT)
    label("plain.txt", *FLAGS, "-o", "out.jsonl", "--workers", 2)
    kept = [{name: record[name] for name in KEPT} for record in srsly.read_jsonl("out.jsonl")]
    assert kept == [dict.fromkeys(KEPT), KEPT, dict.fromkeys(KEPT)]
    label(*FLAGS, "-o", "out.json", "--format", "label-studio")
    assert srsly.read_json("out.json")[1]["data"].items() >= KEPT.items()
    label(*FLAGS, "-o", "out.spacy")
    docs = DocBin(store_user_data=True).from_disk("out.spacy").get_docs(Vocab())
    assert list(docs)[1].user_data["input_label"] == "spam"


def test_tables_carry_them_as_text_and_still_read_back(label):
    label(*FLAGS, "-o", "out.csv")
    *_, row = csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines())
    assert [row[x] for x in ("label", *KEPT)] == ["LOC", "'=1+1", "spam", '{"n": [1]}', KEPT["big"]]
    label(*FLAGS, "-o", "out.xlsx")
    found = [x for doc in read_docs("out.xlsx", Vocab()) for x in entities(doc)]
    assert found[-2:] == [("Bill Gates", "PER"), ("Paris", "LOC")]


def test_a_missing_column_and_a_format_with_no_place_are_named(label):
    assert "Set --keep to one of" in label("--keep", "nope", "-o", "out.csv", status=1)
    with pytest.raises(GuidedError, match="conllu has no place for --keep"):
        label("--keep", "note", "-o", "out.conllu")
