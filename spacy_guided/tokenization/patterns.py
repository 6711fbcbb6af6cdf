"""Speeds up a tokenizer's regular expressions, by finding what they can match in an alphabet.

spaCy's rules list thousands of letters and symbols, which Python tries one by one at each
character. Most need a character that a given word lacks. What is left after pruning those is faster
to run, and tells so few characters apart that its matches can be cached by a word's shape.
"""

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, lru_cache
from itertools import count, product
from string import whitespace
from typing import Any

from ..kernel import patterns
from ..kernel.patterns import CachedPattern, group_of

# Python has no public parser of patterns. If these modules are missing, or fail the self-test
# below, every pattern is run as it is.
_RE_PARSER: Any = sys.modules.get("re._parser") or sys.modules.get("sre_parse")
_RE_COMPILER: Any = sys.modules.get("re._compiler") or sys.modules.get("sre_compile")
_ASCII = patterns.LETTERS | patterns.DIGITS | patterns.APOSTROPHE
_LAST_ASCII_CODE = 127
# The kinds of node that hold other patterns, and read no character themselves.
_WRAPPERS = ("SUBPATTERN", "MAX_REPEAT", "MIN_REPEAT", "ASSERT", "ASSERT_NOT")
# Together these have every kind of node that is pruned, and some that are kept whole.
_SELF_TEST_PATTERNS = (r"^a|^\.\.+|^[k-xé]9|^é", r"(?<=[à-ÿ9])\.$|(?<![é])k$|(ax)+$|[^é]-$|(?=é)a")
_SELF_TEST_TEXTS = ("a", "..k", "k9.", "x9", "z9", "axax", "azax", "9-", "-", "za", "é.", "ž.")


def cached_pattern(method: Any, finds_all: bool = False) -> CachedPattern:
    """Wrap a regex method, such as `search`, so that it is seldom called.

    method (Any): The method. Any other function is called for every text, and None finds nothing.
    finds_all (bool): Whether it yields matches, as `finditer` does.
    """
    pattern = getattr(method, "__self__", None)
    # Where case is ignored, the Kelvin sign matches a k.
    if (
        isinstance(pattern, re.Pattern)
        and not pattern.flags & re.IGNORECASE
        and _passes_self_test()
    ):
        with suppress(Exception):  # such as for a back-reference, which no shape can answer
            return _speed_up(method, finds_all)
    return CachedPattern(method, method, None, finds_all)


@lru_cache(maxsize=64)
def _speed_up(method: Any, finds_all: bool) -> CachedPattern:
    pattern, ascii_method = method.__self__, None
    list(_character_tests(_parse(pattern)))  # raises now if a node is of an unknown kind
    if (tree := _prune_for(pattern, _ASCII)) is not None:
        ascii_method = getattr(_RE_COMPILER.compile(tree, pattern.flags), method.__name__)
    return CachedPattern(method, ascii_method, _CharacterClasses(pattern).classify, finds_all)


@cache
def _passes_self_test() -> bool:
    """Test whether sped-up regexes match what the originals do on this version of Python."""
    try:
        for pattern, text in product(map(re.compile, _SELF_TEST_PATTERNS), _SELF_TEST_TEXTS):
            expected = tuple(match.span() for match in pattern.finditer(text))
            if _speed_up(pattern.finditer, True).spans(text) != expected:
                return False
    except Exception:  # private modules may change in any way
        return False
    return True


