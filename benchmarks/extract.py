"""`extract`, `label` and single calls, on raw text: `python -m benchmarks.extract`.

Every measure has a fresh process, so its caches start empty. The measures take turns, and a ratio
is the median of the rounds'.
"""

import gzip
import os
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

import typer

from .compare import ONE_THREAD
from .helpers import timed_run
from .helpers.corpora import CACHE, prepare, raw_text_file
from .helpers.measure import run_python
from .helpers.tables import print_table
from .raw_text import BOTH, ENTITIES, TAGS, TRAINED, joined, trained

JOIN = (
    "import spacy, sys; nlp = spacy.load(sys.argv[1]); "
    "nlp.add_pipe('ner', source=spacy.load(sys.argv[2])); nlp.to_disk(sys.argv[3])"
)
Job = Callable[[], float]
# A title, the job to measure, and the job to compare it with.
Comparison = tuple[str, Job, Job]


def seconds_per_text(python: str, way: str, model: str, copies: int = 1, threads: int = 1) -> float:
    # With -I, another Python does not find this checkout's package.
    command = [python, "-I", timed_run.__file__, way, model, raw_text_file(), copies, threads]
    return float(subprocess.run([*map(str, command)], check=True, stdout=subprocess.PIPE).stdout)


def label_seconds(python: str, model: str, copies: int) -> float:
    """The whole command, with its start-up."""
    with TemporaryDirectory() as folder:
        texts = Path(folder, "in.jsonl")
        texts.write_bytes(copies * gzip.decompress(raw_text_file().read_bytes()))
        command = ["-m", "spacy_guided", "label", model, texts, "-o", Path(folder, "out.jsonl")]
        return run_python("-I", *command, python=python)[0]


def models_of(python: str, retrain: bool) -> dict[str, str]:
    """The pipelines that another release's `train` builds from the same data."""
    folder, models = CACHE / "other_release", {}
    for name in ENTITIES, TAGS:
        task = prepare(TRAINED[name][1])
        models[name] = str(folder / task.kind / "model-best")
        if retrain or not Path(models[name]).exists():
            options = ["--layers", task.kind, "--lang", task.lang, "--overwrite"]
            command = ["-I", "-m", "spacy_guided", "train", task.path("train"), *options]
            run_python(*command, "--output", folder / task.kind, python=python)
    run_python("-I", "-c", JOIN, models[TAGS], models[ENTITIES], folder / "both", python=python)
    return models | {BOTH: str(folder / "both")}


def compare(comparisons: list[Comparison], header: str, rounds: int) -> None:
    jobs = dict.fromkeys(job for _, *pair in comparisons for job in pair)
    runs = [{job: job() for job in jobs} for _ in range(rounds)]
    rows = []
    for title, job, other in comparisons:
        ratios = sorted(run[other] / run[job] for run in runs)
        seconds = (median(run[x] for run in runs) for x in (job, other))
        times = (f"{x:.1f} s" if x > 1 else f"{1e6 * x:.0f} µs" for x in seconds)
        rows.append(
            [title, f"{median(ratios):.2f}x", f"{ratios[0]:.2f} to {ratios[-1]:.2f}", *times]
        )
    print_table([header, "Times as fast", "Range", "Time, or a text's", "The other's"], rows)


def main(
    other: str = "", rounds: int = 5, copies: int = 10, retrain: bool = True, only: str = ""
) -> None:
    """`--other` is the Python of an environment with another release, to compare with.

    `--only` names one part: blank, threads or release.
    """
    os.environ.update(ONE_THREAD)
    models = {name: trained(*TRAINED[name], again=retrain) for name in (ENTITIES, TAGS)}
    models[BOTH] = joined(models[TAGS], models[ENTITIES])
    ours, long_rounds = partial(partial, seconds_per_text, sys.executable), (rounds + 1) // 2
    if only in "blank":
        blank = ours("articles", "blank:en")
        rows = [(name, ours("extract", model), blank) for name, model in models.items()]
        rows.append((f"{ENTITIES}, confidence", ours("confidence", models[ENTITIES]), blank))
        compare(rows, "extract, to spacy.blank", rounds)
    if only in "threads":
        rows = [
            (name, *(ours("extract", models[name], copies, n) for n in (2, 1)))
            for name in (ENTITIES, BOTH)
        ]
        compare(rows, f"Two threads to one, on {copies} copies", long_rounds)
    if other and only in "release":
        older, theirs = models_of(other, retrain), partial(partial, seconds_per_text, other)
        ways = {"calls": models, "sentences": [ENTITIES, BOTH], "articles": [ENTITIES, BOTH]}
        rows = [
            (f"{name}, {way}", ours(way, models[name]), theirs(way, older[name]))
            for way, names in ways.items()
            for name in names
        ]
        compare(rows, "nlp and nlp.pipe, to the other release", rounds)
        pythons = (sys.executable, models), (other, older)
        jobs = (partial(label_seconds, x, own[ENTITIES], copies) for x, own in pythons)
        compare([(ENTITIES, *jobs)], f"label, on {copies} copies", long_rounds)


if __name__ == "__main__":
    typer.run(main)
