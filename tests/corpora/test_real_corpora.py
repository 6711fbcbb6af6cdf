"""Counts from the readers against counts made here, by other means, from the same files."""

import re
from zipfile import ZipFile

import conllu
import pytest
from seqeval.metrics.sequence_labeling import get_entities


@pytest.mark.parametrize(
    ("name", "documents"),
    [
        ("conll2000/test.txt", 202),
        ("conll2003/eng.testb", 231),
        ("kind-wikinews/WN_test.tsv", 209),
        ("wikigold/wikigold.conll.txt", 145),
        ("wnut17/wnut17train.conll", 340),
    ],
)
def test_column_corpora(corpora, read_path, name, documents):
    blocks = re.split(r"\n\s*\n", (corpora / name).read_text(encoding="utf-8").strip())
    sentences = [
        [re.split("[ \t]", line) for line in block.split("\n")]
        for block in blocks
        if not block.startswith("-DOCSTART-")
    ]
    spans = [
        (" ".join(row[0] for row in rows[first : last + 1]), kind)
        for rows in sentences
        for kind, first, last in get_entities([row[-1] for row in rows])
    ]
    corpus = read_path(corpora / name)
    assert corpus.sentences == [[row[0] for row in rows] for rows in sentences]
    assert (corpus.chunks if "conll2000" in name else corpus.ents) == spans
    assert len(corpus.docs) == documents


@pytest.mark.parametrize(
    "name",
    [
        "ud-english-ewt/en_ewt-ud-dev.conllu",
        "ud-italian-partut/it_partut-ud-dev.conllu",
        "ja-wikipedia/ja_wac-dev.conllu",
    ],
)
def test_conllu_corpora(corpora, read_path, name):
    parsed = conllu.parse((corpora / name).read_text(encoding="utf-8"))
    sentences = [[word for word in words if isinstance(word["id"], int)] for words in parsed]
    split = read_path(corpora / name, split_contractions=True)
    tagged = [(word, tag) for word, tag in zip(split.words, split.tags, strict=True) if tag]
    assert tagged == [(word["form"], word["xpos"]) for words in sentences for word in words]
    assert len(split.sentences) == len(sentences)
    texts = [sentence.text for doc in read_path(corpora / name).docs for sentence in doc.sents]
    assert texts == [words.metadata["text"] for words in parsed]


def test_partut_has_230_tags_with_features(corpora, read_path):
    path = corpora / "ud-italian-partut"
    corpus = read_path(path, files="*train*", tag_with_morph=True, split_contractions=True)
    assert len(set(corpus.tags)) == 230


def test_treebank_sample(corpora, read_path):
    with ZipFile(corpora / "ptb-sample/treebank.zip") as archive:
        trees = b"".join(archive.read(n) for n in sorted(archive.namelist()) if n.endswith(".mrg"))
    leaves = re.findall(r"\((?!-NONE-)([^\s()]+) ([^\s()]+)\)", trees.decode())
    corpus = read_path(corpora / "ptb-sample")
    assert list(zip(corpus.tags, corpus.words, strict=True)) == leaves
    assert (len(corpus.docs), len(corpus.sentences)) == (199, 3914)
