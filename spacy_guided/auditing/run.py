"""The whole of one `audit` run."""

from collections.abc import Sequence
from pathlib import Path

from ..annotation.layers import LAYERS, Layer
from ..corpora.options import ReadOptions
from ..errors import GuidedError, Say, printable
from ..inference.options import TOOLS, format_of
from ..inference.run import check_not_read
from ..inference.writers import WRITERS
from ..tokenization.detokenization import with_text
from ..training.live import folders
from ..training.options import TrainOptions
from ..training.reading.corpus import Corpus, names_of
from ..training.reading.loading import read_corpus
from ..training.reporting import messages
from ..training.request import TrainRequest
from ..util.garbage_collection import raised_gc_threshold
from . import output as outputs
from .label_issues import find_label_issues
from .options import AUDITED, BY_SUFFIX, AuditOptions

N_PRINTED = 10


@raised_gc_threshold()
def audit(
    data: Sequence[Path],
    output: Path | None,
    wanted_format: str | None,
    options: AuditOptions,
    reading: ReadOptions,
    say: Say,
) -> None:
    if wanted_format and not output:
        raise GuidedError(f"The format {wanted_format} needs an --output.")
    format = format_of(output, wanted_format, list(BY_SUFFIX), "--output-format")
    format = BY_SUFFIX.get(format, format)
    WRITERS[format].check_output(output)
    check_not_read(output, data)
    request = TrainRequest(data, None, None, None, TrainOptions(layers=options.layer), reading, say)
    corpus = folders.with_masks(read_corpus(request), folders.live_folders(request))
    messages.print_lines(say, messages.of_data(corpus))
    messages.print_lines(
        say, [("Warning", line) for line in corpus.training.diagnostics.warnings()]
    )
    layer = _layer(corpus)
    if layer.of_tokens and format in TOOLS:
        raise GuidedError(f"Tasks for {format} hold spans. Write a spreadsheet or a page of tags.")
    messages.print_lines(say, [("Auditing", f"{layer.name}. --layer chooses another.")])
    doubts = find_label_issues(corpus, layer, options.seed)
    listed, docs = doubts[: options.rows], corpus.training.docs
    written = {owner: with_text(docs[owner]) for owner in {doubt.owner for doubt in listed}}
    docs = [written.get(index, doc) for index, doc in enumerate(docs)]
    rows = [outputs.row_of(doubt, docs[doubt.owner]) for doubt in listed]
    n_likely = sum(doubt.error_probability >= 0.5 for doubt in doubts)
    messages.print_lines(
        say, [("Doubts", f"{len(doubts):,}, of which {n_likely:,} are likely errors")]
    )
    for line in outputs.as_lines(rows[:N_PRINTED] if output else rows):
        say(line)
    if output and format in TOOLS:
        outputs.write_tasks(listed, docs, layer, format, output, say)
    elif output:
        outputs.write_rows(rows, format, output, corpus.training.name)
    if output:
        say(printable(f"Wrote {output}, with the {len(rows):,} worst doubts"))


def _layer(corpus: Corpus) -> Layer:
    """The layer to audit: by preference the spans, which include the entities, then entities."""
    layers = [*corpus.name_layers[::-1], *(LAYERS[name] for name in AUDITED)]
    if layer := next((layer for layer in layers if layer in corpus.layers), None):
        return layer
    raise GuidedError(
        f"An audit is for spans and tags, and the data has {names_of(corpus.layers)}."
    )
