"""Files that go to a person and come back. tests/tools takes them through the real tools."""

import csv
import re
import shutil
import warnings
from xml.etree import ElementTree

import openpyxl
import pytest
import spacy
import srsly
from helpers import ROOT, entities, make_pipeline, run, spans
from hypothesis import example, given
from hypothesis import strategies as st

from spacy_guided import GuidedError
from spacy_guided.corpora import read_docs
from spacy_guided.inference.writers import tables
from spacy_guided.storage.escapes import escape_cell, unescape_cell

TEXTS = [
    "🎉 Ada saw Oslo and New\nYork. Then Bo left.\n\n=1+1 is\r\n\x0btwo.",
    "Oslo, or Oslo?",
    "No.",
]
ENTITIES = [[("Ada", "PER"), ("Oslo", "LOC"), ("New\nYork", "LOC")], 2 * [("Oslo", "LOC")], []]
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
    actual = [[(t[x["start"] : x["end"]], *x["labels"]) for x in regions] for t, regions in pairs]
    assert actual == ENTITIES
    assert [x.get("value") for x in config.iter("Label")] == ['<$"&> x', "LOC", "PER"]
    with pytest.raises(GuidedError, match="not annotated yet"):
        read("tasks.json")


def test_an_unedited_doccano_prediction_is_not_gold_even_beside_an_idle_annotator(label, tmp_path):
    label("-o", "tasks.jsonl", "--format", "doccano")
    records = [{"id": i, **x} for i, x in enumerate(srsly.read_jsonl("tasks.jsonl"))]
    assert records[0]["label"][0] == [3, 6, "PER"]  # the emoji counts two
    srsly.write_jsonl("idle.jsonl", ({**record, "label": []} for record in records))
    records[0]["label"][0][2] = "ORG"
    srsly.write_jsonl("owner.jsonl", records)
    corrected = [("Ada", "ORG"), *ENTITIES[0][1:]]
    for files in ("idle.jsonl", "owner.jsonl"), ("owner.jsonl", "idle.jsonl"):
        assert list(map(entities, read(*files))) == [corrected]
    assert list(map(entities, read("owner.jsonl", checked=True))) == [corrected, *ENTITIES[1:]]


def test_a_folder_for_brat_is_never_written_over(label, tmp_path):
    label("-o", "brat", "--format", "brat")
    docs = read("brat")
    assert [doc.text for doc in docs] == TEXTS and list(map(entities, docs)) == ENTITIES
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
    monkeypatch.setattr(tables, "MAX_SHEET_ROWS", 7)
    label("-o", "a.xlsx")
    docs = read("a.xlsx")
    assert [doc.text for doc in docs] == TEXTS and list(map(entities, docs)) == ENTITIES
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


def round_trip(command, texts, *flags, ids=None):
    records = [{"id": ids[i] if ids else i, "text": text} for i, text in enumerate(texts)]
    srsly.write_jsonl("texts.jsonl", records)
    command("label", "ruler", "texts.jsonl", "-o", *flags)
    return read(flags[0])


SORTINGS = ["source", "id", "start", "text", "label", "sentence", "sentence_start"]


@pytest.mark.parametrize("column", SORTINGS)
@pytest.mark.parametrize("is_descending", [False, True])
def test_an_added_row_never_moves_to_another_text(label, column, is_descending):
    def adding(words):
        def change(rows):
            rows.insert(4, {"text": words, "label": "NEW"})  # under "Then Bo left."
            filled = [row for row in rows if row.get(column) is not None]
            filled.sort(key=lambda row: row[column], reverse=is_descending)
            return filled + [row for row in rows if row.get(column) is None]  # as in Excel

        return change

    first, *others = corrected(label, adding("Bo"))
    assert entities(first)[-1] == ("Bo", "NEW") and list(map(entities, others)) == ENTITIES[1:]
    with pytest.raises(
        GuidedError, match=r"row \d+: has no sentence, its text 'o' is in [2-9] sen"
    ):
        corrected(label, adding("o"))


def test_in_an_unsorted_sheet_an_added_row_belongs_to_the_sentence_above(label):
    docs = corrected(label, lambda rows: [*rows[:7], {"text": "Oslo", "label": "X"}, *rows[7:]])
    assert "X" not in dict(spans(docs[0])).values() and ("Oslo", "X") in spans(docs[1])


