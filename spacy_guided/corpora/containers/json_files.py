"""The values in a JSON file, or in a Python literal: one a line, in an array, or in an object."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ..diagnostics import BadRecord
from .literals import BadLiteral, parse_literal, skip_gap
from .text_file import TextFile

# Unless it has a record on each line, a file is held in memory.
MAX_CHARACTERS = 200_000_000
ASSIGNMENT = re.compile(r"\w+ *= *(?=[\[({])")
_LINES_SAMPLED = 5
_DECODER = json.JSONDecoder(strict=False)
Numbered = Iterator[tuple[int, Any]]


def json_values(file: TextFile) -> Numbered:
    """Each value as (line number, value). A line that cannot be parsed gives a `BadRecord`."""
    return _by_line(file) if has_one_a_line(file) else _whole(file)


def parse_whole(text: str, *, is_cell: bool = False) -> Any:
    """Raises `BadLiteral` unless the text is one value."""
    value, end = _parse(text, skip_gap(text, 0), is_cell)
    if text[end:].strip(", \t\r\n"):
        raise BadLiteral("more follows the end of the value", end)
    return value


def _parse(text: str, offset: int, is_cell: bool = False) -> tuple[Any, int]:
    # Skip the JSON decoder for Python literals: each of its errors counts all the lines before it,
    # which is slow in a large file.
    if not text.startswith(("(", "{'", "['"), offset):
        try:
            return _DECODER.raw_decode(text, offset)
        except (ValueError, RecursionError):
            pass
    return parse_literal(text, offset, is_cell=is_cell)


def _invalid(error: BadLiteral, column: int) -> str:
    return f"not valid JSON or Python at character {column}: {error}."


def _by_line(file: TextFile) -> Numbered:
    for number, line in file.lines_with_ends():
        if "\0" in line:
            yield number, file.bad_bytes
        elif line.strip():
            try:
                yield number, parse_whole(line.strip())
            except BadLiteral as error:
                yield number, BadRecord(_invalid(error, error.offset + 1))


def has_one_a_line(file: TextFile) -> bool:
    """Whether the file has one value a line, judged by whole values that start at the margin."""
    is_named_so = file.source.path.suffix in (".jsonl", ".ndjson")
    if not is_named_so and not re.match(
        r"""\{[ \t]*\S|[\[(]{1,2}[ \t]*u?["']""", file.start().lstrip()
    ):
        return False
    filled = (line for _, line in file.lines_with_ends() if line.strip())
    lines = list(islice(filled, _LINES_SAMPLED))
    # One whole line is enough, since the first records may be damaged.
    is_alone = len(lines) == 1 and lines[0].lstrip().startswith(("[", "("))
    return any(not line[0].isspace() and _is_whole(line) for line in lines) and not is_alone


def _is_whole(line: str) -> bool:
    try:
        parse_whole(line)
    except BadLiteral:
        return False
    return not line.rstrip().endswith(",")


def _whole(file: TextFile) -> Numbered:
    text = file.whole_text(MAX_CHARACTERS)
    number, counted = 1, 0

    def cause_of(error: BadLiteral) -> str:
        column = error.offset - text.rfind("\n", 0, error.offset)
        is_bad_byte = text.startswith("\0", error.offset)
        return str(file.bad_bytes) if is_bad_byte else _invalid(error, column)

    try:
        for offset, end, value in _values(text):
            number, counted = number + text.count("\n", counted, offset), offset
            if isinstance(value, BadLiteral):
                yield number + text.count("\n", offset, value.offset), BadRecord(cause_of(value))
            else:
                yield number, value if text.find("\0", offset, end) < 0 else file.bad_bytes
    except BadLiteral as error:
        raise file.error(1 + text.count("\n", 0, error.offset), cause_of(error)) from None


def _values(text: str) -> Iterator[tuple[int, int, Any]]:
    """Each top-level value as (start, end, value). An outermost list yields each of its items."""
    offset = skip_gap(text, 0)
    while offset < len(text):
        if assignment := ASSIGNMENT.match(text, offset):
            offset = assignment.end()
        if text[offset] == "[" and text.startswith(tuple("[({]"), skip_gap(text, offset + 1)):
            offset = _after_comma(text, offset + 1)
            while not text.startswith("]", offset):
                value, end = _item(text, offset)
                yield offset, end, value
                offset = _after_comma(text, end)
            end = offset + 1
        else:
            value, end = _parse(text, offset)
            yield offset, end, value
        offset = _after_comma(text, end)


def _item(text: str, offset: int) -> tuple[Any, int]:
    """A list item and its end. A broken item gives its error, if indentation shows its end."""
    try:
        return _parse(text, offset)
    except BadLiteral as error:
        line = text[text.rfind("\n", 0, offset) + 1 : offset + 1]
        following = re.compile(rf"\n{re.escape(line)}|\n\]\s*\Z")
        if line.strip() not in tuple("[({") or not (found := following.search(text, offset)):
            raise
        return error, found.start()


def _after_comma(text: str, offset: int) -> int:
    offset = skip_gap(text, offset)
    return skip_gap(text, offset + 1) if text.startswith(",", offset) else offset
