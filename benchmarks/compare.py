"""Train and run us beside spaCy, CRFsuite and NLTK: `python -m benchmarks.compare`.

The peers' models are cached with their training times. Delete benchmarks/cache to redo them.
"""

import compileall
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import median
from typing import Annotated

import typer
from tqdm import tqdm

import spacy_guided

from .helpers.corpora import prepare
from .helpers.plot import draw
from .helpers.systems import SYSTEMS, System
from .helpers.tables import print_table
from .helpers.task import Task

ONE_THREAD = dict.fromkeys(["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "BLIS_NUM_THREADS"], "1")
Figures = dict[str, float]


def measure_in_new_process(system: System, task: Task) -> Figures:
    command = [sys.executable, "-m", "benchmarks.helpers.measure", system.key, task.name]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def megabytes(folder: Path) -> float:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file()) / 1e6


def compare(task: Task, systems: list[System], rounds: int, retrain: bool) -> dict[str, Figures]:
    training = {
        system.key: system.trained(task, again=retrain and system.ours is not None)
        for system in tqdm(systems, desc=f"{task.name}: training")
    }
    runs: dict[str, list[Figures]] = {system.key: [] for system in systems}
    # Taking turns lets a slow spell of the machine hit every system alike.
    for system in tqdm(rounds * systems, desc=f"{task.name}: measuring"):
        runs[system.key].append(measure_in_new_process(system, task))
    return {
        key: {
            **{name: median(run[name] for run in figures) for name in figures[0]},
            "training": training[key],
            "size": megabytes(SYSTEMS[key].folder(task) / "model-best"),
        }
        for key, figures in runs.items()
    }


def report(task: Task, results: dict[str, Figures]) -> None:
    spacy_speed = results.get("spacy_cnn", {}).get("speed", float("nan"))
    main, others = [], []
    for key, x in results.items():
        title, speed = SYSTEMS[key].title, x["speed"]
        main.append(
            [title, f"{x['accuracy']:.2f}", f"{speed / 1e3:,.0f}k", f"{speed / spacy_speed:.1f}x"]
            + [f"{x['training']:.0f} s", f"{x['size']:.1f} MB", f"{x['load']:.2f} s"]
            + [f"{x['memory']:.0f} MB"]
        )
        ready = f"{x['ready'] / 1e3:,.0f}k" if "ready" in x else ""
        others.append([title, f"{x['cold'] / 1e3:,.0f}k", ready, f"{x['sentence'] * 1e3:.2f} ms"])
    quality = "Accuracy" if task.kind == "tagger" else "F1"
    header = [task.name, quality, "Tokens/s", "To spaCy", "Training", "Size", "Load", "Peak memory"]
    print_table(header, main)
    print_table([task.name, "Cold, tokens/s", "On ready features", "One sentence"], others)


def main(
    corpus: Annotated[list[str] | None, typer.Option(help="Default: ewt and conll2003.")] = None,
    system: Annotated[list[str] | None, typer.Option(help=f"From: {', '.join(SYSTEMS)}.")] = None,
    rounds: Annotated[int, typer.Option(help="Fresh processes a system; medians count.")] = 3,
    retrain: Annotated[bool, typer.Option(help="Train our own models afresh.")] = True,
    plot: Annotated[Path | None, typer.Option(help="Draw both corpora in this SVG file.")] = None,
) -> None:
    os.environ.update(ONE_THREAD)
    # pip compiles an installed package's modules, but a checkout's may never have been.
    compileall.compile_dir(Path(spacy_guided.__file__).parent, quiet=1)
    chosen = (
        [SYSTEMS[key] for key in system] if system else [x for x in SYSTEMS.values() if x.compared]
    )
    results = {}
    for task in map(prepare, corpus or ["ewt", "conll2003"]):
        systems = [x for x in chosen if x.serves(task)]
        results[task.name] = compare(task, systems, rounds, retrain)
        report(task, results[task.name])
    if plot:
        draw(results, plot)


if __name__ == "__main__":
    typer.run(main)
