"""Regular expressions without the parts that no ASCII text can match.

spaCy's rules list thousands of letters and symbols, which Python tries one by one at each
character. What is left finds the same matches in ASCII text, several times sooner.
"""

import re
import sys
from collections.abc import Callable
from functools import lru_cache
from typing import Any

# Python has no public parser of patterns. Without these modules, nothing is left out.
_PARSER: Any = sys.modules.get("re._parser") or sys.modules.get("sre_parse")
_COMPILER: Any = sys.modules.get("re._compiler") or sys.modules.get("sre_compile")
_LAST_ASCII = 127


@lru_cache(maxsize=32)
def for_ascii(method: Callable[[str], Any]) -> Callable[[str], Any]:
    """A quicker form of a pattern's method, such as its `search`. Any other function stays."""
    pattern = getattr(method, "__self__", None)
    # Where case is ignored, the Kelvin sign matches a k.
    if not isinstance(pattern, re.Pattern) or pattern.flags & re.IGNORECASE:
        return method
    if not _PARSER or not _COMPILER:
        return method
    pruned = _pruned(_PARSER.parse(pattern.pattern, pattern.flags))
    if pruned is None:
        return method
    return getattr(_COMPILER.compile(pruned, pattern.flags), method.__name__)


def _pruned(sequence: Any) -> Any:
    """None if no ASCII text can match. Parts of any other kind than these are kept whole."""
    kept = []
    for kind, content in sequence:
        if _is_beyond_ascii(kind, content):
            return None
        if kind.name == "IN" and content[0][0].name != "NEGATE":
            content = [member for member in content if not _is_beyond_ascii(*member)] or None
        elif kind.name == "BRANCH":
            choices = [choice for choice in map(_pruned, content[1]) if choice is not None]
            content = (content[0], choices) if choices else None
        elif kind.name == "ASSERT":
            direction, inner = content[0], _pruned(content[1])
            content = None if inner is None else (direction, inner)
        else:
            kept.append((kind, content))
            continue
        if content is None:
            return None
        kept.append((kind, content))
    return _PARSER.SubPattern(sequence.state, kept)


def _is_beyond_ascii(kind: Any, content: Any) -> bool:
    if kind.name == "RANGE":
        return content[0] > _LAST_ASCII
    return kind.name == "LITERAL" and content > _LAST_ASCII
