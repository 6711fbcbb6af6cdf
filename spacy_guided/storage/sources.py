"""Listing and opening input files, which may be in a folder, in a zip archive or gzipped."""

import gzip
import os
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, cast
from zipfile import BadZipFile, ZipFile

from ..errors import CorpusError

# zipfile raises RuntimeError for a password or an unknown kind of compression.
_READ_ERRORS = (OSError, EOFError, BadZipFile, zlib.error, RuntimeError, UnicodeError)


@dataclass(frozen=True)
class Source:
    """An input file that can be opened repeatedly, whether on disk or inside a zip archive.

    companion: The text file that this file annotates, as a .txt is for a brat .ann file.
    """

    name: str
    _open_raw: Callable[[], IO[bytes]]
    companion: "Source | None" = None

    @property
    def path(self) -> PurePosixPath:
        """The file's name in lower case and without .gz, for matching suffixes and patterns."""
        return PurePosixPath(self.name.replace(os.sep, "/").lower().removesuffix(".gz"))

    @contextmanager
    def open(self) -> Iterator[IO[bytes]]:
        """Open the file for reading bytes, decompressing a .gz. Read errors raise `CorpusError`."""
        try:
            with self._open_raw() as raw:
                gzipped = self.name.lower().endswith(".gz")
                yield cast(IO[bytes], gzip.GzipFile(fileobj=raw)) if gzipped else raw
        except _READ_ERRORS as error:
            raise CorpusError(f"{self.name}: cannot be read: {error}") from None


def check_is_file(path: Path) -> None:
    """Raise `CorpusError` unless the path is an existing regular file."""
    if not os.path.isfile(path):  # unlike Path.is_file, it accepts overlong names
        cause = "is not a regular file" if os.path.exists(path) else "no such file or folder"
        raise CorpusError(f"{path}: {cause}.")


def file_source(path: Path) -> Source:
    """Wrap a file on disk as a `Source`."""
    return Source(str(path), lambda: path.open("rb"))


def archive_sources(path: Path, open_archives: ExitStack) -> list[Source]:
    """List the visible files of a zip archive, which stays open until `open_archives` closes."""
    try:
        archive = open_archives.enter_context(ZipFile(path))
    except _READ_ERRORS as error:
        raise CorpusError(f"{path}: cannot be read: {error}") from None
    return [
        Source(f"{path}/{name}", partial(archive.open, name))
        for name in sorted(archive.namelist())
        if not name.endswith("/") and not any(map(_is_hidden, PurePosixPath(name).parts))
    ]


def find_files(folder: Path) -> list[Path]:
    """List the visible files under a folder, recursively and in sorted order, following links."""

    def raise_error(error: OSError) -> None:
        raise CorpusError(f"{error.filename}: cannot be read: {error.strerror}")

    paths: list[Path] = []
    visited = {folder.resolve()}
    for parent, subfolders, names in os.walk(folder, onerror=raise_error, followlinks=True):
        # A link may lead back to a folder that was already listed.
        targets = {Path(parent, n).resolve(): n for n in sorted(subfolders) if not _is_hidden(n)}
        subfolders[:] = [name for target, name in targets.items() if target not in visited]
        visited.update(targets)
        paths.extend(Path(parent, name) for name in names if not _is_hidden(name))
    # Windows would sort the paths themselves without regard to case.
    return sorted(paths, key=lambda path: path.parts)


def _is_hidden(name: str) -> bool:
    """Whether a file or folder is hidden, made by the operating system, or an Office lock file."""
    return name.startswith((".", "~$")) or name in ("__MACOSX", "Thumbs.db", "desktop.ini")
