"""The `spacy-guided` command line.

Each command imports spaCy, and the modules that need it, inside its function, so that `--help`
does not wait for them.
"""

import gc
import signal
import sys
from io import TextIOWrapper
from threading import Timer

import typer

from ..errors import GuidedError
from . import audit, convert, explain, label, report, select_features, serve, train

app = typer.Typer(no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)


@app.callback()
def top_level_help() -> None:
    """Train a pipeline, label text with it, and see why it labels as it does."""


app.command()(train.train)
app.command()(label.label)
app.command()(audit.audit)
app.command()(report.report)
app.command()(explain.explain)
app.command()(serve.serve)
app.command()(convert.convert)
app.command()(select_features.select_features)


def _exit_on_sigterm() -> None:
    """Turn SIGTERM into `SystemExit`, and send it again if a finalizer swallows that."""
    usual_hook = sys.unraisablehook

    def retry(unraisable: "sys.UnraisableHookArgs") -> None:
        if getattr(unraisable.exc_value, "code", None) == 128 + signal.SIGTERM:
            Timer(0.05, signal.raise_signal, [signal.SIGTERM]).start()
        else:
            usual_hook(unraisable)

    sys.unraisablehook = retry
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))


def main() -> None:
    """Run the command line, and print expected errors without a traceback."""
    # On Windows, output to a file or a pipe has an encoding that lacks most characters.
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Turn SIGTERM into an exception, so that half-written files are deleted.
    _exit_on_sigterm()
    try:
        app(prog_name="spacy-guided")
    except (GuidedError, OSError) as error:
        sys.exit(f"Error: {error}")
    finally:
        gc.freeze()  # otherwise Python searches all of spaCy's objects for garbage as it exits
