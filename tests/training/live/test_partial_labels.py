"""Texts that were annotated for some types alone."""

import pytest
import srsly
from helpers import assert_reproduces, entities, records

import spacy_guided
from spacy_guided.training.live import partial_labels
from spacy_guided.training.live.partial_labels import RecognizerCache, mask_unmarked_types
from spacy_guided.training.live.untuned import corpus_from_records

TOWNS = [f"Town{letter}" for letter in "abcdefghijkl"]


def typed_records(types, *marked):
    return [
        {**x, "spans": [dict(zip(("start", "end", "label"), y, strict=True)) for y in x["spans"]]}
        | {"types": types}
        for x in records(*marked)
    ]


PLACES = typed_records(["LOC"], *(f"we had soup in [{town} LOC] today" for town in TOWNS))
DISHES = typed_records(["food"], "we had [soup food] in Townz today", "they saw Townb")


def masked_words(corpus):
    return [[token.text for token in doc if not token.ent_iob_] for doc in corpus.training.docs]


def test_known_names_and_predicted_ones_are_left_unannotated(monkeypatch):
    corpus, cache = corpus_from_records(PLACES + DISHES, "xx"), RecognizerCache()
    assert mask_unmarked_types(corpus, PLACES + DISHES, cache) == 14
    assert masked_words(corpus) == [*12 * [["soup"]], ["Townz"], ["Townb"]]
    assert entities(corpus.training.docs[12]) == [("soup", "food")]
    monkeypatch.delattr(partial_labels, "fit_untuned")  # the recogniser of places is kept
    more = PLACES + DISHES + typed_records(["FOOD"], "we had tea in Towny today")
    mask_unmarked_types(corpus := corpus_from_records(more, "xx"), more, cache)
    assert masked_words(corpus)[-1] == ["Towny"]


def test_a_base_predicts_the_types_that_it_knows(model):
    data = typed_records(["LOC"], "[Oslo LOC] sleeps") + typed_records(
        ["PER"], "[Bo PER] lives in London."
    )
    mask_unmarked_types(corpus := corpus_from_records(data, None, str(model)), data)
    assert masked_words(corpus) == [[], ["London"]]


def test_nothing_is_masked_where_every_text_has_every_type():
    data = PLACES + typed_records(["loc"], "they saw Townb")
    assert mask_unmarked_types(corpus_from_records(data, "xx"), data) == 0


@pytest.mark.slow
def test_train_takes_a_live_folders_types_and_language(tmp_path, few_passes, capsys):
    unmarked = typed_records(
        ["food"], *(f"we had [tea food] in {town} today {town}" for town in TOWNS)
    )
    (live := tmp_path / "live").mkdir()
    srsly.write_jsonl(live / "start.jsonl", PLACES + unmarked)
    srsly.write_json(live / "live.json", {"format": 2, "lang": "xx"})
    (live / "annotations.jsonl").touch()
    nlp = spacy_guided.train(live, tmp_path / "out", fast=True)
    assert entities(nlp("we had tea in Townb today")) == [("tea", "food"), ("Townb", "LOC")]
    assert nlp.lang == "xx" and "Unannotated    " in capsys.readouterr().out
    assert_reproduces(tmp_path / "out", tmp_path)
