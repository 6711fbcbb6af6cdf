"""Rules that rewrite a word as its lemma, such as "lower -ies +y" and "lower ^-ge -t +en".

A rule changes the two ends of a word, and its case. spaCy's edit trees can change the middle too,
but each must be tried on a word to see if it applies. These are found by the word's own ends.
"""

from collections import defaultdict
from collections.abc import Callable, Sequence
from difflib import SequenceMatcher
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ..storage.memory import Memo
from .sets import Allowed, Encoding, LabelSet

# The label of a word whose lemma is looked up. The learner never chooses it.
REMEMBERED = "remembered"
LONGEST_REWRITTEN_WORD = 60
# On a word that all of them fit, the first is taken.
_CASES: dict[str, Callable[[str], str]] = {"lower": str.lower, "keep": str, "title": str.capitalize}
_MARKS = ("^-", "^+", "-", "+")


class Rule(NamedTuple):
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
PLAIN_RULES = [Rule("lower"), Rule("keep")]


def parse_rule(label: str) -> Rule | None:
    case, *edits = label.split(" ")
    texts = (next((x[len(mark) :] for x in edits if x.startswith(mark)), "") for mark in _MARKS)
    rule = Rule(case, *texts)
    return rule if case in _CASES and str(rule) == label else None


def _folded(word: str) -> str:
    """In lower case, and as long as before, which "İ".lower() is not."""
    lower = word.lower()
    return lower if len(lower) == len(word) else "".join(char.lower()[0] for char in word)


@lru_cache(maxsize=65_536)
def rule_between(word: str, lemma: str) -> Rule | None:
    """None if the two share no letter, or differ in a way that no rule can say."""
    if max(len(word), len(lemma)) > LONGEST_REWRITTEN_WORD:
        return next((rule for rule in PLAIN_RULES if rule.apply(word) == lemma), None)
    old, new = _folded(word), _folded(lemma)
    edits: list[str] = []
    if old != new:
        start, new_start, size = SequenceMatcher(None, old, new).find_longest_match()
        edits = [old[:start], new[:new_start], old[start + size :], new[new_start + size :]]
        if not size or any(map(str.isspace, "".join(edits))):
            return None
    rules = (Rule(case, *edits) for case in _CASES)
    return next((rule for rule in rules if rule.apply(word) == lemma), None)


class Rewritings(Encoding):
    """It lets each word take only the rules that apply to it."""

    def label_set(self, names: Sequence[str]) -> LabelSet:
        self._index = _Index(names)
        return super().label_set(names)

    def allowed(self, orths: np.ndarray, strings: Any, fixed: np.ndarray) -> Allowed:
        is_open = fixed < 0
        keys, places = np.unique(orths[is_open], return_inverse=True)
        table, rows_of_keys = self._index.allowed(keys.tolist(), strings)
        rows = np.full(len(orths), len(table), dtype=np.int32)  # a last row that allows all
        rows[is_open] = rows_of_keys[places]
        return Allowed(np.pad(table, ((0, 1), (0, 0)), constant_values=True), rows)


class _Index:
    """A set of labels is an integer with a bit for each."""

    def __init__(self, names: Sequence[str]) -> None:
        self._n_labels, self._known = len(names), Memo()
        self._by_start: dict[str, int] = defaultdict(int)
        self._by_end: dict[str, int] = defaultdict(int)
        self._by_length: dict[int, int] = defaultdict(int)
        for index, rule in enumerate(map(parse_rule, names)):
            if rule:
                self._by_start[rule.old_start] |= 1 << index
                self._by_end[rule.old_end] |= 1 << index
                self._by_length[len(rule.old_start + rule.old_end)] |= 1 << index
        self._longest = max(self._by_length, default=0)

    def _applying(self, word: str) -> int:
        """Some of the word must be left."""
        word, starting, ending, fitting = _folded(word), 0, 0, 0
        for length in range(min(len(word), self._longest + 1)):
            starting |= self._by_start.get(word[:length], 0)
            ending |= self._by_end.get(word[len(word) - length :], 0)
            fitting |= self._by_length.get(length, 0)
        return starting & ending & fitting

    def allowed(self, orths: list[int], strings: Any) -> Allowed:
        sets = self._known.answers(orths, lambda orth: self._applying(strings[orth]))
        row_of = {labels: row for row, labels in enumerate(dict.fromkeys(sets))}
        n_bytes = self._n_labels // 8 + 1
        packed = b"".join(labels.to_bytes(n_bytes, "little") for labels in row_of)
        bits = np.unpackbits(np.frombuffer(packed, np.uint8), bitorder="little")
        table = bits.reshape(len(row_of), 8 * n_bytes)[:, : self._n_labels].astype(bool)
        return Allowed(table, np.fromiter(map(row_of.__getitem__, sets), np.int32, len(sets)))
