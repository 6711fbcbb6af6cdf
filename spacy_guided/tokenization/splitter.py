"""Applies a spaCy tokenizer's rules to whitespace-delimited runs of characters, making no Doc."""

import re
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any

from spacy.attrs import NORM, ORTH, intify_attrs

from ..kernel.affixes import AffixSplitter
from .normalization import INVISIBLE_SEPARATORS
from .patterns import cached_pattern

# In a list of runs or words, this stands for a token's single trailing space.
SPACE = ""
_RUN_PATTERN = re.compile(r"(?<=\S) |(\S+|\s+)")  # the group is empty for such a space
# spaCy searches a whole run for each affix that it takes off, which is slow on thousands of emoji.
# In a longer run than this we search only the ends, and skip `token_match` on what is between.
MAX_SEARCHED_CHARS, AFFIX_WINDOW_CHARS = 200, 32
Postprocessor = Callable[[list[str]], list[str]]  # changes the words after spaCy's rules have run


class WordWithNorm(str):
    """A token text with the norm from a tokenizer exception, such as "will" for "wo" in "won't"."""

    norm: str


def has_only_orth_and_norm(attributes: dict[Any, Any]) -> bool:
    """Return whether a special case's token sets only ORTH and perhaps NORM.

    Such a token needs none of spaCy's slow handling of attribute names.
    """
    return ORTH in attributes and len(attributes) == 1 + (NORM in attributes)


def _special_case_word(attributes: dict[Any, Any], strings: Any) -> str:
    """Return the text of a special case's token, with its norm attached if it has one."""
    attributes = attributes if has_only_orth_and_norm(attributes) else intify_attrs(attributes)
    if not attributes.get(NORM):
        return attributes[ORTH]
    word = WordWithNorm(attributes[ORTH])
    word.norm = strings.as_string(attributes[NORM])
    return word


def _affix_length(search: Any, run: str, start: int, stop: int, at_end: bool) -> int:
    """Return the length of the prefix of `run[start:stop]`, or with `at_end` of its suffix.

    Only a window at that end is searched, and it grows while the match may be cut short.
    """
    size = AFFIX_WINDOW_CHARS
    while search:
        n_chars = min(size, stop - start)
        part = run[stop - n_chars : stop] if at_end else run[start : start + n_chars]
        length = match.end() - match.start() if (match := search(part)) else 0
        if 2 * length < size or size > stop - start:  # else it may be longer, as dots can be
            return length
        size *= 4
    return 0


