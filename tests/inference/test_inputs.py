import gzip
import zipfile
from pathlib import Path

import pytest
import spacy
import srsly
from spacy.tokens import DocBin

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
    printed = command("label", "blank:xx", *files, "gone.txt", "-o", "out.jsonl", status=1)
    assert [x["text"] for x in srsly.read_jsonl("out.jsonl")] == ["one", "two", "three", "six", "x"]
    for place in [
        "a.png, line 1",
        *(f"b.jsonl, line {n}" for n in (2, 3, 4)),
        "d.csv, line 3",
        "d.csv, line 4",
    ]:
        assert f"Skipped: {place}" in printed
    assert "Set --field to one of: 'id, body'" in printed and "gone.txt: no such file" in printed
    assert "Could not be read: files 3, records 5" in printed
    assert printed.endswith("Texts read 10, labelled 5, skipped 5\n")


def test_brats_annotation_files_are_skipped(command, tmp_path):
    (tmp_path / "in").mkdir()
    for name in "a.txt", "a.ann", "annotation.conf":
        (tmp_path / "in" / name).write_text("T1\tLOC 0 4\tOslo")
    command("label", "blank:xx", "in", "-o", "out.jsonl")
    assert [record["source"] for record in srsly.read_jsonl("out.jsonl")] == [str(Path("in/a.txt"))]
