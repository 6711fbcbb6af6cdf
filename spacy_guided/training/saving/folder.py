"""The file names in the output folder, and checks that keep a run from overwriting data."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout

from ...errors import GuidedError, printable

MODEL_DIR, CONFIG_FILE, REPORT_FILE = "model-best", "config.cfg", "report.html"
SAVED_DOCS_DIR, PSEUDO_LABELS_FILE = "docs-from-memory", "model-labelled.spacy"
HELD_OUT_PSEUDO_LABELS_FILE = "model-labelled-dev.spacy"
VECTORS_FILE = "encoder-vectors.table"
RESULT_NAMES = (
    MODEL_DIR,
    CONFIG_FILE,
    REPORT_FILE,
    SAVED_DOCS_DIR,
    PSEUDO_LABELS_FILE,
    HELD_OUT_PSEUDO_LABELS_FILE,
    VECTORS_FILE,
)
TEACHER_CACHE_DIR = ".teacher"  # kept until the run has succeeded
_LOCK_FILE = ".train.lock"


def saved_docs_path(folder: Path, role: str, is_gold: bool) -> Path:
    """Return the path at which in-memory training or dev Docs are saved for the config to read."""
    if not is_gold:
        return folder / (PSEUDO_LABELS_FILE if role == "training" else HELD_OUT_PSEUDO_LABELS_FILE)
    return folder / SAVED_DOCS_DIR / f"{role}.spacy"


def check_output(folder: Path, overwrite: bool, inputs: list[Path]) -> None:
    """Raise a GuidedError if the output folder is unwritable, or would replace inputs or results.

    Call this before training, so that an error costs no time.
    """

    def refuse(problem: str) -> None:
        raise GuidedError(printable(problem))

    nearest = next(path for path in (folder, *folder.resolve().parents) if path.exists())
    if not nearest.is_dir():
        refuse(f"{nearest} is a file. Name a folder for --output.")
    try:
        TemporaryDirectory(prefix=".draft-", dir=nearest).cleanup()
    except OSError as error:
        refuse(f"Cannot write in {nearest}: {error.strerror}. Name another --output.")
    for path in inputs:
        if os.path.isdir(path) and folder.resolve().is_relative_to(path.resolve()):
            refuse(f"{folder} is inside {path}, which this run reads. Name another --output.")
        if any(path.resolve().is_relative_to((folder / name).resolve()) for name in RESULT_NAMES):
            refuse(f"This run reads {path}, and would replace it. Name another --output.")
    if (taken := existing_results(folder)) and not overwrite:
        refuse(f"{folder} holds {taken[0]} already. Name another --output, or pass --overwrite.")


def existing_results(folder: Path) -> list[str]:
    """Return the names of the files in a folder that an earlier training run wrote."""
    paths = (*(folder / name for name in RESULT_NAMES), *folder.glob("*.whl"))
    return [path.name for path in paths if path.exists()]


@contextmanager
def lock_folder(folder: Path | None) -> Iterator[None]:
    """Lock the output folder against other training runs until the block ends."""
    if folder is None:
        yield
        return
    created = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK_FILE, timeout=0)
    try:
        with suppress(NotImplementedError):  # some network drives have no locks
            lock.acquire()
    except Timeout:
        problem = f"Another run is training into {folder}. Name another --output."
        raise GuidedError(printable(problem)) from None
    try:
        yield
    finally:
        lock.release()
        with suppress(OSError):
            (folder / _LOCK_FILE).unlink(missing_ok=True)
            for path in created:
                path.rmdir()  # only if the run has left it empty
