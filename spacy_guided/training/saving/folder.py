"""The names in the output folder, and the checks that keep a run from damaging it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from tempfile import TemporaryDirectory

from filelock import FileLock, Timeout

from ...errors import GuidedError, printable

MODEL, CONFIG, REPORT, SAVED_DOCS = "model-best", "config.cfg", "report.html", "docs-from-memory"
MODEL_LABELLED = "model-labelled.spacy"
RESULTS = (MODEL, CONFIG, REPORT, SAVED_DOCS, MODEL_LABELLED)
TEACHERS_WORK = ".teacher"  # a folder that is kept until the run is done
_LOCK = ".train.lock"


def saved_docs(folder: Path, role: str) -> Path:
    """Where the config finds data that came from memory."""
    return folder / SAVED_DOCS / f"{role}.spacy"


def check_output(folder: Path, overwrite: bool, inputs: list[Path]) -> None:
    """Refuse a bad output folder. Call this before the work, so that a mistake costs no time."""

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
        if any(path.resolve().is_relative_to((folder / name).resolve()) for name in RESULTS):
            refuse(f"This run reads {path}, and would replace it. Name another --output.")
    if (taken := results_in(folder)) and not overwrite:
        refuse(f"{folder} holds {taken[0]} already. Name another --output, or pass --overwrite.")


def results_in(folder: Path) -> list[str]:
    paths = (*(folder / name for name in RESULTS), *folder.glob("*.whl"))
    return [path.name for path in paths if path.exists()]


@contextmanager
def lock_folder(folder: Path | None) -> Iterator[None]:
    """Keep other runs out of the folder until the block ends."""
    if folder is None:
        yield
        return
    made = [path for path in (folder, *folder.parents) if not path.exists()]
    folder.mkdir(parents=True, exist_ok=True)
    lock = FileLock(folder / _LOCK, timeout=0)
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
            (folder / _LOCK).unlink(missing_ok=True)
            for path in made:
                path.rmdir()  # only if the run has left it empty