class _CharacterClasses:
    """Numbers an alphabet's characters, so that those a pattern treats alike share a number."""

    def __init__(self, pattern: re.Pattern[str]) -> None:
        self._pattern, self._counter = pattern, count(1)
        self._tests: dict[int, list[tuple[set[int], list[tuple[int, int]]]]] = {}
        self._numbers: dict[tuple[bool, ...], int] = {}

    def classify(self, alphabet: int, character: str) -> int:
        if alphabet not in self._tests:
            self._tests[alphabet] = [
                ({x for x in test if isinstance(x, int)}, [x for x in test if isinstance(x, tuple)])
                for test in set(_character_tests(_prune_for(self._pattern, alphabet) or ()))
            ]
        code = ord(character)
        results = [
            code in codes or any(lowest <= code <= highest for lowest, highest in ranges)
            for codes, ranges in self._tests[alphabet]
        ]
        # All that \d, \w, \s, \b, a dot and a $ can tell of a character, with any flags.
        results += character.isdecimal(), character.isalnum(), character.isspace()
        results += character.isascii(), character in whitespace, character == "_", character == "\n"
        return self._numbers.setdefault(tuple(results), next(self._counter))


def _character_tests(sequence: Any) -> Iterator[tuple[Any, ...]]:
    """Yield the codes and ranges of each literal and character class in a regex parse tree."""
    for kind, content in sequence:
        if kind.name in ("LITERAL", "NOT_LITERAL"):
            yield (content,)
        elif kind.name == "IN":
            yield tuple(value for item, value in content if item.name in ("LITERAL", "RANGE"))
        elif kind.name == "BRANCH":
            for branch in content[1]:
                yield from _character_tests(branch)
        elif kind.name in _WRAPPERS and not (kind.name == "SUBPATTERN" and content[1]):  # no flags
            yield from _character_tests(content[-1])
        elif kind.name not in ("AT", "ANY"):
            raise ValueError(f"a pattern with {kind.name} cannot be cached by shape")


@lru_cache(maxsize=64)
def _parse(pattern: re.Pattern[str]) -> Any:
    return _RE_PARSER.parse(pattern.pattern, pattern.flags)


@lru_cache(maxsize=256)
def _prune_for(pattern: re.Pattern[str], alphabet: int) -> Any:
    """Return the regex's parse tree pruned for an alphabet, or None if nothing can match."""
    is_within_ascii = alphabet != _ASCII and not alphabet & ~_ASCII
    wider = _prune_for(pattern, _ASCII) if is_within_ascii else _parse(pattern)
    return None if wider is None else _prune_tree(wider, alphabet)


def _prune_tree(sequence: Any, alphabet: int) -> Any:
    """Drop the parts of a regex parse tree that need characters outside the alphabet.

    Return None if nothing can match. Nodes of kinds that are not handled here are kept whole.
    """
    kept = []
    for kind, content in sequence:
        if _cannot_match(alphabet, kind, content):
            return None
        if _is_char_class(kind, content):
            content = [item for item in content if not _cannot_match(alphabet, *item)]
        elif kind.name == "BRANCH":
            branches = (_prune_tree(branch, alphabet) for branch in content[1])
            if not (possible := [branch for branch in branches if branch is not None]):
                return None
            content = content[0], possible
        elif kind.name == "ASSERT":
            if (inner := _prune_tree(content[1], alphabet)) is None:
                return None
            content = content[0], inner
        kept.append((kind, content))
    return _RE_PARSER.SubPattern(sequence.state, kept)


def _is_char_class(kind: Any, content: Any) -> bool:
    """Return whether a regex node is a character class, such as [a-z], that is not negated."""
    return kind.name == "IN" and content[0][0].name != "NEGATE"


def _cannot_match(alphabet: int, kind: Any, content: Any) -> bool:
    """Return whether a regex node needs a character that is not in the alphabet."""
    if _is_char_class(kind, content):
        return all(_cannot_match(alphabet, *item) for item in content)
    if kind.name == "RANGE":
        lowest, highest = content
        if highest > _LAST_ASCII_CODE and alphabet & ~_ASCII:
            return False
        codes = range(lowest, min(highest, _LAST_ASCII_CODE) + 1)
        return all(group_of(chr(code)) & ~alphabet for code in codes)
    return kind.name == "LITERAL" and bool(group_of(chr(content)) & ~alphabet)
