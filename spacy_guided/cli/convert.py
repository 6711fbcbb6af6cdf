"""The `spacy-guided convert` command."""

from pathlib import Path
from typing import Annotated

import typer

from ..corpora.diagnostics import Diagnostics
from ..corpora.options import ReadOptions
from ..errors import CorpusError, printable
from ..storage.files import open_atomic
from ..util.garbage_collection import raised_gc_threshold
from . import common


@common.add_flags("options")
@raised_gc_threshold()
def convert(
    source: Annotated[Path, typer.Argument(help="A file, a folder, or a .zip or .gz file.")],
    output: Annotated[Path, typer.Argument(help="The .spacy file to write.")],
    options: ReadOptions,
) -> None:
    """Convert an annotated corpus to a .spacy file. Flags override what is found in the files."""
    from spacy.vocab import Vocab

    from ..corpora.converting import write_doc_bin
    from ..corpora.loading import load_documents
    from ..corpora.summary import CorpusSummary

    if output.suffix != ".spacy" or output.is_dir():
        raise CorpusError(f"{output}: the output must be a file whose name ends in .spacy.")
    if output.exists() and output.resolve().is_relative_to(source.resolve()):
        raise CorpusError(f"{output}: is part of the input. Delete it, or write elsewhere.")

    diagnostics, summary = Diagnostics(), CorpusSummary()
    with open_atomic(output) as file:
        documents = load_documents([source], Vocab(), options, diagnostics)
        write_doc_bin(summary.count_stream(documents), file)
    for line in summary.lines(diagnostics):
        typer.echo(line)
    for warning in diagnostics.warnings():
        typer.echo(f"Warning: {warning}", err=True)
    if n_skipped := len(diagnostics.bad_records):
        typer.echo(f"Records read {diagnostics.n_records:,}, skipped {n_skipped:,}")
    typer.echo(printable(f"Wrote {output}"))
