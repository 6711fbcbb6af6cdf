import os

import pytest
from live_server import UPDATE, day
from servers import annotation_event, stored_entities
from spacy.vocab import Vocab

from spacy_guided.corpora import read_docs


def test_data_is_added_to_what_the_folder_has(live, data):
    first = data("a.jsonl", "[Ada PER] ate", "[Bo PER] ate [rice FOOD]", "[Ada PER] ate")
    assert "2 texts in all; new: 2" in live.add(first)
    second = data("b.jsonl", "[Bo PER] ate rice", "[Cy PER] ate")
    assert "3 texts in all; corrected: 1; new: 1" in live.add(second)
    expected = [*2 * [[("Ada", "PER")]], [("Bo", "PER")], [("Cy", "PER")]]
    assert live.labels == stored_entities(live.path) == expected
    assert "keep the folder's labels, which are later or ground truth: 1" in live.add(first)
    assert live.labels == expected
    live.add(data("b.jsonl", "[Bo PER] ate [rice FOOD]"))  # edited back
    assert live.labels[2] == [("Bo", "PER"), ("rice", "FOOD")]


def test_files_that_mark_other_types_complete_each_other(live, data):
    files = data("a.jsonl", "[Bo PER] ate rice"), data("b.jsonl", "Bo ate [rice FOOD]")
    for paths in files, files[:1]:
        live.add(*paths)
        assert sorted(*live.labels) == [("Bo", "PER"), ("rice", "FOOD")]


def test_the_later_of_an_annotation_and_a_file_wins(live, data):
    live.add(old := data("a.jsonl", "[We PER] ate"))
    live.send(annotation_event(1, "We ate", ("ate", "FOOD"), updated_at=day(2)))
    live.add(old)
    os.utime(older := data("older.jsonl", "[We LOC] ate"), (1e9, 1e9))
    live.add(older)
    assert live.labels == [[("ate", "FOOD")]]
    live.add(data("newer.jsonl", "[We ORG] ate"))
    assert live.labels == [[("We", "ORG")]]
    live.send(annotation_event(1, "We ate", updated_at=day(3), **UPDATE))
    assert live.labels == [[]]


def test_unannotated_words_of_the_data_stay_so(live, tmp_path):
    (tmp_path / "a.conll").write_text("Bo B-PER\nsaw O\nAl _\n")
    live.add(tmp_path / "a.conll")
    with pytest.warns():
        assert [x.ent_iob_ for x in next(read_docs(live.path, Vocab()))] == ["B", "O", ""]
