"""Write rows as CSV or as an Excel workbook, so that no text is evaluated as a formula."""

import csv
import io
from collections.abc import Iterable, Sequence
from itertools import chain, islice
from typing import IO, Any, NamedTuple

from ...storage.escapes import MAX_CELL_LENGTH, escape_cell, fits_cell

# A spreadsheet takes a cell for a formula if it starts with one of these or its full-width form.
_FORMULA_PREFIXES = tuple("=+-@＝＋－＠")
# A text of this length fits a cell even if every character is escaped.
SAFE_CELL_LENGTH = MAX_CELL_LENGTH // len("_x000D_") - 1
MAX_SHEET_ROWS = 1_048_576
_COLUMN_WIDTHS = {"source": 18, "text": 28, "sentence": 100, "suggested_text": 28, "reason": 40}
DEFAULT_COLUMN_WIDTH = 14
Row = Sequence[Any]


class SpanInContext(NamedTuple):
    """A table cell that shows a span's words with the rest of the sentence before and after."""

    before: str
    words: str
    after: str

    def __str__(self) -> str:
        return " ".join(f"{self.before}[{self.words}]{self.after}".split())


def as_csv(rows: Iterable[Row]) -> bytes:
    """Encode rows as CSV in UTF-8, escaping text that a spreadsheet would take for a formula."""
    lines = io.StringIO()
    # Quoted, so that a spreadsheet which splits at semicolons cannot start a cell inside a text.
    writer = csv.writer(lines, quoting=csv.QUOTE_NONNUMERIC)
    writer.writerows(map(_escape_formula, row) for row in rows)
    return lines.getvalue().encode()


def _escape_formula(cell: Any) -> Any:
    cell = str(cell) if isinstance(cell, SpanInContext) else cell
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(_FORMULA_PREFIXES)
    return f"'{cell}" if is_formula else cell


def write_workbook(headings: Sequence[str], rows: Iterable[Row], file: IO[bytes]) -> None:
    """Write rows as an Excel workbook, continuing on a new sheet whenever one is full."""
    from openpyxl import Workbook
    from openpyxl.styles import Alignment, Font
    from openpyxl.utils import get_column_letter

    workbook, rows = Workbook(write_only=True), iter(rows)
    alignment = Alignment(vertical="top", wrap_text=True)
    while (first := list(islice(rows, 1))) or not workbook.worksheets:
        sheet = workbook.create_sheet()
        sheet.freeze_panes = "A2"
        for number, name in enumerate(headings, start=1):
            width = _COLUMN_WIDTHS.get(name, DEFAULT_COLUMN_WIDTH)
            sheet.column_dimensions[get_column_letter(number)].width = width
        sheet.append([_excel_cell(sheet, name, font=Font(bold=True)) for name in headings])
        for row in chain(first, islice(rows, MAX_SHEET_ROWS - 2)):
            sheet.append([_excel_cell(sheet, value, alignment=alignment) for value in row])
    workbook.save(file)


def _excel_cell(sheet: Any, value: Any, **styles: Any) -> Any:
    from openpyxl.cell import WriteOnlyCell

    text = "".join(value) if isinstance(value, str | SpanInContext) else ""
    # Only a cell that is not read back is shortened: a sentence was cut to fit already.
    if len(text) > SAFE_CELL_LENGTH and not fits_cell(text):
        value = f"{text[:SAFE_CELL_LENGTH]}…"
    if isinstance(value, str):
        cell = WriteOnlyCell(sheet, *escape_cell(value))
        # Format the cell as text, or editing it would make Excel turn "1/2" into a date.
        cell.data_type, cell.number_format = "s", "@" if len(value) < 256 else "General"
    else:
        content = _to_rich_text(value) if isinstance(value, SpanInContext) else value
        cell = WriteOnlyCell(sheet, content)
    for name, style in styles.items():
        setattr(cell, name, style)
    return cell


def _to_rich_text(context: SpanInContext) -> Any:
    """Convert a span in its sentence to Excel rich text, with the span in bold.

    Excel rejects a run of only whitespace, so such a run is merged into the span.
    """
    from openpyxl.cell.rich_text import CellRichText, TextBlock
    from openpyxl.cell.text import InlineFont

    before, words, after = escape_cell(*context)
    if before.isspace():
        before, words = "", before + words
    if after.isspace():
        words, after = words + after, ""
    bold = TextBlock(InlineFont(b=True, color="FFC00000"), words)
    return CellRichText([part for part in (before, bold, after) if part])
