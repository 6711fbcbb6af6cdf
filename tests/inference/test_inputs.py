import gzip
import json
import re
import zipfile

import pytest
import spacy
import srsly
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import DocBin

from spacy_guided import GuidedError
from spacy_guided.inference import batch_labeller
from spacy_guided.inference.passages import cut_to_length

TEXT = "Zoë lives in London."


@pytest.fixture
def read(command, tmp_path):
    """The source, id and text of each record that a blank pipeline is given."""

    def read(*arguments, **options):
        command("label", "blank:xx", *arguments, "-o", "out.jsonl", **options)
        return [(x["source"], x.get("id"), x["text"]) for x in srsly.read_jsonl("out.jsonl")]

    return read


def test_folders_archives_and_encodings(read, tmp_path):
    folder = tmp_path / "in"
    (folder / "sub").mkdir(parents=True)
    for encoding in "cp1252", "utf-16", "utf-8-sig":
        (folder / f"{encoding}.txt").write_bytes(f"{TEXT}\r\n".encode(encoding))
    (folder / "sub/notes.md.gz").write_bytes(gzip.compress(f"{TEXT}\r\n".encode()))
    (folder / ".hidden").write_text("no")
    with zipfile.ZipFile(folder / "z.zip", "w") as archive:
        archive.writestr("a.txt", f"{TEXT}\r\n")
    names = ["cp1252.txt", "sub/notes.md.gz", "utf-16.txt", "utf-8-sig.txt", "z.zip/a.txt"]
    assert read("in") == [(f"in/{name}", None, f"{TEXT}\r\n") for name in names]


def test_standard_input_as_one_text_as_lines_or_as_records(read):
    assert read(stdin="a\n\nb\n") == [("stdin", None, "a\n\nb\n")]
    assert read("-", "--lines", stdin="a\n\nb\n") == [("stdin", 1, "a"), ("stdin", 3, "b")]
    assert read(stdin='{"text": "a", "id": "x"}\n') == [("stdin", "x", "a")]
    assert read("--text", TEXT, stdin="not read") == [("text", None, TEXT)]
    assert read("--text", TEXT, "--encoding", "cp1251") == [("text", None, TEXT)]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.jsonl", '{"body": "a, \\"b\\"\\nc", "key": "k1"}\n\n{"body": "d", "key": null}\n'),
        ("a.csv", 'key,Body\r\nk1,"a, ""b""\nc"\r\n,d\r\n'),
        ("a.csv", 'key;body\nk1;"a, ""b""\nc"\n;d\n'),
        ("a.tsv", 'body\tkey\n"a, ""b""\nc"\tk1\nd\n'),
    ],
)
def test_a_field_and_its_id(read, tmp_path, name, content):
    (tmp_path / name).write_bytes(content.encode())
    first, second = read(name, "--field", "body", "--id-field", "key")
    line = 3 if name == "a.jsonl" else 4
    assert first == (name, "k1", 'a, "b"\nc') and second == (name, line, "d")


def test_a_tsv_with_bare_quotation_marks(read, tmp_path):
    (tmp_path / "a.tsv").write_text('id\ttext\n1\t"Go," she said\n2\t"Why\n')
    assert [text for _, _, text in read("a.tsv")] == ['"Go," she said', '"Why']


def test_the_texts_of_a_docbin(read, tmp_path):
    DocBin(docs=[spacy.blank("xx")(TEXT)]).to_disk(tmp_path / "a.spacy")
    assert read("a.spacy") == [("a.spacy", 1, TEXT)]


def test_bad_inputs_are_named_and_counted_and_the_rest_labelled(command, tmp_path):
    files = {
        "a.png": b"\x89PNG\r\n\x00\x00\x01",
        "b.jsonl": b'{"text": "one"}\n{oops\n{"text": 3}\n{"text": "\\ud800"}\n{"text": "two"}\n',
        "c.csv": b"id,body\n1,x\n",
        "d.csv": b'text\nthree\nfour, five\n"never closed\n',
        "e.txt": b"six",
        "f.json": b'[{"text": "x"}]',
    }
    for name, content in files.items():
        (tmp_path / name).write_bytes(content)
    said = command("label", "blank:xx", *files, "gone.txt", "-o", "out.jsonl", status=1)
    assert [x["text"] for x in srsly.read_jsonl("out.jsonl")] == ["one", "two", "three", "six", "x"]
    for place in [
        "a.png, line 1",
        *(f"b.jsonl, line {n}" for n in (2, 3, 4)),
        "d.csv, line 3",
        "d.csv, line 4",
    ]:
        assert f"Skipped: {place}" in said
    assert "Set --field to one of: 'id, body'" in said and "gone.txt: no such file" in said
    assert "Could not be read: files 3, records 5" in said
    assert said.endswith("Texts read 10, labelled 5, skipped 5\n")


def test_with_no_text_nothing_is_written(command, tmp_path):
    (tmp_path / "out.csv").write_text("earlier work")
    assert "no text" in command("label", "blank:xx", "gone.txt", "-o", "out.csv", status=1)
    assert (tmp_path / "out.csv").read_text() == "earlier work"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.csv", "-o", "a.csv"], "part of the input"),
        ([".", "-o", "a.csv"], "part of the input"),
        (["a.csv", "-o", "a.docx"], "end the name in one of .jsonl"),
        (["a.csv", "--confidence"], "needs a guided component"),
        (["a.csv", "--workers", 2, "--scheduler", "x"], "not both"),
    ],
)
def test_slips_are_refused(command, tmp_path, arguments, message):
    (tmp_path / "a.csv").write_text("text\nhello\n")
    with pytest.raises(GuidedError, match=message):
        command("label", "blank:xx", *arguments)


@given(st.lists(st.text("ab .\n", max_size=30), max_size=8), st.integers(1, 40))
def test_pieces_spell_the_text_and_fit(blocks, max_length):
    text, pieces = "".join(blocks), list(cut_to_length(blocks, max_length))
    assert "".join(piece for _, piece in pieces) == text
    assert all(text.startswith(piece, at) and len(piece) <= max_length for at, piece in pieces)
    assert (len(pieces) == 1) == (len(text) <= max_length)


def test_a_text_over_the_limit_keeps_its_offsets(command, model, tmp_path, monkeypatch):
    short = spacy.load(model)
    short.max_length = 100
    monkeypatch.setattr(batch_labeller, "load_pipeline", lambda _: short)
    text = "She lives in London. " * 30
    (tmp_path / "long.txt").write_text(text)

    def label_as(format):
        return command("label", model, "long.txt", "--format", format).splitlines()

    rows = [row.split() for row in label_as("text")]
    found = [(int(row[0]), int(row[1])) for row in rows if row[-1] == "LOC"]
    assert found == [(start, start + 6) for start in range(13, len(text), 21)]
    places = {
        "jsonl": [
            record.get("offset", 0) + span["start"]
            for record in map(json.loads, label_as("jsonl"))
            for span in record["spans"]
        ],
        "conll": [int(row.split()[1]) for row in label_as("conll") if row.endswith("B-LOC")],
        "conllu": [
            int(re.search(r"Range=(\d+)", x)[1]) for x in label_as("conllu") if "B-LOC" in x
        ],
    }
    assert places == dict.fromkeys(places, [start for start, _ in found])
