"""spaCy's efficiency config with word vectors."""

from pathlib import Path

import numpy as np
import spacy
from spacy.vectors import Vectors

from ..helpers.corpora import SPLITS, vectors_file
from ..helpers.task import Task
from . import spacy_cnn
from .spacy_cnn import load

__all__ = ["load", "train"]


def _save_vectors(task: Task, folder: Path) -> None:
    """spaCy looks up the exact word, so each of the corpus gets its lower case's vector."""
    nlp = spacy.blank(task.lang)
    with vectors_file().open(encoding="utf-8") as file:
        numbers = dict(line.split(" ", 1) for line in file)
    words = {token.text for split in SPLITS for doc in task.docs(split, nlp.vocab) for token in doc}
    known = sorted(word for word in words if word.lower() in numbers)
    table = np.loadtxt([numbers[word.lower()] for word in known], dtype=np.float32)
    nlp.vocab.vectors = Vectors(strings=nlp.vocab.strings, data=table, keys=known, name="glove")
    nlp.to_disk(folder)


def train(task: Task, folder: Path, optimize: str = "efficiency") -> float:
    _save_vectors(task, folder / "vectors")
    return spacy_cnn.train(task, folder, folder / "vectors", optimize)
