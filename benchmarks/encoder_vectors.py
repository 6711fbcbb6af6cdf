"""What `train --vectors auto` gains and costs: `python -m benchmarks.encoder_vectors`.

It needs the extra `teacher`. A language's table is built first, if it is not cached.
"""

from functools import partial
from pathlib import Path
from statistics import mean

import numpy as np
import spacy
import typer
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided.features.resources.vectors.sources import load_table
from spacy_guided.tokenization.detokenization import ensure_text

from .compare import megabytes
from .helpers.corpora import CACHE, prepare, sample
from .helpers.forms import Trial
from .helpers.measure import seconds, tokens_per_second
from .helpers.tables import print_table
from .helpers.task import Task
from .raw_text import ratio, read_texts, take_turns

# Each row has a corpus, and a number of its sentences or None for all.
ROWS = {
    "KIND, 500": ("kind", 500),
    "Japanese, 500": ("stockmark", 500),
    "CoNLL-2003, 500": ("conll2003", 500),
    "ParTUT tags, 500": ("partut", 500),
    "KIND, all": ("kind", None),
    "Japanese, all": ("stockmark", None),
    "CoNLL-2003, all": ("conll2003_articles", None),
    "ParTUT tags, all": ("partut", None),
}


def model_folder(task: Task, vectors: str | None) -> Path:
    return CACHE / task.name / f"encoder_{vectors}" / "model-best"


def train_and_score(task: Task, seed: int, split: str, vectors: str | None) -> tuple[float, float]:
    """The score, and the seconds of training. Japanese has no gold tokens, and is read as text."""
    folder = model_folder(task, vectors)
    options = {"lang": task.lang, "layers": task.kind, "seed": seed, "vectors": vectors}
    train = partial(spacy_guided.train, task.path("train"), folder.parent, **options)
    duration = seconds(lambda: train(overwrite=True, quiet=True))
    nlp = spacy.load(folder)
    trial = Trial(nlp, task.kind, task.docs(split, nlp.vocab))
    return trial.on_text() if task.lang == "ja" else trial.on_gold_sentences(), duration


def speed(corpus: str, folder: Path) -> float:
    """On the Reuters news for English, and otherwise on the corpus's whole text."""
    task, nlp = prepare(corpus), spacy.load(folder)
    if task.lang == "en":
        return tokens_per_second(nlp.pipe(read_texts()))
    docs = (doc for split in ("train", "dev", "test") for doc in task.docs(split, Vocab()))
    return tokens_per_second(nlp.pipe([ensure_text(doc).text for doc in docs]))


def measure(corpus: str, size: int | None, n_samples: int, split: str, rounds: int) -> list[str]:
    tasks = [sample(corpus, size, seed) if size else prepare(corpus) for seed in range(n_samples)]
    load_table("auto", tasks[0].lang, print)
    runs = [
        [train_and_score(task, seed, split, vectors) for seed, task in enumerate(tasks)]
        for vectors in (None, "auto")
    ]
    (without, with_vectors), (time_without, time_with) = np.moveaxis(runs, 2, 0)
    folders = {str(vectors): model_folder(tasks[-1], vectors) for vectors in (None, "auto")}
    speeds = take_turns({x: partial(speed, corpus, folders[x]) for x in folders}, rounds)
    return [
        f"{mean(without):.1f}",
        f"{mean(with_vectors):.1f} ({min(with_vectors):.1f} to {max(with_vectors):.1f})",
        f"{mean(time_with - time_without):+.0f} s",
        f"{megabytes(folders['auto']) - megabytes(folders['None']):+.1f} MB",
        ratio(speeds, "auto", "None") if rounds else "",
    ]


def main(only: str = "", n_samples: int = 3, split: str = "test", rounds: int = 3) -> None:
    """`--only` keeps the rows whose name has that text. `--rounds 0` skips the speeds."""
    rows = [
        [name, *measure(*data, n_samples, split, rounds)]
        for name, data in ROWS.items()
        if only in name
    ]
    print_table(["Data, sentences", "Without", "With", "Training", "Size", "Speed"], rows)


if __name__ == "__main__":
    typer.run(main)
