"""`python -m spacy_guided`."""

import sys
from importlib import import_module
from importlib.util import find_spec

import typer

from ..errors import GuidedError

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def describe() -> None:
    """Convert corpora, choose features, and see why a pipeline labels as it does."""


for _name in ("convert", "report", "explain", "select_features", "train_tokenizer"):
    if find_spec(f"{__name__}.{_name}"):
        app.command()(getattr(import_module(f"{__name__}.{_name}"), _name))


def main() -> None:
    try:
        app(prog_name="python -m spacy_guided")
    except (GuidedError, OSError) as error:
        sys.exit(f"Error: {error}")
