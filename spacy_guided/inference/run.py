"""Run the `label` command: read the inputs, label them, and write the output."""

import os
import sys
from array import array
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from tempfile import TemporaryFile

import numpy as np
from spacy.vocab import Vocab
from tqdm import tqdm

from ..corpora.diagnostics import Diagnostics, Severity
from ..corpora.loading import load_gold_docs
from ..corpora.options import ReadOptions
from ..errors import Echo, GuidedError, printable
from ..util.batching import batch_by_size
from .active_learning import MAX_PASSAGE_CHARS, choose_texts
from .batch_labeller import LabellingJob, LabellingResult, get_labeller
from .extraction import MAX_BATCH_CHARS, MAX_BATCH_TEXTS
from .inputs import STDIN, InputReader
from .kept_columns import output_names
from .options import OUTPUT_SUFFIXES, LabelOptions, resolve_format
from .passages import Passage
from .pools import label_in_order
from .sentence_index import SentenceIndex
from .writers import WRITERS
from .writers.base import Writer

Results = Iterator[LabellingResult]


@dataclass
class LabellingCounts:
    """How many texts a `label` run read, chose and skipped, and how many tokens it wrote."""

    n_texts: int = 0
    n_tokens: int = 0
    n_chosen: int = 0
    n_annotated: int = 0
    n_bad_files: int = 0
    n_bad_records: int = 0


def label_files(
    model: str,
    paths: Sequence[Path],
    output: Path | None,
    code: Path | None,
    options: LabelOptions,
    echo: Echo,
) -> LabellingCounts:
    """Label the texts in files, and write the output. If there is no text, nothing is written.

    model (str): The pipeline's package name or folder.
    paths (Sequence[Path]): The input files, folders or archives. "-" is standard input.
    output (Path | None): The file to write, or None to print.
    code (Path | None): A Python file to import before the pipeline is loaded.
    options (LabelOptions): The command's options.
    echo (Echo): Shows a message to the user.
    RETURNS (LabellingCounts): The counts for the closing summary.
    """
    format = resolve_format(output, options.format, OUTPUT_SUFFIXES, "--format")
    WRITERS[format].check_output(output)
    check_output_not_input(output, [*paths, *(options.except_ or ())])
    _check_kept_columns(options.keep or (), format, echo)
    if options.scheduler and options.workers > 1:
        raise GuidedError("Give --workers or --scheduler, not both: a cluster has its own workers.")
    # Absolute, since a cluster's workers have other working folders.
    model = str(Path(model).resolve()) if Path(model).exists() else model
    job = LabellingJob(model, str(code.resolve()) if code else None, format, options)
    labeller, counts = get_labeller(job), LabellingCounts()
    max_length = MAX_PASSAGE_CHARS if options.choose else labeller.nlp.max_length
    inputs = InputReader(options, max_length, lambda problem: echo(f"Skipped: {problem}"))
    passages = inputs.passages(paths)
    if options.except_:
        passages = _without_annotated(passages, _index_data(options.except_, echo), counts)
    batches = batch_by_size(passages, MAX_BATCH_CHARS, MAX_BATCH_TEXTS)
    if first := next(batches, None):
        with closing(label_in_order(job, chain([first], batches), echo)) as labelled:
            # A progress bar would garble output that is printed to the terminal.
            results = _track_progress(labelled, counts, bool(output) or not sys.stdout.isatty())
            if options.choose:
                has_model = bool(labeller.uncertainty_pipes)
                results = _choose_results(results, options.choose, has_model, counts)
            results = _count_span_labels(results, labeller.writer)
            if options.least_sure_first:
                parts = _parts_by_confidence(results)
            else:
                parts = (result.rendered for result in results)
            labeller.writer.write(parts, output, echo)
    for warning in inputs.diagnostics.warnings():
        echo(f"Warning: {warning}")
    counts.n_texts = inputs.n_texts
    counts.n_bad_files, counts.n_bad_records = inputs.n_bad_files, inputs.n_bad_records
    return counts


def _check_kept_columns(columns: Sequence[str], format: str, echo: Echo) -> None:
    if columns and not WRITERS[format].holds_kept_columns:
        formats = ", ".join(name for name, writer in WRITERS.items() if writer.holds_kept_columns)
        raise GuidedError(f"The format {format} has no place for --keep. Write one of: {formats}.")
    for column, name in zip(columns, output_names(columns), strict=True):
        if name != column:
            echo(printable(f"The column {column} is kept as {name}, since its name is taken."))


def check_output_not_input(output: Path | None, paths: Sequence[Path]) -> None:
    """Raise an error if writing the output would overwrite one of the input files."""
    if output and output.exists() and any(_input_contains(path, output) for path in paths):
        message = f"{output} is part of the input. Delete it, or write elsewhere."
        raise GuidedError(printable(message))


def _input_contains(path: Path, output: Path) -> bool:
    """Whether an input path is the output file, or a folder that contains the output file."""
    if path != STDIN:
        is_same = path.exists() and path.samefile(output)
        return is_same or output.resolve().is_relative_to(path.resolve())
    try:
        return os.path.samestat(os.fstat(sys.stdin.fileno()), output.stat())
    except OSError:  # standard input is not a file
        return False


def _index_data(paths: Sequence[Path], echo: Echo) -> SentenceIndex:
    """Read the labelled data of `--except`."""
    vocab, diagnostics = Vocab(), Diagnostics()
    docs = list(load_gold_docs(paths, vocab, ReadOptions(as_is=True), diagnostics))
    for notice in (x for x in diagnostics.notices() if x.severity is Severity.LOSS):
        echo(f"Warning, in --except: {notice.text}")
    return SentenceIndex(docs)


def _without_annotated(
    passages: Iterator[Passage], annotated: SentenceIndex, counts: LabellingCounts
) -> Iterator[Passage]:
    for passage in passages:
        if annotated.covers(passage.text):
            counts.n_annotated += 1
        else:
            yield passage


def _track_progress(results: Results, counts: LabellingCounts, shows_bar: bool) -> Results:
    off = None if shows_bar else True  # with None, tqdm shows a bar only on a terminal
    with tqdm(desc="Labelling", unit=" tokens", unit_scale=True, leave=False, disable=off) as bar:
        for result in results:
            counts.n_tokens += result.n_tokens
            bar.update(result.n_tokens)
            yield result


def _choose_results(
    results: Results, count: int, has_model: bool, counts: LabellingCounts
) -> Results:
    """Keep only the `count` passages that active learning chooses, best first."""
    chosen = choose_texts(((x.candidate, x) for x in results if x.candidate), count, has_model)
    counts.n_chosen, counts.n_tokens = len(chosen), sum(result.n_tokens for result in chosen)
    return iter(chosen)


def _count_span_labels(results: Results, writer: Writer) -> Results:
    """Pass the results through, while adding their span labels to the writer's counts."""
    for result in results:
        writer.label_counts.update(result.span_labels)
        yield result


def _parts_by_confidence(results: Results) -> Iterator[bytes]:
    """Yield the rendered passages, least confident first.

    They are held in a temporary file, so only two numbers for each stay in memory.
    """
    confidences, bounds = array("d"), array("q", [0])
    with TemporaryFile() as file:
        for result in results:
            confidences.append(result.min_confidence)
            bounds.append(bounds[-1] + file.write(result.rendered))
        for index in np.argsort(confidences, kind="stable"):
            file.seek(bounds[index])
            yield file.read(bounds[index + 1] - bounds[index])
