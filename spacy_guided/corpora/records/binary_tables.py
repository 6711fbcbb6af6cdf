"""Excel sheets and Parquet files, written out as text for the readers of text to take."""

import csv
import json
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import IO, Any
from zipfile import ZipFile

from ...errors import CorpusError, quote
from ...storage.sources import Source
from ..findings import Findings
from ..options import ReadOptions
from ..text_file import TextFile

MAX_UNPACKED_BYTES = 1_000_000_000
MAX_SHEET_CELLS = 50_000_000
_ROWS_PER_BATCH = 1000


def binary_format(source: Source) -> str | None:
    with source.open() as raw:
        start = raw.read(4)
    if start == b"PAR1":
        return "parquet"
    return "xlsx" if start == b"PK\x03\x04" and source.path.suffix in (".xlsx", ".xlsm") else None


def text_files(
    source: Source, format: str, options: ReadOptions, findings: Findings
) -> Iterator[TextFile]:
    """One for each sheet. Each lasts until the next is asked for."""
    findings.found("Format", format)
    options = replace(options, encoding="utf-8", delimiter="comma", format=None)
    with TemporaryDirectory(ignore_cleanup_errors=True) as folder:  # Windows deletes no open file
        path = Path(folder, "table")
        write = _write_sheets if format == "xlsx" else _write_parquet
        for name, label_names in write(source, path):
            as_text = Source(name, lambda: path.open("rb"))
            yield TextFile(as_text, options, findings, unit="row", label_names=label_names)


@contextmanager
def _opened(source: Source, kind: str) -> Iterator[IO[bytes]]:
    """The libraries raise errors of any type for a damaged file."""
    with source.open() as raw:
        try:
            yield raw
        except CorpusError:
            raise
        except Exception as error:
            cause = quote(error) if str(error) else type(error).__name__
            raise CorpusError(f"{source.name}: is damaged, or is not {kind} ({cause}).") from None


def _check_size(source: Source, n_bytes: int) -> None:
    if n_bytes > MAX_UNPACKED_BYTES:
        raise CorpusError(f"{source.name}: unpacks to over {MAX_UNPACKED_BYTES:,} bytes. Split it.")


def _write_rows(source: Source, path: Path, rows: Iterable[Iterable[Any]]) -> bool:
    """Whether any cell has a value."""
    has_values = False
    with path.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        n_characters = 0
        for row in rows:
            cells = list(map(_as_text, row))
            has_values = has_values or any(cells)
            # The same long string may stand in every cell, at no cost to the file's size.
            n_characters += writer.writerow(cells)
            _check_size(source, n_characters)
    return has_values


def _as_text(value: Any) -> str:
    if isinstance(value, list | dict):
        return json.dumps(value, ensure_ascii=False, default=str)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else str(value)


def _write_sheets(source: Source, path: Path) -> Iterator[tuple[str, dict[str, list[str]]]]:
    from openpyxl import load_workbook

    with _opened(source, "an Excel workbook") as raw:
        _check_size(source, sum(member.file_size for member in ZipFile(raw).infolist()))
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # of styles and other parts that hold no labels
            workbook = load_workbook(raw, read_only=True, data_only=True)
        sheets = [sheet for sheet in workbook.worksheets if sheet.sheet_state == "visible"]
        for sheet in sheets:
            if _write_rows(source, path, _sheet_rows(source, sheet)):
                yield f"{source.name}, sheet {quote(sheet.title)}", {}


def _sheet_rows(source: Source, sheet: Any) -> Iterator[list[Any]]:
    sheet.reset_dimensions()  # many programs write them wrongly
    width = n_cells = 0
    for row in sheet.iter_rows(values_only=True):
        n_cells += max(len(row), 10)
        if n_cells > MAX_SHEET_CELLS:
            raise CorpusError(f"{source.name}: has over {MAX_SHEET_CELLS:,} cells. Split it.")
        width = max(width, len(row))
        yield [*row, *[None] * (width - len(row))]


def _write_parquet(source: Source, path: Path) -> Iterator[tuple[str, dict[str, list[str]]]]:
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise CorpusError(f"{source.name}: is a Parquet file: pip install pyarrow") from None

    with _opened(source, "a Parquet file") as raw:
        table = ParquetFile(raw)
        groups = map(table.metadata.row_group, range(table.num_row_groups))
        _check_size(source, sum(group.total_byte_size for group in groups))
        _write_rows(source, path, _parquet_rows(table))
        label_names = _label_names(table.schema_arrow.metadata or {})
    yield source.name, label_names


def _parquet_rows(table: Any) -> Iterator[Iterable[Any]]:
    yield table.schema_arrow.names
    for batch in table.iter_batches(_ROWS_PER_BATCH):
        yield from zip(*(column.to_pylist() for column in batch.columns), strict=True)


def _label_names(metadata: dict[bytes, bytes]) -> dict[str, list[str]]:
    """Hugging Face keeps the names of each column's integer labels here."""
    features = json.loads(metadata.get(b"huggingface", b"{}")).get("info", {}).get("features", {})
    found = {}
    for column, feature in features.items():
        match feature:
            case {"names": [*names]} | {"feature": {"names": [*names]}} | [{"names": [*names]}]:
                found[column] = list(map(str, names))
    return found
