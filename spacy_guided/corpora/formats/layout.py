"""How a table is laid out: its delimiter, header, width and quoting."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import chain, islice
from typing import NamedTuple

from ..options import DELIMITERS
from ..text_file import TextFile
from .roles import is_header

DOCSTART = re.compile(r'[ \t,;"]*-DOCSTART-(?![^ \t,;|"])', re.IGNORECASE)
MAX_COLUMNS = 1000
_LINES_SAMPLED = 500
_LINES_ABOVE_HEADER = 20
_WORD = re.compile(r"[^ \t]+")
_BARE_GAP = re.compile(r"[^ \t,;|] +[^ \t,;|]")  # Unlike the space in `Oslo, B-LOC`.
_QUOTED_CELL = re.compile(r'"(?:[^"]|"")*"')


@dataclass
class Layout:
    delimiter: str
    width: int
    header: list[str] | None = None
    header_line: int = 0
    # Whether a quotation mark opens a quoted cell, as in CSV, or is only a character.
    # None where the file shows neither.
    quoted: bool | None = False
    # The first lines of rows that span several, noted while reading.
    long_rows: set[int] = field(default_factory=set)

    def cells(self, line: str) -> list[str]:
        """Split a line with no regard to quotation marks."""
        if self.delimiter == " " or (self.delimiter == "\t" and "\t" not in line):
            return _WORD.findall(line)
        cells = self.fitted(line.split(self.delimiter))
        if self.delimiter == "\t" and len(cells) > self.width:  # Tabs that line columns up.
            filled = [cell for cell in cells if cell]
            return filled if len(filled) == self.width else cells
        return cells

    def fitted(self, cells: list[str]) -> list[str]:
        cells = [cell.strip() or cell.strip(" ") for cell in cells]
        while len(cells) > self.width and not cells[-1]:
            cells.pop()
        return cells


class Run(NamedTuple):
    """Some lines in a row that are plainly one token each, as most are."""

    first_line: int
    cells: list[str]  # row after row


Row = tuple[int, str, list[str]]


def read_runs(file: TextFile, layout: Layout) -> Iterator[Run | Row]:
    """As `read_rows`, and several times quicker on the column files of large corpora."""
    if layout.header_line or layout.quoted is not False or layout.delimiter not in " \t":
        yield from read_rows(file, layout)
        return
    width = layout.width
    plain_row = r"[^#\s]\S*" + rf"{layout.delimiter}\S+" * (width - 1) + r"\n"
    pattern = re.compile(rf"((?:{plain_row})+)|(.*\n)")
    for number, passage in file.passages():
        for run, other in pattern.findall(passage):
            if run and "-DOCSTART-" not in run.upper():
                cells = run.split()
                yield Run(number, cells)
                number += len(cells) // width
                continue
            for line in (run or other)[:-1].split("\n"):
                cells = layout.cells(line) if line else []
                yield number, line, cells if any(cells) and not line.isspace() else []
                number += 1


def read_rows(file: TextFile, layout: Layout) -> Iterator[Row]:
    """The number, text and cells of each line below the header. An empty row has no cells."""
    lines = islice(file.lines(), layout.header_line, None)
    for number, line in lines:
        cells = layout.cells(line)
        if '"' in line and not line.startswith("# ") and _needs_csv(layout, cells):
            # A quoted cell may go on over the lines that follow. A bare mark must not swallow them.
            following = () if layout.quoted is False else (text for _, text in lines)
            reader = csv.reader(
                (text + "\n" for text in chain([line], following)),
                delimiter=layout.delimiter,
                skipinitialspace=True,
            )
            try:
                cells = layout.fitted(next(reader))
            except csv.Error as error:
                raise file.error(number, f"a quoted cell is never closed ({error}).") from None
            if reader.line_num > 1:
                layout.long_rows.add(number)
        yield number, line, cells if any(cells) and not line.isspace() else []


def _needs_csv(layout: Layout, cells: list[str]) -> bool:
    if layout.quoted is False and layout.delimiter in " \t":
        return False
    return layout.quoted or len(cells) != layout.width


def find_layout(file: TextFile) -> Layout:
    options = file.options
    delimiters = [DELIMITERS[options.delimiter]] if options.delimiter else [*DELIMITERS.values()]
    layout = _from_header(file, delimiters) or _from_rows(file, delimiters)
    if layout.width > MAX_COLUMNS:
        raise file.error(
            layout.header_line or 1, f"has more than {MAX_COLUMNS:,} columns. See --format."
        )
    if options.roles and layout.header and len(options.roles) != layout.width:
        raise file.error(
            layout.header_line,
            f"the header has {layout.width} columns, but --columns names {len(options.roles)}.",
        )
    if options.roles:
        layout.width = len(options.roles)
    if layout.delimiter != " " and options.format != "columns":
        layout.quoted = _is_quoted(file, layout)
    return layout


def _trial_split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return _WORD.findall(line)
    if delimiter != "\t":
        line = _QUOTED_CELL.sub(lambda cell: cell[0].replace(delimiter, " "), line)
    return [cell.strip() for cell in line.rstrip(delimiter + " ").split(delimiter)]


def _from_header(file: TextFile, delimiters: list[str]) -> Layout | None:
    wanted = file.options.header_line
    first_text_line = 0
    for number, line in islice(file.lines(), _LINES_ABOVE_HEADER if wanted is None else wanted):
        for delimiter in delimiters:
            names = [name.strip('"') for name in _trial_split(line, delimiter)]
            if (len(names) > 1 and number == wanted) or (wanted is None and is_header(names)):
                if delimiter == " " and wanted is None and (first_text_line or line[0] == "#"):
                    continue  # Too easily a comment or a title that speaks of words and tags.
                if first_text_line:
                    file.warn(first_text_line, "Titles above a header, skipped")
                return Layout(delimiter, len(names), names, number)
        if not first_text_line and line.strip(" \t,;"):
            first_text_line = number
    if wanted:
        raise file.error(wanted, "--header-line points here, but this is no row of column names.")
    return None


def _from_rows(file: TextFile, delimiters: list[str]) -> Layout:
    content = (line for _, line in file.lines() if line.strip() and not DOCSTART.match(line))
    lines = list(islice(content, _LINES_SAMPLED))
    lines = [line for line in lines if not line.startswith(("# ", "##"))] or lines
    layouts: dict[str, Layout] = {}
    support: dict[str, int] = {}
    # On a tie, white space wins: tags such as NN|Sing put other delimiters on every line.
    for delimiter in sorted(delimiters, key=lambda delimiter: not delimiter.isspace()):
        rows = [_trial_split(line, delimiter) for line in lines]
        if delimiter == "\t":
            rows = _without_padding(rows)
        if widths := Counter(len(row) for row in rows if len(row) > 1):
            layouts[delimiter] = Layout(delimiter, widths.most_common(1)[0][0])
            support[delimiter] = sum(_holds(line, delimiter) for line in lines)
    if not layouts:
        return Layout(delimiters[0], 1)
    best = layouts[max(support, key=support.__getitem__)]
    # Where every line mixes tabs and spaces alike, the spaces are no part of a word.
    if best.delimiter == "\t" and " " in layouts and len(lines) > 2:
        width = layouts[" "].width
        if width > best.width and all(len(_WORD.findall(line)) == width for line in lines):
            return layouts[" "]
    return best


def _holds(line: str, delimiter: str) -> bool:
    if delimiter == " ":
        return bool(_BARE_GAP.search(line))
    return delimiter in line


def _without_padding(rows: list[list[str]]) -> list[list[str]]:
    filled = [[cell for cell in row if cell] for row in rows]
    return filled if len({len(row) for row in filled}) == 1 else rows


def _is_quoted(file: TextFile, layout: Layout) -> bool | None:
    """Scripts write a quotation mark bare. Spreadsheets double it, inside two more."""
    expected = layout.delimiter != "\t" or file.options.format == "csv"
    quoted = expected
    for _, line in islice(file.lines(), layout.header_line, None):
        if '"' not in line or line.startswith("# "):
            continue
        cells = layout.cells(line)
        if len(cells) != layout.width:
            continue
        for cell in cells:
            if cell.startswith('"') and _QUOTED_CELL.fullmatch(cell):
                quoted = quoted or cell in ('""""', '","', '"O"') or cell is cells[-1]
            elif cell == '"' or (cell.startswith('"') and not expected):
                return False
    return quoted or None
