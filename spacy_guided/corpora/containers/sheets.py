"""Reading Excel sheets and Parquet files as rows of typed values."""

import json
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import IO, Any
from zipfile import ZipFile

from ...errors import CorpusError, quote
from ...storage.escapes import unescape_cell
from ...storage.sources import Source
from ..diagnostics import Diagnostics
from ..input_file import InputFile
from ..options import ReadOptions

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_SHEET_CELLS = 50_000_000
_ROWS_PER_BATCH = 1000
NumberedRows = Iterator[tuple[int, list[Any]]]


class Sheet(InputFile):
    """An Excel sheet or a Parquet table. Calling `rows` yields (row number, cell values)."""

    rows: Callable[[], NumberedRows]


def open_sheets(
    source: Source, options: ReadOptions, diagnostics: Diagnostics
) -> list[Sheet] | None:
    """The sheets of an Excel or Parquet file, or None if the file is of another kind."""
    with source.open() as raw:
        start = raw.read(4)
    if start == b"PAR1":
        diagnostics.note_detected("Format", "parquet")
        sheet = Sheet(source.name, options, diagnostics, "row", _read_label_names(source))
        sheet.rows, sheet.has_header_row = partial(_parquet_rows, source), True
        return [sheet]
    if start != b"PK\x03\x04" or source.path.suffix not in (".xlsx", ".xlsm"):
        return None
    diagnostics.note_detected("Format", "xlsx")
    sheets = []
    for title, rows in _read_worksheets(source):
        sheets.append(Sheet(f"{source.name}, sheet {quote(title)}", options, diagnostics, "row"))
        sheets[-1].rows = partial(enumerate, rows, 1)  # kept in memory, since reading is slow
    return sheets


@contextmanager
def _open_checked(source: Source, kind: str) -> Iterator[IO[bytes]]:
    """Open a binary file, and turn any error from parsing it into a `CorpusError`."""
    with source.open() as raw:
        try:
            yield raw
        except CorpusError:
            raise
        except Exception as error:
            cause = quote(error) if str(error) else type(error).__name__
            raise CorpusError(f"{source.name}: is damaged, or is not {kind} ({cause}).") from None


def _check_unpacked_size(source: Source, n_bytes: int) -> None:
    if n_bytes > MAX_UNPACKED_BYTES:
        raise CorpusError(f"{source.name}: unpacks to over {MAX_UNPACKED_BYTES:,} bytes. Split it.")


def _limit_text(source: Source, rows: Iterator[list[Any]]) -> Iterator[list[Any]]:
    """Yield rows, and raise once their text is too large: a small file may repeat a long string."""
    n_characters = 0
    for row in rows:
        n_characters += sum(len(cell) for cell in row if isinstance(cell, str))
        _check_unpacked_size(source, n_characters)
        yield row


def _read_worksheets(source: Source) -> Iterator[tuple[str, list[list[Any]]]]:
    """The title and rows of each visible, non-empty sheet of an Excel workbook."""
    from ...storage.workbooks import open_workbook

    with _open_checked(source, "an Excel workbook") as raw, warnings.catch_warnings():
        _check_unpacked_size(source, sum(member.file_size for member in ZipFile(raw).infolist()))
        warnings.simplefilter("ignore")  # they concern styles and other parts without labels
        workbook = open_workbook(raw)
        visible = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
        sheets = [(x.title, list(_limit_text(source, _sheet_rows(source, x)))) for x in visible]
    return ((title, rows) for title, rows in sheets if any(map(any, rows)))


def _sheet_rows(source: Source, sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # many programs write the wrong dimensions
    n_cells = 0
    for row in sheet.iter_rows(values_only=True):
        n_cells += max(len(row), 10)
        if n_cells > MAX_SHEET_CELLS:
            raise CorpusError(f"{source.name}: has over {MAX_SHEET_CELLS:,} cells. Split it.")
        yield [unescape_cell(cell) if isinstance(cell, str) else cell for cell in row]


@contextmanager
def _open_parquet(source: Source) -> Iterator[Any]:
    """Open a Parquet file with pyarrow, after checking its unpacked size."""
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise CorpusError(f"{source.name}: is a Parquet file: pip install pyarrow") from None
    with _open_checked(source, "a Parquet file") as raw:
        table = ParquetFile(raw)
        groups = map(table.metadata.row_group, range(table.num_row_groups))
        _check_unpacked_size(source, sum(group.total_byte_size for group in groups))
        yield table


def _parquet_rows(source: Source) -> NumberedRows:
    """Yield the numbered rows of a Parquet file. Row 0 has the column names."""
    with _open_parquet(source) as table:
        yield 0, table.schema_arrow.names
        batches = table.iter_batches(_ROWS_PER_BATCH)
        rows = (row for x in batches for row in zip(*(col.to_pylist() for col in x), strict=True))
        # A data frame's empty cell is NaN, the only value that differs from itself.
        filled = ([cell if cell == cell else None for cell in row] for row in rows)
        yield from enumerate(_limit_text(source, filled), 1)


def _read_label_names(source: Source) -> dict[str, list[str]]:
    """The names of each column's integer labels, from Hugging Face's Parquet metadata."""

    def find_names(feature: Any) -> Iterator[list[str]]:
        if isinstance(feature, dict) and isinstance(feature.get("names"), list):
            yield list(map(str, feature["names"]))
        elif isinstance(feature, dict | list):
            children = feature.values() if isinstance(feature, dict) else feature
            for inner in children:
                yield from find_names(inner)

    with _open_parquet(source) as table:
        stored = json.loads((table.schema_arrow.metadata or {}).get(b"huggingface", b"{}"))
        features = stored.get("info", {}).get("features", {}).items()
        name_lists = {column: list(find_names(feature)) for column, feature in features}
    return {column: names[0] for column, names in name_lists.items() if len(names) == 1}