class RuleSplitter:
    """Splits text into words by a spaCy tokenizer's affix rules and special cases.

    As in spaCy, a special case that affixes would split is matched again afterwards as a phrase,
    even across spaces. `links` has the ids of each pair of adjacent words in such a phrase, and so
    tells the cache which neighbouring runs of characters must be split together.

    is_exact (bool): Whether to search a very long run whole, as slowly as spaCy does.
    """

    def __init__(self, tokenizer: Any, postprocess: Postprocessor | None, is_exact: bool) -> None:
        self._postprocess, self._is_exact = postprocess, is_exact
        self._split_invisible = getattr(tokenizer, "split_invisible", False)
        self._prefix_search, self._suffix_search = tokenizer.prefix_search, tokenizer.suffix_search
        self._affixes = AffixSplitter(
            cached_pattern(tokenizer.prefix_search),
            cached_pattern(tokenizer.suffix_search),
            cached_pattern(tokenizer.infix_finditer, finds_all=True),
            tokenizer.token_match,
            tokenizer.url_match,
        )
        strings = tokenizer.vocab.strings
        self._specials = {
            text: [word for token in tokens if (word := _special_case_word(token, strings))]
            for text, tokens in tokenizer.rules.items()
            if text
        }
        self._phrases = {
            tuple(filter(None, self._split_runs(_RUN_PATTERN.findall(text), {})))
            for text in self._specials
            if not tokenizer.faster_heuristics or " " in text or self._affixes.has_affixes(text)
        }
        self._lengths: dict[str, set[int]] = defaultdict(set)  # of the phrases, by their first word
        for phrase in self._phrases:
            self._lengths[phrase[0]].add(len(phrase))
        self._lone_words = {phrase[0] for phrase in self._phrases if len(phrase) == 1}
        self._pairs = {pair for phrase in self._phrases for pair in pairwise(phrase)}
        paired = {word for pair in self._pairs for word in pair}
        self._word_ids = {word: number for number, word in enumerate(paired, start=1)}
        self.links = [(self._word_ids[left], self._word_ids[right]) for left, right in self._pairs]

    def split(self, runs: list[str]) -> tuple[list[str], int, int]:
        """Split adjacent runs of characters into words.

        RETURNS (tuple[list[str], int, int]): The words, and the ids (as in `links`) of the first
            and last word before any phrase was replaced.
        """
        if len(runs) == 1:
            words = self._split_run(runs[0], self._specials)
            has_pair = len(words) > 1 and not self._pairs.isdisjoint(pairwise(words))
        else:
            words, has_pair = self._split_runs(runs, self._specials), True
        head, tail = self._word_ids.get(words[0], 0), self._word_ids.get(words[-1], 0)
        if has_pair or not self._lone_words.isdisjoint(words):
            words = self._replace_phrases(words)
        return self._postprocess(words) if self._postprocess else words, head, tail

    def _split_runs(self, runs: list[str], specials: dict[str, list[str]]) -> list[str]:
        return [word for run in runs for word in self._split_run(run, specials) or [SPACE]]

    def _split_run(self, run: str, specials: dict[str, list[str]]) -> list[str]:
        """Split one run of characters, first at its invisible separators if that is asked for."""
        if self._split_invisible and not run.isascii() and INVISIBLE_SEPARATORS.search(run):
            parts = filter(None, INVISIBLE_SEPARATORS.split(run))
            return [word for part in parts for word in self._split_affixes(part, specials)]
        return self._split_affixes(run, specials)

    def _split_affixes(self, run: str, specials: dict[str, list[str]]) -> list[str]:
        """Apply spaCy's rules to a run. From a very long run, first strip affixes at the ends."""
        if len(run) <= MAX_SEARCHED_CHARS or self._is_exact:
            return self._affixes.split(run, specials)
        start, stop, prefixes, suffixes = 0, len(run), [], []
        while stop - start > MAX_SEARCHED_CHARS:
            n_first = _affix_length(self._prefix_search, run, start, stop, at_end=False)
            n_last = _affix_length(self._suffix_search, run, start + n_first, stop, at_end=True)
            if not n_first and not n_last:
                break
            prefixes.append(run[start : start + n_first])
            suffixes.append(run[stop - n_last : stop])
            start, stop = start + n_first, stop - n_last
        middle = self._affixes.split(run[start:stop], specials)
        return [*filter(None, prefixes), *middle, *filter(None, reversed(suffixes))]

    def _replace_phrases(self, words: list[str]) -> list[str]:
        """Replace each sequence of words that spells a special case with that case's tokens."""
        indices = [index for index, word in enumerate(words) if word]
        replaced, n_done = [], 0
        for first, last in self._find_phrases(tuple(filter(None, words))):
            start, stop = indices[first], indices[last] + 1
            if special := self._specials.get("".join(word or " " for word in words[start:stop])):
                replaced += words[n_done:start] + special
                n_done = stop
        return replaced + words[n_done:]

    def _find_phrases(self, words: tuple[str, ...]) -> list[tuple[int, int]]:
        """Return the first and last word index of each special-case phrase in the words.

        Of two that overlap the longer wins, or else the earlier.
        """
        matches = [
            range(start, start + length)
            for start, word in enumerate(words)
            for length in self._lengths.get(word, ())
            if start + length <= len(words) and words[start : start + length] in self._phrases
        ]
        accepted = []
        covered: set[int] = set()
        for match in sorted(matches, key=len, reverse=True):
            if match[0] not in covered and match[-1] not in covered:
                accepted.append((match[0], match[-1]))
            covered.update(match)  # in spaCy, even a rejected phrase blocks others
        return sorted(accepted)
