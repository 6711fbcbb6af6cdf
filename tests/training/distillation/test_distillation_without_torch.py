"""The parts of `--unlabelled` that need no torch."""

import pytest
from helpers import records
from spacy.tokens import Doc
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided import GuidedError
from spacy_guided.training.distillation.student import _make_student_fold
from spacy_guided.training.tuning.folds import Fold
from spacy_guided.util import pretrained


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch):
    monkeypatch.setattr(pretrained, "find_spec", lambda name: None)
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


@pytest.mark.parametrize("name", ["./absent", "../absent", "/absent/model", "a/b/c"])
def test_a_mistyped_folder_is_no_teacher_to_download(name, tmp_path):
    with pytest.raises(GuidedError, match="is no folder"):
        spacy_guided.train(records("[Oslo LOC] sleeps"), unlabelled=tmp_path, teacher=name)
