import re
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st
from spacy.lang.en import English
from spacy.util import compile_infix_regex, compile_suffix_regex

from spacy_guided.kernel.patterns import CachedPattern
from spacy_guided.tokenization import patterns
from spacy_guided.tokenization.patterns import cached_pattern

PATTERNS = [
    r"é$|k$|(?<=[à-ÿa])\.|[^é]x",
    r"(?i)\u212a",
    r"(?<![é])-|(?=é)a|[z-é]|(é)?9",
    "é",
    r"(?i:\u212a)",
    r"(?m)^a|k$|(?<=9)kx|'a",
    r"(.)\1",
    r"\b\w\d|\s.|[^\W_]’",
    r"(?a)\w\b|\d|\s",
]


@given(st.lists(st.text("akK.-x9\n_'’éž٣\x1c\u212a", max_size=3), min_size=30))
@pytest.mark.parametrize("pattern", PATTERNS)
def test_a_cached_pattern_finds_the_same(pattern, texts):
    expression = re.compile(pattern)
    every, first = cached_pattern(expression.finditer, True), cached_pattern(expression.search)
    for text in texts:
        expected = tuple(match.span() for match in expression.finditer(text))
        assert (every.spans(text), first.spans(text)) == (expected, expected[:1])


@pytest.mark.parametrize(
    "words",
    [
        ["apple,", "mango,", "lemon,"],
        ["(Paris).", "(Tokyo)."],
        ["1,250.5", "9,876.0"],
        ["früher", "grünen"],
        ["хлеб,", "вода,"],
    ],
)
def test_common_kinds_of_new_word_need_no_regex(words):
    defaults = English.Defaults
    for pattern in compile_suffix_regex(defaults.suffixes), compile_infix_regex(defaults.infixes):
        searched = []
        classify = patterns._CharacterClasses(pattern).classify
        cached = CachedPattern(searched.append, searched.append, classify, False)
        for word in words:
            cached.spans(word)
        assert searched == words[:1]


@pytest.mark.parametrize(
    ("name", "stand_in"),
    [
        ("_RE_PARSER", None),
        ("_RE_COMPILER", SimpleNamespace(compile=lambda tree, flags: tree.no_such_part)),
        ("_cannot_match", lambda alphabet, kind, content: kind.name == "RANGE"),
    ],
)
def test_a_pattern_is_run_as_it_is_on_a_python_whose_trees_differ(monkeypatch, name, stand_in):
    monkeypatch.setattr(patterns, name, stand_in)
    for cached in "_passes_self_test", "_speed_up", "_prune_for", "_parse":
        monkeypatch.setattr(patterns, cached, getattr(patterns, cached).__wrapped__)
    assert not patterns._passes_self_test()
    assert cached_pattern(re.compile("^é|^[a-c]").search).spans("b") == ((0, 1),)
