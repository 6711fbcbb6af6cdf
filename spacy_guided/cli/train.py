"""The `spacy-guided train` command."""

from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..corpora.options import ReadOptions
from ..training.options import TrainOptions
from . import common

_DATA_HELP = "Labelled files or folders. Without them, give --unlabelled and --teacher or --terms."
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
    output: Annotated[Path, Option("--output", "-o", help="The folder for the results.")],
    data: Annotated[list[Path] | None, Argument(help=_DATA_HELP)] = None,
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
    command = ["spacy-guided", "train", *map(str, data or ()), *common.flag_words(flags)]
    splits = data or None, output, dev or None, test or None
    run(TrainRequest(*splits, options, reading, typer.echo, command))
