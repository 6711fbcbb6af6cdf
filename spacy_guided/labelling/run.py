"""The whole of one `label` run."""

import os
import sys
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, nullcontext
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
from tqdm import tqdm

from ..errors import GuidedError, printable
from ..storage.files import writing_whole
from ..streaming import batch_by_size
from .inputs import STDIN, Inputs
from .options import FORMATS, LabelOptions
from .pools import label_in_order
from .worker import Job, Result, worker_for

BATCH_CHARACTERS = 150_000
BATCH_TEXTS = 1000


@dataclass
class Tally:
    n_texts: int = 0
    n_tokens: int = 0
    n_bad_files: int = 0
    n_bad_records: int = 0


def label_files(
    model: str,
    paths: Sequence[Path],
    output: Path | None,
    code: Path | None,
    options: LabelOptions,
    say: Callable[[str], None],
) -> Tally:
    """Without an `output`, print. If there is no text to label, nothing is written."""
    _check_output(output, paths)
    if options.scheduler and options.workers > 1:
        raise GuidedError("Give --workers or --scheduler, not both: a cluster has its own workers.")
    # Absolute, since a cluster's workers have other working folders.
    model = str(Path(model).resolve()) if Path(model).exists() else model
    job = Job(model, str(code.resolve()) if code else None, _format_of(output, options), options)
    worker, tally = worker_for(job), Tally()
    inputs = Inputs(options, worker.nlp.max_length, lambda problem: say(f"Skipped: {problem}"))
    batches = batch_by_size(inputs.passages(paths), BATCH_CHARACTERS, BATCH_TEXTS)
    if first := next(batches, None):
        with (
            writing_whole(output) if output else nullcontext(sys.stdout.buffer) as file,
            closing(label_in_order(job, chain([first], batches), say)) as results,
        ):
            # A bar would tear through the printed lines.
            counted = _counted(results, tally, shows_bar=bool(output) or not sys.stdout.isatty())
            in_order = (result.rendered for result in counted)
            parts = _least_sure_first(counted) if options.least_sure_first else in_order
            worker.writer.assemble(parts, file)
            file.flush()
    for warning in inputs.findings.warnings():
        say(f"Warning: {warning}")
    tally.n_texts = inputs.n_texts
    tally.n_bad_files, tally.n_bad_records = inputs.n_bad_files, inputs.n_bad_records
    return tally


def _format_of(output: Path | None, options: LabelOptions) -> str:
    if options.format or output is None:
        return options.format or "text"
    suffix = output.suffix.lower().removeprefix(".")
    if suffix not in FORMATS:
        suffixes = ", ".join(f".{name}" for name in FORMATS if name != "text")
        raise GuidedError(
            printable(f"{output}: end the name in one of {suffixes}, or give --format.")
        )
    return suffix


def _check_output(output: Path | None, paths: Sequence[Path]) -> None:
    if output is None or not output.exists():
        return
    if not output.is_file():
        raise GuidedError(printable(f"{output} is not a regular file. Name a file to write."))
    if any(_holds(path, output) for path in paths):
        raise GuidedError(
            printable(f"{output} is part of the input. Delete it, or write elsewhere.")
        )


def _holds(path: Path, output: Path) -> bool:
    if path != STDIN:
        is_same = path.exists() and path.samefile(output)
        return is_same or output.resolve().is_relative_to(path.resolve())
    try:
        return os.path.samestat(os.fstat(sys.stdin.fileno()), output.stat())
    except OSError:  # it is no file
        return False


def _counted(results: Iterable[Result], tally: Tally, shows_bar: bool) -> Iterator[Result]:
    disable = None if shows_bar else True
    with tqdm(
        desc="Labelling", unit=" tokens", unit_scale=True, leave=False, disable=disable
    ) as bar:
        for result in results:
            tally.n_tokens += result.n_tokens
            bar.update(result.n_tokens)
            yield result


def _least_sure_first(results: Iterable[Result]) -> Iterator[bytes]:
    """The parts wait on disk, and only two numbers for each stay in memory."""
    confidences, bounds = array("d"), array("q", [0])
    with TemporaryFile() as file:
        for result in results:
            confidences.append(result.least_confidence)
            bounds.append(bounds[-1] + file.write(result.rendered))
        for index in np.argsort(confidences, kind="stable"):
            file.seek(bounds[index])
            yield file.read(bounds[index + 1] - bounds[index])
