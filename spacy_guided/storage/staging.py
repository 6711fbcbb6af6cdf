"""Replacing several files of a folder together, so that it never holds half a result."""

import re
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from uuid import uuid4

from .files import in_use

_DRAFT = re.compile(r"\.draft-\w{8}")


@contextmanager
def staging(folder: Path, replaces: Sequence[str]) -> Iterator[Path]:
    """A hidden folder, whose content moves up into `folder` if the block ends without an error.

    Any of `replaces` that an earlier run has left are then deleted, so that no two runs are mixed.
    So is the hidden folder of a run that was killed.
    """
    # Not a TemporaryDirectory, whose content would stay closed to other users on Windows.
    hidden = folder / f".draft-{uuid4().hex[:8]}"
    abandoned = [path for path in folder.glob(".draft-*") if _DRAFT.fullmatch(path.name)]
    draft, bin_ = hidden / "new", hidden / "old"
    try:
        draft.mkdir(parents=True)
        bin_.mkdir()
        yield draft
        new = [path.name for path in draft.iterdir()]
        old = [folder / name for name in sorted({*replaces, *new}) if (folder / name).exists()]
        _set_aside(old, bin_, draft)
        for name in new:
            (draft / name).rename(folder / name)
        for path in abandoned:
            shutil.rmtree(path, ignore_errors=True)
    finally:
        shutil.rmtree(hidden, ignore_errors=True)


def _set_aside(old: list[Path], bin_: Path, draft: Path) -> None:
    """Move all the old paths to the bin, or none: Windows cannot move a file that is open."""
    for index, path in enumerate(old):
        try:
            path.rename(bin_ / path.name)
        except PermissionError:
            for moved in old[:index]:
                (bin_ / moved.name).rename(moved)
            raise in_use(path, draft.rename(path.with_name(f"new-{uuid4().hex[:6]}"))) from None
