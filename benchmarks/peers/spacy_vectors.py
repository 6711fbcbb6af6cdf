"""spaCy's efficiency config with word vectors."""

from collections.abc import Iterable
from pathlib import Path

import numpy as np
import spacy
from spacy.cli.init_config import init_config
from spacy.vectors import Vectors
from spacy.vocab import Vocab
from thinc.api import Config

from ..helpers.corpora import vectors_file
from ..helpers.task import SPLITS, Task
from .spacy_cnn import load, train_on_gold_tokens

__all__ = ["load", "train"]


def add_vectors(config: Config, words: Iterable[str], folder: Path) -> None:
    """spaCy looks up the exact word, so each of `words` gets its lower case's vector."""
    nlp = spacy.blank("en")
    with vectors_file().open(encoding="utf-8") as file:
        numbers = dict(line.split(" ", 1) for line in file)
    known = sorted({word for word in words if word.lower() in numbers})
    table = np.loadtxt([numbers[word.lower()] for word in known], dtype=np.float32)
    nlp.vocab.vectors = Vectors(strings=nlp.vocab.strings, data=table, keys=known, name="glove")
    nlp.to_disk(folder / "vectors")
    config["paths"]["vectors"] = str(folder / "vectors")
    config["components"]["tok2vec"]["model"]["embed"]["include_static_vectors"] = True


def train(task: Task, folder: Path, optimize: str = "efficiency") -> float:
    config = init_config(lang=task.lang, pipeline=[task.kind], optimize=optimize)
    words = (token.text for split in SPLITS for doc in task.docs(split, Vocab()) for token in doc)
    add_vectors(config, words, folder)
    return train_on_gold_tokens(config, task, folder)
