"""spaCy's best setting for a CPU: `spacy init config --optimize accuracy`, with word vectors."""

from pathlib import Path

from ..helpers.task import Task
from . import spacy_vectors
from .spacy_cnn import load

__all__ = ["load", "train"]


def train(task: Task, folder: Path) -> float:
    return spacy_vectors.train(task, folder, optimize="accuracy")
