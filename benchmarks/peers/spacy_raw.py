"""spaCy's config for accuracy, trained as is usual for it: on its own tokenizer's tokens."""

from dataclasses import replace
from pathlib import Path

from spacy.tokens import DocBin
from spacy.vocab import Vocab

from spacy_guided.tokenization.detokenization import ensure_text

from ..helpers.task import Task
from .spacy_accurate import raw_text_config
from .spacy_cnn import load, time_to_best_model

__all__ = ["load", "train"]


def train(task: Task, folder: Path) -> float:
    written = replace(task, folder=folder)
    for split in ("train", "dev"):
        docs = [ensure_text(doc) for doc in task.docs(split, Vocab())]
        for doc in docs:
            doc.has_unknown_spaces = False  # or spaCy's reader would skip the tokenizer
        DocBin(docs=docs).to_disk(written.path(split))
    config = raw_text_config(task.lang, [task.kind], task.texts(), folder)
    config.to_disk(folder / "config.cfg")
    return time_to_best_model(folder / "config.cfg", written, folder)
