"""Finding the texts in files, folders, archives and standard input."""

import io
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from itertools import count
from pathlib import Path
from tempfile import TemporaryDirectory

from ..corpora.diagnostics import Diagnostics
from ..errors import CorpusError
from ..storage.sources import Source, archive_sources, check_is_file, file_source, folder_files
from .options import LabelOptions
from .passages import Passage, cut_to_length
from .text_records import records_in

STDIN = Path("-")
_BRATS_OWN = (".ann", ".conf")


class Inputs:
    """Reads the texts to label. What cannot be read goes to `complain`, and reading goes on."""

    def __init__(
        self, options: LabelOptions, max_length: int, complain: Callable[[str], None]
    ) -> None:
        self.diagnostics = Diagnostics()
        self.n_texts = self.n_bad_files = self.n_bad_records = 0
        self._numbers = count(1)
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
                        if source.name != str(path) and source.path.suffix in _BRATS_OWN:
                            self.diagnostics.warn(
                                "Files of brat's annotation, skipped", source.name
                            )
                        else:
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
            for record in records_in(source, encoding, self._options, self.diagnostics):
                if isinstance(record, CorpusError):
                    self.n_bad_records += 1
                    self._complain(str(record))
                    continue
                for offset, text in cut_to_length(record.blocks, self._max_length):
                    self.n_texts += not offset
                    number = next(self._numbers)
                    yield Passage(name, record.id, offset, text, number, text_number=self.n_texts)
        except CorpusError as error:
            self._bad_file(error)


def _standard_input(open_files: ExitStack) -> Source:
    """Standard input copied to a temporary file, since guessing the encoding reads it too."""
    folder = TemporaryDirectory(ignore_cleanup_errors=True)  # Windows deletes no open file
    copy = Path(open_files.enter_context(folder)) / "input"
    with copy.open("wb") as file:
        shutil.copyfileobj(sys.stdin.buffer, file)
    return Source("stdin", lambda: copy.open("rb"))
