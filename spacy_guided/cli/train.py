"""`spacy-guided train`."""

from pathlib import Path
from typing import Annotated

import typer

from ..corpora.options import ReadOptions
from ..training.options import TrainOptions
from . import common

# The panels of the help. Flags not listed here, which a first run may need, are shown above them.
_PANELS = {
    "What you know": ["terms", "rule", "precision", "recall"],
    "The teacher of --unlabelled": ["teacher", "minutes"],
    "The model": ["base", "fast", "seed", "config_only"],
    "Packaging": ["wheel", "name", "version"],
}


@common.with_flags("reading", panel="Reading the files")
@common.with_flags("options", panel=_PANELS)
def train(
    data: Annotated[
        list[Path], typer.Argument(help="Labelled files or folders, as convert reads.")
    ],
    output: Annotated[Path, typer.Option("--output", "-o", help="The folder for the results.")],
    dev: Annotated[
        list[Path] | None,
        typer.Option(help="Data to choose settings on, or some is held out. Repeatable."),
    ] = None,
    test: Annotated[
        list[Path] | None, typer.Option(help="Data for the final scores alone. Repeatable.")
    ] = None,
    code: common.CodeFile = None,
    *,
    options: TrainOptions,
    reading: ReadOptions,
) -> None:
    """Train a pipeline for whichever labels and language the data has."""
    # Imported late, so that --help does not wait for spaCy.
    from ..storage.pipelines import import_code
    from ..training.request import TrainRequest
    from ..training.run import run

    import_code(code)
    run(TrainRequest(data, output, dev or None, test or None, options, reading, typer.echo))
