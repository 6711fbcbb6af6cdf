"""Learns where a corpus's tokens differ from spaCy's: "!!" may be one token, and "farlo" two."""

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

_SUFFIX_LENGTHS = (6, 5, 4, 3)
_LETTERS, _DIGIT = re.compile(r"[^\W\d_]+"), re.compile(r"\d")
_REPEATED_CHAR = re.compile(r"(\D)\1+")
_ASCII_SHAPE_TABLE = str.maketrans(dict.fromkeys(ascii_letters, "x") | dict.fromkeys(digits, "0"))
_CACHE_SIZE = 16_384
_MAX_CACHED_WORDS = 12  # in one run of characters
_OTHER_WORD = "\n"  # stands for any word that no rule mentions
_NO_WORD = "", ""  # the lower case and shape of whitespace, or of a `SPACE`

GapWindow = tuple[tuple[str, str], ...]  # (lower case, shape) of two words on each side of a gap
# All that the rules read of a word: its lower case if a rule mentions it, its shape, and its cuts.
# Most words share one signature, so a new run's signatures are usually in the cache.
WordSignature = tuple[str, str, tuple[int, ...]]
_DEFAULT_SIGNATURE: WordSignature = _OTHER_WORD, "x", ()


def _shape(word: str) -> str:
    """Return a short word shape: "x" for each run of letters, and "0" for each digit."""
    return "x" if word.isalpha() else _collapse_shape(word.translate(_ASCII_SHAPE_TABLE))


@lru_cache(maxsize=4096)
def _collapse_shape(word: str) -> str:
    return _REPEATED_CHAR.sub(r"\1", _DIGIT.sub("0", _LETTERS.sub("x", word)))


def _word_contexts(word: str) -> Contexts:
    """Return the keys for deciding where to split a word: the word, then its suffixes or shape."""
    lower = word.lower()
    if not lower.isalpha():
        return lower, f"{_shape(lower)} "
    return lower, *[f" {lower[-n:]}" for n in _SUFFIX_LENGTHS if n < len(lower)]


def _lower_and_shape(word: str) -> tuple[str, str]:
    lower = word.strip().lower()
    return lower, _shape(lower)


def _gap_contexts(window: GapWindow) -> Contexts:
    """Return the keys for deciding whether to merge two tokens, the most specific first."""
    (a, shape_a), (b, shape_b), (c, shape_c), (d, shape_d) = window
    return (
        f"{a} {b} {c} {d}",
        f"ends {a} {b} {shape_c}",
        f"starts {b} {c} {shape_d}",
        f"shapes {shape_a} {shape_b} {shape_c} {shape_d}",
        f"shapes {shape_b} {shape_c}",
    )


def _unspaced_gaps(words: Sequence[tuple[str, str]]) -> Iterator[tuple[int, GapWindow]]:
    """Yield each word that follows another with no space: its index, and the four words around.

    The words are pairs of lower case and shape.
    """
    padded = [_NO_WORD, _NO_WORD, *words, _NO_WORD]
    for index in range(1, len(words)):
        if _NO_WORD not in words[index - 1 : index + 1]:
            yield index, tuple(padded[index : index + 4])


