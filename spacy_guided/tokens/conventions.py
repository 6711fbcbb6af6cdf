"""Where a corpus's tokens differ from spaCy's: "!!" may be one token, and "farlo" two."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import pairwise
from string import ascii_letters, digits
from typing import Any

import numpy as np
from spacy.attrs import IDX, NORM, ORTH, SPACY
from spacy.tokens import Doc

from ..kernel.memos import Memo
from ..kernel.spacing import gaps
from .decisions import Contexts, Decisions
from .joining import lacks_text, text_of, words_of

_ENDING_LENGTHS = (6, 5, 4, 3)
_LETTERS, _DIGIT = re.compile(r"[^\W\d_]+"), re.compile(r"\d")
_REPEAT = re.compile(r"(\D)\1+")
_ASCII_KINDS = str.maketrans(dict.fromkeys(ascii_letters, "x") | dict.fromkeys(digits, "0"))
# Stands for any word or shape that no decision names.
_OTHER = "\n"


def _shape(word: str) -> str:
    return "x" if word.isalpha() else _shortened(word.translate(_ASCII_KINDS))


@lru_cache(maxsize=4096)
def _shortened(word: str) -> str:
    return _REPEAT.sub(r"\1", _DIGIT.sub("0", _LETTERS.sub("x", word)))


def _word_contexts(word: str) -> Contexts:
    lower = word.lower()
    if not lower.isalpha():
        return lower, f"{_shape(lower)} "
    return lower, *[f" {lower[-n:]}" for n in _ENDING_LENGTHS if n < len(lower)]


def _described(word: str) -> tuple[str, str]:
    lower = word.strip().lower()
    return lower, _shape(lower)


def _gap_contexts(around: Sequence[tuple[str, str]]) -> Contexts:
    """From the two `_described` tokens on each side of a gap. Those beyond a space are empty."""
    (a, shape_a), (b, shape_b), (c, shape_c), (d, shape_d) = around
    return (
        f"{a} {b} {c} {d}",
        f"ends {a} {b} {shape_c}",
        f"starts {b} {c} {shape_d}",
        f"shapes {shape_a} {shape_b} {shape_c} {shape_d}",
        f"shapes {shape_b} {shape_c}",
    )


class Conventions:
    """`cuts` has where a token is cut, counted from its end. `joins` has which gaps are closed.

    Each word is looked up as one number, its code. Words that the decisions cannot tell apart
    share a code, so that the gaps of a new text have mostly been met before.
    """

    def __init__(self, cuts: Decisions | None = None, joins: Decisions | None = None) -> None:
        self._cuts, self._joins = cuts or Decisions(), joins or Decisions()
        self._cut_endings = {x[-min(_ENDING_LENGTHS) :] for x in self._cuts.acting()}
        named = (part for context in self._joins.outcomes for part in context.split(" "))
        self._parts = list(dict.fromkeys(["", _OTHER, *named]))
        self._part_numbers = {part: number for number, part in enumerate(self._parts)}
        self._codes, self._known_joins = Memo(), Memo()

    @classmethod
    def learn(cls, tokenizer: Callable[[str], Doc], gold: Iterable[Doc]) -> "Conventions":
        cuts: list[tuple[str, tuple[int, ...]]] = []
        joins: list[tuple[tuple[tuple[str, str], ...], bool]] = []
        for reference in gold:
            if lacks_text(reference):
                continue
            doc, edges = tokenizer(text_of(reference)), reference.to_array(IDX).tolist()
            starts, is_edge = doc.to_array(IDX).tolist(), set(edges).__contains__
            for word, start in zip(words_of(doc), starts, strict=True):
                end = start + len(word)
                inside = edges[bisect_right(edges, start) : bisect_left(edges, end)]
                cuts.append((word, tuple(edge - end for edge in inside)))
            indices, orths = gaps(doc.to_array(ORTH), doc.to_array(SPACY))
            for index, keys in zip(indices.tolist(), orths.tolist(), strict=True):
                around = tuple(_described(doc.vocab.strings[key]) for key in keys)
                joins.append((around, not is_edge(starts[index])))
        return cls(_learn(_word_contexts, cuts), _learn(_gap_contexts, joins))

    def __bool__(self) -> bool:
        return any(self.to_state())

    def apply(self, doc: Doc) -> Doc:
        strings: Any = doc.vocab.strings
        table = doc.to_array([ORTH, SPACY])
        codes = self._codes.numbers(table[:, 0], lambda orth: self._code(strings[orth]))
        indices, around = gaps(codes, table[:, 1])
        closed = indices.compress(self._known_joins.numbers(around, self._is_closed)).tolist()
        cuts = {i: self._cuts_of(doc[i].text) for i in (codes & 1).nonzero()[0].tolist()}
        return _rebuilt(doc, table, cuts, set(closed)) if closed or cuts else doc

    def _code(self, word: str) -> int:
        """The numbers of its lower case and of its shape, and last a bit for whether it is cut."""
        numbers = self._part_numbers
        lower, shape = _described(word)
        may_be_cut = shape != "x" or lower[-min(_ENDING_LENGTHS) :] in self._cut_endings
        pair = numbers.get(lower, 1) * len(numbers) + numbers.get(shape, 1)
        return 2 * pair + bool(may_be_cut and self._cuts_of(word))

    def _cuts_of(self, word: str) -> list[int]:
        cuts = None if word.isspace() else self._cuts.decide(_word_contexts(word))
        return [cut for cut in cuts if -len(word) < cut] if cuts else []

    def _is_closed(self, *codes: int) -> bool:
        pairs = (divmod(code // 2, len(self._parts)) for code in codes)
        around = [(self._parts[lower], self._parts[shape]) for lower, shape in pairs]
        has_whitespace = ("", "") in around[1:3]
        return not has_whitespace and bool(self._joins.decide(_gap_contexts(around)))

    def to_state(self) -> list[dict[str, Any]]:
        return [self._cuts.outcomes, self._joins.outcomes]

    @classmethod
    def from_state(cls, state: list[dict[str, Any]]) -> "Conventions":
        return cls(*map(Decisions, state))


def _learn(find_contexts: Callable[[Any], Contexts], cases: list[tuple[Any, Any]]) -> Decisions:
    contexts = {subject: find_contexts(subject) for subject in {subject for subject, _ in cases}}
    return Decisions.learn((contexts[subject], outcome) for subject, outcome in cases)


def _rebuilt(doc: Doc, table: np.ndarray, cuts: dict[int, list[int]], closed: set[int]) -> Doc:
    """The tokens that do not change go by their keys, which is quicker, and keep their norms."""
    strings = doc.vocab.strings
    orths, old_spaces = table.T.tolist()
    words: list[Any] = []
    sources: list[int] = []  # a new token's is -1
    spaces, n_done = [], 0
    for index in [*sorted(closed.union(cuts)), len(doc)]:
        words += orths[n_done:index]
        spaces += old_spaces[n_done:index]
        sources += range(n_done, index)
        if index == len(doc):
            break
        pieces, n_done = list(_pieces(strings[orths[index]], cuts.get(index, []))), index + 1
        if index in closed:
            before, _, _ = words.pop(), spaces.pop(), sources.pop()
            pieces[0] = (before if isinstance(before, str) else strings[before]) + pieces[0]
        words += pieces
        spaces += [*[0] * (len(pieces) - 1), old_spaces[index]]
        sources += [-1] * len(pieces)
    norms: Any = np.append(doc.to_array(NORM), np.uint64(0)).take(sources)
    return Doc(doc.vocab, words, spaces).from_array([NORM], norms)


def _pieces(word: str, cuts: list[int]) -> Iterator[str]:
    return (word[start:stop] for start, stop in pairwise([None, *cuts, None]))
