"""The whole of one `label` run."""

import os
import sys
from array import array
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
from tqdm import tqdm

from ..errors import GuidedError, Say, printable
from ..util.batching import batch_by_size
from . import active_learning
from .batch_labeller import LabellingJob, LabellingResult, labeller_for
from .inputs import STDIN, Inputs
from .options import SUFFIXES, LabelOptions, format_of
from .pools import label_in_order
from .writers import WRITERS
from .writers.base import Writer

BATCH_CHARACTERS = 150_000
BATCH_TEXTS = 1000


@dataclass
class LabellingCounts:
    n_texts: int = 0
    n_tokens: int = 0  # that were written
    n_chosen: int = 0
    n_bad_files: int = 0
    n_bad_records: int = 0


def label_files(
    model: str,
    paths: Sequence[Path],
    output: Path | None,
    code: Path | None,
    options: LabelOptions,
    say: Say,
) -> LabellingCounts:
    """Without an `output`, print. If there is no text to label, nothing is written."""
    format = format_of(output, options.format, SUFFIXES, "--format")
    WRITERS[format].check_output(output)
    check_not_read(output, paths)
    if options.scheduler and options.workers > 1:
        raise GuidedError("Give --workers or --scheduler, not both: a cluster has its own workers.")
    # Absolute, since a cluster's workers have other working folders.
    model = str(Path(model).resolve()) if Path(model).exists() else model
    job = LabellingJob(model, str(code.resolve()) if code else None, format, options)
    worker, tally = labeller_for(job), LabellingCounts()
    longest = active_learning.LONGEST_PASSAGE if options.choose else worker.nlp.max_length
    inputs = Inputs(options, longest, lambda problem: say(f"Skipped: {problem}"))
    batches = batch_by_size(inputs.passages(paths), BATCH_CHARACTERS, BATCH_TEXTS)
    if first := next(batches, None):
        with closing(label_in_order(job, chain([first], batches), say)) as labelled:
            # A bar would tear through the printed lines.
            results = _counted(labelled, tally, shows_bar=bool(output) or not sys.stdout.isatty())
            if options.choose:
                results = _chosen(results, options.choose, tally)
            parts = _least_sure_first if options.least_sure_first else _in_order
            worker.writer.write(parts(_noting_types(results, worker.writer)), output, say)
    for warning in inputs.diagnostics.warnings():
        say(f"Warning: {warning}")
    tally.n_texts = inputs.n_texts
    tally.n_bad_files, tally.n_bad_records = inputs.n_bad_files, inputs.n_bad_records
    return tally


def check_not_read(output: Path | None, paths: Sequence[Path]) -> None:
    if output and output.exists() and any(_holds(path, output) for path in paths):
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


def _counted(
    results: Iterable[LabellingResult], tally: LabellingCounts, shows_bar: bool
) -> Iterator[LabellingResult]:
    disable = None if shows_bar else True
    with tqdm(
        desc="Labelling", unit=" tokens", unit_scale=True, leave=False, disable=disable
    ) as bar:
        for result in results:
            tally.n_tokens += result.n_tokens
            bar.update(result.n_tokens)
            yield result


def _chosen(
    results: Iterable[LabellingResult], count: int, tally: LabellingCounts
) -> Iterator[LabellingResult]:
    chosen = active_learning.choose(((x.lesson, x) for x in results if x.lesson), count)
    tally.n_chosen, tally.n_tokens = len(chosen), sum(result.n_tokens for result in chosen)
    return iter(chosen)


def _noting_types(results: Iterable[LabellingResult], writer: Writer) -> Iterator[LabellingResult]:
    for result in results:
        writer.types.update(result.types)
        yield result


def _in_order(results: Iterable[LabellingResult]) -> Iterator[bytes]:
    return (result.rendered for result in results)


def _least_sure_first(results: Iterable[LabellingResult]) -> Iterator[bytes]:
    """The parts wait on disk, and only two numbers for each stay in memory."""
    confidences, bounds = array("d"), array("q", [0])
    with TemporaryFile() as file:
        for result in results:
            confidences.append(result.least_confidence)
            bounds.append(bounds[-1] + file.write(result.rendered))
        for index in np.argsort(confidences, kind="stable"):
            file.seek(bounds[index])
            yield file.read(bounds[index + 1] - bounds[index])
