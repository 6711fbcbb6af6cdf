from itertools import islice
from random import Random

import pytest
from helpers import records

import spacy_guided
from spacy_guided import GuidedError
from spacy_guided.features.resources.vectors import word_lists
from spacy_guided.util import pretrained

PIECES = [" Rom", "ini", " Моск", "ва", "я", " 東", "12", "-"]


@pytest.mark.parametrize(
    "lang, words, dropped",
    [("it", ["ciao"], [" Моск", "ва"]), ("tt", [], [" Rom", "ini"]), ("xx", [], [])],
)
def test_a_language_keeps_the_pieces_of_its_scripts_and_all_single_characters(lang, words, dropped):
    kept = word_lists.pieces_of_language(PIECES, lang, words)
    assert [piece for piece in PIECES if piece not in kept] == dropped


def test_a_pseudo_word_keeps_to_one_script():
    words = set(islice(word_lists.pseudo_words(["to", "да", "東京", "12"], PIECES, Random(0)), 200))
    assert {"toini", "дава", "東京東京"} < words and not words & {"toва", "даini", "12ini"}


def test_without_the_extra_the_error_says_how_to_install_it(monkeypatch, tmp_path):
    monkeypatch.setattr(pretrained, "find_spec", lambda name: None)
    (tmp_path / "config.json").write_text("{}")
    with pytest.raises(GuidedError, match=r"(?s)from an encoder needs.*\[teacher\]"):
        spacy_guided.train(records("[Ada PER] slept"), vectors=tmp_path, quiet=True)
