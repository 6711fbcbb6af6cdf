"""The `spacy-guided label` command."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..errors import printable
from ..inference.options import LabelOptions
from . import common

_INPUTS_HELP = "Text, HTML, JSON, CSV, Excel or Parquet files, or folders. - is standard input."
_OUTPUT_HELP = "A .jsonl, .csv, .xlsx, .conll, .conllu, .spacy or .html file."


@common.add_flags("options")
def label(
    model: common.ModelArgument,
    inputs: Annotated[list[Path] | None, Argument(help=_INPUTS_HELP)] = None,
    output: Annotated[Path | None, Option("--output", "-o", help=_OUTPUT_HELP)] = None,
    code: common.CodeOption = None,
    *,
    options: LabelOptions,
) -> None:
    """Label texts with any spaCy pipeline. Without --output, print the labels."""
    from ..inference.inputs import STDIN
    from ..inference.run import label_files
    from ..storage.pipelines import is_pipeline_folder

    output = None if output == common.STDOUT else output
    if options.choose and Path(model).exists() and not is_pipeline_folder(Path(model)):
        common.echo_stderr(printable(f"{model} is no pipeline, so it is read as text."))
        model, inputs = "blank:xx", [Path(model), *(inputs or ())]
    paths = inputs or ([STDIN] if options.text is None else [])
    counts = label_files(model, paths, output, code, options, common.echo_stderr)
    if options.except_:
        common.echo_stderr(f"Texts or passages left out as annotated: {counts.n_annotated:,}")
    if not counts.n_texts or (counts.n_annotated and not counts.n_tokens):
        common.echo_stderr("There is no text to label, so nothing was written.")
    elif output:
        common.echo_stderr(printable(f"Wrote {output}: {counts.n_tokens:,} tokens"))
    if options.choose and counts.n_texts:
        message = f"Texts or passages chosen: {counts.n_chosen:,}"
        if counts.n_chosen < options.choose:
            message += ", since there are no more that differ enough"
        common.echo_stderr(message)
    unread = {"files": counts.n_bad_files, "records": counts.n_bad_records}
    if failures := [f"{kind} {count:,}" for kind, count in unread.items() if count]:
        common.echo_stderr(f"Could not be read: {', '.join(failures)}")
    if output or failures:
        outcome = f"labelled {counts.n_texts:,}, skipped {counts.n_bad_records:,}"
        common.echo_stderr(f"Texts read {counts.n_texts + counts.n_bad_records:,}, {outcome}")
    if failures or not counts.n_texts:
        raise typer.Exit(1)
