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
from spacy_guided.training.distillation.heads import AdjacencyPenalty, best_path, heads_for
from spacy_guided.training.distillation.student import _fold_of_student
from spacy_guided.training.distillation.truecasing import in_usual_case
from spacy_guided.training.distillation.windows import windows_of
from spacy_guided.training.tuning.folds import Fold

SCORED = "The minister of finance flew to Oslo on Monday ."


@given(st.lists(st.integers(1, 16), max_size=300), st.integers(80, 160))
def test_windows_answer_for_each_word_once(sizes, longest):
    words = [[number] * size for number, size in enumerate(sizes)]
    windows = list(windows_of(0, words, ([-1], [-2]), longest))
    assert [x.pieces[first] for x in windows for first in x.firsts] == list(range(len(words)))
    assert all(len(window.pieces) <= longest for window in windows)
    assert all(window.firsts[0] > 1 for window in windows[1:] if max(sizes) <= 12)


def test_the_best_path_has_only_whole_spans():
    chances = np.full((3, 5), 0.01)
    chances[0, 2], chances[0, 1], chances[1, 2], chances[1, 3], chances[2, 0] = (
        0.6,
        0.3,
        0.6,
        0.3,
        1,
    )
    assert [bilou_names(["X"])[x] for x in best_path(np.log(chances), AdjacencyPenalty())] == [
        "B-X",
        "L-X",
        "O",
    ]


@pytest.mark.parametrize(("gold", "found"), [("B-X I-X O", ["a b"]), ("B-X B-X O", ["a", "b"])])
def test_spans_touch_only_as_readily_as_the_gold_ones(gold, found):
    docs = [Doc(Vocab(), ["a", "b", "c"], ents=gold.split())] * 20
    chances = np.array([[0.01, 0.3, 0.01, 0.01, 0.6], [0.01, 0.01, 0.01, 0.3, 0.6]])
    heads_for([ENTITIES], docs).write(doc := Doc(Vocab(), ["a", "b"]), [np.log(chances)])
    assert [entity.text for entity in doc.ents] == found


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

    assert in_usual_case(written.split(), split) == split(read.split())


def test_gold_labels_come_back_as_they_were():
    docs = nested_docs(Vocab())
    target = heads_for([ENTITIES, SPANS], docs)
    heads = [
        np.eye(size)[ids] for size, ids in zip(target.sizes, target.gold(docs[0]), strict=True)
    ]
    doc = Doc(docs[0].vocab, [token.text for token in docs[0]])
    target.write(doc, [np.log(head + 1e-6) for head in heads])
    assert sorted(spans(doc)) == sorted(spans(docs[0])) and entities(doc) == spans(docs[0])[:1]


def test_unannotated_tokens_teach_nothing():
    doc = Doc(Vocab(), ["a", "\n", "b", "c"], ents=["B-X", "O", "", "O"])
    assert heads_for([ENTITIES], [doc]).gold(doc)[0].tolist() == [4, -1, 0]


def read_heap(tmp_path, *texts):
    for number, text in enumerate(texts):
        (tmp_path / f"{number}.txt").write_text(text, encoding="utf8")
    scored = unlabelled_pool.EvaluationTexts([Doc(Vocab(), f"{SCORED} It rained .".split())])
    return unlabelled_pool.UnlabelledPool.read([tmp_path], scored, print)


def test_scored_text_is_left_out_however_it_is_written(tmp_path):
    kept = "It rained. Then the sun came out."
    found = read_heap(tmp_path, f"News: {SCORED.upper()[:-2]}, he said", "It rained!", kept, kept)
    assert (found.texts, found.n_scored) == ([kept], 2)


def test_new_words_are_chosen_first_and_memory_is_bounded(tmp_path, monkeypatch):
    texts = ["aa bb aa bb", "Cc Dd aa bb", "Cc Dd bb aa", "ee aa bb aa"]
    chosen = read_heap(tmp_path, *texts).most_novel(["aa", "bb"], n_tokens=8)
    assert chosen[0] in texts[1:3] and chosen[1:] == texts[3:]
    monkeypatch.setattr(unlabelled_pool, "MOST_CHARACTERS", 25)
    assert len(read_heap(tmp_path, *texts).texts) == 2


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(pseudo_labelling, "find_spec", lambda name: None)
    with pytest.raises(GuidedError, match=r"(?s)whl/cpu.*\[teacher\]"):
        spacy_guided.train(records("[Ada PER] slept"), unlabelled="texts")


def test_the_teachers_labels_help_to_choose_settings_and_are_in_no_score():
    vocab = Vocab()
    gold, silver = ([Doc(vocab, [word] * 100) for _ in range(40)] for word in ("gold", "silver"))
    fold = _fold_of_student(Fold(gold[:30], gold[30:]), silver)
    assert fold.held_out == gold[30:] and len(fold.model_labelled) == 4
    learnt = [doc for doc in fold.training if doc[0].text == "silver"]
    assert sorted(map(id, [*learnt, *fold.model_labelled])) == sorted(map(id, silver))
    assert not _fold_of_student(Fold(gold, 4 * gold), silver).model_labelled


def test_loose_sentences_do_not_hide_the_articles_beside_them(tmp_path):
    short = records(*(f"[Oslo LOC] has {number}" for number in range(200)))
    for name, more in ("short", []), ("mixed", records(*["[Oslo LOC] sleeps. " * 100] * 3)):
        spacy_guided.train(short + more, tmp_path / name, config_only=True, quiet=True)
        assert ('"document"' in (tmp_path / name / "config.cfg").read_text()) == bool(more)
