"""Regular expressions without the parts that a text of few kinds of character cannot match.

spaCy's rules list thousands of letters and symbols, which Python tries one by one at each
character. What is left finds the same matches in such a text, several times sooner.
"""

import re
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import product
from typing import Any

from ..kernel.affixes import ASCII

# Python has no public parser of patterns. If these modules are missing, or fail the trial below,
# nothing is left out.
_PARSER: Any = sys.modules.get("re._parser") or sys.modules.get("sre_parse")
_COMPILER: Any = sys.modules.get("re._compiler") or sys.modules.get("sre_compile")
_EMPTY_PARTS = ("AT", "ASSERT", "ASSERT_NOT")  # they match no character
# Between them they have every kind of part that is pruned, and some that are kept whole.
_TRIAL_PATTERNS = (r"^a|^\.\.+|^[k-xé]9|^é", r"(?<=[à-ÿ9])\.$|(?<![é])k$|(ax)+$|[^é]-$|(?=é)a")
_TRIAL_TEXTS = ("a", "..k", "k9.", "x9", "axax", "9-", "-", "za")


class Variants(dict[str | None, Any]):
    """A pattern's method under the key None, and `narrow(method, key)` under any other."""

    def __init__(self, method: Any, narrow: Callable[[Any, str], Any]) -> None:
        self[None], self._narrow = method, narrow

    def __missing__(self, key: str) -> Any:
        return self.setdefault(key, self._narrow(self[None], key))


@lru_cache(maxsize=64)
def narrowed(method: Any, alphabet: str) -> Any:
    """A pattern's method, such as its `search`, for texts in this alphabet.

    It is None if nothing can match. Any other function stays as it is.
    """
    return _rebuilt(method, lambda pattern: _parsed(pattern, alphabet))


@lru_cache(maxsize=2048)
def narrowed_at_edge(method: Any, character: str, is_last: bool) -> Any:
    """As `narrowed`, for the ASCII texts that start with this character, or end with it."""
    # A $ matches before a last line break too.
    if character == "\n":
        return method
    return _rebuilt(method, lambda pattern: _at_edge(_parsed(pattern, ASCII), character, is_last))


def _rebuilt(method: Any, prune: Callable[[re.Pattern[str]], Any]) -> Any:
    pattern = getattr(method, "__self__", None)
    # Where case is ignored, the Kelvin sign matches a k.
    if not isinstance(pattern, re.Pattern) or pattern.flags & (re.IGNORECASE | re.MULTILINE):
        return method
    if not _knows_this_python():
        return method
    try:
        pruned = _compiled(prune(pattern), pattern.flags)
    except Exception:  # a part of a form that the trial lacks
        return method
    return pruned and getattr(pruned, method.__name__)


def _compiled(tree: Any, flags: int) -> re.Pattern[str] | None:
    return None if tree is None else _COMPILER.compile(tree, flags)


@cache
def _knows_this_python() -> bool:
    """Whether pruned patterns find what the whole ones do."""

    def matches(pattern: re.Pattern[str] | None, text: str) -> list[tuple[int, int]]:
        return [match.span() for match in pattern.finditer(text)] if pattern else []

    try:
        for pattern, text in product(map(re.compile, _TRIAL_PATTERNS), _TRIAL_TEXTS):
            tree = _pruned(_PARSER.parse(pattern.pattern, pattern.flags), ASCII)
            trees = tree, _at_edge(tree, text[0], False), _at_edge(tree, text[-1], True)
            if any(
                matches(_compiled(x, pattern.flags), text) != matches(pattern, text) for x in trees
            ):
                return False
    except Exception:  # private modules may change in any way
        return False
    return True


@lru_cache(maxsize=64)
def _parsed(pattern: re.Pattern[str], alphabet: str) -> Any:
    if alphabet == ASCII:
        return _pruned(_PARSER.parse(pattern.pattern, pattern.flags), alphabet)
    wider = _parsed(pattern, ASCII)
    return None if wider is None else _pruned(wider, alphabet)


def _at_edge(sequence: Any, character: str, is_last: bool, is_anchored: bool = False) -> Any:
    """Without the choices that are tied to that edge of the text, and need another character."""
    if sequence is None:
        return None
    parts = list(sequence)
    for index in range(len(parts))[:: -1 if is_last else 1]:
        kind, content = parts[index]
        if kind.name == "AT":
            is_anchored |= content.name == ("AT_END" if is_last else "AT_BEGINNING")
        if kind.name in _EMPTY_PARTS:
            continue
        if kind.name == "BRANCH":
            choices = (_at_edge(x, character, is_last, is_anchored) for x in content[1])
            if not (possible := [choice for choice in choices if choice is not None]):
                return None
            parts[index] = kind, (content[0], possible)
        elif kind.name == "MAX_REPEAT":
            fewest, _, repeated = content
            if fewest and _at_edge(repeated, character, is_last, is_anchored) is None:
                return None
        elif is_anchored and _is_outside(character, kind, content):
            return None
        break
    return _PARSER.SubPattern(sequence.state, parts)


def _pruned(sequence: Any, alphabet: str) -> Any:
    """None if no such text can match. Parts of any other kind than these are kept whole."""
    kept = []
    for kind, content in sequence:
        if _is_outside(alphabet, kind, content):
            return None
        if _is_set(kind, content):
            content = [x for x in content if not _is_outside(alphabet, *x)]
        elif kind.name == "BRANCH":
            choices = (_pruned(choice, alphabet) for choice in content[1])
            if not (possible := [choice for choice in choices if choice is not None]):
                return None
            content = content[0], possible
        elif kind.name == "ASSERT":
            if (inner := _pruned(content[1], alphabet)) is None:
                return None
            content = content[0], inner
        kept.append((kind, content))
    return _PARSER.SubPattern(sequence.state, kept)


def _is_set(kind: Any, content: Any) -> bool:
    return kind.name == "IN" and content[0][0].name != "NEGATE"


def _is_outside(alphabet: str, kind: Any, content: Any) -> bool:
    """Whether this part of a pattern needs a character that the alphabet lacks."""
    if _is_set(kind, content):
        return all(_is_outside(alphabet, *x) for x in content)
    if kind.name == "RANGE":
        lowest, highest = map(chr, content)
        return lowest > ASCII[-1] or not any(lowest <= x <= highest for x in alphabet)
    return kind.name == "LITERAL" and chr(content) not in alphabet
