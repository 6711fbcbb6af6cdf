"""brat's folders, and WebAnno TSV 3."""

import shutil

import pytest

from spacy_guided.corpora import CorpusError

TEXT = "Snow hit New\nYork and Oslo.\n"
ANNOTATION = "T1\tLOC 9 12;13 17\tNew York\nT2\tLOC 22 26\tOslo\n"
FOUND = [("New\nYork", "LOC"), ("Oslo", "LOC")]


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
        assert ([doc.text for doc in corpus.docs], corpus.ents) == ([TEXT], FOUND)


@pytest.mark.parametrize("annotation", [ANNOTATION, "T1\tLOC 9 18\tNew York\nT2\tLOC 23 27\tOslo"])
def test_brat_with_windows_line_ends_counted_either_way(read_path, brat, annotation):
    corpus = read_path(brat(annotation, TEXT.replace("\n", "\r\n")))
    assert corpus.ents == [("New\r\nYork", "LOC"), FOUND[1]]


def test_what_brat_has_besides_plain_spans_is_named(read_path, brat):
    corpus = read_path(brat("T1\tX 0 4;22 26\tSnow Oslo\nR1\tNear Arg1:T1 Arg2:T1\n"))
    assert (corpus.ents, corpus.iob) == ([], "?OOOOO?OO")
    assert "several pieces" in corpus.warnings and "Not read: relations" in corpus.warnings


def test_an_empty_brat_file_is_told_of(read_path, brat):
    """brat makes one for every text, before anyone has looked at it."""
    brat()
    corpus = read_path(brat("", "Rain in Bergen", "other"))
    assert corpus.iob.endswith("OOO") and "no spans, read as having no entities" in corpus.warnings


def test_a_bad_line_among_brat_spans_is_skipped(read_path, brat):
    corpus = read_path(brat(ANNOTATION + "T3\tLOC nine\tx\n"))
    assert corpus.ents == FOUND and "news.ann, line 3" in corpus.warnings


def test_brat_annotation_without_its_text(read):
    with pytest.raises(CorpusError, match="its text in a .txt file"):
        read(ANNOTATION, "alone.ann")


WEBANNO = """#FORMAT=WebAnno TSV 3.3
#T_SP=de.tudarmstadt.ukp.dkpro.core.api.lexmorph.type.pos.POS|PosValue|coarseValue
#T_SP=de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity|identifier|value
#T_SP=webanno.custom.Mood|kind


#Text=😀 New York Oslo's
1-1	0-2	😀	SYM	_	_	_	glad
1-2	3-6	New	NNP	_	*[1]|*[2]	BIG\\_CITY[1]|X[2]	_
1-3	7-11	York	NNP	_	*[1]	BIG\\_CITY[1]	_
1-4	12-18	Oslo's	NNP	_	_	_	_
1-4.1	12-16	Oslo	_	_	*	LOC	_

#Text=Rome Pisa, it
2-1	19-23	Rome	NNP	_	*	LOC	_
2-2	24-28	Pisa	NNP	_	*	LOC	_
2-3	28-29	,	,	_	_	_	_
2-4	30-32	it	PRP	_	*	*	_
"""


def test_webanno(read):
    corpus = read(WEBANNO)
    assert [doc.text for doc in corpus.docs] == ["😀 New York Oslo's Rome Pisa, it "]
    places = [(name, "LOC") for name in ("Oslo", "Rome", "Pisa")]
    assert (corpus.ents, corpus.iob) == ([("New York", "BIG_CITY"), *places], "OBIBO" + "BBO?")
    assert corpus.doc_sizes == [2] and corpus.tags[:2] == ["SYM", "NNP"]
    assert "Not read: the layer 'Mood.kind'" in corpus.warnings


def test_webanno_tokens_are_not_escaped_and_spans_of_no_width_lose_no_sentence(read):
    rows = "1-1\t0-6\tC:\\new\tPATH\t\n1-1.1\t6-6\t\tGAP\t\n1-2\t7-9\tis\t_\t\n"
    corpus = read(f"#FORMAT=WebAnno TSV 3.3\n#T_SP=webanno.custom.Thing|label\n\n\n{rows}")
    assert (corpus.words, corpus.ents) == (["C:\\new", "is"], [("C:\\new", "PATH")])
    assert "no width" in corpus.warnings


def test_a_webanno_document_with_no_entities_has_no_layer(read):
    corpus = read(
        "#FORMAT=WebAnno TSV 3.3\n\n\n#Text=It rains\n1-1\t0-2\tIt\t\n1-2\t3-8\trains\t\n"
    )
    assert corpus.iob == "OO" and "read as having no entities" in corpus.warnings
