"""Arguments and output helpers that the commands share. This module does not import spaCy."""

import json
import sys
from collections.abc import Callable, Mapping, Sequence
from dataclasses import Field
from pathlib import Path
from typing import Annotated, Any, get_args

import typer
from typer import Argument, Option

from ..errors import GuidedError, printable
from ..settings import expand_settings
from ..storage.files import write_atomic

STDOUT = Path("-")

ModelArgument = Annotated[str, Argument(help="A pipeline's folder, or its package's name.")]
DataArgument = Annotated[list[Path], Argument(help="Labelled files or folders, as convert reads.")]
HtmlOption = Annotated[Path | None, Option("--html", help="Write a page to this file.")]
JsonOption = Annotated[
    Path | None, Option("--json", help="Write the data to this file; - prints it instead.")
]
CodeOption = Annotated[
    Path | None, Option("--code", help="A Python file that registers your own functions.")
]


def add_flags(
    name: str, panel: str | Mapping[str, Sequence[str]] | None = None
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Make a decorator that gives a command a flag for each field of a `Settings` parameter.

    name (str): The name of the command's parameter.
    panel (str | Mapping[str, Sequence[str]] | None): The heading of all the flags in the help, or
        the fields to list under each heading.
    """

    def find_heading(field: str) -> str | None:
        if isinstance(panel, Mapping):
            return next((heading for heading in panel if field in panel[heading]), None)
        return panel

    def as_flag(setting: Field[Any]) -> Any:
        # If a setting's type is a union, typer is given only its first member.
        kinds = get_args(setting.type)
        flag, help = "--" + setting.name.rstrip("_").replace("_", "-"), setting.metadata["help"]
        heading = find_heading(setting.name)
        option = Option(flag, help=help, show_default=False, rich_help_panel=heading)
        return Annotated[kinds[0] | None if kinds else setting.type, option]

    return expand_settings(name, as_flag)


def flag_words(values: Mapping[str, Any]) -> list[str]:
    """Return the words of a command line that give its flags these values."""
    words = []
    for name, value in values.items():
        flag = "--" + name.replace("_", "-")
        if value is True:
            words.append(flag)
        elif value is not None:
            for item in value if isinstance(value, list) else [value]:
                words += [flag, str(item)]
    return words


def check_outputs(html: Path | None, json_file: Path | None, *inputs: Path) -> None:
    """Refuse output paths that are folders or inputs. Call this before any slow work."""
    if html == STDOUT:
        raise GuidedError("Give --html the name of a file.")
    taken = {path.resolve() for path in inputs}
    for path in html, json_file:
        if path is None or path == STDOUT:
            continue
        if path.is_dir() or path.resolve() in taken:
            problem = "is a folder" if path.is_dir() else "is an input or another output"
            raise GuidedError(printable(f"{path} {problem}. Name a new file to write."))
        taken.add(path.resolve())


def echo_stderr(line: str) -> None:
    """Print a line to standard error, above any progress bar."""
    from tqdm import tqdm

    tqdm.write(line, file=sys.stderr)


def write_results(
    data: Any, text: str, page: Callable[[], str], html: Path | None, json_file: Path | None
) -> None:
    """Print a command's result, and write the HTML and JSON files that were requested.

    data (Any): The result as JSON data.
    text (str): The result for the terminal. It is not printed if the JSON is.
    page (Callable[[], str]): Renders the result as HTML.
    """
    if html is not None:
        write_atomic(html, page().encode())
    if json_file is not None:
        # ASCII, so that no control character reaches a terminal that shows it.
        content = json.dumps(data, indent=1, allow_nan=False)
        if json_file == STDOUT:
            typer.echo(content)
            return
        write_atomic(json_file, f"{content}\n".encode())
    typer.echo(text)
    for path in filter(None, (html, json_file)):
        typer.echo(printable(f"Wrote {path}"))
