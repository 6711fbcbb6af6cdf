from zipfile import ZipFile

import pytest
from spacy.tokens import Doc, DocBin, Span
from spacy.vocab import Vocab

from spacy_guided.corpora import CorpusError

ARTICLES = "".join(f"-DOCSTART- O\n\na{n} O\n\nb{n} O\n\n" for n in range(7))


@pytest.fixture(params=["folder", "zip"])
def treebank(request, tmp_path):
    files = {"README": "Read me first.", ".hidden": "?", "tagged/wsj_2400.pos": "[ only/RB ]"}
    for number in "0001", "0099", "1801", "1900":
        files[f"parsed/{number[:2]}/wsj_{number}.mrg"] = f"( (S (CD {number})) )"
        files[f"tagged/wsj_{number}.pos"] = f"[ {number}/LS ]"
        files[f"raw/wsj_{number}"] = number
    with ZipFile(tmp_path / "treebank.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
        archive.extractall(tmp_path / "treebank")
    return tmp_path / ("treebank.zip" if request.param == "zip" else "treebank")


def test_each_treebank_text_is_read_once(read_path, treebank):
    corpus = read_path(treebank)
    assert corpus.words == ["0001", "0099", "1801", "1900", "only"]
    assert "skipped as copies of a .mrg file: 8" in corpus.warnings
    assert read_path(treebank, format="pos").tags == ["LS"] * 4 + ["RB"]


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"sections": "0-18"}, ["0001", "0099", "1801"]),
        ({"sections": "19,22-24"}, ["1900", "only"]),
        ({"sections": 0}, ["0001", "0099"]),
        ({"sections": "0002-1801"}, ["0099", "1801"]),
        ({"files": "18/*.mrg"}, ["1801"]),
    ],
)
def test_choosing_files(read_path, treebank, options, words):
    assert read_path(treebank, **options).words == words


def test_a_choice_of_nothing_is_an_error(read_path, read, treebank):
    with pytest.raises(CorpusError, match="no file is in --sections 2-5"):
        read_path(treebank, sections="2-5")
    with pytest.raises(CorpusError, match="--part 0-10 of 7 documents is empty"):
        read(ARTICLES, part="0-10")


@pytest.mark.parametrize("size", [None, 3])
def test_parts_cover_the_corpus_once_and_keep_articles_whole(read, size):
    parts = [read(ARTICLES, part=p, sentences_per_doc=size) for p in ("0-60", "60-80", "80-100")]
    assert [len(part.words) for part in parts] == [8, 2, 4]
    assert [word for part in parts for word in part.words] == read(ARTICLES).words


def test_grouping(read):
    assert read("a O\n\n" * 23).doc_sizes == [10, 10, 3]
    assert read(ARTICLES).doc_sizes == [2] * 7
    assert read(ARTICLES, sentences_per_doc=5).doc_sizes == [5, 5, 4]


def test_docbin_is_regrouped_with_its_annotation(read):
    doc = Doc(
        Vocab(),
        words=["Oh", "New", "York", "!"],
        spaces=[True, True, False, False],
        tags=["UH", "NNP", "NNP", ""],
        ents=[None, "B-LOC", "I-LOC", "O"],
        sent_starts=[True, True, False, False],
    )
    doc.spans["chunks"] = [Span(doc, 1, 3, "NP")]
    doc.cats = {"news": 1.0}
    content = DocBin(docs=[doc]).to_bytes()
    assert read(content, "a.spacy").docs[0].cats == {"news": 1.0}
    corpus = read(content, "a.spacy", sentences_per_doc=1)
    assert [doc.text for doc in corpus.docs] == ["Oh ", "New York!"]
    assert (corpus.iob, corpus.tags) == ("?BIO", ["UH", "NNP", "NNP", ""])
    assert corpus.chunks == [("New York", "NP")] and "categories" in corpus.warnings
    with pytest.raises(CorpusError, match="a.spacy: is damaged"):
        read(content[:-5], "a.spacy")


def test_a_folder_of_sources_and_their_conversions_is_ambiguous(read_path, tmp_path):
    (tmp_path / "a.txt").write_text("a O\n")
    DocBin(docs=[Doc(Vocab(), words=["b"])]).to_disk(tmp_path / "a.spacy")
    with pytest.raises(CorpusError, match="--format or --files"):
        read_path(tmp_path)
    assert read_path(tmp_path, format="docbin").words == ["b"]
