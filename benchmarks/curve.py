"""F1 on CoNLL-2003 against the amount of training data: `python -m benchmarks.curve`."""

import os
from pathlib import Path
from statistics import mean

import typer
from spacy.vocab import Vocab

from .compare import ONE_THREAD
from .helpers.corpora import prepare, sample
from .helpers.forms import Trial
from .helpers.plot import draw_curve
from .helpers.systems import SYSTEMS, System
from .helpers.tables import print_table
from .helpers.task import Task

CORPUS = "conll2003"
# The number of random samples of each size.
SAMPLES = {50: 3, 150: 3, 500: 3, 2000: 1}
COMPARED = (
    "train_vectors",
    "crfsuite_vectors",
    "spacy_accurate",
    "spacy_vectors",
    "train",
    "crfsuite",
    "spacy_cnn",
)


def test_score(system: System, task: Task, retrain: bool) -> float:
    system.trained(task, again=retrain and system.ours is not None)
    nlp = system.code.load(task, system.folder(task))
    return Trial(nlp, task.kind, task.docs("test", nlp.vocab)).on_gold_sentences()


def main(retrain: bool = True, plot: Path = Path("docs/images/learning-curve.svg")) -> None:
    os.environ.update(ONE_THREAD)
    tasks = {n: [sample(CORPUS, n, seed) for seed in range(count)] for n, count in SAMPLES.items()}
    whole = prepare(CORPUS)
    tasks[sum(len(list(doc.sents)) for doc in whole.docs("train", Vocab()))] = [whole]
    scores = {
        key: [mean(test_score(SYSTEMS[key], x, retrain) for x in group) for group in tasks.values()]
        for key in COMPARED
    }
    curves = {
        SYSTEMS[key].title: dict(zip(tasks, group, strict=True)) for key, group in scores.items()
    }
    rows = [[title, *(f"{x:.1f}" for x in curve.values())] for title, curve in curves.items()]
    print_table(["Sentences", *(f"{size:,}" for size in tasks)], rows)
    draw_curve(curves, plot)


if __name__ == "__main__":
    typer.run(main)
