"""Converting annotation to the teacher's labels, and its predictions back."""

import numpy as np
import pytest
from helpers import entities, nested_docs, spans
from spacy.tokens import Doc
from spacy.vocab import Vocab

from spacy_guided.annotation.layers import ENTITIES, SPANS
from spacy_guided.annotation.spans import bilou_names
from spacy_guided.training.distillation.heads import AdjacencyPenalty, heads_for, viterbi_decode


def test_the_best_path_has_only_whole_spans():
    probs = np.full((3, 5), 0.01)
    probs[0, 2], probs[0, 1], probs[1, 2], probs[1, 3], probs[2, 0] = 0.6, 0.3, 0.6, 0.3, 1
    ids = viterbi_decode(np.log(probs), AdjacencyPenalty())
    assert [bilou_names(["X"])[x] for x in ids] == ["B-X", "L-X", "O"]


@pytest.mark.parametrize(("gold", "expected"), [("B-X I-X O", ["a b"]), ("B-X B-X O", ["a", "b"])])
def test_spans_are_adjacent_only_as_often_as_the_gold_ones(gold, expected):
    docs = [Doc(Vocab(), ["a", "b", "c"], ents=gold.split())] * 20
    probs = np.array([[0.01, 0.3, 0.01, 0.01, 0.6], [0.01, 0.01, 0.01, 0.3, 0.6]])
    heads_for([ENTITIES], docs).annotate(doc := Doc(Vocab(), ["a", "b"]), [np.log(probs)])
    assert [entity.text for entity in doc.ents] == expected


def test_gold_labels_come_back_as_they_were():
    docs = nested_docs(Vocab())
    output = heads_for([ENTITIES, SPANS], docs)
    gold = output.gold_labels(docs[0])
    heads = [np.eye(size)[ids] for size, ids in zip(output.sizes, gold, strict=True)]
    doc = Doc(docs[0].vocab, [token.text for token in docs[0]])
    output.annotate(doc, [np.log(head + 1e-6) for head in heads])
    assert sorted(spans(doc)) == sorted(spans(docs[0])) and entities(doc) == spans(docs[0])[:1]


def test_unannotated_tokens_get_no_label():
    doc = Doc(Vocab(), ["a", "\n", "b", "c"], ents=["B-X", "O", "", "O"])
    assert heads_for([ENTITIES], [doc]).gold_labels(doc)[0].tolist() == [4, -1, 0]
