"""Regular expressions without the parts that a text of few kinds of character cannot match.

spaCy's rules list thousands of letters and symbols, which Python tries one by one at each
character. What is left finds the same matches in such a text, several times sooner.
"""

import re
import string
import sys
from functools import lru_cache
from typing import Any

ASCII = "".join(map(chr, range(128)))
LETTERS = string.ascii_letters
# Python has no public parser of patterns. Without these modules, nothing is left out.
_PARSER: Any = sys.modules.get("re._parser") or sys.modules.get("sre_parse")
_COMPILER: Any = sys.modules.get("re._compiler") or sys.modules.get("sre_compile")
_NEVER = re.compile(r"\A(?!)")


@lru_cache(maxsize=64)
def narrowed(method: Any, alphabet: str) -> Any:
    """A pattern's method, such as its `search`, for texts in this alphabet. Others stay."""
    pattern = getattr(method, "__self__", None)
    # Where case is ignored, the Kelvin sign matches a k.
    if not isinstance(pattern, re.Pattern) or pattern.flags & re.IGNORECASE:
        return method
    if not _PARSER or not _COMPILER:
        return method
    pruned = _pruned(_PARSER.parse(pattern.pattern, pattern.flags), alphabet)
    compiled = _NEVER if pruned is None else _COMPILER.compile(pruned, pattern.flags)
    return getattr(compiled, method.__name__)


def _pruned(sequence: Any, alphabet: str) -> Any:
    """None if no such text can match. Parts of any other kind than these are kept whole."""
    kept = []
    for kind, content in sequence:
        if _is_outside(alphabet, kind, content):
            return None
        if kind.name == "IN" and content[0][0].name != "NEGATE":
            if not (content := [x for x in content if not _is_outside(alphabet, *x)]):
                return None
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


def _is_outside(alphabet: str, kind: Any, content: Any) -> bool:
    if kind.name == "RANGE":
        lowest, highest = map(chr, content)
        return lowest > ASCII[-1] or not any(lowest <= x <= highest for x in alphabet)
    return kind.name == "LITERAL" and chr(content) not in alphabet
