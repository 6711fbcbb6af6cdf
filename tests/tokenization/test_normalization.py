from unicodedata import normalize

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_guided.tokenization.normalization import TokenKind, normalize_lower, normalize_word


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("l'", "l’"),
        ("città", normalize("NFD", "città")),
        ("Zucker", "Zu\xadcker"),
        ("word", "\u200ewo\u200brd\ufeff"),
        ("1990-91", "1990–91"),
        ("--", "—"),
        ("IBM360", "ＩＢＭ３６０"),
        ("final", "ﬁnal"),
        ("(", "-LRB-"),
        ("1/2", "1\\/2"),
        ('"', "„"),
    ],
)
def test_variants_of_one_word_normalize_alike(one, other):
    assert normalize_word(one) == normalize_word(other)


def test_the_fast_paths_agree_with_full_normalization():
    for letter in filter(str.isalpha, map(chr, range(0x500))):
        word = f"A{letter}{letter}"
        # An invisible character makes a word skip the fast paths.
        assert normalize_word(word) == normalize_word(f"\u200b{word}")
        assert normalize_lower(word) == normalize_word(word).lower


@pytest.mark.parametrize("pair", ["İzmir izmir", "GIESSEN Gießen", "ΟΔΟΣ οδος", "DIŞ dış"])
def test_case_folding(pair):
    one, other = map(normalize_word, pair.split())
    assert one.lower == other.lower and one.word != other.word


@pytest.mark.parametrize(
    ("space", "kind"),
    [
        ("\xa0", TokenKind.SPACE),
        ("\u200b", TokenKind.SPACE),
        (" \t", TokenKind.TAB),
        ("\r\n", TokenKind.NEWLINE),
        ("\r\n \r\n", TokenKind.BLANK_LINE),
        ("\u2029", TokenKind.BLANK_LINE),
    ],
)
def test_kinds_of_space(space, kind):
    assert normalize_word(space).kind == kind


@given(st.text(min_size=1))
def test_normal_forms_never_matter(word):
    composed, decomposed = (normalize_word(normalize(form, word)) for form in ("NFC", "NFD"))
    assert composed.kind >= TokenKind.SPACE or composed.word == decomposed.word
