"""The `spacy-guided select-features` command."""

import time
from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from ..storage.files import write_atomic


def select_features(
    config_path: Annotated[Path, Argument(metavar="CONFIG", help="The config to start from.")],
    output: Annotated[Path, Argument(help="The config to write.")],
    train: Annotated[Path, Option("--train", "--paths.train", help="The training data.")],
    dev: Annotated[Path, Option("--dev", "--paths.dev", help="The data that scores a trial.")],
    component: Annotated[str | None, Option(help="Default: the last guided one.")] = None,
    minutes: Annotated[float, Option(min=0, help="The time budget of this run.")] = 10,
    columns: Annotated[
        str, Option(help="What new templates may read.")
    ] = "label,lower,shape,suffix3",
    window: Annotated[int, Option(min=0, max=8, help="How far they may read.")] = 2,
    max_atoms: Annotated[int, Option(min=1, help="The most atoms in one.")] = 3,
    max_columns: Annotated[int, Option(min=1, help="The most kinds of column in one.")] = 2,
    max_added: Annotated[int, Option(min=1, help="Stop after adding this many.")] = 20,
    round_size: Annotated[int, Option(min=1, help="Candidates tried for each choice.")] = 12,
    passes: Annotated[int, Option(min=1, help="Training passes in a trial.")] = 3,
    min_gain: Annotated[float, Option(min=0, help="In points of the dev score.")] = 0.02,
    code: Annotated[Path | None, Option(help="A Python file that registers functions.")] = None,
) -> None:
    """Add the templates that raise the dev score, one at a time. Run it again to resume."""
    deadline = time.monotonic() + 60 * minutes
    from spacy.cli._util import import_code
    from spacy.util import load_config
    from tqdm import tqdm

    from ..training.template_search.candidates import TemplateLimits, propose_templates
    from ..training.template_search.greedy import SearchProgress, greedy_search
    from ..training.template_search.trials import TemplateTrials

    import_code(code)
    config = load_config(config_path, overrides={"paths.train": str(train), "paths.dev": str(dev)})
    journal_path = output.with_name(f"{output.name}.trials.json")
    trials = TemplateTrials(config, component, passes, journal_path)
    limits = TemplateLimits(
        [name.strip() for name in columns.split(",")], window, max_atoms, max_columns
    )
    trials.templates([f"{column}[1]" for column in limits.columns])  # refuses an unknown column
    n_earlier, progress = len(trials), SearchProgress()

    def propose(added: Sequence[str]) -> list[str]:
        return propose_templates(trials.templates(added), limits, seed=len(added))

    steps = greedy_search(
        trials, propose, progress, max_added=max_added, round_size=round_size, min_gain=min_gain
    )
    ending = "The search is finished."
    bar_format = "{percentage:3.0f}% of the time |{bar}| {desc}"
    try:
        with tqdm(total=max(60 * minutes, 1e-9), bar_format=bar_format, disable=None) as bar:
            for _ in steps:
                left = deadline - time.monotonic()
                bar.n = bar.total - min(max(left, 0), bar.total)
                bar.set_description_str(f"{len(trials)} trials, {len(progress.added)} added")
                # Trials from the journal replay quickly, so stop only after a new trial.
                if left <= 0 and len(trials) > n_earlier:
                    ending = "The time is up. Run the same command to continue."
                    break
    except KeyboardInterrupt:
        ending = "Interrupted. Run the same command to continue."

    result = load_config(config_path)
    result["paths"].update(train=str(train), dev=str(dev))
    model = result["components"][trials.name].setdefault("model", trials.model_settings)
    model["templates"] = [*trials.base, *progress.added]
    write_atomic(output, result.to_bytes(interpolate=False) + b"\n")
    for line in progress.added:
        typer.echo(f"Added: {line}")
    if progress.first_score is not None:
        scores = f"{progress.first_score:.2f} before, {progress.score:.2f} after"
        typer.echo(f"Dev score of '{trials.name}' after {passes} passes: {scores}.")
    typer.echo(f"{len(trials)} trials, {n_earlier} of them from an earlier run. {ending}")
    typer.echo(f"Wrote {output}")
