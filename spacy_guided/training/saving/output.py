"""The output folder of `train`, which never holds half a result."""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from io import StringIO
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from uuid import uuid4

from filelock import FileLock, Timeout
from spacy.language import Language
from spacy.tokens import DocBin

from ...annotation.layers import LAYERS
from ...corpora import provenance
from ...corpora.in_memory import STORED_ATTRIBUTES, InMemory
from ...errors import GuidedError, printable
from ...evaluation import views
from ...storage.files import in_use, write_whole
from ..options import TrainOptions
from ..planning.plan import Plan
from ..reading.corpus import Corpus

MODEL, CONFIG, REPORT, SAVED_DOCS = "model-best", "config.cfg", "report.html", "docs-from-memory"
MODEL_LABELLED = "model-labelled.spacy"
RESULTS = (MODEL, CONFIG, REPORT, SAVED_DOCS, MODEL_LABELLED)
TEACHERS_WORK = ".teacher"  # a folder that is kept until the run is done
_LOCK = ".train.lock"
_DRAFT = re.compile(r"\.draft-\w{8}")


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
    if (taken := _results_in(folder)) and not overwrite:
        refuse(f"{folder} holds {taken[0]} already. Name another --output, or pass --overwrite.")


def _results_in(folder: Path) -> list[str]:
    paths = (*(folder / name for name in RESULTS), *folder.glob("*.whl"))
    return [path.name for path in paths if path.exists()]


@contextmanager
def claiming(folder: Path) -> Iterator[None]:
    """Keep other runs out of the folder until the block ends."""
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


def write_results(
    folder: Path,
    options: TrainOptions,
    corpus: Corpus,
    plan: Plan,
    nlp: Language | None,
    report: dict[str, Any] | None,
    more_files: Mapping[str, bytes],
) -> list[Path]:
    # An earlier wheel of this name and version would pass for the new pipeline.
    namesakes = folder.glob(f"{plan.lang}_{options.name}-{options.version}-*.whl".lower())
    with staging(folder, (*RESULTS, *(wheel.name for wheel in namesakes))) as draft:
        (draft / CONFIG).write_text(plan.config_text(CONFIG), encoding="utf-8")
        if report:
            (draft / REPORT).write_text(views.as_page(report), encoding="utf-8")
        for name, content in more_files.items():
            (draft / name).write_bytes(content)
        if nlp:
            nlp.to_disk(draft / MODEL)
        for split in (corpus.training, corpus.dev):
            if split and isinstance(split.data, InMemory):
                own = map(provenance.without, split.docs)
                docs = DocBin(STORED_ATTRIBUTES, store_user_data=True, docs=own)
                write_whole(saved_docs(draft, split.role), docs.to_bytes())
        written = sorted(path.name for path in draft.iterdir())
        if (taken := _results_in(folder)) and not options.overwrite:
            kept = draft.rename(folder / f"new-{uuid4().hex[:6]}")
            problem = f"Another program has written {folder / taken[0]} since this run began."
            raise GuidedError(printable(f"{problem} This run's results are in {kept}"))
    if options.wheel:
        with staging(folder, ()) as draft:
            written.append(build_wheel(folder / MODEL, draft))
    return [folder / name for name in written]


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
    """The report's scores for the pipeline's meta, under spaCy's names."""
    scores: dict[str, Any] = {}
    for name, section in report["layers"].items() if report else ():
        overall = section["scores"]["all"]
        if section["measure"] == "accuracy":
            scores[f"{name}_acc"] = overall["accuracy"]
        else:
            prefix = LAYERS[name].score_prefix
            for measure in "precision", "recall", "f1":
                scores[f"{prefix}_{measure[0]}"] = overall[measure] or 0.0
    return scores
