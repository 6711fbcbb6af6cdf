"""Writing files so that an interruption leaves the old content whole."""

import os
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO
from uuid import uuid4

from ..errors import printable


@contextmanager
def writing_whole(path: Path) -> Iterator[IO[bytes]]:
    """A hidden file, which takes the path's place if the block ends without an error.

    A symbolic link stays, and leads to the new content. The old file's permissions are kept.
    """
    path = path.resolve() if path.is_symlink() else path
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{uuid4().hex}.part")
    try:
        with draft.open("wb") as file:
            if path.is_file():
                shutil.copymode(path, draft)
            yield file
            file.flush()
            os.fsync(file.fileno())
        _replace(path, draft)
    finally:
        draft.unlink(missing_ok=True)


def _replace(path: Path, draft: Path) -> None:
    """Move the draft to the path. If that is open in a Windows program, keep it by another name."""
    try:
        draft.replace(path)
    except PermissionError:
        kept = draft.rename(path.with_stem(f"{path.stem}-{uuid4().hex[:6]}"))
        raise in_use(path, kept) from None


def in_use(path: Path, kept: Path) -> PermissionError:
    problem = f"{path} cannot be replaced. Is it open in another program? The result is in {kept}"
    return PermissionError(printable(problem))


def write_whole(path: Path, content: bytes) -> None:
    with writing_whole(path) as file:
        file.write(content)
