"""Speeds up regular expressions by pruning the parts that cannot match a text in a small alphabet.

spaCy's rules list thousands of letters and symbols, which Python tries one by one at each
character. A pruned pattern finds the same matches in such a text, several times faster.
"""

import re
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from itertools import product
from typing import Any

from ..kernel.affixes import ASCII

# Python has no public parser of patterns. If these modules are missing, or fail the self-test
# below, no pattern is pruned.
_RE_PARSER: Any = sys.modules.get("re._parser") or sys.modules.get("sre_parse")
_RE_COMPILER: Any = sys.modules.get("re._compiler") or sys.modules.get("sre_compile")
_ZERO_WIDTH_NODES = ("AT", "ASSERT", "ASSERT_NOT")
# Together these have every kind of node that is pruned, and some that are kept whole.
_SELF_TEST_PATTERNS = (r"^a|^\.\.+|^[k-xé]9|^é", r"(?<=[à-ÿ9])\.$|(?<![é])k$|(ax)+$|[^é]-$|(?=é)a")
_SELF_TEST_TEXTS = ("a", "..k", "k9.", "x9", "axax", "9-", "-", "za")


class PrunedRegexMethods(dict[str | None, Any]):
    """A lazy dict of pruned versions of a regex method: `prune(method, key)` under each key.

    The key None holds the original method.
    """

    def __init__(self, method: Any, prune: Callable[[Any, str], Any]) -> None:
        self[None], self._prune = method, prune

    def __missing__(self, key: str) -> Any:
        return self.setdefault(key, self._prune(self[None], key))


@lru_cache(maxsize=64)
def prune_for_alphabet(method: Any, alphabet: str) -> Any:
    """Return a faster version of a regex method, such as `search`, for texts in this alphabet.

    Return None if no such text can match. A function that is no regex method is returned as it is.
    """
    return _recompile(method, lambda pattern: _parse_pruned(pattern, alphabet))


@lru_cache(maxsize=2048)
def prune_for_edge(method: Any, char: str, is_last: bool) -> Any:
    """Return a faster version of a regex method, for ASCII texts that start with `char`.

    With `is_last`, it is for texts that end with `char`. Return None if no such text can match.
    """
    # A $ matches before a last line break too.
    if char == "\n":
        return method
    return _recompile(method, lambda regex: _prune_edge(_parse_pruned(regex, ASCII), char, is_last))


def _recompile(method: Any, prune: Callable[[re.Pattern[str]], Any]) -> Any:
    """Return the same method of the pruned pattern, or the original if pruning is not safe."""
    pattern = getattr(method, "__self__", None)
    # Where case is ignored, the Kelvin sign matches a k.
    if not isinstance(pattern, re.Pattern) or pattern.flags & (re.IGNORECASE | re.MULTILINE):
        return method
    if not _pruning_passes_self_test():
        return method
    try:
        pruned = _compile_tree(prune(pattern), pattern.flags)
    except Exception:  # a kind of node that the self-test lacks
        return method
    return getattr(pruned, method.__name__) if pruned else None


def _compile_tree(tree: Any, flags: int) -> re.Pattern[str] | None:
    return None if tree is None else _RE_COMPILER.compile(tree, flags)


@cache
def _pruning_passes_self_test() -> bool:
    """Test whether pruned regexes match what the originals do on this version of Python."""

    def matches(pattern: re.Pattern[str] | None, text: str) -> list[tuple[int, int]]:
        return [match.span() for match in pattern.finditer(text)] if pattern else []

    try:
        for pattern, text in product(map(re.compile, _SELF_TEST_PATTERNS), _SELF_TEST_TEXTS):
            tree = _prune_tree(_RE_PARSER.parse(pattern.pattern, pattern.flags), ASCII)
            trees = tree, _prune_edge(tree, text[0], False), _prune_edge(tree, text[-1], True)
            for pruned in trees:
                if matches(_compile_tree(pruned, pattern.flags), text) != matches(pattern, text):
                    return False
    except Exception:  # private modules may change in any way
        return False
    return True


@lru_cache(maxsize=64)
def _parse_pruned(pattern: re.Pattern[str], alphabet: str) -> Any:
    """Return the regex's parse tree pruned for an alphabet, or None if nothing can match."""
    if alphabet == ASCII:
        return _prune_tree(_RE_PARSER.parse(pattern.pattern, pattern.flags), alphabet)
    wider = _parse_pruned(pattern, ASCII)
    return None if wider is None else _prune_tree(wider, alphabet)


def _prune_edge(sequence: Any, char: str, is_last: bool, is_anchored: bool = False) -> Any:
    """Drop the regex branches that are anchored at one end of the text and cannot match `char`.

    `is_last` chooses the end. Return None if no branch is left.
    """
    if sequence is None:
        return None
    parts = list(sequence)
    for index in range(len(parts))[:: -1 if is_last else 1]:
        kind, content = parts[index]
        if kind.name == "AT":
            is_anchored |= content.name == ("AT_END" if is_last else "AT_BEGINNING")
        if kind.name in _ZERO_WIDTH_NODES:
            continue
        if kind.name == "BRANCH":
            branches = (_prune_edge(branch, char, is_last, is_anchored) for branch in content[1])
            if not (possible := [branch for branch in branches if branch is not None]):
                return None
            parts[index] = kind, (content[0], possible)
        elif kind.name == "MAX_REPEAT":
            min_count, _, repeated = content
            if min_count and _prune_edge(repeated, char, is_last, is_anchored) is None:
                return None
        elif is_anchored and _cannot_match(char, kind, content):
            return None
        break
    return _RE_PARSER.SubPattern(sequence.state, parts)


def _prune_tree(sequence: Any, alphabet: str) -> Any:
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


def _cannot_match(alphabet: str, kind: Any, content: Any) -> bool:
    """Return whether a regex node needs a character that is not in the alphabet."""
    if _is_char_class(kind, content):
        return all(_cannot_match(alphabet, *item) for item in content)
    if kind.name == "RANGE":
        lowest, highest = map(chr, content)
        return lowest > ASCII[-1] or not any(lowest <= char <= highest for char in alphabet)
    return kind.name == "LITERAL" and chr(content) not in alphabet
