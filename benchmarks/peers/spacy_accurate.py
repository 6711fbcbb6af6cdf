"""spaCy's best setting for a CPU: `spacy init config --optimize accuracy`, with word vectors."""

from collections.abc import Iterable
from pathlib import Path

import spacy
from spacy.cli.init_config import init_config
from thinc.api import Config

from ..helpers.task import Task
from . import spacy_vectors
from .spacy_cnn import load

__all__ = ["load", "train"]


def raw_text_config(lang: str, pipeline: list[str], texts: Iterable[str], folder: Path) -> Config:
    """With a vector for each token of `texts`, as it is written, in lower case and in capitals."""
    config = init_config(lang=lang, pipeline=pipeline, optimize="accuracy")
    if lang == "en":
        words = {token.text for doc in spacy.blank(lang).pipe(texts) for token in doc}
        words |= {change(word) for word in words for change in (str.lower, str.upper)}
        spacy_vectors.add_vectors(config, words, folder)
    else:  # GloVe's vectors are English
        config["paths"]["vectors"] = None
        config["components"]["tok2vec"]["model"]["embed"]["include_static_vectors"] = False
    return config


def train(task: Task, folder: Path) -> float:
    return spacy_vectors.train(task, folder, optimize="accuracy")
