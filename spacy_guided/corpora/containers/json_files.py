"""Reading the values of a JSON, JSON Lines or Python literal file, with their line numbers."""

import json
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ..diagnostics import BadRecord
from .literals import BadLiteral, parse_literal, skip_space
from .text_file import TextFile

# Unless it has a record on each line, a file is held in memory.
MAX_CHARACTERS = 200_000_000
PYTHON_ASSIGNMENT = re.compile(r"\w+ *= *(?=[\[({])")
_RECORD_START = re.compile(r"""\{[ \t]*\S|[\[(]{1,2}[ \t]*u?["']""")
_LINES_SAMPLED = 5
_DECODER = json.JSONDecoder(strict=False)
NumberedValues = Iterator[tuple[int, Any]]


def read_json_values(file: TextFile) -> NumberedValues:
    """Yield each record of a JSON file as (line number, value). Invalid ones are `BadRecord`s."""
    return _read_json_lines(file) if is_json_lines(file) else _read_whole_file(file)


def parse_single_value(text: str, *, is_cell: bool = False) -> Any:
    """Parse a text that is exactly one JSON or Python value, or raise `BadLiteral`.

    is_cell (bool): Whether the text is a table cell, in which a list's commas may be missing.
    """
    value, end = _parse_value(text, skip_space(text, 0), is_cell)
    if text[end:].strip(", \t\r\n"):
        raise BadLiteral("more follows the end of the value", end)
    return value


def _parse_value(text: str, offset: int, is_cell: bool = False) -> tuple[Any, int]:
    """Parse the JSON or Python value at `offset`, and return it with its end offset."""
    # Python literals skip the JSON decoder, whose errors are slow: each counts all earlier lines.
    if not text.startswith(("(", "{'", "['"), offset):
        try:
            return _DECODER.raw_decode(text, offset)
        except (ValueError, RecursionError):
            pass
    return parse_literal(text, offset, is_cell=is_cell)


def _syntax_message(error: BadLiteral, column: int) -> str:
    return f"not valid JSON or Python at character {column}: {error}."


def _read_json_lines(file: TextFile) -> NumberedValues:
    for number, line in file.lines_with_ends():
        if "\0" in line:
            yield number, file.decoding_error
        elif line.strip():
            try:
                yield number, parse_single_value(line.strip())
            except BadLiteral as error:
                yield number, BadRecord(_syntax_message(error, error.offset + 1))


def is_json_lines(file: TextFile) -> bool:
    """Whether the file has one JSON or Python value per line, judged by its first lines."""
    has_suffix = file.source.path.suffix in (".jsonl", ".ndjson")
    if not has_suffix and not _RECORD_START.match(file.read_head().lstrip()):
        return False
    lines = list(islice((x for _, x in file.lines_with_ends() if x.strip()), _LINES_SAMPLED))
    # One whole line is enough, since the first records may be damaged.
    is_one_array = len(lines) == 1 and lines[0].lstrip().startswith(("[", "("))
    return any(not x[0].isspace() and _is_complete_value(x) for x in lines) and not is_one_array


def _is_complete_value(line: str) -> bool:
    """Whether the line is one complete JSON or Python value, with no trailing comma."""
    try:
        parse_single_value(line)
    except BadLiteral:
        return False
    return not line.rstrip().endswith(",")


def _read_whole_file(file: TextFile) -> NumberedValues:
    """Parse a whole JSON file in memory, and yield each record as (line number, value)."""
    text = file.whole_text(MAX_CHARACTERS)
    number, counted = 1, 0

    def describe_error(error: BadLiteral) -> str:
        column = error.offset - text.rfind("\n", 0, error.offset)
        is_bad_byte = text.startswith("\0", error.offset)
        return str(file.decoding_error) if is_bad_byte else _syntax_message(error, column)

    try:
        for offset, end, value in _top_level_values(text):
            number, counted = number + text.count("\n", counted, offset), offset
            if isinstance(value, BadLiteral):
                error_line = number + text.count("\n", offset, value.offset)
                yield error_line, BadRecord(describe_error(value))
            else:
                yield number, value if text.find("\0", offset, end) < 0 else file.decoding_error
    except BadLiteral as error:
        raise file.error(1 + text.count("\n", 0, error.offset), describe_error(error)) from None


def _top_level_values(text: str) -> Iterator[tuple[int, int, Any]]:
    """Yield each top-level value as (start, end, value). An outermost list yields its items."""
    offset = skip_space(text, 0)
    while offset < len(text):
        if assignment := PYTHON_ASSIGNMENT.match(text, offset):
            offset = assignment.end()
        if text[offset] == "[" and text.startswith(tuple("[({]"), skip_space(text, offset + 1)):
            offset = _skip_comma(text, offset + 1)
            while not text.startswith("]", offset):
                value, end = _parse_list_item(text, offset)
                yield offset, end, value
                offset = _skip_comma(text, end)
            end = offset + 1
        else:
            value, end = _parse_value(text, offset)
            yield offset, end, value
        offset = _skip_comma(text, end)


def _parse_list_item(text: str, offset: int) -> tuple[Any, int]:
    """Parse a list item, and return it with its end offset.

    An invalid item gives its error as the value, if the indentation shows where the item ends.
    """
    try:
        return _parse_value(text, offset)
    except BadLiteral as error:
        line = text[text.rfind("\n", 0, offset) + 1 : offset + 1]
        following = re.compile(rf"\n{re.escape(line)}|\n\]\s*\Z")
        if line.strip() not in tuple("[({") or not (match := following.search(text, offset)):
            raise
        return error, match.start()


def _skip_comma(text: str, offset: int) -> int:
    offset = skip_space(text, offset)
    return skip_space(text, offset + 1) if text.startswith(",", offset) else offset
