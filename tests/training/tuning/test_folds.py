"""Dividing the data into folds."""

import random

import pytest
from helpers import write_records
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided.annotation.layers import ENTITIES
from spacy_guided.training.tuning.folds import make_folds

QUICK = {"fast": True, "lang": "xx", "quiet": True}


def make_doc(vocab, number, types):
    doc = Doc(vocab, words=[f"w{number}", *["x"] * len(types)])
    doc.ents = [Span(doc, i, i + 1, f"T{kind}") for i, kind in enumerate(types, start=1)]
    return doc


def test_folds_hold_out_whole_documents_and_keep_copies_together():
    vocab = Vocab()
    docs = [make_doc(vocab, number % 41, [number % 41 // 8]) for number in range(60)]
    folds = make_folds(docs, [ENTITIES]).folds
    assert sorted(id(doc) for fold in folds for doc in fold.held_out) == sorted(map(id, docs))
    for training, held_out, _ in folds:
        assert len(training) + len(held_out) == len(docs)
        assert not {doc.text for doc in training} & {doc.text for doc in held_out}
    assert len(make_folds([Doc(vocab, words=[f"w{n}"] * 1000) for n in range(150)], []).folds) == 1


def test_neighbours_stay_together_where_the_types_are_mixed_already():
    vocab = Vocab()
    docs = [make_doc(vocab, number, [number % 2]) for number in range(100)]
    assert make_folds(docs, [ENTITIES]).folds[0].held_out[:6] == [*docs[:5], docs[25]]


@given(st.lists(st.integers(1, 25), min_size=2, max_size=25).filter(lambda x: sum(x) >= 5))
def test_sorted_types_are_spread_evenly_enough_over_every_fold_that_they_can_reach(sizes):
    vocab, kinds = Vocab(), [kind for kind, size in enumerate(sizes) for _ in range(size)]
    docs = [make_doc(vocab, number, [kind]) for number, kind in enumerate(kinds)]
    folds = make_folds(docs, [ENTITIES]).folds
    for kind, size in enumerate(sizes):
        counts = [sum(x.ents[0].label_ == f"T{kind}" for x in fold.held_out) for fold in folds]
        assert sum(map(bool, counts)) == min(size, 5) and max(counts) <= 2 * size / 5 + 1


def test_types_that_share_documents_reach_every_fold():
    vocab, draw = Vocab(), random.Random(0)
    docs = [make_doc(vocab, n, [n // 10, 20 + draw.randrange(15)]) for n in range(200)]
    for fold in make_folds(docs, [ENTITIES]).folds:
        assert len({span.label for doc in fold.held_out for span in doc.ents}) == 35


@pytest.mark.parametrize("form", ["records", "columns"])
@pytest.mark.slow
def test_data_that_is_sorted_by_type_gets_its_true_score(form, tmp_path, few_passes):
    pairs = [(f"cue{kind}", f"Name{kind}n{n}", f"T{kind}") for kind in range(20) for n in range(10)]
    if form == "records":
        write_records(tmp_path / "data", *(f"{a} [{b} {c}] here" for a, b, c in pairs))
    else:
        rows = (f"{a} O\n{b} B-{c}\nhere O\n\n" for a, b, c in pairs)
        (tmp_path / "data").write_text("".join(rows))
    assert spacy_guided.train(tmp_path / "data", **QUICK).meta["performance"]["ents_f"] > 0.95
