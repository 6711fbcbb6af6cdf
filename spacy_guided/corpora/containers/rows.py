"""Reading the rows of a table from delimited text, an Excel sheet or a Parquet file."""

import csv
import re
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from ..diagnostics import BadRecord, Severity
from .sheets import Sheet
from .text_file import MAX_LINE_LENGTH, TextFile

MAX_HEADER_LINE = 20
# A quoted cell that spans this many row-like lines probably lacks its closing quotation mark.
MIN_UNCLOSED_QUOTE_ROWS = 50
NON_SPACE_RUN = re.compile(r"[^ \t]+")
QUOTED_CELL = re.compile(r'"(?:[^"]|"")*"')
_EXCEL_SEP_LINE = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
TextOrSheet = TextFile | Sheet
# A row's number, its raw line, and its cells. An empty row has no cells.
Row = tuple[int, str, Any]


@dataclass
class TableLayout:
    """How to split the lines of a table into cells.

    width: The number of columns.
    header_line: The header's line number, or 0 if there is none.
    quoted: Whether a quotation mark opens a quoted cell, as in CSV, or is an ordinary character.
        None if the file shows neither.
    has_texts: Whether cells hold whole texts, which are not stripped, since offsets count every
        character.
    is_padded: Whether the header has a space after each delimiter. That space is no part of a text.
    """

    delimiter: str
    width: int
    header: list[str] | None = None
    header_line: int = 0
    quoted: bool | None = False
    has_texts: bool = False
    is_padded: bool = False

    def cells(self, line: str) -> list[str]:
        """Split a line into cells at the delimiter, ignoring CSV quoting."""
        if self.has_texts:
            cells = line.split(self.delimiter)
            return [cell.removeprefix(" ") for cell in cells] if self.is_padded else cells
        if self.delimiter == " " or (self.delimiter == "\t" and "\t" not in line):
            return NON_SPACE_RUN.findall(line)
        cells = line.split(self.delimiter)
        if len(cells) == self.width and " " not in line and line.isprintable():
            return cells  # most rows have nothing to strip
        cells = self.trim_cells(cells)
        if self.delimiter == "\t" and len(cells) > self.width:  # extra tabs may align columns
            filled = [cell for cell in cells if cell]
            return filled if len(filled) == self.width else cells
        return cells

    def trim_cells(self, cells: list[Any]) -> list[Any]:
        """Strip each cell, unless cells hold texts, and drop empty cells past the last column."""
        if not self.has_texts:
            cells = [cell.strip() or cell.strip(" ") for cell in cells]
        while len(cells) > self.width and cells[-1] in ("", None):
            cells.pop()
        return cells

    def needs_csv(self, line: str, cells: list[str]) -> bool:
        """Whether a line that contains a quotation mark must be split by the `csv` module."""
        if self.quoted is False and (self.has_texts or self.delimiter in " \t"):
            return False
        is_comment = line.startswith("# ") and not self.has_texts
        return not is_comment and (self.quoted or len(cells) != self.width)


class PlainRows(NamedTuple):
    """Consecutive token rows that need only splitting at whitespace, as most rows do.

    first_line: The line number of the first row.
    cells: The cells of all the rows, in one flat list.
    """

    first_line: int
    cells: list[str]


def cell_to_str(cell: Any) -> str:
    """A spreadsheet cell as a string. None gives "", and a whole number has no decimal point."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell)


def read_rows(file: TextOrSheet, layout: TableLayout) -> Iterator[Row]:
    """Yield each row below the header as (line number, raw line, cells or `BadRecord`)."""
    if isinstance(file, TextFile):
        yield from _read_delimited_rows(file, layout)
        return
    for number, values in file.rows():
        if number <= layout.header_line:
            continue
        is_empty = all(x is None or (isinstance(x, str) and not x.strip()) for x in values)
        row = values if layout.has_texts else list(map(cell_to_str, values))
        cells = [] if is_empty else layout.trim_cells([*row, *[""] * layout.width])
        yield number, "" if layout.has_texts else "\t".join(row), cells


def _read_delimited_rows(file: TextFile, layout: TableLayout) -> Iterator[Row]:
    """Yield the rows of a delimited text file, using the `csv` module only for quoted cells."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_LENGTH))
    unread = islice(file.lines_with_ends(), layout.header_line, None)
    put_back: deque[tuple[int, str]] = deque()

    def next_line() -> tuple[int, str] | None:
        return put_back.popleft() if put_back else next(unread, None)

    def feed_lines(consumed: list[tuple[int, str]]) -> Iterator[str]:
        """Feed lines to `csv`, adding them to `consumed`. If quoting is off, feed only one."""
        yield consumed[0][1]
        while layout.quoted is not False and (following := next_line()):
            consumed.append(following)
            yield following[1]

    while first := next_line():
        number, line, consumed = first[0], first[1].rstrip("\r\n"), [first]
        cells: Any = layout.cells(line)
        has_bad_bytes = "\0" in line
        if '"' in line and layout.needs_csv(line, cells):
            skips_space = layout.is_padded or not layout.has_texts
            dialect: Any = {"strict": layout.has_texts, "skipinitialspace": skips_space}
            try:
                reader = csv.reader(feed_lines(consumed), delimiter=layout.delimiter, **dialect)
                cells = layout.trim_cells(next(reader))
                _check_quoted_cell(file, layout, consumed)
            except csv.Error as error:
                put_back.extendleft(reversed(consumed[1:]))
                yield number, line, BadRecord(f"a quotation mark is missing or stray ({error}).")
                continue
            has_bad_bytes = any("\0" in text for _, text in consumed)
        if has_bad_bytes:
            yield number, line, file.decoding_error
        else:
            yield number, line, cells if any(cells) and not line.isspace() else []


