"""The error for an unsupported file says what it looks like, and none is silently misread."""

import json
import pickle

import pytest

from spacy_guided.corpora import CorpusError

PROSE = "It rained all day in the old town.\nNobody came out until the bells had rung twice.\n"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"%PDF-1.7\n", "a PDF document"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", "old Excel.*Save a sheet as .xlsx"),
        (pickle.dumps([("Oslo", {"entities": []})]), "pickle.*as JSON"),
        (b"SQLite format 3\0", "db-out"),
        ("version https://git-lfs.github.com/spec/v1\noid sha256:0\n", "git lfs pull"),
        ('<?xml version="1.0"?><xmi:XMI>', "XMI.*WebAnno TSV 3"),
        ("nlu:\n- intent: go\n  examples: |\n    - to [Oslo](city)\n", "Rasa"),
        ("17|t|A title\n17|a|An abstract\n17\t0\t1\tA\tGene\n", "PubTator"),
        ("We met <PER>Ada</PER> there.\n" + PROSE * 3, "text with tags .see --markup"),
        ("O O B-LOC\nO B-PER\n", "labels but no words"),
        (PROSE, "plain text, with no labels"),
        (json.dumps([{"text": "Fine day", "label": "happy"}]), "Labels of whole texts"),
        ("text,label\nWhat a fine day,happy\nIt rains all day,sad\n", "Labels of whole texts"),
        ("text,start,end,label\nOff to Oslo,7,11,LOC\n", "a single span"),
        (json.dumps({"name": "settings", "size": 3}), "It has 'name, size'"),
    ],
)
def test_an_error_says_what_the_file_looks_like(read, content, message):
    with pytest.raises(CorpusError, match=message) as caught:
        read(content)
    assert "not valid JSON" not in str(caught.value)


@pytest.mark.parametrize("word", ["It rained all day long", "今天北京下了一整天的大雨没有停"])
def test_tokens_that_are_whole_sentences_are_refused(read, word):
    with pytest.raises(CorpusError, match="its tokens are whole sentences"):
        read(f"{word}\tO\n" * 5, columns="word,ent", delimiter="tab")


@pytest.mark.parametrize("label", ["id{}", "B-id{}"])
def test_labels_that_are_all_different_are_refused(read, label):
    with pytest.raises(CorpusError, match="nearly every label is different"):
        read("".join(f"word/{label.format(n)} " for n in range(50)))
