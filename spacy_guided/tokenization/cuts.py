"""Learns where to cut tokens so that gold spans align with them, as in "278|ml" and "TrkA|.".

A cut is a regular expression that matches, with no width, between two characters of a token.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import product
from typing import NamedTuple

from ..errors import GuidedError, quote
from .patterns import cached_pattern

# The share of tokens that a cut adds may be this many times the share of spans that it repairs.
MAX_COST_RATIO = 5
# Counted in spans lost. A name in pieces, such as "U.S" and ".", is not in the word tables.
SPLIT_SPAN_COST = 0.25
# With a smaller share of the spans inside tokens, it is better to keep spaCy's tokens.
MIN_MISALIGNED_SHARE = 0.001
# Between two letters, a rare boundary is more likely an annotation error than a rule.
MIN_MID_WORD_REPAIRS = 3
MAX_AFFIX_CHARS = 8
_LETTER, _DIGIT = r"[^\W\d_]", r"\d"
_LOWER, _UPPER = "[a-zà-öø-ÿ]", "[A-ZÀ-ÖØ-Þ]"
_UNUSUAL_PUNCT = r"[^\w\s.,:'’/@&\-\u0300-\u1dff]"  # neither usual in a word, nor a vowel sign
_TRAILING_PUNCT = r"[^\w\s.'’\u0300-\u1dff]+\Z"
_PUNCT_CUT_PATTERN = rf"(?<=\w)(?={_UNUSUAL_PUNCT}|{_TRAILING_PUNCT})|(?<={_UNUSUAL_PUNCT})(?=\w)"
CutPoint = tuple[str, int]  # a word, and an offset in it


class CutContext(NamedTuple):
    """A regex for the text on one side of a cut inside a token, with a description."""

    pattern: str
    description: str


class CutRule(NamedTuple):
    """A learned rule for splitting tokens: its regex, with a description and an example."""

    pattern: str
    description: str
    example: str
    n_repaired: int  # the span boundaries that it turns into token boundaries


def compile_cuts(patterns: Sequence[str]) -> re.Pattern[str]:
    """Validate the regexes of the tokenizer's `cuts` setting, and compile them as one."""
    if isinstance(patterns, str) or not all(isinstance(item, str) for item in patterns):
        raise GuidedError(f"Set 'cuts' to a list of regular expressions, not {quote(patterns)}.")
    try:
        return re.compile("|".join(f"(?:{pattern})" for pattern in patterns))
    except re.error as error:
        raise GuidedError(f"One of 'cuts' is no regular expression: {error}.") from None


def make_cutter(patterns: Sequence[str]) -> Callable[[list[str]], list[str]]:
    """Return a function that splits each word of a list wherever one of the patterns matches.

    A word that stays whole is returned as the same object, and so keeps its norm.
    """
    return cached_pattern(compile_cuts(patterns).finditer, finds_all=True).cut


def _escape(text: str) -> str:
    """Escape text for a regex, writing "$" in hex since a config would read it as a variable."""
    return re.escape(text).replace(r"\$", r"\x24")


def _char_context(char: str) -> CutContext:
    """Return the regex for a character's class: any letter, any digit, or else itself."""
    if char.isalpha():
        return CutContext(_LETTER, "a letter")
    if char.isdecimal():
        return CutContext(_DIGIT, "a digit")
    return CutContext(_escape(char), quote(char))


def _char_contexts(char: str) -> list[CutContext]:
    """Return the regexes that match a character: its class, and then its case if it has one."""
    cased = CutContext(_LOWER, "a small letter"), CutContext(_UPPER, "a capital")
    return [_char_context(char), *(side for side in cased if re.match(side.pattern, char))]


def _candidate_rules(word: str, offset: int) -> Iterator[tuple[str, str]]:
    """Yield (regex, description) for each rule that splits the word here, general ones first."""
    if re.compile(_PUNCT_CUT_PATTERN).match(word, offset):
        yield _PUNCT_CUT_PATTERN, "at brackets and other marks that seldom belong to a word"
    for left, right in _context_pairs(word, offset):
        pattern = f"(?<={left.pattern})(?={right.pattern})"
        yield pattern, f"between {left.description} and {right.description}"


