"""Replacing several files of a folder together, so that it never holds a partial result."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from .files import file_in_use_error

_TEMP_FOLDER_NAME = re.compile(r"\.draft-\w{8}")


@contextmanager
def staging_folder(folder: Path, replaces: Sequence[str]) -> Iterator[Path]:
    """Provide a temporary folder, whose content moves into `folder` if the `with` block succeeds.

    Temporary folders that killed runs left behind are then deleted.

    replaces (Sequence[str]): Names in `folder` to delete even if the new content lacks them, so
        that the results of two runs are never mixed.
    """
    # Not a TemporaryDirectory, whose content would stay closed to other users on Windows.
    hidden = folder / f".draft-{uuid4().hex[:8]}"
    abandoned = [path for path in folder.glob(".draft-*") if _TEMP_FOLDER_NAME.fullmatch(path.name)]
    draft, trash = hidden / "new", hidden / "old"
    try:
        draft.mkdir(parents=True)
        trash.mkdir()
        yield draft
        new = [path.name for path in draft.iterdir()]
        old = [folder / name for name in sorted({*replaces, *new}) if (folder / name).exists()]
        _move_to_trash(old, trash, draft)
        for name in new:
            (draft / name).rename(folder / name)
        for path in abandoned:
            shutil.rmtree(path, ignore_errors=True)
    finally:
        shutil.rmtree(hidden, ignore_errors=True)


def _move_to_trash(old: list[Path], trash: Path, draft: Path) -> None:
    """Move all the old paths to `trash`, or none: Windows cannot move a file that is open."""
    for index, path in enumerate(old):
        try:
            path.rename(trash / path.name)
        except PermissionError:
            for moved in old[:index]:
                (trash / moved.name).rename(moved)
            kept = draft.rename(path.with_name(f"new-{uuid4().hex[:6]}"))
            raise file_in_use_error(path, kept) from None
