"""`spacy-guided train`."""

from pathlib import Path
from typing import Annotated

import typer

from ..corpora.options import ReadOptions
from ..training.options import TrainOptions
from . import common


@common.with_flags("reading", panel="Reading the files")
@common.with_flags("options")
def train(
    data: Annotated[Path, typer.Argument(help="Labelled data: anything that convert reads.")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")],
    dev: Annotated[
        Path | None, typer.Option(help="Data to choose settings on. Without it, some is held out.")
    ] = None,
    test: Annotated[Path | None, typer.Option(help="Data for the final scores alone.")] = None,
    code: common.CodeFile = None,
    *,
    options: TrainOptions,
    reading: ReadOptions,
) -> None:
    """Train a pipeline for whichever labels the data has. Its --lang is en by default."""
    # Imported late, so that --help does not wait for spaCy.
    from ..storage.pipelines import import_code
    from ..training.request import Request
    from ..training.run import Training

    import_code(code)
    Training(Request(data, output, dev, test, options, reading, typer.echo)).run()
