"""Rows as CSV or as an Excel workbook, in which a text is never a formula."""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import IO, Any, NamedTuple

from ...storage.escapes import MAX_CELL_LENGTH, escape_cell, fits_cell

# A spreadsheet runs a cell that starts with one of these, or with its full-width form.
_FORMULA_STARTS = tuple("=+-@＝＋－＠")
# A text of this length fits a cell even if every character is escaped.
SAFE_CELL_LENGTH = MAX_CELL_LENGTH // len("_x000D_") - 1
ROWS_OF_A_SHEET = 1_048_576
_WIDTHS = {"source": 18, "text": 28, "sentence": 100, "suggested_text": 28, "reason": 40}
USUAL_WIDTH = 14
Row = Sequence[Any]


class InContext(NamedTuple):
    """A cell that shows a span in its sentence."""

    before: str
    words: str
    after: str

    def __str__(self) -> str:
        return " ".join(f"{self.before}[{self.words}]{self.after}".split())


def as_csv(rows: Iterable[Row]) -> bytes:
    lines = io.StringIO()
    # Quoted, so that a spreadsheet which splits at semicolons cannot start a cell inside a text.
    csv.writer(lines, quoting=csv.QUOTE_NONNUMERIC).writerows(map(_inert, row) for row in rows)
    return lines.getvalue().encode()


def _inert(cell: Any) -> Any:
    cell = str(cell) if isinstance(cell, InContext) else cell
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_STARTS)
    return f"'{cell}" if is_formula else cell


def write_workbook(headings: Sequence[str], rows: Iterable[Row], file: IO[bytes]) -> None:
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    workbook, rows = Workbook(write_only=True), iter(rows)
    alignment = Alignment(vertical="top", wrap_text=True)
    while (first := list(islice(rows, 1))) or not workbook.worksheets:
        sheet = workbook.create_sheet()
        sheet.freeze_panes = "A2"
        for number, name in enumerate(headings, start=1):
            sheet.column_dimensions[get_column_letter(number)].width = _WIDTHS.get(
                name, USUAL_WIDTH
            )
        sheet.append([_cell(sheet, name, font=Font(bold=True)) for name in headings])
        for row in chain(first, islice(rows, ROWS_OF_A_SHEET - 2)):
            sheet.append([_cell(sheet, value, alignment=alignment) for value in row])
    workbook.save(file)


def _cell(sheet: Any, value: Any, **styles: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    text = "".join(value) if isinstance(value, str | InContext) else ""
    # Only a cell that is not read back is shortened: a sentence was cut to fit already.
    if len(text) > SAFE_CELL_LENGTH and not fits_cell(text):
        value = f"{text[:SAFE_CELL_LENGTH]}…"
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, *escape_cell(value))
        # Format the cell as text, or editing it would make Excel turn "1/2" into a date.
        cell.data_type, cell.number_format = "s", "@" if len(value) < 256 else "General"
    else:
        cell = WriteOnlyCell(sheet, _bold_words(value) if isinstance(value, InContext) else value)
    for name, style in styles.items():
        setattr(cell, name, style)
    return cell


def _bold_words(context: InContext) -> Any:
    """Rich text with the span in bold. Excel refuses runs of only spaces, so they join the span."""
    from openpyxl.cell.rich_text import CellRichText, TextBlock
    from openpyxl.cell.text import InlineFont

    before, words, after = escape_cell(*context)
    if before.isspace():
        before, words = "", before + words
    if after.isspace():
        words, after = words + after, ""
    bold = TextBlock(InlineFont(b=True, color="FFC00000"), words)
    return CellRichText([part for part in (before, bold, after) if part])
