"""`spacy-guided convert`."""

from pathlib import Path
from typing import Annotated

import typer

from ..corpora.diagnostics import Findings
from ..corpora.options import ReadOptions
from ..errors import CorpusError, printable
from ..storage.files import writing_whole
from ..util.garbage_collection import with_rare_garbage_collection
from . import common


@common.with_flags("options")
def convert(
    source: Annotated[Path, typer.Argument(help="A file, a folder, or a .zip or .gz file.")],
    output: Annotated[Path, typer.Argument(help="The .spacy file to write.")],
    options: ReadOptions,
) -> None:
    """Convert an annotated corpus to a .spacy file. Flags override what is found in the files."""
    with with_rare_garbage_collection():
        _convert(source, output, options)


def _convert(source: Path, output: Path, options: ReadOptions) -> None:
    # Imported late, so that --help does not wait for spaCy.
    from spacy.vocab import Vocab

    from ..corpora.converting import write_doc_bin
    from ..corpora.loading import load_documents
    from ..corpora.summary import Summary

    if output.suffix != ".spacy" or output.is_dir():
        raise CorpusError(f"{output}: the output must be a file whose name ends in .spacy.")
    if output.exists() and output.resolve().is_relative_to(source.resolve()):
        raise CorpusError(f"{output}: is part of the input. Delete it, or write elsewhere.")

    findings, summary = Findings(), Summary()
    with writing_whole(output) as file:
        write_doc_bin(summary.counted(load_documents([source], Vocab(), options, findings)), file)
    for line in summary.lines(findings):
        typer.echo(line)
    for warning in findings.warnings():
        typer.echo(f"Warning: {warning}", err=True)
    if n_skipped := len(findings.bad_records):
        typer.echo(f"Records read {findings.n_records:,}, skipped {n_skipped:,}")
    typer.echo(printable(f"Wrote {output}"))