def _context_pairs(word: str, offset: int) -> Iterator[tuple[CutContext, CutContext]]:
    """Yield pairs of left and right contexts that match at this offset in the word."""
    before, after = word[:offset], word[offset:]
    lefts, rights = _char_contexts(before[-1]), _char_contexts(after[0])
    if not before[-1].isalpha() or not after[0].isalpha():
        yield from product(lefts, rights)
    elif (lefts[-1].pattern, rights[-1].pattern) == (_LOWER, _UPPER):
        yield lefts[-1], rights[-1]
    if len(before) > 1 and before[-1].isalpha() and not before[-2].isalpha():  # as in 4x|mile
        first = _char_context(before[-2])
        description = f"{first.description} with {quote(before[-1])}"
        yield CutContext(first.pattern + _escape(before[-1]), description), rights[0]
    if len(after) <= MAX_AFFIX_CHARS:
        yield from product(lefts, [CutContext(_escape(after) + r"\Z", f"a final {quote(after)}")])
    if len(before) <= MAX_AFFIX_CHARS:
        yield CutContext("^" + _escape(before), f"a first {quote(before)}"), rights[0]


def learn_cuts(
    words: Counter[str], in_spans: Counter[str], needed: Iterable[CutPoint], n_spans: int
) -> list[CutRule]:
    """Learn rules that split tokens, so that span boundaries inside tokens become token boundaries.

    Rules are chosen greedily, by the boundaries that they repair less the cost of added tokens.

    words (Counter[str]): The counts of the training text's tokens.
    in_spans (Counter[str]): The counts of the tokens that lie wholly in a span.
    needed (Iterable[CutPoint]): Each span boundary that is inside a token.
    n_spans (int): The number of gold spans.
    RETURNS (list[CutRule]): The rules, in the order that they were chosen.
    """
    remaining = Counter(needed)
    if remaining.total() <= MIN_MISALIGNED_SHARE * n_spans:
        return []
    token_cost = n_spans / sum(words.values()) / MAX_COST_RATIO
    repairs: dict[str, set[CutPoint]] = defaultdict(set)
    descriptions = {}
    for gap in remaining:
        for pattern, description in _candidate_rules(*gap):
            repairs[pattern].add(gap)
            descriptions[pattern] = description

    def gain(pattern: str) -> int:
        gaps = [gap for gap in repairs[pattern] if remaining[gap]]
        count = sum(remaining[gap] for gap in gaps)
        is_in_letters = all(word[i - 1 : i + 1].isalpha() for word, i in gaps)
        return 0 if is_in_letters and count < MIN_MID_WORD_REPAIRS else count

    costs = {
        pattern: token_cost * (_count_added_tokens(pattern, words) - gain(pattern))
        + SPLIT_SPAN_COST * _count_added_tokens(pattern, in_spans)
        for pattern in filter(gain, repairs)
    }
    cuts = []
    while profitable := [rule for rule in costs if gain(rule) > costs[rule] and gain(rule)]:
        # A general cut repairs more in new text, so it wins unless it costs clearly more.
        best = max(profitable, key=lambda pattern: gain(pattern) - costs[pattern] // 2)
        word, offset = max(sorted(repairs[best]), key=remaining.__getitem__)
        example = f"{word[:offset]}|{word[offset:]}"
        cuts.append(CutRule(best, descriptions[best], example, gain(best)))
        for gap in repairs[best]:
            remaining[gap] = 0
    return cuts


def _count_added_tokens(pattern: str, words: Mapping[str, int]) -> int:
    """Count the tokens that splitting at this pattern would add, given the words' counts."""
    search = re.compile(pattern)
    return sum(words[word] * len(search.findall(word)) for word in filter(search.search, words))
