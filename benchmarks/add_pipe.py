"""A component with no config, against `train`: `python -m benchmarks.add_pipe`."""

import random
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import spacy
import typer
from spacy.language import Language
from spacy.training import Example

import spacy_guided

from .helpers.corpora import sample
from .helpers.forms import Trial
from .helpers.tables import print_table
from .helpers.task import Task

CORPORA = {"conll2003": "CoNLL-2003", "kind": "KIND", "ewt": "EWT tags", "partut": "ParTUT tags"}
N_SENTENCES, N_PASSES, BATCH_SIZE = 500, 10, 8


def by_train(task: Task) -> Language:
    return spacy_guided.train(task.path("train"), lang=task.lang, layers=task.kind, quiet=True)


def by_loop(task: Task) -> Language:
    """The loop of spaCy's own guide."""
    random.seed(0)
    nlp = spacy.blank(task.lang)
    nlp.add_pipe(f"guided_{task.kind}")
    examples = [Example(nlp.make_doc(doc.text), doc) for doc in task.docs("train", nlp.vocab)]
    optimizer = nlp.initialize(lambda: examples)
    for _ in range(N_PASSES):
        random.shuffle(examples)
        for batch in spacy.util.minibatch(examples, BATCH_SIZE):
            nlp.update(batch, sgd=optimizer)
    return nlp


def by_spacy_train(task: Task) -> Language:
    """`spacy init config` and `spacy train`, which picks its best step on dev data."""
    with TemporaryDirectory() as folder:
        config = Path(folder, "config.cfg")
        paths = ["--paths.train", task.path("train"), "--paths.dev", task.path("dev")]
        for command in (
            ["init", "config", config, "--lang", task.lang, "--pipeline", f"guided_{task.kind}"],
            ["train", config, "--output", folder, *paths],
        ):
            subprocess.run(
                [sys.executable, "-m", "spacy", *command], check=True, capture_output=True
            )
        return spacy.load(Path(folder, "model-best"))


WAYS = {"train": by_train, "A plain loop": by_loop, "spacy train": by_spacy_train}


def score_on_test(nlp: Language, task: Task) -> float:
    return Trial(nlp, task.kind, task.docs("test", nlp.vocab)).on_gold_sentences()


def main(only: str = "", n_samples: int = 3) -> None:
    """`--only` keeps the corpora whose name has that text."""
    rows = []
    for corpus, title in CORPORA.items():
        if only in corpus:
            tasks = [sample(corpus, N_SENTENCES, seed) for seed in range(n_samples)]
            scores = [[score_on_test(way(task), task) for way in WAYS.values()] for task in tasks]
            rows.append([title, *(f"{score:.1f}" for score in np.mean(scores, axis=0))])
    print_table(["500 sentences", *WAYS], rows)


if __name__ == "__main__":
    typer.run(main)
