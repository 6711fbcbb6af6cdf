"""One run of the `audit` command, from reading the data to writing the label issues."""

from collections.abc import Sequence
from pathlib import Path

from ..annotation.layers import LAYERS, Layer
from ..corpora.options import ReadOptions
from ..errors import Echo, GuidedError, printable
from ..inference.options import TOOL_FORMATS, resolve_format
from ..inference.run import check_output_not_input
from ..inference.writers import WRITERS
from ..tokenization.detokenization import ensure_text
from ..training.live.folders import find_live_folders, mask_corpus
from ..training.options import TrainOptions
from ..training.reading.corpus import Corpus, layer_names
from ..training.reading.loading import read_corpus
from ..training.reporting.messages import describe_data, print_lines
from ..training.request import TrainRequest
from ..util.garbage_collection import raised_gc_threshold
from .label_issues import find_label_issues
from .options import AUDIT_LAYERS, FORMAT_BY_SUFFIX, AuditOptions
from .output import LIKELY_ERROR_PROBABILITY, issue_to_row, print_rows, write_rows, write_tasks

MAX_PRINTED_ISSUES = 10  # if there is an output file


@raised_gc_threshold()
def audit(
    data: Sequence[Path],
    output: Path | None,
    output_format: str | None,
    options: AuditOptions,
    reading: ReadOptions,
    echo: Echo,
) -> None:
    """Find the likely label errors in the data files, print them, and write them to `output`."""
    if output_format and not output:
        raise GuidedError(f"The format {output_format} needs an --output.")
    format = resolve_format(output, output_format, list(FORMAT_BY_SUFFIX), "--output-format")
    format = FORMAT_BY_SUFFIX.get(format, format)
    WRITERS[format].check_output(output)
    check_output_not_input(output, data)
    train_options = TrainOptions(layers=options.layer)
    request = TrainRequest(data, None, None, None, train_options, reading, echo)
    corpus = mask_corpus(read_corpus(request), find_live_folders(request))
    print_lines(echo, describe_data(corpus))
    print_lines(echo, [("Warning", line) for line in corpus.training.diagnostics.warnings()])
    layer = _choose_layer(corpus)
    if layer.is_token_level and format in TOOL_FORMATS:
        raise GuidedError(f"Tasks for {format} hold spans. Write a spreadsheet or a page of tags.")
    print_lines(echo, [("Auditing", f"{layer.name}. --layer chooses another.")])
    issues = find_label_issues(corpus, layer, options.seed)
    listed, docs = issues[: options.rows], list(corpus.training.docs)
    for index in {issue.doc_index for issue in listed}:
        docs[index] = ensure_text(docs[index])
    rows = [issue_to_row(issue, docs[issue.doc_index]) for issue in listed]
    n_likely = sum(issue.confidence >= LIKELY_ERROR_PROBABILITY for issue in issues)
    summary = f"{len(issues):,}, of which {n_likely:,} are likely errors"
    print_lines(echo, [("Label issues", summary)])
    print_rows(rows[:MAX_PRINTED_ISSUES] if output else rows, echo)
    if output:
        if format in TOOL_FORMATS:
            write_tasks(listed, docs, layer, format, output, echo)
        else:
            write_rows(rows, format, output, corpus.training.name, n_likely)
        echo(printable(f"Wrote {output}, with the {len(rows):,} worst label issues"))


def _choose_layer(corpus: Corpus) -> Layer:
    """Choose the annotation to audit. Spans come first, since they include the entities."""
    for layer in [*corpus.entity_layers[::-1], *(LAYERS[name] for name in AUDIT_LAYERS)]:
        if layer in corpus.layers:
            return layer
    names = layer_names(corpus.layers)
    raise GuidedError(f"An audit is for spans and tags, and the data has {names}.")
