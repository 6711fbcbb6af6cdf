"""The parts of `--unlabelled` that need no torch."""

import numpy as np
import pytest
from helpers import entities, nested_docs, records, spans
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided import GuidedError
from spacy_guided.annotation.layers import ENTITIES, SPANS
from spacy_guided.annotation.spans import bilou_names
from spacy_guided.training.distillation import pseudo_labelling, unlabelled_pool
from spacy_guided.training.distillation.heads import AdjacencyPenalty, heads_for, viterbi_decode
from spacy_guided.training.distillation.student import _make_student_fold
from spacy_guided.training.distillation.truecasing import truecased_pieces
from spacy_guided.training.distillation.windows import split_into_windows
from spacy_guided.training.tuning.folds import Fold

SCORED = "The minister of finance flew to Oslo on Monday ."


@given(st.lists(st.integers(1, 16), max_size=300), st.integers(80, 160))
def test_windows_predict_each_word_once(sizes, max_length):
    words = [[number] * size for number, size in enumerate(sizes)]
    windows = list(split_into_windows(0, words, ([-1], [-2]), max_length))
    assert [x.pieces[first] for x in windows for first in x.firsts] == list(range(len(words)))
    assert all(len(window.pieces) <= max_length for window in windows)
    assert all(window.firsts[0] > 1 for window in windows[1:] if max(sizes) <= 12)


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


@pytest.mark.parametrize(
    ("written", "read"),
    [
        ("PERU , NATO WIN", "Peru , NATO win"),
        ("in PERU the WHO and the CATS win", "in Peru the WHO and the CATS win"),
    ],
)
def test_capitals_are_read_in_the_case_that_the_encoder_knows(written, read):
    known = ["win", "who", "cats", "Peru", "NATO", "Win", "Who"]

    def split(words):
        return [[known.index(x)] if x in known else list(map(ord, x)) for x in words]

    assert truecased_pieces(written.split(), split) == split(read.split())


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


def read_pool(tmp_path, *texts):
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.txt").write_text(text, encoding="utf8")
    scored = unlabelled_pool.EvaluationTexts([Doc(Vocab(), f"{SCORED} It rained .".split())])
    return unlabelled_pool.UnlabelledPool.read([tmp_path], scored, print)


def test_scored_text_is_left_out_however_it_is_written(tmp_path):
    kept = "It rained. Then the sun came out."
    pool = read_pool(tmp_path, f"News: {SCORED.upper()[:-2]}, he said", "It rained!", kept, kept)
    assert (pool.texts, pool.n_excluded) == ([kept], 2)


def test_new_words_are_chosen_first_and_memory_is_bounded(tmp_path, monkeypatch):
    texts = ["aa bb aa bb", "Cc Dd aa bb", "Cc Dd bb aa", "ee aa bb aa"]
    chosen = read_pool(tmp_path, *texts).most_novel(["aa", "bb"], n_tokens=8)
    assert chosen[0] in texts[1:3] and chosen[1:] == texts[3:]
    monkeypatch.setattr(unlabelled_pool, "MAX_POOL_CHARS", 25)
    assert len(read_pool(tmp_path, *texts).texts) == 2


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(pseudo_labelling, "find_spec", lambda name: None)
    with pytest.raises(GuidedError, match=r"(?s)whl/cpu.*\[teacher\]"):
        spacy_guided.train(records("[Ada PER] slept"), unlabelled="texts")


def test_pseudo_labels_help_to_choose_settings_and_are_in_no_score():
    vocab = Vocab()
    gold, silver = ([Doc(vocab, [word] * 100) for _ in range(40)] for word in ("gold", "silver"))
    fold = _make_student_fold(Fold(gold[:30], gold[30:]), silver)
    assert fold.held_out == gold[30:] and len(fold.pseudo_labelled) == 4
    trained_on = [doc for doc in fold.training if doc[0].text == "silver"]
    assert sorted(map(id, [*trained_on, *fold.pseudo_labelled])) == sorted(map(id, silver))
    assert not _make_student_fold(Fold(gold, 4 * gold), silver).pseudo_labelled


def test_loose_sentences_do_not_hide_the_articles_beside_them(tmp_path):
    short = records(*(f"[Oslo LOC] has {number}" for number in range(200)))
    for name, more in ("short", []), ("mixed", records(*["[Oslo LOC] sleeps. " * 100] * 3)):
        spacy_guided.train(short + more, tmp_path / name, config_only=True, quiet=True)
        assert ('"document"' in (tmp_path / name / "config.cfg").read_text()) == bool(more)
