"""`python -m spacy_guided`."""

import sys

import typer

from ..errors import GuidedError
from . import convert, explain, report, select_features

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def describe() -> None:
    """Convert corpora, choose features, and see why a pipeline labels as it does."""


for command in (convert.convert, report.report, explain.explain, select_features.select_features):
    app.command()(command)


def main() -> None:
    try:
        app(prog_name="python -m spacy_guided")
    except (GuidedError, OSError) as error:
        sys.exit(f"Error: {error}")
