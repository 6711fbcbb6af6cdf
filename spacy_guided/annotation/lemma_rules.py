"""Rules that rewrite a word as its lemma, such as "lower -ies +y" and "lower ^-ge -t +en".

A rule changes the two ends of a word, and its case. spaCy's edit trees can change the middle too,
but each must be tried on a word to see if it applies. These are found by the word's own ends.
"""

from collections.abc import Callable, Iterable, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from spacy.strings import hash_string  # type: ignore[attr-defined]

from ..kernel.memos import Memo
from .label_sets import AllowedLabels, Encoding, LabelSet

# The label of a word whose lemma is looked up. The learner never chooses it.
REMEMBERED = "remembered"
LONGEST_REWRITTEN_WORD = 60
# If several of these cases give the lemma, the first is taken.
_CASES: dict[str, Callable[[str], str]] = {"lower": str.lower, "keep": str, "title": str.capitalize}
_MARKS = ("^-", "^+", "-", "+")


class LemmaRule(NamedTuple):
    case: str
    old_start: str = ""
    new_start: str = ""
    old_end: str = ""
    new_end: str = ""

    def __str__(self) -> str:
        edits = (mark + text for mark, text in zip(_MARKS, self[1:], strict=True) if text)
        return " ".join([self.case, *edits])

    def apply(self, word: str) -> str:
        stem = word[len(self.old_start) : len(word) - len(self.old_end)]
        return _CASES[self.case](self.new_start + stem + self.new_end)


# Every word has these to choose from.
PLAIN_RULES = [LemmaRule("lower"), LemmaRule("keep")]


def parse_rule(label: str) -> LemmaRule | None:
    case, *edits = label.split(" ")
    texts = (next((x[len(mark) :] for x in edits if x.startswith(mark)), "") for mark in _MARKS)
    rule = LemmaRule(case, *texts)
    return rule if case in _CASES and str(rule) == label else None


def _folded(word: str) -> str:
    """In lower case, and as long as before, which "İ".lower() is not."""
    lower = word.lower()
    return lower if len(lower) == len(word) else "".join(char.lower()[0] for char in word)


@lru_cache(maxsize=65_536)
def rule_between(word: str, lemma: str) -> LemmaRule | None:
    """The rule that turns the word into the lemma. None if they share no letter, or none can."""
    if max(len(word), len(lemma)) > LONGEST_REWRITTEN_WORD:
        return next((rule for rule in PLAIN_RULES if rule.apply(word) == lemma), None)
    old, new = _folded(word), _folded(lemma)
    edits: list[str] = []
    if old != new:
        start, new_start, size = SequenceMatcher(None, old, new).find_longest_match()
        edits = [old[:start], new[:new_start], old[start + size :], new[new_start + size :]]
        if not size or any(map(str.isspace, "".join(edits))):
            return None
    rules = (LemmaRule(case, *edits) for case in _CASES)
    return next((rule for rule in rules if rule.apply(word) == lemma), None)


class LemmaRuleEncoding(Encoding):
    """The lemmatizer's encoding, which lets each word take only the rules that apply to it."""

    def label_set(self, names: Sequence[str]) -> LabelSet:
        self._index = _Index(names)
        return super().label_set(names)

    def allowed(self, orths: np.ndarray, strings: Any, fixed: np.ndarray) -> AllowedLabels:
        is_open = fixed < 0
        table, open_rows = self._index.allowed(orths[is_open], strings)
        rows = np.full(len(orths), len(table), dtype=np.int32)  # a last row that allows all
        rows[is_open] = open_rows
        return AllowedLabels(np.pad(table, ((0, 1), (0, 0)), constant_values=True), rows)


class _Index:
    """Finds the rules that apply to a word. A set of rules is an integer with a bit for each."""

    def __init__(self, names: Sequence[str]) -> None:
        self._n_labels, self._known = len(names), Memo()
        self._sets: dict[int, int] = {}  # the sets met so far, by their hashes
        rules = {1 << index: rule for index, rule in enumerate(map(parse_rule, names)) if rule}
        self._by_start = _by_beginning((rule.old_start, bit) for bit, rule in rules.items())
        self._by_end = _by_beginning((rule.old_end[::-1], bit) for bit, rule in rules.items())
        lengths = {bit: len(rule.old_start + rule.old_end) for bit, rule in rules.items()}
        # For each word length, the rules that leave at least one character of the word.
        self._by_length = [
            sum(bit for bit, taken in lengths.items() if taken < length)
            for length in range(max(lengths.values(), default=0) + 2)
        ]

    def _applying(self, word: str) -> int:
        word = _folded(word)
        fitting = self._by_length[min(len(word), len(self._by_length) - 1)]
        return fitting & _beginning(self._by_start, word) & _beginning(self._by_end, word[::-1])

    def allowed(self, orths: np.ndarray, strings: Any) -> AllowedLabels:
        def number_of(orth: int) -> int:
            labels = self._applying(strings[orth])
            number = hash_string(hex(labels))
            self._sets[number] = labels
            return number

        numbers, rows = np.unique(self._known.numbers(orths, number_of), return_inverse=True)
        n_bytes = self._n_labels // 8 + 1
        packed = b"".join(
            self._sets[number].to_bytes(n_bytes, "little") for number in numbers.tolist()
        )
        bits = np.unpackbits(np.frombuffer(packed, np.uint8), bitorder="little")
        table = bits.reshape(len(numbers), 8 * n_bytes)[:, : self._n_labels].astype(bool)
        return AllowedLabels(table, rows)


def _by_beginning(needs: Iterable[tuple[str, int]]) -> dict[str, int]:
    """A trie as a dict: for each prefix of a needed text, the rules that need exactly it."""
    rules: dict[str, int] = {}
    for text, bit in needs:
        for length in range(len(text)):
            rules.setdefault(text[:length], 0)
        rules[text] = rules.get(text, 0) | bit
    return rules


def _beginning(by_beginning: dict[str, int], word: str) -> int:
    """The bits of the rules whose needed text is a proper prefix of the word."""
    rules = 0
    for length in range(len(word)):
        if (more := by_beginning.get(word[:length])) is None:
            break
        rules |= more
    return rules
