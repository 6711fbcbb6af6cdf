"""Where a corpus's tokens differ from spaCy's: "!!" may be one token, and "farlo" two."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import accumulate, pairwise
from string import ascii_letters, digits
from typing import Any

from spacy.attrs import IDX, SPACY
from spacy.tokens import Doc

from .decision_list import Contexts, DecisionList
from .detokenization import lacks_text, text_of, words_of
from .splitter import SPACE

_ENDING_LENGTHS = (6, 5, 4, 3)
_LETTERS, _DIGIT = re.compile(r"[^\W\d_]+"), re.compile(r"\d")
_REPEAT = re.compile(r"(\D)\1+")
_ASCII_KINDS = str.maketrans(dict.fromkeys(ascii_letters, "x") | dict.fromkeys(digits, "0"))
_CACHE_SIZE = 16_384
_MOST_CACHED_WORDS = 12  # of one run
# Stands for any word that no decision names.
_OTHER = "\n"
_NOTHING = "", ""  # how whitespace and a `SPACE` are described

# The two described words on each side of a gap.
Around = tuple[tuple[str, str], ...]
# All that decides about a word: its lower case if that is named, its shape, and where it is cut.
# Most words have the same one, so that the looks of a new run have mostly been met.
Look = tuple[str, str, tuple[int, ...]]
_PLAIN_LOOK: Look = _OTHER, "x", ()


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


def _gap_contexts(around: Around) -> Contexts:
    (a, shape_a), (b, shape_b), (c, shape_c), (d, shape_d) = around
    return (
        f"{a} {b} {c} {d}",
        f"ends {a} {b} {shape_c}",
        f"starts {b} {c} {shape_d}",
        f"shapes {shape_a} {shape_b} {shape_c} {shape_d}",
        f"shapes {shape_b} {shape_c}",
    )


def _gaps(words: Sequence[tuple[str, str]]) -> Iterator[tuple[int, Around]]:
    """Of `_described` words, each that touches the one before: its index, and what is around."""
    padded = [_NOTHING, _NOTHING, *words, _NOTHING]
    for index in range(1, len(words)):
        if _NOTHING not in words[index - 1 : index + 1]:
            yield index, tuple(padded[index : index + 4])


class Conventions:
    """`cuts` has where a token is cut, counted from its end. `joins` has which gaps are closed."""

    def __init__(self, cuts: DecisionList | None = None, joins: DecisionList | None = None) -> None:
        self._cuts, self._joins = cuts or DecisionList(), joins or DecisionList()
        self._cut_endings = tuple(x[1:] for x in self._cuts.acting() if x.startswith(" "))
        parts = (part for context in self._joins.outcomes for part in context.split(" "))
        self._named = {*parts, *self._cuts.acting()}
        self._known_look = lru_cache(_CACHE_SIZE)(self._look)
        self._known_changes = lru_cache(_CACHE_SIZE)(self._changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return Conventions, (self._cuts, self._joins)

    @classmethod
    def learn(cls, tokenizer: Callable[[str], Doc], gold: Iterable[Doc]) -> "Conventions":
        cuts: list[tuple[str, tuple[int, ...]]] = []
        joins: list[tuple[Around, bool]] = []
        for reference in gold:
            if lacks_text(reference):
                continue
            doc, edges = tokenizer(text_of(reference)), reference.to_array(IDX).tolist()
            words, starts = _words_and_spaces(doc)
            for word, start in zip(words, starts, strict=True):
                if word:
                    end = start + len(word)
                    inside = edges[bisect_right(edges, start) : bisect_left(edges, end)]
                    cuts.append((word, tuple(edge - end for edge in inside)))
            is_edge = set(edges).__contains__
            gaps = _gaps(list(map(_described, words)))
            joins += ((around, not is_edge(starts[index])) for index, around in gaps)
        return cls(_learn(_word_contexts, cuts), _learn(_gap_contexts, joins))

    def __bool__(self) -> bool:
        return any(self.to_state())

    def apply(self, words: list[str]) -> list[str]:
        """For words with a `SPACE` wherever one stands. Those that stay whole keep their norms."""
        looks = [
            _PLAIN_LOOK
            if (lower := word.lower()).isalpha()
            and lower not in self._named
            and not lower.endswith(self._cut_endings)
            else self._known_look(word)
            for word in words
        ]
        find_changes = self._known_changes if len(looks) <= _MOST_CACHED_WORDS else self._changes
        if not (changes := find_changes(*looks)):
            return words
        amended: list[str] = []
        for index, word in enumerate(words):
            cuts, is_joined = changes.get(index, ((), False))
            pieces = [word[a:b] for a, b in pairwise([None, *cuts, None])] if cuts else [word]
            if is_joined:
                pieces[0] = amended.pop() + pieces[0]
            amended += pieces
        return amended

    def _look(self, word: str) -> Look:
        lower, shape = _described(word)
        if not lower:
            return lower, shape, ()
        cuts = self._cuts.decide(_word_contexts(word)) or ()
        inside = tuple(cut for cut in cuts if -len(word) < cut)
        return lower if lower in self._named else _OTHER, shape, inside

    def _changes(self, *looks: Look) -> dict[int, tuple[Sequence[int], bool]]:
        """By a word's index, where it is cut and whether it joins the one before."""
        gaps = _gaps([(lower, shape) for lower, shape, _ in looks])
        joined = {index for index, around in gaps if self._joins.decide(_gap_contexts(around))}
        return {i: (cuts, i in joined) for i, (*_, cuts) in enumerate(looks) if cuts or i in joined}

    def to_state(self) -> list[dict[str, Any]]:
        return [self._cuts.outcomes, self._joins.outcomes]

    @classmethod
    def from_state(cls, state: list[dict[str, Any]]) -> "Conventions":
        return cls(*map(DecisionList, state))


def _learn(find_contexts: Callable[[Any], Contexts], cases: list[tuple[Any, Any]]) -> DecisionList:
    contexts = {subject: find_contexts(subject) for subject in {subject for subject, _ in cases}}
    return DecisionList.learn((contexts[subject], outcome) for subject, outcome in cases)


def _words_and_spaces(doc: Doc) -> tuple[list[str], list[int]]:
    """The words with a `SPACE` wherever one stands, and where each starts."""
    spaces = doc.to_array(SPACY).tolist()
    pairs = zip(words_of(doc), spaces, strict=True)
    words = [x for word, has_space in pairs for x in ([word, SPACE] if has_space else [word])]
    return words, [0, *accumulate(len(word) or 1 for word in words)][:-1]
