"""Files that go to a person and come back. tests/tools takes them through the real tools."""

import csv
import warnings
from xml.etree import ElementTree

import openpyxl
import pytest
import spacy
import srsly
from helpers import entities, make_pipeline, spans

from spacy_guided import GuidedError
from spacy_guided.corpora import read_docs
from spacy_guided.labelling.writers import tables

TEXTS = [
    "🎉 Ada saw Oslo and New\nYork. Then Bo left.\n\n=1+1 is\r\n\x0btwo.",
    "Oslo, or Oslo?",
    "No.",
]
FOUND = [[("Ada", "PER"), ("Oslo", "LOC"), ("New\nYork", "LOC")], 2 * [("Oslo", "LOC")], []]
NESTED = "we saw the head of the Bank of Oslo today"


@pytest.fixture
def label(command, tmp_path):
    nlp = make_pipeline()
    new_york = [{"ORTH": "New"}, {"IS_SPACE": True}, {"ORTH": "York"}]
    patterns = [("PER", "Ada"), ("LOC", "Oslo"), ("LOC", new_york), ('<$"&> x', "Never")]
    nlp.add_pipe("entity_ruler").add_patterns([{"label": x, "pattern": y} for x, y in patterns])
    nlp.to_disk(tmp_path / "ruler")
    srsly.write_jsonl("in.jsonl", ({"id": f"t{i}", "text": x} for i, x in enumerate(TEXTS)))
    return lambda *flags: command("label", "ruler", "in.jsonl", *flags)


def read(*paths, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return list(read_docs(list(paths), spacy.blank("xx").vocab, **options))


def test_tasks_for_label_studio_come_with_their_config(label):
    label("-o", "tasks.json", "--format", "label-studio")
    tasks, config = srsly.read_json("tasks.json"), ElementTree.parse("tasks.labelling-config.xml")
    values = [[x["value"] for x in task["predictions"][0]["result"]] for task in tasks]
    pairs = zip(TEXTS, values, strict=True)
    assert [[(t[x["start"] : x["end"]], *x["labels"]) for x in own] for t, own in pairs] == FOUND
    assert [x.get("value") for x in config.iter("Label")] == ['<$"&> x', "LOC", "PER"]
    with pytest.raises(GuidedError, match="not annotated yet"):
        read("tasks.json")


def test_an_untouched_guess_of_doccanos_is_no_gold_even_beside_an_idle_member(label, tmp_path):
    label("-o", "tasks.jsonl", "--format", "doccano")
    records = [{"id": i, **x} for i, x in enumerate(srsly.read_jsonl("tasks.jsonl"))]
    assert records[0]["label"][0] == [3, 6, "PER"]  # the emoji counts two
    srsly.write_jsonl("idle.jsonl", ({**record, "label": []} for record in records))
    records[0]["label"][0][2] = "ORG"
    srsly.write_jsonl("owner.jsonl", records)
    corrected = [("Ada", "ORG"), *FOUND[0][1:]]
    for files in ("idle.jsonl", "owner.jsonl"), ("owner.jsonl", "idle.jsonl"):
        assert list(map(entities, read(*files))) == [corrected]
    assert list(map(entities, read("owner.jsonl", checked=True))) == [corrected, *FOUND[1:]]


def test_a_folder_for_brat_is_never_written_over(label, tmp_path):
    label("-o", "brat", "--format", "brat")
    docs = read("brat")
    assert [doc.text for doc in docs] == TEXTS and list(map(entities, docs)) == FOUND
    assert "LOC 19 22;23 27\tNew York" in (tmp_path / "brat/000001-in-t0.ann").read_text("utf8")
    with pytest.raises(GuidedError, match="new or empty folder"):
        label("-o", "brat", "--format", "brat")


@pytest.mark.parametrize(
    "flags", [["a.xlsx"], ["a", "--format", "brat"], ["a", "--format", "doccano"]]
)
def test_nested_spans_come_back(command, nested_model, flags):
    command("label", nested_model, "--text", NESTED, "-o", *flags)
    (doc,) = read(flags[0], checked=True)
    assert spans(doc) == spans(spacy.load(nested_model)(NESTED)) and len(spans(doc)) == 3


def test_a_tagger_has_nothing_for_these_tools(command, trained, tmp_path):
    trained.remove_pipe("guided_ner")
    trained.to_disk(tmp_path / "tagger")
    with pytest.raises(GuidedError, match="finds none"):
        command("label", "tagger", "--text", "Go.", "--format", "doccano")


def test_tokens_spell_their_text_by_ws(command, model):
    record = srsly.json_loads(command("label", model, "--text", "Go,  Bo!", "--format", "jsonl"))
    assert "".join(x["text"] + " " * x["ws"] for x in record["tokens"]) == "Go,  Bo!"


def test_a_row_shows_its_span_in_its_sentence(label, tmp_path):
    label("-o", "a.csv")
    with open("a.csv", encoding="utf-8-sig", newline="") as file:
        shown = [row["sentence"] for row in csv.DictReader(file)]
    assert shown[1] == "🎉 Ada saw [Oslo] and New York." and shown[-1] == "Oslo, or [Oslo]?"
    label("-o", "a.xlsx")
    sheet = openpyxl.load_workbook("a.xlsx", rich_text=True).active
    assert [part.text for part in sheet["G3"].value if not isinstance(part, str)] == ["Oslo"]
    assert "f" not in {cell.data_type for row in sheet for cell in row}


def test_a_workbook_reads_back_whole_from_several_sheets(label, monkeypatch):
    monkeypatch.setattr(tables, "ROWS_OF_A_SHEET", 7)
    label("-o", "a.xlsx")
    docs = read("a.xlsx")
    assert [doc.text for doc in docs] == TEXTS and list(map(entities, docs)) == FOUND
    assert len(openpyxl.load_workbook("a.xlsx").worksheets) == 2


def corrected(label, change):
    label("-o", "a.xlsx")
    header, *rows = map(list, openpyxl.load_workbook("a.xlsx").active.values)
    rows = change([dict(zip(header, row, strict=True)) for row in rows])
    book = openpyxl.Workbook()
    for row in [header, *([row.get(name) for name in header] for row in rows)]:
        book.active.append(row)
        book.active.cell(book.active.max_row, 7).data_type = "s"
    book.save("a.xlsx")
    return sorted(read("a.xlsx"), key=len, reverse=True)


def test_every_kind_of_correction_in_a_sorted_workbook(label):
    def change(rows):
        ada, oslo, new_york, bo, formula, rest, first, second, no = rows
        ada["label"], new_york["text"], second["label"] = "ORG", "York", None
        bo.update(text="Bo", label="PER")
        added = {"text": "left", "label": "ACT"}
        return [second, no, bo, added, new_york, formula, first, rest, ada]

    docs = corrected(label, change)
    assert [doc.text for doc in docs] == TEXTS
    assert entities(docs[0]) == [("Ada", "ORG"), ("York", "LOC"), ("Bo", "PER"), ("left", "ACT")]
    assert [span.start for span in docs[1].ents] == [0]


def test_words_that_are_not_in_their_sentence_are_refused_with_their_row(label):
    with pytest.raises(GuidedError, match="row 3: its text 'Olso' is not in its sentence"):
        corrected(label, lambda rows: [rows[0], rows[1] | {"text": "Olso"}])
