"""The rows of a table that has a whole text or sentence in each."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import Any

from ...tokens.unspaced import is_mostly_unspaced
from ..formats.layout import Layout
from ..text_file import MAX_LINE_LENGTH, TextFile
from .json_files import parse_whole
from .kinds import BadRecord
from .literals import BadLiteral
from .shapes import TEXT_KEYS, key_of

_LINES_ABOVE_HEADER = 20
_ROWS_SAMPLED = 50
_LIST_START = re.compile(r"""\s*(\[\s*(\]$|[\[({"']|u['"]|-?\d+[\s,\]])|\{\s*["'])""")
_NAME = re.compile(r"[^\W\d][\w #.:/()-]{0,60}|")
_FEWEST_WORDS = 3
_TOKEN_KEYS = ("word", "words", "token", "tokens", "form")


def find_row_layout(file: TextFile, delimiters: str) -> Layout | None:
    """None if the file is no such table."""
    wanted = file.options.header_line
    for number, line in islice(file.lines(), _LINES_ABOVE_HEADER if wanted is None else wanted):
        delimiter = max(delimiters, key=line.count)
        names = [name.strip().strip('"') for name in line.rstrip(delimiter).split(delimiter)]
        if len(names) < 2 or wanted not in (None, number):
            continue
        has_header = all(map(_NAME.fullmatch, names))
        header = names if has_header else [f"column {n}" for n, _ in enumerate(names, 1)]
        layout = Layout(delimiter, len(names), header, number if has_header else number - 1)
        if has_header and _holds_records(file, layout):
            return layout
        if not has_header or any(key_of(name) in TEXT_KEYS for name in names):
            break
    return _without_header(file, delimiters) if not wanted else None


def _without_header(file: TextFile, delimiters: str) -> Layout | None:
    """A text, and then its spans or a label for each word."""
    first = next((line for _, line in file.lines() if line.strip()), "")
    for layout in (Layout(x, 2, ["text", "labels"]) for x in delimiters if x in first):
        rows = [row for _, row in islice(row_values(file, layout), _ROWS_SAMPLED)]
        if 2 * sum(isinstance(row, dict) and _is_labelled(**row) for row in rows) > len(rows):
            return layout
    return None


def _is_labelled(text: Any, labels: Any) -> bool:
    if isinstance(labels, list):
        return isinstance(text, list) or " " in text
    return isinstance(text, str) and len(text.split()) == len(str(labels).split()) >= _FEWEST_WORDS


def _holds_records(file: TextFile, layout: Layout) -> bool:
    rows = [row for _, row in islice(row_values(file, layout), _ROWS_SAMPLED)]
    verdicts = [isinstance(row, dict) and _is_record(row) for row in rows]
    return 2 * sum(verdicts) > len(verdicts) or (any(verdicts) and _has_spans(rows))


def _has_spans(rows: list[Any]) -> bool:
    """An export may start with many texts that are yet to be annotated."""
    cells = (cell for row in rows if isinstance(row, dict) for cell in row.values())
    return any(isinstance(x, list) and x and isinstance(x[0], dict | list) for x in cells)


def _is_record(row: dict[str, Any]) -> bool:
    """A row of one token may quote its sentence too."""
    words = (cell for name, cell in row.items() if key_of(name) in _TOKEN_KEYS)
    if any(isinstance(cell, str) and " " not in cell for cell in words):
        return False
    if any(isinstance(cell, list | dict) for cell in row.values()):
        return True
    texts = [cell for name, cell in row.items() if key_of(name) in TEXT_KEYS]
    # Only its labels show that a text without spaces has several tokens.
    cells = row.values() if any(map(is_mostly_unspaced, texts)) else texts
    return any(len(cell.split()) >= _FEWEST_WORDS for cell in cells)


def row_values(file: TextFile, layout: Layout) -> Iterator[tuple[int, Any]]:
    """Each row by its columns' names, or a `BadRecord`, after the number of its line or row."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_LENGTH))
    header = layout.header or []
    # Line ends stay as they are, since offsets count them.
    lines = islice(file.lines_with_ends(), layout.header_line, None)
    is_bare = layout.delimiter == "\t" and not quotes_cells(file)
    quoting: Any = csv.QUOTE_NONE if is_bare else csv.QUOTE_MINIMAL
    reader = csv.reader(lines, delimiter=layout.delimiter, quoting=quoting)
    number = layout.header_line + 1
    try:
        for cells in reader:
            if any(map(str.strip, cells)) and cells != header:
                yield number, _row(header, cells)
            number = number + 1 if file.unit == "row" else layout.header_line + reader.line_num + 1
    except csv.Error as error:
        yield number, BadRecord(f"a quotation mark is missing or stray ({error}).")


def _row(header: list[str], cells: list[str]) -> dict[str, Any] | BadRecord:
    if any(cells[len(header) :]):
        return BadRecord("has more cells than the header. Is a quotation mark missing?")
    padded = cells + [""] * len(header)
    try:
        return {name: _value(name, cell) for name, cell in zip(header, padded, strict=False)}
    except BadLiteral as error:
        return BadRecord(f"its list of tokens is broken: {error}.")


def quotes_cells(file: TextFile) -> bool:
    """Whether a TSV file has a spreadsheet's quoting. Scripts write quotation marks bare."""
    try:
        for _ in csv.reader((line for _, line in file.lines()), delimiter="\t", strict=True):
            pass
    except csv.Error:
        return False
    return True


def _value(name: str, cell: str) -> Any:
    """A text stays a text, even if it starts like a list."""
    if not _LIST_START.match(cell):
        return cell
    try:
        value = parse_whole(cell.strip(), is_cell=True)
    except BadLiteral:
        if key_of(name) in _TOKEN_KEYS:
            raise
        return cell
    is_words = isinstance(value, list) and value and all(isinstance(x, str) for x in value)
    return cell if key_of(name) in TEXT_KEYS and not is_words else value
