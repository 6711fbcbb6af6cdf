"""Where tokens must be cut for the training spans to be found, as in "278|ml" and "TrkA|.".

A cut is a regular expression that matches, with no width, between two characters of a token.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, product
from typing import NamedTuple

from ..errors import GuidedError, quote

# A cut may add so many times the share of tokens that it gains as a share of the spans.
MOST_COST = 5
# In spans lost. A name in pieces, such as "U.S" and ".", is no longer known to the word tables.
COST_IN_A_SPAN = 0.25
# With a smaller share of the spans inside tokens, spaCy's own tokens are worth more.
LEAST_NEED = 0.001
# Between two letters, a slip of the mouse is likelier than a rule.
FEWEST_BETWEEN_LETTERS = 3
LONGEST_AFFIX = 8
_LETTER, _DIGIT = r"[^\W\d_]", r"\d"
_CASED = {False: "[a-zà-öø-ÿ]", True: "[A-ZÀ-ÖØ-Þ]"}  # by whether they are capitals
_NAMES = {_LETTER: "a letter", _DIGIT: "a digit", _CASED[False]: "a small letter"}
_NAMES |= {_CASED[True]: "a capital"}
_ODD_MARK = r"[^\w\s.,:'’/@&\-\u0300-\u1dff]"  # neither usual in a word, nor a vowel sign
_LAST_MARKS = r"[^\w\s.'’\u0300-\u1dff]+\Z"
_AROUND_MARKS = rf"(?<=\w)(?={_ODD_MARK}|{_LAST_MARKS})|(?<={_ODD_MARK})(?=\w)"
Gap = tuple[str, int]  # a word, and an offset in it


class Side(NamedTuple):
    pattern: str
    description: str


class Cut(NamedTuple):
    pattern: str
    description: str
    example: str
    n_mended: int  # of the spans' ends


def compiled(patterns: Sequence[str]) -> re.Pattern[str]:
    if isinstance(patterns, str) or not all(isinstance(x, str) for x in patterns):
        raise GuidedError(f"Set 'cuts' to a list of regular expressions, not {quote(patterns)}.")
    try:
        return re.compile("|".join(f"(?:{pattern})" for pattern in patterns))
    except re.error as error:
        raise GuidedError(f"One of 'cuts' is no regular expression: {error}.") from None


def cutter(patterns: Sequence[str]) -> Callable[[list[str]], list[str]]:
    """A word that stays whole is passed on itself, and so keeps its norm."""
    expression = compiled(patterns)

    def pieces(word: str) -> list[str]:
        if not expression.search(word, 1):
            return [word]
        places = sorted({0, len(word), *(match.start() for match in expression.finditer(word))})
        return [word[a:b] for a, b in pairwise(places)] if len(places) > 2 else [word]

    return lambda words: [piece for word in words for piece in pieces(word)]


def _literal(text: str) -> str:
    """A config takes a dollar sign for the start of a variable."""
    return re.escape(text).replace(r"\$", r"\x24")


def _kind(character: str) -> Side:
    pattern = _LETTER if character.isalpha() else _DIGIT if character.isdecimal() else None
    return (
        Side(pattern, _NAMES[pattern]) if pattern else Side(_literal(character), quote(character))
    )


def _kinds(character: str) -> list[Side]:
    cased = (Side(x, _NAMES[x]) for x in _CASED.values() if re.match(x, character))
    return [_kind(character), *cased]


def _candidates(word: str, offset: int) -> Iterator[tuple[str, str]]:
    """Patterns with their descriptions, from the general to the particular."""
    if re.compile(_AROUND_MARKS).match(word, offset):
        yield _AROUND_MARKS, "at brackets and other marks that seldom belong to a word"
    for left, right in _sides(word, offset):
        pattern = f"(?<={left.pattern})(?={right.pattern})"
        yield pattern, f"between {left.description} and {right.description}"


def _sides(word: str, offset: int) -> Iterator[tuple[Side, Side]]:
    before, after = word[:offset], word[offset:]
    lefts, rights = _kinds(before[-1]), _kinds(after[0])
    if not before[-1].isalpha() or not after[0].isalpha():
        yield from product(lefts, rights)
    elif (lefts[-1].pattern, rights[-1].pattern) == (_CASED[False], _CASED[True]):
        yield lefts[-1], rights[-1]
    if len(before) > 1 and before[-1].isalpha() and not before[-2].isalpha():  # as in 4x|mile
        first = _kind(before[-2])
        both = Side(
            first.pattern + _literal(before[-1]), f"{first.description} with {quote(before[-1])}"
        )
        yield both, rights[0]
    if len(after) <= LONGEST_AFFIX:
        yield from product(lefts, [Side(_literal(after) + r"\Z", f"a final {quote(after)}")])
    if len(before) <= LONGEST_AFFIX:
        yield Side("^" + _literal(before), f"a first {quote(before)}"), rights[0]


def learn(
    words: Counter[str], in_spans: Counter[str], needed: Iterable[Gap], n_spans: int
) -> list[Cut]:
    """Each cut in turn is the one that gains the most beyond its cost.

    `words` counts the tokens of the training text, and `in_spans` those that are wholly in a span.
    `needed` has each end of a span that is inside a token.
    """
    left = Counter(needed)
    if left.total() <= LEAST_NEED * n_spans:
        return []
    cost_of_a_token = n_spans / sum(words.values()) / MOST_COST
    mended: dict[str, set[Gap]] = defaultdict(set)
    descriptions = {}
    for gap in left:
        for pattern, description in _candidates(*gap):
            mended[pattern].add(gap)
            descriptions[pattern] = description

    def gain(pattern: str) -> int:
        gaps = [gap for gap in mended[pattern] if left[gap]]
        count = sum(left[gap] for gap in gaps)
        is_in_letters = all(word[i - 1 : i + 1].isalpha() for word, i in gaps)
        return 0 if is_in_letters and count < FEWEST_BETWEEN_LETTERS else count

    costs = {
        pattern: cost_of_a_token * (_n_added(pattern, words) - gain(pattern))
        + COST_IN_A_SPAN * _n_added(pattern, in_spans)
        for pattern in filter(gain, mended)
    }
    cuts = []
    while worthwhile := [x for x in costs if gain(x) > costs[x] and gain(x)]:
        # A general cut mends more in new text, so it wins unless it costs clearly more.
        best = max(worthwhile, key=lambda pattern: gain(pattern) - costs[pattern] // 2)
        word, offset = max(sorted(mended[best]), key=left.__getitem__)
        cuts.append(Cut(best, descriptions[best], f"{word[:offset]}|{word[offset:]}", gain(best)))
        for gap in mended[best]:
            left[gap] = 0
    return cuts


def _n_added(pattern: str, words: Mapping[str, int]) -> int:
    search = re.compile(pattern)
    return sum(words[word] * len(search.findall(word)) for word in filter(search.search, words))
