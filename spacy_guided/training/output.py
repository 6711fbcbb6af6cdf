"""The output folder of `train`, which never holds half a result."""

import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

from ..errors import GuidedError, printable
from ..storage.files import in_use

MODEL, CONFIG, REPORT = "model-best", "config.cfg", "report.html"
RESULTS = (MODEL, CONFIG, REPORT)


def check_output(folder: Path, overwrite: bool, inputs: list[Path]) -> None:
    """Before the work, so that a slip costs no time."""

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
        if path.is_dir() and folder.resolve().is_relative_to(path.resolve()):
            refuse(f"{folder} is inside {path}, which this run reads. Name another --output.")
        if any(path.resolve().is_relative_to((folder / name).resolve()) for name in RESULTS):
            refuse(f"This run reads {path}, and would replace it. Name another --output.")
    taken = [
        x.name for x in (*(folder / name for name in RESULTS), *folder.glob("*.whl")) if x.exists()
    ]
    if taken and not overwrite:
        refuse(f"{folder} holds {taken[0]} already. Name another --output, or pass --overwrite.")


@contextmanager
def staging(folder: Path, replaces: tuple[str, ...]) -> Iterator[Path]:
    """A hidden folder, whose content moves up if the block ends without an error.

    Whichever of `replaces` an earlier run has left goes then, so that no two runs are mixed.
    """
    # Not a TemporaryDirectory, whose content would stay closed to other users on Windows.
    hidden = folder / f".draft-{uuid4().hex[:8]}"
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
    finally:
        shutil.rmtree(hidden, ignore_errors=True)


def _set_aside(old: list[Path], bin_: Path, draft: Path) -> None:
    """All or none. Windows moves nothing that a program has open."""
    for index, path in enumerate(old):
        try:
            path.rename(bin_ / path.name)
        except PermissionError:
            for moved in old[:index]:
                (bin_ / moved.name).rename(moved)
            raise in_use(path, draft.rename(path.with_name(f"new-{uuid4().hex[:6]}"))) from None


def build_wheel(model: Path, folder: Path) -> str:
    """Put the pipeline's wheel in the folder, and return its name."""
    from spacy.cli.package import package

    with TemporaryDirectory() as work:
        with redirect_stdout(StringIO()):
            package(model, Path(work), create_sdist=False, create_wheel=False, silent=True)
        (source,) = Path(work).iterdir()
        # spaCy's own build would download setuptools.
        command = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
        built = subprocess.run(command, cwd=source, capture_output=True, errors="replace")
        if built.returncode:
            raise GuidedError(f"The wheel could not be built:\n{built.stdout}{built.stderr}")
        (wheel,) = (source / "dist").glob("*.whl")
        shutil.copy(wheel, folder)
        return wheel.name


def performance(report: dict[str, Any] | None) -> dict[str, Any]:
    """For the pipeline's meta, under spaCy's names."""
    scores: dict[str, Any] = {}
    for name, section in report["layers"].items() if report else ():
        overall = section["scores"]["all"]
        if section["measure"] == "accuracy":
            scores[f"{name}_acc"] = overall["accuracy"]
        else:
            prefix = {"entities": "ents", "sentences": "sents"}.get(name, name)
            for measure in "precision", "recall", "f1":
                scores[f"{prefix}_{measure[0]}"] = overall[measure] or 0.0
    return scores
