"""Read the texts to label from files, folders, archives and standard input."""

import io
import shutil
import sys
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from ..corpora.diagnostics import Diagnostics
from ..errors import CorpusError, Echo
from ..storage.sources import Source, archive_sources, check_is_file, file_source, find_files
from .html_text import visible_text
from .options import LabelOptions
from .passages import TEXT_OPTION_SOURCE, Passage, split_long_text
from .text_records import TextRecord, is_html, read_text_records

STDIN = Path("-")
_BRAT_SUFFIXES = (".ann", ".conf")


class InputReader:
    """Reads the texts to label. An unreadable file or record is sent to `on_error` and skipped."""

    def __init__(self, options: LabelOptions, max_length: int, on_error: Echo) -> None:
        self.diagnostics = Diagnostics()
        self.n_texts = self.n_bad_files = self.n_bad_records = 0
        self._passage_numbers = count(1)
        self._options, self._max_length, self._on_error = options, max_length, on_error

    def passages(self, paths: Sequence[Path]) -> Iterator[Passage]:
        """Yield the text of --text and of each path, split into passages if over `max_length`."""
        if self._options.text is not None:
            content = self._options.text.encode(errors="backslashreplace")
            source = Source(TEXT_OPTION_SOURCE, lambda: io.BytesIO(content))
            yield from self._read_passages(source, "utf-8")
        for path in paths:
            try:
                files = find_files(path) if path.is_dir() else [path]
            except CorpusError as error:
                self._report_bad_file(error)
                continue
            if not files:
                self._report_bad_file(CorpusError(f"{path}: holds no files."))
            for file in files:
                with ExitStack() as open_files:
                    for source in self._open_sources(file, open_files):
                        name = source.name
                        if name != str(path) and source.path.suffix in _BRAT_SUFFIXES:
                            self.diagnostics.warn("Files of brat's annotation, skipped", name)
                        else:
                            yield from self._read_passages(source, self._options.encoding)

    def _report_bad_file(self, error: CorpusError) -> None:
        self.n_bad_files += 1
        self._on_error(str(error))

    def _open_sources(self, path: Path, open_files: ExitStack) -> list[Source]:
        """The readable sources at a path: the file itself, a zip's members, or standard input."""
        if path == STDIN:
            return [_stdin_source(open_files)]
        try:
            check_is_file(path)
            is_archive = path.suffix.lower() == ".zip"
            return archive_sources(path, open_files) if is_archive else [file_source(path)]
        except CorpusError as error:
            self._report_bad_file(error)
            return []

    def _read_passages(self, source: Source, encoding: str | None) -> Iterator[Passage]:
        # A file's name need not be Unicode, and what we write must be.
        name = source.name.encode(errors="backslashreplace").decode()
        has_markup = is_html(source, self._options)
        try:
            for record in read_text_records(source, encoding, self._options, self.diagnostics):
                if isinstance(record, CorpusError):
                    self.n_bad_records += 1
                    self._on_error(str(record))
                    continue
                yield from self._split_record(name, record, has_markup)
        except CorpusError as error:
            self._report_bad_file(error)

    def _split_record(self, source: str, record: TextRecord, has_markup: bool) -> Iterator[Passage]:
        blocks, html = record.blocks, None
        if has_markup:
            visible, html = visible_text("".join(blocks))
            blocks = iter([visible])
        for offset, text in split_long_text(blocks, self._max_length):
            if offset == 0:
                self.n_texts += 1
            number = next(self._passage_numbers)
            piece = None if html is None else html.piece(offset, offset + len(text))
            yield Passage(
                source, record.id, offset, text, number, (), self.n_texts, record.kept, piece
            )


def _stdin_source(open_files: ExitStack) -> Source:
    """Copy standard input to a temporary file, since detecting its encoding needs a second read."""
    folder = TemporaryDirectory(ignore_cleanup_errors=True)  # Windows deletes no open file
    copy = Path(open_files.enter_context(folder)) / "input"
    with copy.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return Source("stdin", lambda: copy.open("rb"))
