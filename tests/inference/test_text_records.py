"""`label` on files as people save them, and when a run is cut short."""

import io
import json
import os
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import conllu
import pyarrow
import pytest
import spacy
import srsly
from helpers import run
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
        label.said = CliRunner().invoke(app, arguments, catch_exceptions=False).output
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
    flags = ["--field", "Text"] * (content == json.dumps(ROWS))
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
    found = label(name, b"id,text\n" * (name == "a.csv") + b"".join(lines), *flags)
    assert [text for _, text in found] == [f"Zoë {n}" for n in range(3000) if n != bad]
    assert label.said.endswith("Texts read 3,000, labelled 2,999, skipped 1\n")


def test_a_cell_that_swallows_rows_is_told_and_a_long_text_is_not(label):
    rows = "".join(f"{number},row {number}\n" for number in range(2000))
    assert len(label("a.csv", f'id,text\n0,"stray\n{rows}9,size 6"\n')) == 1
    assert "is a quotation mark missing?): 1 (first: a.csv, line 2 to 2003)" in label.said
    label("a.csv", 'id,text\n0,"' + "a long poem\n" * 2000 + '"\n')
    assert "Warning" not in label.said


def test_an_id_never_turns_into_another_records(label):
    records = [
        {"id": 2, "text": "a"},
        {"id": None, "text": "b"},
        {"id": 1001.0, "text": "c"},
        {"id": True, "text": "d"},
    ]
    ids = [own for own, _ in label("a.jsonl", "\n".join(map(json.dumps, records)))]
    assert ids == [2, "line 2", 1001, "true"]
    rows = [{"id": 2.0, "text": "a"}, {"id": float("nan"), "text": "b"}]
    assert [own for own, _ in label("a.parquet", as_parquet(rows))] == [2, "row 2"]
    assert label("a.json", '["a", "b"]') == [(1, "a"), (2, "b")]


def test_brats_own_files_are_skipped(command, tmp_path):
    (tmp_path / "in").mkdir()
    for name in "a.txt", "a.ann", "annotation.conf":
        (tmp_path / "in" / name).write_text("T1\tLOC 0 4\tOslo")
    command("label", "blank:xx", "in", "-o", "out.jsonl")
    assert [record["source"] for record in srsly.read_jsonl("out.jsonl")] == [str(Path("in/a.txt"))]


@pytest.mark.parametrize(
    ("content", "told"),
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
def test_what_is_not_prose_is_named(label, content, told):
    label("a.dat", content)
    assert told in label.said and "encoding" not in label.said
    assert ("Warning" in label.said) == ("look like" in told)


def test_an_input_on_standard_input_is_not_overwritten(tmp_path):
    (path := tmp_path / "a.jsonl").write_text('{"text": "mine"}\n')
    with path.open() as stdin:
        result = run(
            "-m", "spacy_guided", "label", "blank:xx", "-o", path, stdin=stdin, check=False
        )
    assert "part of the input" in result.stderr and path.read_text() == '{"text": "mine"}\n'


@pytest.mark.skipif(os.name == "nt", reason="Windows has neither modes nor plain links")
def test_an_output_keeps_its_mode_and_its_link(label):
    Path("real").touch(0o600)
    Path("out.jsonl").symlink_to("real")
    assert label("a.txt", "Hello") == [(None, "Hello")] and Path("out.jsonl").is_symlink()
    assert stat.S_IMODE(Path("real").stat().st_mode) == 0o600


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
def test_sigterm_leaves_no_half_written_file(tmp_path):
    (tmp_path / "a.txt").write_text("word\n" * 3_000_000)
    words = ["-m", "spacy_guided", "label", "blank:xx", "a.txt", "--lines", "-o", "out.jsonl"]
    with subprocess.Popen([sys.executable, *words], cwd=tmp_path) as process:
        while process.poll() is None and not list(tmp_path.glob(".*.part")):
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 143 and [x.name for x in tmp_path.iterdir()] == ["a.txt"]


def test_conllu_has_unique_ids_and_features_in_the_official_order(command, tmp_path):
    nlp = spacy.blank("xx")
    nlp.add_pipe("attribute_ruler").add(
        [[{}]], {"MORPH": "NumType=Card|Number=Sing|PronType=Rel,Int"}
    )
    nlp.to_disk("model")
    srsly.write_jsonl(
        "a.jsonl", [{"id": own, "text": "One. Two."} for own in ("a b", "a_b", "a b")]
    )
    printed = command("label", "model", "a.jsonl", "--format", "conllu")
    assert len({sentence.metadata["sent_id"] for sentence in conllu.parse(printed)}) == 6
    assert "\tNumber=Sing|NumType=Card|PronType=Int,Rel\t" in printed