@pytest.mark.parametrize("is_format_1", [False, True])
def test_texts_with_one_id_stay_apart(label, command, is_format_1):
    texts = ["Ada left. Then it rained.", "Oslo is big. Ada saw it.", "No."]
    docs = round_trip(command, texts, "a.xlsx", ids=[7, 7, 7])
    if is_format_1:
        book = openpyxl.load_workbook("a.xlsx", rich_text=True)
        book.active.delete_cols(book.active.max_column)
        book.save("a.xlsx")
        docs = read("a.xlsx")
    assert [doc.text for doc in docs] == texts and [len(doc.ents) for doc in docs] == [1, 2, 0]


def test_a_workbook_of_format_1_opens_whole():
    docs = read(ROOT / "tests/storage/formats/1-workbook.xlsx")
    assert [doc.text for doc in docs] == TEXTS and list(map(entities, docs)) == ENTITIES


LOOKALIKES = ["a_x000D_b _x005F_ Ada _x000D\r _x0041_ \uffff.", "x005F_ Oslo"]


def test_text_that_looks_like_an_escape_stays_text(label, command):
    assert [doc.text for doc in round_trip(command, LOOKALIKES, "a.xlsx")] == LOOKALIKES


@given(st.lists(st.text("_x0D5F\r", max_size=9), min_size=1, max_size=3))
@example(["_x00", "0D", "_"])
def test_escapes_are_undone_wherever_the_runs_of_a_cell_end(runs):
    assert unescape_cell("".join(escape_cell(*runs))) == "".join(runs)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("soffice"), reason="there is no LibreOffice on PATH")
def test_a_workbook_comes_back_from_libreoffice(label, command, tmp_path):
    texts = [*TEXTS[1:], LOOKALIKES[0].partition(" _x000D\r")[0], LOOKALIKES[1]]
    round_trip(command, texts, "a.xlsx")
    profile = f"-env:UserInstallation={(tmp_path / 'profile').as_uri()}"
    run(
        profile,
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        "saved",
        "a.xlsx",
        python="soffice",
    )
    assert [doc.text for doc in read("saved/a.xlsx")] == texts


def test_a_sentence_that_no_cell_holds_takes_several_rows(label, command):
    texts = [" ".join(["🎉" * 3000 + " Ada"] * 6), "\x01" * 5000 + " Oslo"]
    docs = round_trip(command, texts, "a.xlsx")
    assert [doc.text for doc in docs] == texts and [len(doc.ents) for doc in docs] == [6, 1]
    cells = [str(cell) for row in openpyxl.load_workbook("a.xlsx").active.values for cell in row]
    assert max(len(cell.encode("utf-16-le")) for cell in cells) <= 2 * 32_767


def test_a_span_that_no_cell_holds_is_refused(command):
    nlp = make_pipeline()
    nlp.add_pipe("guided_rules").add_rules(["X=a[a ]+"])
    nlp.to_disk("ruler")
    with pytest.raises(GuidedError, match="texts.jsonl, 0: has a span that is too long for a cell"):
        round_trip(command, ["a " * 17_000], "a.xlsx")


def test_any_type_and_a_nul_come_back_from_brat(command, tmp_path):
    types, nlp = ["人名", "地名", "A dish", "A_dish", "--", "_x0041_", "🎉"], make_pipeline()
    patterns = [{"label": name, "pattern": f"w{i}"} for i, name in enumerate(types)]
    nlp.add_pipe("entity_ruler").add_patterns(patterns)
    nlp.to_disk("ruler")
    (doc,) = round_trip(command, ["\0 w0 w1 w2 w3 w4 w5 w6"], "brat", "--format", "brat")
    assert entities(doc) == [(f"w{i}", name) for i, name in enumerate(types)]
    listed = (tmp_path / "brat/annotation.conf").read_text().splitlines()[1 : len(types) + 1]
    assert all(re.fullmatch(r"[A-Za-z0-9_-]+", name) and name.strip("-") for name in listed)
    assert "_x4EBA__x540D_ | 人名\n" in (tmp_path / "brat/visual.conf").read_text("utf8")
