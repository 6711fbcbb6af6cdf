"""Rules that rewrite a word as its lemma, such as "lower -ies +y" and "lower ^-ge -t +en".

A rule changes the two ends of a word, and its case. spaCy's edit trees can change the middle too,
but each tree must be tried on a word to see if it applies. Our rules are indexed by their affixes.
"""

from collections.abc import Callable, Iterable, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from spacy.strings import hash_string  # type: ignore[attr-defined]

from ..kernel.memos import Memo
from .label_sets import AllowedLabels, LabelEncoding, LabelSet

# The label of a word whose lemma is looked up. The learner never chooses it.
LOOKUP_LABEL = "remembered"
MAX_EDITED_WORD_CHARS = 60
# If several of these cases give the lemma, the first is taken.
_CASES: dict[str, Callable[[str], str]] = {"lower": str.lower, "keep": str, "title": str.capitalize}
_EDIT_MARKS = ("^-", "^+", "-", "+")


class LemmaRule(NamedTuple):
    """A rule that turns a word into its lemma: replace a prefix and a suffix, then set the case."""

    case: str
    old_start: str = ""
    new_start: str = ""
    old_end: str = ""
    new_end: str = ""

    def __str__(self) -> str:
        edits = (mark + text for mark, text in zip(_EDIT_MARKS, self[1:], strict=True) if text)
        return " ".join([self.case, *edits])

    def apply(self, word: str) -> str:
        stem = word[len(self.old_start) : len(word) - len(self.old_end)]
        return _CASES[self.case](self.new_start + stem + self.new_end)


# Every word may take these rules.
CASE_ONLY_RULES = [LemmaRule("lower"), LemmaRule("keep")]


def _find_edit(edits: Sequence[str], mark: str) -> str:
    """Return the text after `mark` in the first edit that starts with it, or an empty string."""
    return next((edit.removeprefix(mark) for edit in edits if edit.startswith(mark)), "")


def parse_rule(label: str) -> LemmaRule | None:
    """Parse a lemmatizer label such as "lower -ies +y". Return None if it is not a valid rule."""
    case, *edits = label.split(" ")
    rule = LemmaRule(case, *(_find_edit(edits, mark) for mark in _EDIT_MARKS))
    return rule if case in _CASES and str(rule) == label else None


def _lower_same_length(word: str) -> str:
    """Lower-case a word without changing its length, which `"İ".lower()` does change."""
    lower = word.lower()
    return lower if len(lower) == len(word) else "".join(char.lower()[0] for char in word)


@lru_cache(maxsize=65_536)
def find_lemma_rule(word: str, lemma: str) -> LemmaRule | None:
    """Find the rule that turns the word into the lemma.

    Return None if the two share no letter, or if no rule can express the change.
    """
    if max(len(word), len(lemma)) > MAX_EDITED_WORD_CHARS:
        return next((rule for rule in CASE_ONLY_RULES if rule.apply(word) == lemma), None)
    old, new = _lower_same_length(word), _lower_same_length(lemma)
    edits: list[str] = []
    if old != new:
        start, new_start, size = SequenceMatcher(None, old, new).find_longest_match()
        edits = [old[:start], new[:new_start], old[start + size :], new[new_start + size :]]
        if not size or any(map(str.isspace, "".join(edits))):
            return None
    rules = (LemmaRule(case, *edits) for case in _CASES)
    return next((rule for rule in rules if rule.apply(word) == lemma), None)


class LemmaRuleEncoding(LabelEncoding):
    """The lemmatizer's label encoding, which lets a word take only the rules that apply to it."""

    def label_set(self, names: Sequence[str]) -> LabelSet:
        self._index = _LemmaRuleIndex(names)
        return super().label_set(names)

    def allowed(self, orths: np.ndarray, strings: Any, fixed: np.ndarray) -> AllowedLabels:
        is_free = fixed < 0
        table, free_rows = self._index.allowed(orths[is_free], strings)
        rows = np.full(len(orths), len(table), dtype=np.int32)  # a last row that allows all
        rows[is_free] = free_rows
        return AllowedLabels(np.pad(table, ((0, 1), (0, 0)), constant_values=True), rows)


class _LemmaRuleIndex:
    """Finds the lemma rules that apply to a word. A set of rules is an integer bit mask."""

    def __init__(self, names: Sequence[str]) -> None:
        self._n_labels, self._memo = len(names), Memo()
        self._sets: dict[int, int] = {}  # the sets seen so far, by their hashes
        rules = {1 << index: rule for index, rule in enumerate(map(parse_rule, names)) if rule}
        self._prefix_trie = _build_trie((rule.old_start, bit) for bit, rule in rules.items())
        self._suffix_trie = _build_trie((rule.old_end[::-1], bit) for bit, rule in rules.items())
        lengths = {bit: len(rule.old_start + rule.old_end) for bit, rule in rules.items()}
        # For each word length, the rules that leave at least one character of the word.
        self._by_length = [
            sum(bit for bit, taken in lengths.items() if taken < length)
            for length in range(max(lengths.values(), default=0) + 2)
        ]

    def _applicable_rules(self, word: str) -> int:
        """Return the bit set of the lemma rules that can apply to the word."""
        word = _lower_same_length(word)
        rules = self._by_length[min(len(word), len(self._by_length) - 1)]
        rules &= _match_prefixes(self._prefix_trie, word)
        return rules & _match_prefixes(self._suffix_trie, word[::-1])

    def allowed(self, orths: np.ndarray, strings: Any) -> AllowedLabels:
        def hash_rule_set(orth: int) -> int:
            labels = self._applicable_rules(strings[orth])
            number = hash_string(hex(labels))
            self._sets[number] = labels
            return number

        numbers, rows = np.unique(self._memo.look_up(orths, hash_rule_set), return_inverse=True)
        n_bytes = self._n_labels // 8 + 1
        packed = b"".join(self._sets[key].to_bytes(n_bytes, "little") for key in numbers.tolist())
        bits = np.unpackbits(np.frombuffer(packed, np.uint8), bitorder="little")
        table = bits.reshape(len(numbers), 8 * n_bytes)[:, : self._n_labels].astype(bool)
        return AllowedLabels(table, rows)


def _build_trie(affixes: Iterable[tuple[str, int]]) -> dict[str, int]:
    """Build a trie as a dict: each prefix of an affix maps to the rules that need exactly it."""
    rules: dict[str, int] = {}
    for text, bit in affixes:
        for length in range(len(text)):
            rules.setdefault(text[:length], 0)
        rules[text] = rules.get(text, 0) | bit
    return rules


def _match_prefixes(trie: dict[str, int], word: str) -> int:
    """Return the bit set of the rules in the trie whose affix is a proper prefix of the word."""
    rules = 0
    for length in range(len(word)):
        if (bits := trie.get(word[:length])) is None:
            break
        rules |= bits
    return rules
