"""The units that span offsets may count, and the errors that a span's offsets may have.

Python counts characters. Tools that run in a browser count UTF-16 units, of which an emoji has two.
Some tools count a Windows line end as one character, and some count tokens.
"""

import re
from bisect import bisect_right
from collections.abc import Callable, Container, Sequence
from functools import lru_cache
from itertools import accumulate

from ..options import OFFSET_UNITS
from .item_types import TextSpan

OUT_OF_RANGE = "outside"  # the span error that cannot be repaired
INCLUSIVE = "-inclusive"
CHAR_UNITS = (*OFFSET_UNITS[:-1], "characters-inclusive")
TOKEN_UNITS = ("tokens", "tokens-inclusive")
_INVALID_OFFSET = -1
_NON_BMP_CHAR = re.compile("[\U00010000-\U0010ffff]")
_BARE_NEWLINE = re.compile(r"(?<!\r)\n")
# For each unit: a test for texts with a character whose width is not 1, and a character's width.
_CHAR_WIDTHS: dict[str, tuple[Callable[[str], object], Callable[[str, str], int]]] = {
    "characters": (lambda text: False, lambda before, char: 1),
    "utf-16": (_NON_BMP_CHAR.search, lambda before, char: 1 + (char > "\uffff")),
    "lf": (lambda text: "\r\n" in text, lambda before, char: before + char != "\r\n"),
    "crlf": (_BARE_NEWLINE.search, lambda before, char: 1 + (char == "\n" and before != "\r")),
    "bytes": (lambda text: not text.isascii(), lambda before, char: len(char.encode())),
}


@lru_cache(maxsize=16)
def _cumulative_widths(text: str, unit: str) -> list[int] | None:
    """The offset in `unit` of each character boundary, or None if every character counts as 1."""
    differs, width = _CHAR_WIDTHS[unit]
    return [0, *accumulate(map(width, " " + text, text))] if differs(text) else None


def to_char_offsets(
    unit: str, text: str, words: Sequence[str] | None, spans: list[TextSpan]
) -> list[TextSpan]:
    """Convert the spans' offsets from `unit` to characters, with -1 for one that cannot be.

    unit (str): What the offsets count, such as "utf-16" or "tokens-inclusive".
    words (Sequence[str] | None): The tokens that were joined with spaces to make the text. Without
        them, token offsets refer to the text split at whitespace.
    RETURNS (list[TextSpan]): The converted spans. `spans` itself if no offset can differ.
    """
    base, extra = unit.removesuffix(INCLUSIVE), unit.endswith(INCLUSIVE)
    if base == "tokens":
        starts = [0, *accumulate(len(word) + 1 for word in words or ())]
        tokens = [(at, at + len(word)) for at, word in zip(starts, words or (), strict=False)]
        tokens = tokens or [token.span() for token in re.finditer(r"\S+", text)]
        return [
            x._replace(start=tokens[x.start][0], end=tokens[x.end + extra - 1][1])
            if 0 <= x.start < x.end + extra <= len(tokens)
            else x._replace(start=_INVALID_OFFSET, end=_INVALID_OFFSET)
            for x in spans
        ]
    if (edges := _cumulative_widths(text, base)) is None:
        return [span._replace(end=span.end + 1) for span in spans] if extra else spans

    def convert(offset: int) -> int:
        if offset > edges[-1]:
            return len(text) + offset - edges[-1]
        index = bisect_right(edges, offset) - 1
        return index if edges[index] == offset else _INVALID_OFFSET

    return [x._replace(start=convert(x.start), end=convert(x.end + extra)) for x in spans]


def is_mid_word(text: str, offset: int) -> bool:
    """Whether an offset splits a number, or a word in a script that has upper and lower case.

    In scripts without case, it is normal for a span to end inside a word.
    """
    if not 0 < offset < len(text):
        return False
    left, right = text[offset - 1], text[offset]
    if left.isdigit() or right.isdigit():
        return left.isdigit() and right.isdigit()
    is_accent = "\u0300" <= right <= "\u036f"
    return left.lower() != left.upper() and (
        is_accent or right.islower() or (left + right).isupper() and right.isalpha()
    )


def matches_quote(text: str, start: int, end: int, words: str) -> bool:
    """Whether `text[start:end]` equals the quoted `words`, ignoring case and whitespace."""
    covered = text[max(start, 0) : end]
    if covered == words:
        return True
    return len({"".join(x.replace("\\n", "").casefold().split()) for x in (covered, words)}) == 1


def shared_edges(spans: list[TextSpan]) -> set[int]:
    """The offsets where one span ends and another starts, which are deliberate even in mid-word."""
    return {span.start for span in spans} & {span.end for span in spans}


def span_error(text: str, span: TextSpan, valid_edges: Container[int] = ()) -> str | None:
    """Check a span's character offsets against its text.

    valid_edges (Container[int]): Offsets that are accepted even in the middle of a word.
    RETURNS (str | None): The name of the repair that is needed ("move", "cut", "trim" or "split"),
        `OUT_OF_RANGE` if no repair can help, or None if the span is valid.
    """
    start, end, _, words = span[:4]
    if words and not matches_quote(text, start, end, words):
        return "move"
    if not 0 <= start < min(end, len(text)):
        return OUT_OF_RANGE
    if end > len(text):
        return "cut"
    if text[start].isspace() or text[end - 1].isspace():
        return "trim"
    if not words and any(is_mid_word(text, x) and x not in valid_edges for x in (start, end)):
        return "split"
    return None
