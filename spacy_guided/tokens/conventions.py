"""Where a corpus's tokens differ from spaCy's: "!!" may be one token, and "farlo" two."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache
from itertools import compress, count, pairwise
from operator import not_
from typing import Any

import numpy as np
from spacy.attrs import IDX, NORM, ORTH, SPACY
from spacy.tokens import Doc

from ..storage.memory import Memo
from .decisions import Contexts, Decisions
from .joining import lacks_text, text_of, words_of

_ENDING_LENGTHS = (6, 5, 4, 3)
_LETTERS, _DIGIT = re.compile(r"[^\W\d_]+"), re.compile(r"\d")
_REPEAT = re.compile(r"(\D)\1+")


@lru_cache(maxsize=65_536)
def _shape(word: str) -> str:
    return _REPEAT.sub(r"\1", _DIGIT.sub("0", _LETTERS.sub("x", word)))


def _word_contexts(word: str) -> Contexts:
    lower = word.lower()
    if not lower.isalpha():
        return lower, f"{_shape(lower)} "
    return lower, *[f" {lower[-n:]}" for n in _ENDING_LENGTHS if n < len(lower)]


def _gap_contexts(words: Iterable[str]) -> Contexts:
    """From the two tokens on each side of a gap. Those beyond a space are empty."""
    a, b, c, d = lowers = list(map(str.lower, words))
    shape_a, shape_b, shape_c, shape_d = map(_shape, lowers)
    return (
        f"{a} {b} {c} {d}",
        f"ends {a} {b} {shape_c}",
        f"starts {b} {c} {shape_d}",
        f"shapes {shape_a} {shape_b} {shape_c} {shape_d}",
        f"shapes {shape_b} {shape_c}",
    )


def _gaps(orths: list[int], spaces: list[int]) -> dict[int, tuple[int, ...]]:
    """For each token that touches the one before, the keys of the tokens around that gap."""
    orths, spaces = [*orths, 0], [*spaces[:-1], 1]
    return {
        i + 1: (
            0 if spaces[i - 1] else orths[i - 1],
            orths[i],
            orths[i + 1],
            0 if spaces[i + 1] else orths[i + 2],
        )
        for i in compress(count(), map(not_, spaces))
    }


class Conventions:
    """`cuts` has where a token is cut, counted from its end. `joins` has which gaps are closed."""

    def __init__(self, cuts: Decisions | None = None, joins: Decisions | None = None) -> None:
        self._cuts, self._joins = cuts or Decisions(), joins or Decisions()
        self._known_cuts, self._known_joins = Memo(), Memo()

    @classmethod
    def learn(cls, tokenizer: Callable[[str], Doc], gold: Iterable[Doc]) -> "Conventions":
        cuts: list[tuple[str, tuple[int, ...]]] = []
        joins: list[tuple[tuple[str, ...], bool]] = []
        for reference in gold:
            if lacks_text(reference):
                continue
            doc, edges = tokenizer(text_of(reference)), reference.to_array(IDX).tolist()
            orths, spaces, starts = doc.to_array([ORTH, SPACY, IDX]).T.tolist()
            is_edge = set(edges).__contains__
            for word, start in zip(words_of(doc), starts, strict=True):
                end = start + len(word)
                inside = edges[bisect_right(edges, start) : bisect_left(edges, end)]
                cuts.append((word, tuple(edge - end for edge in inside)))
            for index, keys in _gaps(orths, spaces).items():
                around = tuple(doc.vocab.strings[key].strip() for key in keys)
                joins.append((around, not is_edge(starts[index])))
        return cls(_learn(_word_contexts, cuts), _learn(_gap_contexts, joins))

    def __bool__(self) -> bool:
        return any(self.to_state())

    def apply(self, doc: Doc) -> Doc:
        if not len(doc):
            return doc
        strings = doc.vocab.strings
        orths, spaces = doc.to_array([ORTH, SPACY]).T.tolist()
        cuts = self._known_cuts.answers(orths, lambda orth: self._cuts_of(strings[orth]))
        gaps = _gaps(orths, spaces)
        verdicts = self._known_joins.answers(
            list(gaps.values()), lambda keys: self._is_closed([strings[key] for key in keys])
        )
        closed = set(compress(gaps, verdicts))
        return _rebuilt(doc, cuts, closed) if closed or any(cuts) else doc

    def _cuts_of(self, word: str) -> list[int]:
        cuts = () if word.isspace() else self._cuts.decide(_word_contexts(word))
        return [cut for cut in cuts or () if -len(word) < cut]

    def _is_closed(self, around: list[str]) -> bool:
        words = list(map(str.strip, around))
        return bool(words[1] and words[2] and self._joins.decide(_gap_contexts(words)))

    def to_state(self) -> list[dict[str, Any]]:
        return [self._cuts.outcomes, self._joins.outcomes]

    @classmethod
    def from_state(cls, state: list[dict[str, Any]]) -> "Conventions":
        return cls(*map(Decisions, state))


def _learn(find_contexts: Callable[[Any], Contexts], cases: list[tuple[Any, Any]]) -> Decisions:
    contexts = {subject: find_contexts(subject) for subject in {subject for subject, _ in cases}}
    return Decisions.learn((contexts[subject], outcome) for subject, outcome in cases)


def _rebuilt(doc: Doc, cuts: list[list[int]], closed: set[int]) -> Doc:
    """The tokens that do not change go by their keys, which is quicker, and keep their norms."""
    strings = doc.vocab.strings
    orths, old_spaces, old_norms = doc.to_array([ORTH, SPACY, NORM]).T.tolist()
    words: list[Any] = []
    spaces, norms, n_done = [], [], 0
    for index in [*sorted(closed.union(compress(count(), cuts))), len(doc)]:
        words += orths[n_done:index]
        spaces += old_spaces[n_done:index]
        norms += old_norms[n_done:index]
        if index == len(doc):
            break
        pieces, n_done = list(_pieces(strings[orths[index]], cuts[index])), index + 1
        if index in closed:
            before, _, _ = words.pop(), spaces.pop(), norms.pop()
            pieces[0] = (before if isinstance(before, str) else strings[before]) + pieces[0]
        words += pieces
        spaces += [*[0] * (len(pieces) - 1), old_spaces[index]]
        norms += [0] * len(pieces)
    table: Any = np.array(norms, dtype=np.uint64)
    return Doc(doc.vocab, words, spaces).from_array([NORM], table)


def _pieces(word: str, cuts: list[int]) -> Iterator[str]:
    return (word[start:stop] for start, stop in pairwise([None, *cuts, None]))
