"""Reading brat's standoff files."""

import shutil

import pytest

from spacy_guided.corpora import CorpusError

TEXT = "Snow hit New\nYork and Oslo.\n"
ANNOTATION = "T1\tLOC 9 12;13 17\tNew York\nT2\tLOC 22 26\tOslo\n"
ENTS = [("New\nYork", "LOC"), ("Oslo", "LOC")]


@pytest.fixture
def brat(tmp_path):
    def write(annotation=ANNOTATION, text=TEXT, name="news"):
        (tmp_path / "brat").mkdir(exist_ok=True)
        (tmp_path / "brat" / "annotation.conf").write_text("[entities]\nLOC\n")
        (tmp_path / "brat" / f"{name}.txt").write_bytes(text.encode())
        (tmp_path / "brat" / f"{name}.ann").write_bytes(annotation.encode())
        return tmp_path / "brat"

    return write


def test_a_folder_an_archive_or_either_file_names_a_brat_text(read_path, brat):
    folder = brat()
    archive = shutil.make_archive(folder.parent / "export", "zip", folder)
    for path in folder, archive, folder / "news.ann", folder / "news.txt":
        corpus = read_path(path)
        assert ([doc.text for doc in corpus.docs], corpus.ents) == ([TEXT], ENTS)


@pytest.mark.parametrize("annotation", [ANNOTATION, "T1\tLOC 9 18\tNew York\nT2\tLOC 23 27\tOslo"])
def test_brat_with_windows_line_ends_counted_either_way(read_path, brat, annotation):
    corpus = read_path(brat(annotation, TEXT.replace("\n", "\r\n")))
    assert corpus.ents == [("New\r\nYork", "LOC"), ENTS[1]]


def test_what_brat_has_besides_plain_spans_is_named(read_path, brat):
    corpus = read_path(brat("T1\tX 0 4;22 26\tSnow Oslo\nR1\tNear Arg1:T1 Arg2:T1\n"))
    assert (corpus.ents, corpus.iob) == ([], "?OOOOO?OO")
    assert "several pieces" in corpus.warnings and "Not read: relations" in corpus.warnings


def test_an_empty_brat_file_gives_a_warning(read_path, brat):
    """brat makes one for every text, before anyone has looked at it."""
    brat()
    corpus = read_path(brat("", "Rain in Bergen", "other"))
    assert corpus.iob.endswith("OOO") and "no spans, read as having no entities" in corpus.warnings


def test_a_bad_line_among_brat_spans_is_skipped(read_path, brat):
    corpus = read_path(brat(ANNOTATION + "T3\tLOC nine\tx\n"))
    assert corpus.ents == ENTS and "news.ann, line 3" in corpus.warnings


def test_brat_annotation_without_its_text(read):
    with pytest.raises(CorpusError, match="its text in a .txt file"):
        read(ANNOTATION, "alone.ann")
