"""The `spacy-guided serve` command."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..corpora.options import ReadOptions
from ..errors import GuidedError
from ..serving.options import ServeOptions
from . import common


@common.add_flags("reading", panel="Reading --data")
@common.add_flags("options")
def serve(
    model: Annotated[
        str | None, Argument(help="A pipeline's folder, or its package's name.")
    ] = None,
    learn: Annotated[
        Path | None,
        Option(help="Learn from Label Studio, and keep the data and the pipeline here."),
    ] = None,
    data: Annotated[
        list[Path] | None, Option(help="Labelled data to add to the folder. Repeatable.")
    ] = None,
    code: common.CodeOption = None,
    *,
    options: ServeOptions,
    reading: ReadOptions,
) -> None:
    """Label texts over HTTP, for programs, Label Studio and doccano."""
    if not all(map(find_spec, ("fastapi", "uvicorn"))):
        advice = 'In the clone, run: pip install ".[serve]"'
        raise GuidedError(f"serve needs FastAPI and uvicorn. {advice}")
    from ..serving.run import serve

    serve(model, learn, data or [], code, options, reading, typer.echo)
