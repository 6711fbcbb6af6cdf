"""`spacy-guided label`."""

from pathlib import Path
from typing import Annotated

import typer

from ..errors import printable
from ..inference.options import LabelOptions
from . import common


@common.with_flags("options")
def label(
    model: common.Model,
    inputs: Annotated[
        list[Path] | None,
        typer.Argument(
            help="Text, JSON, CSV, Excel or Parquet files, or folders. - is standard input."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", help="A .jsonl, .csv, .xlsx, .conll, .conllu, .spacy or .html file."
        ),
    ] = None,
    code: common.CodeFile = None,
    *,
    options: LabelOptions,
) -> None:
    """Label texts with any spaCy pipeline. Without --output, print the labels."""
    # Imported late, so that --help does not wait for spaCy.
    from ..inference.inputs import STDIN
    from ..inference.run import label_files

    output = None if output == common.STDOUT else output
    paths = inputs or ([STDIN] if options.text is None else [])
    tally = label_files(model, paths, output, code, options, common.say_aside)
    if not tally.n_texts:
        common.say_aside("There is no text to label, so nothing was written.")
    elif output:
        common.say_aside(printable(f"Wrote {output}: {tally.n_tokens:,} tokens"))
    if options.choose and tally.n_texts:
        rest = ", since there are no more that differ enough" * (tally.n_chosen < options.choose)
        common.say_aside(f"Texts or passages chosen: {tally.n_chosen:,}{rest}")
    unread = {"files": tally.n_bad_files, "records": tally.n_bad_records}
    if counts := [f"{kind} {count:,}" for kind, count in unread.items() if count]:
        common.say_aside(f"Could not be read: {', '.join(counts)}")
    if output or counts:
        n_read, n_skipped = tally.n_texts + tally.n_bad_records, tally.n_bad_records
        common.say_aside(
            f"Texts read {n_read:,}, labelled {tally.n_texts:,}, skipped {n_skipped:,}"
        )
    if counts or not tally.n_texts:
        raise typer.Exit(1)
