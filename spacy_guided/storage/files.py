"""Atomic file writes: an interruption leaves the old content intact."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO
from uuid import uuid4

from ..errors import printable


@contextmanager
def open_atomic(path: Path) -> Iterator[IO[bytes]]:
    """Open a temporary file, which replaces `path` if the `with` block ends without an error.

    A symbolic link stays, and leads to the new content. The old file's permissions are kept.
    If another program has locked `path`, the new content is kept under another name.
    """
    path = path.resolve() if path.is_symlink() else path
    path.parent.mkdir(parents=True, exist_ok=True)
    temp = path.with_name(f".{uuid4().hex}.part")
    try:
        with temp.open("wb") as file:
            if path.is_file():
                shutil.copymode(path, temp)
            yield file
            file.flush()
            os.fsync(file.fileno())
        try:
            temp.replace(path)
        except PermissionError:  # a Windows program has the file open
            kept = temp.rename(path.with_stem(f"{path.stem}-{uuid4().hex[:6]}"))
            raise file_in_use_error(path, kept) from None
    finally:
        temp.unlink(missing_ok=True)


def file_in_use_error(path: Path, kept: Path) -> PermissionError:
    """Make the error for an output file that is locked, saying that the result is at `kept`."""
    problem = f"{path} cannot be replaced. Is it open in another program? The result is in {kept}"
    return PermissionError(printable(problem))


def write_atomic(path: Path, content: bytes) -> None:
    """Write bytes to a file atomically, creating its folder if needed."""
    with open_atomic(path) as file:
        file.write(content)
