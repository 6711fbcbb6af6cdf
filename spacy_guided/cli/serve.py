"""`spacy-guided serve`."""

from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from ..corpora.options import ReadOptions
from ..errors import GuidedError
from ..serving.options import ServeOptions
from . import common


@common.with_flags("reading", panel="Reading --data")
@common.with_flags("options")
def serve(
    model: Annotated[
        str | None, typer.Argument(help="A pipeline's folder, or its package's name.")
    ] = None,
    learn: Annotated[
        Path | None,
        typer.Option(help="Learn from Label Studio, and keep the data and the pipeline here."),
    ] = None,
    data: Annotated[
        list[Path] | None, typer.Option(help="Labelled data to add to the folder. Repeatable.")
    ] = None,
    code: common.CodeFile = None,
    *,
    options: ServeOptions,
    reading: ReadOptions,
) -> None:
    """Label texts over HTTP, for programs, Label Studio and doccano."""
    if not all(map(find_spec, ("fastapi", "uvicorn"))):
        raise GuidedError(
            'serve needs FastAPI and uvicorn. In the clone, run: pip install ".[serve]"'
        )
    from ..serving.run import serve

    serve(model, learn, data or [], code, options, reading, typer.echo)
