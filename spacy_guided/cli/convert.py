"""`spacy-guided convert`."""

from pathlib import Path
from typing import Annotated

import typer

from ..corpora.findings import CorpusError, Findings
from ..corpora.options import ReadOptions
from ..errors import printable
from ..storage.files import write_whole
from . import common


@common.with_flags("options")
def convert(
    source: Annotated[Path, typer.Argument(help="A file, a folder, or a .zip or .gz file.")],
    output: Annotated[Path, typer.Argument(help="The .spacy file to write.")],
    options: ReadOptions,
) -> None:
    """Convert an annotated corpus to a .spacy file. Flags override what is found in the files."""
    # Imported late, so that --help does not wait for spaCy.
    from spacy.tokens import DocBin
    from spacy.tokens.doc import DOCBIN_ALL_ATTRS
    from spacy.vocab import Vocab

    from ..corpora.loading import load
    from ..corpora.summary import Summary

    if output.suffix != ".spacy" or output.is_dir():
        raise CorpusError(f"{output}: the output must be a file whose name ends in .spacy.")
    if output.exists() and output.resolve().is_relative_to(source.resolve()):
        raise CorpusError(f"{output}: is part of the input. Delete it, or write elsewhere.")

    findings, summary = Findings(), Summary()
    # A stored norm would override the one that the training pipeline's language gives each word.
    attributes = [name for name in DOCBIN_ALL_ATTRS if name != "NORM"]
    doc_bin = DocBin(attributes, store_user_data=True)
    for doc in load(source, Vocab(), options, findings):
        summary.add(doc)
        # Given unknown spaces, spaCy's commands would skip the tokenizer and flatter the scores.
        doc.has_unknown_spaces = False
        doc_bin.add(doc)
    write_whole(output, doc_bin.to_bytes())
    for line in summary.lines(findings):
        typer.echo(line)
    for warning in findings.warnings():
        typer.echo(f"Warning: {warning}", err=True)
    typer.echo(printable(f"Wrote {output}"))
