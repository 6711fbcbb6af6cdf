"""`spacy-guided`."""

import gc
import signal
import sys
from io import TextIOWrapper

import typer

from ..errors import GuidedError
from . import audit, convert, explain, label, report, select_features, serve, train

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def describe() -> None:
    """Train a pipeline, label text with it, and see why it labels as it does."""


for command in (
    train.train,
    label.label,
    audit.audit,
    report.report,
    explain.explain,
    serve.serve,
    convert.convert,
    select_features.select_features,
):
    app.command()(command)


def main() -> None:
    # On Windows, output to a file or a pipe has an encoding that lacks most characters.
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Turn SIGTERM into an exception, so that half-written files are cleared away.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        app(prog_name="spacy-guided")
    except (GuidedError, OSError) as error:
        sys.exit(f"Error: {error}")
    finally:
        gc.freeze()  # or Python searches all of spaCy's objects for garbage as it exits
