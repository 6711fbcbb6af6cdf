"""Finding the texts in files, folders, archives and standard input."""

import csv
import io
import json
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import chain
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from spacy.vocab import Vocab

from ..corpora.findings import Findings
from ..corpora.formats.docbin import read_docbin
from ..corpora.options import ReadOptions
from ..corpora.records.rows import quotes_cells
from ..corpora.text_file import MAX_LINE_LENGTH, TextFile
from ..errors import CorpusError, quote
from ..storage.sources import Source, archive_sources, check_is_file, file_source, folder_files
from ..tokens.joining import text_of, with_text
from .options import LabelOptions
from .passages import Passage, cut_to_length

STDIN = Path("-")
_DELIMITERS = ",;\t|"
# An id, and the blocks of a text.
Record = tuple[str | int | None, Iterator[str]]


class Inputs:
    """Whatever cannot be read is passed to `complain`, and the rest is read all the same."""

    def __init__(
        self, options: LabelOptions, max_length: int, complain: Callable[[str], None]
    ) -> None:
        self.findings = Findings()
        self.n_bad_files = self.n_bad_records = 0
        self._options, self._max_length, self._complain = options, max_length, complain

    def passages(self, paths: Sequence[Path]) -> Iterator[Passage]:
        if self._options.text is not None:
            content = self._options.text.encode(errors="backslashreplace")
            yield from self._passages_of(Source("text", lambda: io.BytesIO(content)), "utf-8")
        for path in paths:
            try:
                files = folder_files(path) if path.is_dir() else [path]
            except CorpusError as error:
                self._bad_file(error)
                continue
            if not files:
                self._bad_file(CorpusError(f"{path}: holds no files."))
            for file in files:
                with ExitStack() as open_files:
                    for source in self._sources(file, open_files):
                        yield from self._passages_of(source, self._options.encoding)

    def _bad_file(self, error: CorpusError) -> None:
        self.n_bad_files += 1
        self._complain(str(error))

    def _sources(self, path: Path, open_files: ExitStack) -> list[Source]:
        if path == STDIN:
            return [_standard_input(open_files)]
        try:
            check_is_file(path)
            is_archive = path.suffix.lower() == ".zip"
            return archive_sources(path, open_files) if is_archive else [file_source(path)]
        except CorpusError as error:
            self._bad_file(error)
            return []

    def _passages_of(self, source: Source, encoding: str | None) -> Iterator[Passage]:
        # A file's name need not be Unicode, and what we write must be.
        name = source.name.encode(errors="backslashreplace").decode()
        try:
            for record_id, blocks in self._records(source, encoding):
                for offset, text in cut_to_length(blocks, self._max_length):
                    yield Passage(name, record_id, offset, text)
        except CorpusError as error:
            self._bad_file(error)

    def _records(self, source: Source, encoding: str | None) -> Iterator[Record]:
        suffix = source.path.suffix
        if suffix == ".spacy":
            docs = enumerate(read_docbin(source, Vocab(), self.findings), start=1)
            return ((number, iter([text_of(with_text(doc))])) for number, doc in docs)
        file = TextFile(source, ReadOptions(encoding=encoding), self.findings)
        if suffix in (".csv", ".tsv"):
            return self._fields(file, _csv_rows(file, self._options))
        if suffix in (".jsonl", ".ndjson") or _holds_json_lines(file, self._options.field):
            return self._fields(file, _json_lines(file))
        if suffix == ".json":
            raise CorpusError(
                f"{source.name}: is not JSON Lines: one object a line, with the field "
                f"{quote(self._options.field)}."
            )
        if self._options.lines:
            return ((number, iter([line])) for number, line in file.lines() if line.strip())
        return iter([(None, file.blocks())])

    def _fields(self, file: TextFile, rows: Iterator[tuple[int, Any]]) -> Iterator[Record]:
        is_first = True
        for number, row in rows:
            if cause := _fault_of(row, self._options):
                error = file.error(number, cause)
                if is_first and isinstance(row, dict) and self._options.field not in row:
                    raise error  # most likely every record is like this one
                self.n_bad_records += 1
                self._complain(str(error))
            else:
                record_id = row.get(self._options.id_field or "id")
                has_id = isinstance(record_id, str | int) and record_id != ""
                yield record_id if has_id else number, iter([row[self._options.field]])
            is_first = False


def _standard_input(open_files: ExitStack) -> Source:
    """Kept in a file, since finding the encoding takes a reading of its own."""
    folder = TemporaryDirectory(ignore_cleanup_errors=True)  # Windows deletes no open file
    copy = Path(open_files.enter_context(folder)) / "input"
    with copy.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return Source("stdin", lambda: copy.open("rb"))


def _parsed(line: str) -> Any:
    try:
        return json.loads(line, strict=False)
    except (ValueError, RecursionError):
        return None


def _holds_json_lines(file: TextFile, field: str) -> bool:
    if not next(file.blocks(), "").lstrip().startswith("{"):
        return False
    _, first = next(_json_lines(file))
    return isinstance(first, dict) and field in first


def _json_lines(file: TextFile) -> Iterator[tuple[int, Any]]:
    return ((number, _parsed(line)) for number, line in file.lines() if line.strip())


def _csv_rows(file: TextFile, options: LabelOptions) -> Iterator[tuple[int, Any]]:
    """Each row by column name, after the number of its first line."""
    csv.field_size_limit(max(csv.field_size_limit(), MAX_LINE_LENGTH))
    lines = (line + "\n" for _, line in file.lines())
    first_line = next(lines, "")
    usual = "\t" if file.source.path.suffix == ".tsv" else ","
    delimiter = max(usual + _DELIMITERS, key=first_line.count)
    # Scripts write TSV with bare quotation marks, which must not open a cell.
    is_bare = delimiter == "\t" and not quotes_cells(file)
    quoting: Any = csv.QUOTE_NONE if is_bare else csv.QUOTE_MINIMAL
    rows = csv.reader(chain([first_line], lines), delimiter=delimiter, quoting=quoting, strict=True)
    number = 1
    try:
        wanted = {name.lower(): name for name in (options.field, options.id_field or "id")}
        header = [wanted.get(name.strip().lower(), name.strip()) for name in next(rows, [])]
        number = rows.line_num + 1
        for cells in rows:
            if any(cells[len(header) :]):
                yield number, _TooManyCells()
            elif any(cells):
                padding = [""] * (len(header) - len(cells))
                yield number, dict(zip(header, cells + padding, strict=False))
            number = rows.line_num + 1
    except csv.Error as error:
        raise file.error(number, f"a quotation mark is missing or stray ({error}).") from None


class _TooManyCells:
    pass


def _fault_of(row: Any, options: LabelOptions) -> str | None:
    if isinstance(row, _TooManyCells):
        return "has more cells than the header. Put quotation marks around the text."
    if not isinstance(row, dict):
        return "is not a JSON object."
    for name, flag in (options.field, "--field"), (options.id_field, "--id-field"):
        if name is not None and name not in row:
            return f"has no {quote(name)}. Set {flag} to one of: {quote(', '.join(row))}."
    if not isinstance(row[options.field], str):
        return f"its {quote(options.field)} is not a string."
    try:
        f"{row[options.field]}{row.get(options.id_field or 'id')}".encode()
    except UnicodeEncodeError:
        return "holds half of a surrogate pair."
    return None
