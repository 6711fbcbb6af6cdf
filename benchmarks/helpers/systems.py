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
    entities_only: bool = False
    # CRFsuite and NLTK label one sentence at a time, so they are given the gold starts.
    needs_sentences: bool = False
    batch_size: int | None = None
    compared: bool = True  # by `benchmarks.compare`, unless it is told which to compare

    @property
    def code(self) -> Any:
        return self.ours or import_module(f"benchmarks.peers.{self.key}")

    def serves(self, task: Task) -> bool:
        return not (self.entities_only if task.kind == "tagger" else self.tags_only)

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
        System("guided", "guided", Shipped()),
        System("guided_beam1", "guided, beam 1", Shipped(beam_width=1)),
        System("guided_accurate", "guided, accurate", Shipped("_accurate")),
        System(
            "guided_vectors",
            "guided, accurate, vectors",
            Shipped("_accurate", has_vectors=True),
            entities_only=True,
        ),
        System("train", "guided", ByCommand(), compared=False),
        System("train_vectors", "guided with vectors", ByCommand(has_vectors=True), compared=False),
        System("snow", "SNoW", Shipped("_snow"), tags_only=True),
        System("revision", "revision", Shipped("_revision"), tags_only=True),
        # Small batches stay in the cache: spaCy is about 40% faster than with its default.
        System("spacy_cnn", "spaCy", batch_size=64),
        System("spacy_vectors", "spaCy with vectors", batch_size=64, entities_only=True),
        System("spacy_raw", "spaCy, trained on raw text", batch_size=64, compared=False),
        System("crfsuite", "CRFsuite", needs_sentences=True),
        System("nltk_perceptron", "NLTK", needs_sentences=True),
    ]
}
