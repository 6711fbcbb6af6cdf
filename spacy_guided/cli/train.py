"""The `spacy-guided train` command."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from ..corpora.options import ReadOptions
from ..training.options import TrainOptions
from . import common

# Flags that are not listed here, which a first run may need, are shown above these panels.
_HELP_PANELS = {
    "What you know": ["terms", "rule", "precision", "recall"],
    "The teacher of --unlabelled": ["teacher", "minutes"],
    "The model": ["base", "fast", "seed", "config_only"],
    "Packaging": ["wheel", "name", "version"],
}


@common.add_flags("reading", panel="Reading the files")
@common.add_flags("options", panel=_HELP_PANELS)
def train(
    data: common.DataArgument,
    output: Annotated[Path, Option("--output", "-o", help="The folder for the results.")],
    dev: Annotated[
        list[Path] | None,
        Option(help="Data to choose settings on, or some is held out. Repeatable."),
    ] = None,
    test: Annotated[
        list[Path] | None, Option(help="Data for the final scores alone. Repeatable.")
    ] = None,
    code: common.CodeOption = None,
    *,
    options: TrainOptions,
    reading: ReadOptions,
) -> None:
    """Train a pipeline for whichever labels and language the data has."""
    from ..storage.pipelines import import_code
    from ..training.request import TrainRequest
    from ..training.run import run

    import_code(code)
    flags = {"dev": dev, "test": test, "code": code, **options.changed, **reading.changed}
    command = ["spacy-guided", "train", *map(str, data), *common.flag_words(flags)]
    run(
        TrainRequest(data, output, dev or None, test or None, options, reading, typer.echo, command)
    )
