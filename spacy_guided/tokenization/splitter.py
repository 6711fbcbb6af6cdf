"""All the rules of a spaCy tokenizer, applied to a few runs of characters with no Doc."""

import re
from collections import defaultdict
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from typing import Any

from spacy.attrs import NORM, ORTH, intify_attrs

from ..kernel.affixes import Affixes
from .ascii_patterns import Variants, narrowed, narrowed_at_edge

# In a list of runs or words, this stands for the one space that a token can hold.
SPACE = ""
_RUNS = re.compile(r"(?<=\S) |(\S+|\s+)")  # the group is empty for such a space
# spaCy searches a whole run for each affix that it takes off, which is slow on thousands of emoji.
# Of a longer run than this we search only the ends, and ask no `token_match` of what is between.
LONGEST_SEARCHED_RUN, END_LENGTH = 200, 32
# Changes a list of words, once the rules are done with it.
Amendment = Callable[[list[str]], list[str]]


class Normed(str):
    """A word to which a special case gives a norm, as "will" to the "wo" of "won't"."""

    norm: str


def is_plain_token(attributes: dict[Any, Any]) -> bool:
    """Whether it needs none of spaCy's slow handling of the names of attributes."""
    return ORTH in attributes and len(attributes) == 1 + (NORM in attributes)


def _word(attributes: dict[Any, Any], strings: Any) -> str:
    attributes = attributes if is_plain_token(attributes) else intify_attrs(attributes)
    if not attributes.get(NORM):
        return attributes[ORTH]
    word = Normed(attributes[ORTH])
    word.norm = strings.as_string(attributes[NORM])
    return word


def _affix_length(search: Any, run: str, start: int, stop: int, at_end: bool) -> int:
    size = END_LENGTH
    while search:
        part = (
            run[max(stop - size, start) : stop] if at_end else run[start : min(start + size, stop)]
        )
        length = match.end() - match.start() if (match := search(part)) else 0
        if 2 * length < size or size > stop - start:  # or else it may go on, as a row of dots does
            return length
        size *= 4
    return 0


class Splitter:
    """A special case that affixes would tear apart is also looked for afterwards, as a phrase.

    Phrases are found across spaces too. `links` has each pair of words that are neighbours in one,
    by their numbers, and so tells which runs cannot be split each by itself.
    """

    def __init__(self, tokenizer: Any, amend: Amendment | None) -> None:
        self._amend = amend
        self._prefix_search, self._suffix_search = tokenizer.prefix_search, tokenizer.suffix_search
        self._affixes = Affixes(
            Variants(tokenizer.prefix_search, partial(narrowed_at_edge, is_last=False)),
            Variants(tokenizer.suffix_search, partial(narrowed_at_edge, is_last=True)),
            Variants(tokenizer.infix_finditer, narrowed),
            tokenizer.token_match,
            tokenizer.url_match,
        )
        strings = tokenizer.vocab.strings
        self._specials = {
            text: [word for token in tokens if (word := _word(token, strings))]
            for text, tokens in tokenizer.rules.items()
            if text
        }
        self._phrases = {
            tuple(filter(None, self._split_each(_RUNS.findall(text), {})))
            for text in self._specials
            if not tokenizer.faster_heuristics or " " in text or self._affixes.occur_in(text)
        }
        self._lengths: dict[str, set[int]] = defaultdict(set)  # of the phrases, by their first word
        for phrase in self._phrases:
            self._lengths[phrase[0]].add(len(phrase))
        self._lone_words = {phrase[0] for phrase in self._phrases if len(phrase) == 1}
        self._pairs = {pair for phrase in self._phrases for pair in pairwise(phrase)}
        paired = {word for pair in self._pairs for word in pair}
        self._numbers = {word: number for number, word in enumerate(paired, start=1)}
        self.links = [(self._numbers[left], self._numbers[right]) for left, right in self._pairs]

    def split(self, runs: list[str]) -> tuple[list[str], int, int]:
        """The words, and the numbers of the first and the last before any phrase was replaced."""
        if len(runs) == 1:
            words = self._split_run(runs[0], self._specials)
            has_pair = len(words) > 1 and not self._pairs.isdisjoint(pairwise(words))
        else:
            words, has_pair = self._split_each(runs, self._specials), True
        head, tail = self._numbers.get(words[0], 0), self._numbers.get(words[-1], 0)
        if has_pair or not self._lone_words.isdisjoint(words):
            words = self._with_phrases_replaced(words)
        return self._amend(words) if self._amend else words, head, tail

    def _split_each(self, runs: list[str], specials: dict[str, list[str]]) -> list[str]:
        return [word for run in runs for word in self._split_run(run, specials) or [SPACE]]

    def _split_run(self, run: str, specials: dict[str, list[str]]) -> list[str]:
        if len(run) <= LONGEST_SEARCHED_RUN:
            return self._affixes.split(run, specials)
        start, stop, prefixes, suffixes = 0, len(run), [], []
        while stop - start > LONGEST_SEARCHED_RUN:
            n_first = _affix_length(self._prefix_search, run, start, stop, at_end=False)
            n_last = _affix_length(self._suffix_search, run, start + n_first, stop, at_end=True)
            if not n_first and not n_last:
                break
            prefixes.append(run[start : start + n_first])
            suffixes.append(run[stop - n_last : stop])
            start, stop = start + n_first, stop - n_last
        middle = self._affixes.split(run[start:stop], specials)
        return [*filter(None, prefixes), *middle, *filter(None, reversed(suffixes))]

    def _with_phrases_replaced(self, words: list[str]) -> list[str]:
        places = [place for place, word in enumerate(words) if word]
        replaced, n_done = [], 0
        for first, last in self._find_phrases(tuple(filter(None, words))):
            start, stop = places[first], places[last] + 1
            if special := self._specials.get("".join(word or " " for word in words[start:stop])):
                replaced += words[n_done:start] + special
                n_done = stop
        return replaced + words[n_done:]

    def _find_phrases(self, words: tuple[str, ...]) -> list[tuple[int, int]]:
        """The first and last word of each. Of two that overlap the longer wins, or the earlier."""
        matches = [
            range(start, start + length)
            for start, word in enumerate(words)
            for length in self._lengths.get(word, ())
            if start + length <= len(words) and words[start : start + length] in self._phrases
        ]
        found = []
        covered: set[int] = set()
        for match in sorted(matches, key=len, reverse=True):
            if match[0] not in covered and match[-1] not in covered:
                found.append((match[0], match[-1]))
            covered.update(match)  # in spaCy, even a phrase that has lost rules out others
        return sorted(found)
