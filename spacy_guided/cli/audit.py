"""The `spacy-guided audit` command."""

from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer
from typer import Option

from ..auditing.options import AUDIT_FORMATS, AuditOptions
from ..corpora.options import ReadOptions
from ..errors import check_choice
from . import common

_OUTPUT_HELP = "A .xlsx, .csv or .html file, .json for Label Studio or .jsonl for doccano."


def _accept_tools_as_formats(command: Callable[..., None]) -> Callable[..., None]:
    """Treat `--format label-studio` or `doccano` as `--output-format`, as `label` does."""

    @wraps(command)
    def wrapper(**flags: Any) -> None:
        if flags["format"] in ("label-studio", "doccano"):
            flags.update(output_format=flags["format"], format=None)
        command(**flags)

    return wrapper


@_accept_tools_as_formats
@common.add_flags("reading", panel="Reading the files")
@common.add_flags("options")
def audit(
    data: common.DataArgument,
    output: Annotated[Path | None, Option("--output", "-o", help=_OUTPUT_HELP)] = None,
    output_format: Annotated[
        str | None, Option(help=f"Whatever the output's suffix: {', '.join(AUDIT_FORMATS)}.")
    ] = None,
    *,
    options: AuditOptions,
    reading: ReadOptions,
) -> None:
    """List the labels that are most likely to be wrong. Without --output, print them."""
    from ..auditing.run import audit

    if output_format:
        check_choice("--output-format", output_format, AUDIT_FORMATS)
    audit(data, output, output_format, options, reading, typer.echo)
