"""Every format that can hold overlapping spans gives them all."""

import json

import pytest
from helpers import spans
from spacy.tokens import DocBin
from spacy.vocab import Vocab

TEXT = "the Bank of Oslo shut"
WORDS = TEXT.split()
OUTER, INNER = ["O", "B-ORG", "I-ORG", "I-ORG", "O"], ["O", "O", "O", "B-LOC", "O"]
STACKED = ["O", "B-ORG", "I-ORG", "I-ORG|B-LOC", "O"]
RECORD = {"text": TEXT, "spans": [[4, 16, "ORG"], [12, 16, "LOC"]]}
BOTH = [("Bank of Oslo", "ORG"), ("Oslo", "LOC")]


def table(*columns):
    return "".join("\t".join(row) + "\n" for row in zip(*columns, strict=True))


FILES = {
    "offsets": json.dumps(RECORD),
    "markup": "the <ORG>Bank of <LOC>Oslo</LOC></ORG> shut\n",
    "two columns": table(WORDS, OUTER, INNER),
    "the inner column first": table(WORDS, INNER, OUTER),
    "three columns": table(WORDS, OUTER, INNER, ["O"] * 5),
    "stacked labels": table(WORDS, STACKED),
    "two lists": json.dumps({"tokens": WORDS, "ner_tags": OUTER, "nested_ner_tags": INNER}),
}


@pytest.mark.parametrize("name", FILES)
def test_all_spans_are_kept_and_the_entities_are_flat(name, read):
    corpus = read(FILES[name])
    assert spans(corpus.docs[0]) == BOTH and corpus.ents == BOTH[:1]
    assert 'kept in doc.spans["sc"] alone: 1' in corpus.warnings


def test_a_file_with_one_label_a_token_has_no_group(read):
    assert not read(table(WORDS, OUTER)).docs[0].spans


def test_convert_keeps_the_entities_of_flat_files_beside_nested_ones(command, tmp_path):
    (tmp_path / "data").mkdir()
    (tmp_path / "data/a.jsonl").write_text(FILES["offsets"])
    (tmp_path / "data/b.conll").write_text(table(WORDS, INNER))
    printed = command("convert", "data", "out.spacy", "--sentences-per-doc", 2)
    (doc,) = DocBin().from_disk("out.spacy").get_docs(Vocab())
    assert spans(doc) == [*BOTH, BOTH[1]]
    assert "Spans          3 with 2 labels" in printed and "Entities       2 with" in printed


def test_spans_move_with_the_text_of_their_sentence(read):
    (doc,) = read("# text = the  Bank of  Oslo shut\n" + table(WORDS, OUTER, INNER)).docs
    assert spans(doc) == [("Bank of  Oslo", "ORG"), BOTH[1]]


@pytest.mark.parametrize(
    "pieces",
    [
        {"offsets": [[4, 8], [12, 16]]},
        {"fragments": [{"start": 4, "end": 8}, {"start": 12, "end": 16}]},
    ],
)
def test_discontinuous_spans_are_counted_and_left_unannotated(pieces, read):
    ((key, (_, last)),) = pieces.items()
    records = [[{"label": "ORG", **pieces}], *[[{"label": "LOC", key: [last]}]] * 3]
    corpus = read("\n".join(json.dumps({"text": TEXT, "entities": x}) for x in records))
    assert corpus.iob[:5] == "O?O?O" and corpus.ents == BOTH[1:] * 3
    assert "Spans in several pieces, which can be neither learnt nor scored: 1" in corpus.warnings


def test_predictions_that_prodigy_never_showed_are_not_gold(read):
    predictions = [{"start": 12, "end": 16, "label": "LOC"}]
    record = {"text": TEXT, "spans": [[4, 16, "ORG"]], "span_groups": {"sc": predictions}}
    assert spans(read(json.dumps(record)).docs[0]) == BOTH
    assert spans(read(json.dumps(record | {"answer": "accept"})).docs[0]) == BOTH[:1]
