"""`--types`, which keeps and renames entity types."""

import pytest
import spacy
from helpers import assert_reproduces, entities, records, spans, write_records
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided import GuidedError
from spacy_guided.annotation.type_map import TypeMap
from spacy_guided.corpora import read_docs

MARKED = "[Ada PERSON] saw [Oslo GPE] and [Etna LOC] on [Monday DATE]"


def test_a_new_name_is_kept_too():
    assert TypeMap.parse("PER, GPE=LOC") == {"PER": "PER", "GPE": "LOC", "LOC": "LOC"}
    assert TypeMap.parse(["A=B", "B=A"]) == {"A": "B", "B": "A"}


@pytest.mark.parametrize("setting", ["", "A,,B", "A=", "A=B=C", "A=B,A=C", 3])
def test_a_bad_setting_is_refused(setting):
    with pytest.raises(GuidedError, match="'types'"):
        TypeMap.parse(setting)


@pytest.mark.parametrize("as_docs", [False, True])
def test_records_and_docs_are_mapped_alike_and_the_callers_stay(as_docs):
    data = records(MARKED)
    data = list(read_docs(data, Vocab())) if as_docs else data
    (doc,) = read_docs(data, Vocab(), types="PERSON=PER,GPE=LOC")
    assert entities(doc) == [("Ada", "PER"), ("Oslo", "LOC"), ("Etna", "LOC")]
    assert doc[-1].ent_iob_ == "O"
    assert not as_docs or len(data[0].ents) == 4


def test_a_nested_span_takes_a_dropped_ones_place_and_unannotated_tokens_stay_so():
    doc = Doc(Vocab(), ["Bank", "of", "England", "fell", "again"])
    doc.set_ents([Span(doc, 0, 3, "ORG")], missing=[doc[4:]], default="outside")
    doc.spans["sc"] = [Span(doc, 0, 3, "ORG"), Span(doc, 2, 3, "GPE"), Span(doc, 2, 3, "LOC")]
    TypeMap.parse("GPE=LOC").apply([doc])
    assert entities(doc) == spans(doc) == [("England", "LOC")]
    assert [token.ent_iob_ for token in doc] == ["O", "O", "B", "O", ""]


def test_train_learns_only_those_types_and_its_config_does_too(tmp_path, few_passes):
    write_records(data := tmp_path / "data.jsonl", *(f"{MARKED} {n}" for n in range(6)))
    options = {"fast": True, "lang": "xx", "quiet": True}
    with pytest.raises(GuidedError, match="names 'PERSN'.*Did you mean 'PERSON'"):
        spacy_guided.train(data, types="PERSN", **options)
    spacy_guided.train(data, tmp_path / "out", types="GPE=LOC", **options)
    assert spacy.load(tmp_path / "out/model-best").get_pipe("ner").labels == ("LOC",)
    assert_reproduces(tmp_path / "out", tmp_path)
