import re
from types import SimpleNamespace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from spacy_guided.kernel.affixes import ASCII, LETTERS, NUMBERS
from spacy_guided.tokenization import ascii_patterns
from spacy_guided.tokenization.ascii_patterns import prune_for_alphabet, prune_for_edge


def spans(find, text):
    return [match.span() for match in find(text)] if find else []


@given(st.text("ak.-x9\n"))
@pytest.mark.parametrize(
    "pattern",
    [
        r"é$|k$|(?<=[à-ÿa])\.|[^é]x",
        r"(?i)\u212a",
        r"(?<![é])-|(?=é)a|[z-é]|(é)?9",
        "é",
        r"(?i:\u212a)",
    ],
)
def test_a_pruned_pattern_finds_the_same(pattern, text):
    find = re.compile(pattern).finditer
    for alphabet in ASCII, LETTERS, NUMBERS:
        in_alphabet = "".join(filter(alphabet.__contains__, text))
        assert spans(prune_for_alphabet(find, alphabet), in_alphabet) == spans(find, in_alphabet)


@given(st.text("ak.-x9\n", min_size=1))
@pytest.mark.parametrize(
    "pattern",
    [r"^a|^\.\.+|^[k-x]9|-", r"k$|(?<=9)\.$|\.\.+$|(ax)+$|9", r"^a*k$|^(?=x)\w|9?-$", r"(?m)^a|k$"],
)
def test_a_pattern_that_is_pruned_for_an_edge_finds_the_same(pattern, text):
    find = re.compile(pattern).finditer
    for character, is_last in (text[0], False), (text[-1], True):
        assert spans(prune_for_edge(find, character, is_last), text) == spans(find, text)


def test_patterns_are_pruned():
    search = re.compile("^é|^ab|^c").search
    assert not prune_for_alphabet(search, ASCII)("é") and not prune_for_edge(search, "a", False)(
        "c"
    )
    assert (
        prune_for_alphabet(search, NUMBERS) is None and prune_for_edge(search, "x", False) is None
    )


@pytest.mark.parametrize(
    ("name", "stand_in"),
    [
        ("_RE_PARSER", None),
        ("_RE_COMPILER", SimpleNamespace(compile=lambda tree, flags: tree.no_such_part)),
        ("_cannot_match", lambda alphabet, kind, content: kind.name == "RANGE"),
    ],
)
def test_no_pattern_is_pruned_on_a_python_whose_trees_differ(monkeypatch, name, stand_in):
    monkeypatch.setattr(ascii_patterns, name, stand_in)
    self_test = ascii_patterns._pruning_passes_self_test.__wrapped__
    monkeypatch.setattr(ascii_patterns, "_pruning_passes_self_test", self_test)
    search = re.compile(f"^é|^[a-c]|{name}").search
    assert prune_for_alphabet(search, ASCII) is search