class TokenConventions:
    """Rules that split and merge spaCy's tokens, so that they match the tokens of a corpus.

    cuts (DecisionList | None): The offsets at which to split a token, counted from its end.
    joins (DecisionList | None): Whether to merge two tokens that have no space between them.
    """

    def __init__(self, cuts: DecisionList | None = None, joins: DecisionList | None = None) -> None:
        self._cuts, self._joins = cuts or DecisionList(), joins or DecisionList()
        cut_keys = self._cuts.active_contexts()
        self._cut_suffixes = tuple(key[1:] for key in cut_keys if key.startswith(" "))
        parts = (part for context in self._joins.outcomes for part in context.split(" "))
        self._rule_words = {*parts, *cut_keys}
        self._cached_signature = lru_cache(_CACHE_SIZE)(self._signature)
        self._cached_changes = lru_cache(_CACHE_SIZE)(self._find_changes)

    def __reduce__(self) -> tuple[Any, ...]:
        return TokenConventions, (self._cuts, self._joins)

    @classmethod
    def learn(cls, tokenizer: Callable[[str], Doc], gold: Iterable[Doc]) -> "TokenConventions":
        """Learn the rules by comparing the tokenizer's output with the tokens of gold Docs."""
        cuts: list[tuple[str, tuple[int, ...]]] = []
        joins: list[tuple[GapWindow, bool]] = []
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
            gaps = _unspaced_gaps(list(map(_lower_and_shape, words)))
            joins += ((window, not is_edge(starts[index])) for index, window in gaps)
        return cls(_learn_rules(_word_contexts, cuts), _learn_rules(_gap_contexts, joins))

    def __bool__(self) -> bool:
        return any(self.to_state())

    def apply(self, words: list[str]) -> list[str]:
        """Split and merge a list of words, in which `SPACE` stands for each space.

        A word that stays whole is returned as the same object, and so keeps its norm.
        """
        signatures = [
            _DEFAULT_SIGNATURE
            if (lower := word.lower()).isalpha()
            and lower not in self._rule_words
            and not lower.endswith(self._cut_suffixes)
            else self._cached_signature(word)
            for word in words
        ]
        is_short = len(signatures) <= _MAX_CACHED_WORDS
        find_changes = self._cached_changes if is_short else self._find_changes
        if not (changes := find_changes(*signatures)):
            return words
        result: list[str] = []
        for index, word in enumerate(words):
            cuts, is_joined = changes.get(index, ((), False))
            pieces = [word[a:b] for a, b in pairwise([None, *cuts, None])] if cuts else [word]
            if is_joined:
                pieces[0] = result.pop() + pieces[0]
            result += pieces
        return result

    def _signature(self, word: str) -> WordSignature:
        """Reduce a word to what the splitting and merging rules can tell about it."""
        lower, shape = _lower_and_shape(word)
        if not lower:
            return lower, shape, ()
        cuts = self._cuts.decide(_word_contexts(word)) or ()
        inside = tuple(cut for cut in cuts if -len(word) < cut)
        return lower if lower in self._rule_words else _OTHER_WORD, shape, inside

    def _find_changes(self, *words: WordSignature) -> dict[int, tuple[Sequence[int], bool]]:
        """Map the index of each word to change to its split offsets, and whether it merges left."""
        gaps = _unspaced_gaps([(lower, shape) for lower, shape, _ in words])
        joined = {index for index, window in gaps if self._joins.decide(_gap_contexts(window))}
        return {i: (cuts, i in joined) for i, (*_, cuts) in enumerate(words) if cuts or i in joined}

    def to_state(self) -> list[dict[str, Any]]:
        return [self._cuts.outcomes, self._joins.outcomes]

    @classmethod
    def from_state(cls, state: list[dict[str, Any]]) -> "TokenConventions":
        return cls(*map(DecisionList, state))


def _learn_rules(
    find_keys: Callable[[Any], Contexts], cases: list[tuple[Any, Any]]
) -> DecisionList:
    """Learn a decision list from (subject, outcome) pairs. `find_keys` gives their contexts."""
    contexts = {subject: find_keys(subject) for subject in {subject for subject, _ in cases}}
    return DecisionList.learn((contexts[subject], outcome) for subject, outcome in cases)


def _words_and_spaces(doc: Doc) -> tuple[list[str], list[int]]:
    """Return the Doc's words with a `SPACE` for each space, and their character offsets."""
    spaces = doc.to_array(SPACY).tolist()
    pairs = zip(words_of(doc), spaces, strict=True)
    words = [item for word, space in pairs for item in ([word, SPACE] if space else [word])]
    return words, [0, *accumulate(len(word) or 1 for word in words)][:-1]
