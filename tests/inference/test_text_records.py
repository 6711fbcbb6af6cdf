"""`label` on input files as people save them."""

import io
import json
from pathlib import Path

import pyarrow
import pytest
import srsly
from openpyxl import Workbook
from pyarrow import parquet
from typer.testing import CliRunner

from spacy_guided.cli import app

ROWS = [{"id": "a", "Text": "[1, 2]"}, {"id": "b", "Text": "One,\r\ntwo"}]


def as_sheet():
    book, content = Workbook(), io.BytesIO()
    for row in ["Our texts"], [], ["id", "Text"], ["a", "[1, 2]"], ["b", "One,_x000D_\ntwo"]:
        book.active.append(row)
    book.create_sheet("Notes").append(["Read me"])
    book.save(content)
    return content.getvalue()


def as_parquet(rows):
    parquet.write_table(pyarrow.Table.from_pylist(rows), content := io.BytesIO())
    return content.getvalue()


@pytest.fixture
def label(command):
    def label(name, content, *flags):
        Path(name).write_bytes(content if isinstance(content, bytes) else content.encode())
        arguments = ["label", "blank:xx", name, "-o", "out.jsonl", *flags]
        label.printed = CliRunner().invoke(app, arguments, catch_exceptions=False).output
        return (
            [(x.get("id"), x["text"]) for x in srsly.read_jsonl("out.jsonl")]
            if Path("out.jsonl").exists()
            else None
        )

    return label


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.xlsx", as_sheet()),
        ("a.parquet", as_parquet(ROWS)),
        ("a.json", json.dumps(ROWS)),
        (
            "a.json",
            json.dumps({"data": [{"id": x["id"], "text": x["Text"]} for x in ROWS]}, indent=1),
        ),
        ("a.json", json.dumps([{"id": x["id"], "data": {"text": x["Text"]}} for x in ROWS])),
        ("a.csv", 'Our texts, June\r\n\r\nid,Text\r\na,"[1, 2]"\r\nb,"One,\r\ntwo"\r\n'),
        ("a.csv", 'sep=;\r\nid;Text\r\na;[1, 2]\r\nb;"One,\r\ntwo"\r\n'),
    ],
    ids=["Excel", "Parquet", "array", "wrapped", "tasks", "title", "sep"],
)
def test_it_reads_what_train_reads(label, name, content):
    flags = ["--field", "Text"] if content == json.dumps(ROWS) else []
    assert label(name, content, *flags) == [(row["id"], row["Text"]) for row in ROWS]


@pytest.mark.parametrize(
    ("name", "line", "damage", "flags"),
    [
        ("a.csv", "{0},Zoë {0}\n", b'7,"Zo', []),
        ("a.csv", "{0},Zoë {0}\n", b"7,\xe9Zo", []),
        ("a.jsonl", '{{"text": "Zoë {0}"}}\n', b"\xe9", []),
        ("a.txt", "Zoë {0}\n", b"\xe9", ["--lines"]),
    ],
)
@pytest.mark.parametrize("bad", [0, 7])
def test_one_bad_line_is_skipped_alone_and_counted(label, name, line, damage, flags, bad):
    lines = [line.format(number).encode() for number in range(3000)]
    lines[bad] = damage + b"\n"
    header = b"id,text\n" if name == "a.csv" else b""
    records = label(name, header + b"".join(lines), *flags)
    assert [text for _, text in records] == [f"Zoë {n}" for n in range(3000) if n != bad]
    assert label.printed.endswith("Texts read 3,000, labelled 2,999, skipped 1\n")


def test_a_cell_that_swallows_rows_gets_a_warning_and_a_long_text_does_not(label):
    rows = "".join(f"{number},row {number}\n" for number in range(2000))
    assert len(label("a.csv", f'id,text\n0,"stray\n{rows}9,size 6"\n')) == 1
    assert "is a quotation mark missing?): 1 (first: a.csv, line 2 to 2003)" in label.printed
    label("a.csv", 'id,text\n0,"' + "a long poem\n" * 2000 + '"\n')
    assert "Warning" not in label.printed


def test_a_generated_id_never_equals_another_records_id(label):
    records = [
        {"id": 2, "text": "a"},
        {"id": None, "text": "b"},
        {"id": 1001.0, "text": "c"},
        {"id": True, "text": "d"},
    ]
    ids = [record_id for record_id, _ in label("a.jsonl", "\n".join(map(json.dumps, records)))]
    assert ids == [2, "line 2", 1001, "true"]
    rows = [{"id": 2.0, "text": "a"}, {"id": float("nan"), "text": "b"}]
    assert [record_id for record_id, _ in label("a.parquet", as_parquet(rows))] == [2, "row 2"]
    assert label("a.json", '["a", "b"]') == [(1, "a"), (2, "b")]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("<html><body><p>Hello</p></body></html>", "look like HTML or XML, labelled as prose"),
        ("{\\rtf1\\ansi Hello}", "look like RTF"),
        ("id;text\n1;One, two\n2;Three\n", "look like a table"),
        (b"%PDF-1.7\n\0", "a PDF document, which cannot be read. Extract its text first"),
        (b"PK\x03\x04\x14\0\0\0", "a Word file or an archive, which cannot be read. Extract its"),
        ("Dear Ada,\nThank you,\nBest wishes,\n", "Texts read 1"),
        ("Well, yes.\nNo, never.\nOh, fine.\n", "Texts read 1"),
    ],
)
def test_what_is_not_prose_is_named(label, content, message):
    label("a.dat", content)
    assert message in label.printed and "encoding" not in label.printed
    assert ("Warning" in label.printed) == ("look like" in message)
