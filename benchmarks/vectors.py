"""What `train --vectors` reaches: `python -m benchmarks.vectors`."""

import os
from statistics import mean

import typer

from spacy_guided.features.resources.vectors.sources import load_table

from .compare import ONE_THREAD, megabytes
from .helpers.corpora import prepare, sample, vectors_file
from .helpers.forms import Trial
from .helpers.measure import seconds
from .helpers.systems import SYSTEMS, System
from .helpers.tables import print_table
from .helpers.task import Task
from .peers.guided import ByCommand

SYSTEM = SYSTEMS["train_vectors"]
WITH_DEV = System("train_vectors_dev", SYSTEM.title, ByCommand(has_vectors=True, has_dev=True))


def runs(count: int) -> dict[str, list[tuple[System, Task]]]:
    def seeds(corpus: str, system: System = SYSTEM) -> list[tuple[System, Task]]:
        return [(system.with_seed(seed), prepare(corpus)) for seed in range(count)]

    return {
        "CoNLL-2003": seeds("conll2003_articles"),
        "500 sentences of it": [(SYSTEM, sample("conll2003", 500, seed)) for seed in range(count)],
        "WNUT-17": seeds("wnut17"),
        "WNUT-17, with --dev": seeds("wnut17", WITH_DEV),
        "EWT tags": seeds("ewt"),
    }


def measure(system: System, task: Task, retrain: bool) -> list[float]:
    training, folder = system.trained(task, again=retrain), system.folder(task)
    nlp = system.code.load(task, folder)
    trial = Trial(nlp, task.kind, task.docs("test", nlp.vocab))
    return [trial.on_gold_sentences(), trial.on_text(), training, megabytes(folder / "model-best")]


def main(only: str = "", count: int = 3, retrain: bool = True) -> None:
    """`--only` keeps the rows whose name has that text."""
    os.environ.update(ONE_THREAD)
    print(f"Reading and grouping the vectors: {seconds(lambda: load_table(vectors_file())):.1f} s")
    rows = []
    for name, group in runs(count).items():
        if only in name:
            figures = [measure(system, task, retrain) for system, task in group]
            gold, raw, training, size = map(mean, zip(*figures, strict=True))
            rows.append([name, f"{gold:.2f}", f"{raw:.2f}", f"{training:.0f} s", f"{size:.1f} MB"])
    print_table(["Corpus", "Gold tokens and sentences", "Raw text", "Training", "Size"], rows)


if __name__ == "__main__":
    typer.run(main)
