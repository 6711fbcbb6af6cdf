"""The systems that are compared, and their trained models."""

import shutil
from dataclasses import dataclass, replace
from importlib import import_module
from pathlib import Path
from typing import Any

import srsly

from ..peers.guided import ByCommand, Shipped
from .corpora import CACHE
from .task import Task


@dataclass(frozen=True)
class System:
    key: str
    title: str
    ours: Shipped | None = None
    tags_only: bool = False
    # CRFsuite and NLTK label one sentence at a time, so they are given the gold starts.
    needs_sentences: bool = False
    batch_size: int | None = None
    compared: bool = True  # by `benchmarks.compare`, unless it is told which to compare

    @property
    def code(self) -> Any:
        return self.ours or import_module(f"benchmarks.peers.{self.key}")

    def serves(self, task: Task) -> bool:
        return task.kind == "tagger" or not self.tags_only

    def with_seed(self, seed: int) -> "System":
        """Ours alone."""
        return replace(self, key=f"{self.key}_{seed}", ours=replace(self.ours, seed=seed))

    def folder(self, task: Task) -> Path:
        return CACHE / task.name / self.key

    def trained(self, task: Task, *, again: bool = False) -> float:
        """Train, unless a model is cached, and return the seconds that training took."""
        folder = self.folder(task)
        if again or not (folder / "trained.json").exists():
            shutil.rmtree(folder, ignore_errors=True)
            folder.mkdir(parents=True)
            srsly.write_json(folder / "trained.json", {"seconds": self.code.train(task, folder)})
        return srsly.read_json(folder / "trained.json")["seconds"]


SYSTEMS = {
    system.key: system
    for system in [
        System("train", "guided", ByCommand()),
        System("train_vectors", "guided with vectors", ByCommand(has_vectors=True)),
        System("guided", "guided, basic", Shipped()),
        System("snow", "SNoW", Shipped("_snow"), tags_only=True),
        System("revision", "revision", Shipped("_revision"), tags_only=True),
        # Small batches stay in the cache: spaCy is about 40% faster than with its default.
        System("spacy_cnn", "spaCy", batch_size=64),
        System("spacy_vectors", "spaCy with vectors", batch_size=64),
        System("spacy_accurate", "spaCy for accuracy, with vectors", batch_size=16),
        System("spacy_raw", "spaCy, trained on raw text", batch_size=16, compared=False),
        System("crfsuite", "CRFsuite", needs_sentences=True),
        System("crfsuite_vectors", "CRFsuite with vectors", needs_sentences=True),
        System("nltk_perceptron", "NLTK", needs_sentences=True),
    ]
}
