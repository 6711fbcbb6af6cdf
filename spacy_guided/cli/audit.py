"""`spacy-guided audit`."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

from ..auditing.options import FORMATS, AuditOptions
from ..corpora.options import ReadOptions
from ..errors import check_choice
from . import common


def _with_tools_as_formats(command: Callable[..., None]) -> Callable[..., None]:
    """Treat `--format label-studio` or `doccano` as `--output-format`, their meaning in `label`."""

    @wraps(command)
    def redirected(**flags: Any) -> None:
        if flags["format"] in ("label-studio", "doccano"):
            flags.update(output_format=flags["format"], format=None)
        command(**flags)

    return redirected


@_with_tools_as_formats
@common.with_flags("reading", panel="Reading the files")
@common.with_flags("options")
def audit(
    data: Annotated[
        list[Path], typer.Argument(help="Labelled files or folders, as convert reads.")
    ],
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            help="A .xlsx, .csv or .html file, .json for Label Studio or .jsonl for doccano.",
        ),
    ] = None,
    output_format: Annotated[
        str | None, typer.Option(help=f"Whatever the output's suffix: {', '.join(FORMATS)}.")
    ] = None,
    *,
    options: AuditOptions,
    reading: ReadOptions,
) -> None:
    """List the labels that are most likely to be wrong. Without --output, print them."""
    # Imported late, so that --help does not wait for spaCy.
    from ..auditing.run import audit

    if output_format:
        check_choice("--output-format", output_format, FORMATS)
    audit(data, output, output_format, options, reading, typer.echo)