def _check_quoted_cell(file: TextFile, layout: TableLayout, lines: list[tuple[int, str]]) -> None:
    """Warn if a quoted cell spans lines in a way that suggests a missing quotation mark."""
    n_like_rows = sum(line.count(layout.delimiter) >= layout.width - 1 for _, line in lines[1:])
    is_unclosed = n_like_rows >= max(MIN_UNCLOSED_QUOTE_ROWS, 0.9 * len(lines))
    if is_unclosed or (len(lines) > 1 and not layout.has_texts):
        problem = "Rows with a quoted cell that spans lines (is a quotation mark missing?)"
        place = f"{file.place(lines[0][0])} to {lines[-1][0]}"
        file.diagnostics.warn_once(problem, place, Severity.SUSPECT)


def read_row_blocks(file: TextOrSheet, layout: TableLayout) -> Iterator[PlainRows | Row]:
    """As `read_rows`, but yield simple token rows in `PlainRows` blocks: several times faster."""
    is_plain = not layout.header_line and layout.quoted is False and layout.delimiter in " \t"
    if not is_plain or isinstance(file, Sheet):
        yield from read_rows(file, layout)
        return
    width = layout.width
    plain_row = r"[^#\s]\S*" + rf"{layout.delimiter}\S+" * (width - 1) + r"\n"
    pattern = re.compile(rf"((?:{plain_row})+)|(.*\n)")
    for number, block in file.line_blocks():
        for rows, other in pattern.findall(block):
            if rows and "-DOCSTART-" not in rows.upper():
                cells = rows.split()
                yield PlainRows(number, cells)
                number += len(cells) // width
                continue
            for line in (rows or other)[:-1].split("\n"):
                cells = layout.cells(line) if line else []
                yield number, line, cells if any(cells) and not line.isspace() else []
                number += 1


def split_roughly(line: str, delimiter: str) -> list[str]:
    """Split a line roughly into cells, to test a candidate delimiter. Quoted cells stay whole."""
    if delimiter == " ":
        return NON_SPACE_RUN.findall(line)
    if delimiter != "\t":
        line = QUOTED_CELL.sub(lambda cell: cell[0].replace(delimiter, " "), line)
    return [cell.strip() for cell in line.rstrip(delimiter + " ").split(delimiter)]


def iter_header_layouts(file: TextOrSheet, delimiters: str) -> Iterator[TableLayout]:
    """Yield a table layout for each delimiter and each early row that could be the header."""
    header_line = file.options.header_line
    n_rows = MAX_HEADER_LINE if header_line is None else header_line
    if isinstance(file, Sheet):
        for number, values in islice(file.rows(), 1 if file.has_header_row else n_rows):
            names = "\t".join(" ".join(cell_to_str(x).split()) for x in values).rstrip().split("\t")
            if any(names):
                yield TableLayout("\t", len(names), names, number, quoted=True)
        return
    for number, line in islice(file.lines_with_ends(), n_rows):
        line = line.rstrip("\r\n")
        if number == 1 and (hint := _EXCEL_SEP_LINE.fullmatch(line)):
            delimiters = delimiters if file.options.delimiter else hint[1]
        elif line.strip(" \t,;"):
            for delimiter in delimiters:
                names = [name.strip('"') for name in split_roughly(line, delimiter)]
                is_padded = line.count(f"{delimiter} ") == len(names) - 1 > 0
                yield TableLayout(delimiter, len(names), names, number, is_padded=is_padded)


def configure_for_texts(file: TextOrSheet, layout: TableLayout) -> TableLayout:
    """Set a table layout, in place, for cells that hold texts. Guess if a TSV uses CSV quoting."""
    layout.has_texts = layout.quoted = True
    if file.options.quotes:
        layout.quoted = file.options.quotes == "csv"
    elif isinstance(file, TextFile) and layout.delimiter == "\t":
        trial_rows = read_rows(file.silent_copy(), layout)
        n_broken = sum(isinstance(cells, BadRecord) for _, _, cells in trial_rows)
        n_doubled = sum('""' in line or '"\t' in line for _, line in file.lines_with_ends())
        layout.quoted = not n_broken or 10 * n_broken < n_doubled
    return layout


def read_dict_rows(file: TextOrSheet, layout: TableLayout) -> Iterator[tuple[int, Any]]:
    """Yield each row as (line number, dict of cells by column name or `BadRecord`)."""
    header = layout.header or []
    for number, _, cells in read_rows(file, layout):
        if isinstance(cells, BadRecord):
            yield number, cells
        elif any(cell_to_str(cell).strip() for cell in cells[len(header) :]):
            yield number, BadRecord("has more cells than the header. Is a quotation mark missing?")
        elif cells and cells != header:  # joined files repeat their header
            yield number, dict(zip(header, cells + [""] * len(header), strict=False))
