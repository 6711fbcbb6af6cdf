"""Our own pipelines, trained as users train them: with a shipped config, or by `train`."""

import json
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path

import spacy
from spacy.language import Language

from spacy_guided.defaults import LAYER_MODELS

from ..helpers.corpora import vectors_file
from ..helpers.task import Task
from .spacy_cnn import time_to_best_model

CONFIGS = Path(__file__).parents[2] / "configs"
BASIC_MODELS = {"tagger": LAYER_MODELS["tag"], "ner": LAYER_MODELS["entities"]}


@dataclass(frozen=True)
class Shipped:
    suffix: str = ""
    seed: int = 0

    def train(self, task: Task, folder: Path) -> float:
        overrides = ["--nlp.lang", task.lang, "--system.seed", str(self.seed)]
        if not self.suffix:  # no peer has the word tables, which the preset `auto` would read
            for key, value in BASIC_MODELS[task.kind].items():
                overrides += [f"--components.{task.kind}.model.{key}", json.dumps(value)]
        config = CONFIGS / f"{task.kind}{self.suffix}.cfg"
        return time_to_best_model(config, task, folder, *overrides)

    def load(self, task: Task, folder: Path) -> Language:
        return spacy.load(folder / "model-best")


@dataclass(frozen=True)
class ByCommand(Shipped):
    """`spacy-guided train`."""

    has_dev: bool = False
    has_vectors: bool = False

    def train(self, task: Task, folder: Path) -> float:
        command = [sys.executable, "-m", "spacy_guided", "train", task.path("train")]
        command += ["--output", folder, "--lang", task.lang, "--seed", str(self.seed)]
        command += [
            "--layers",
            task.kind,
            *(["--vectors", vectors_file()] if self.has_vectors else []),
        ]
        command += ["--dev", task.path("dev")] if self.has_dev else []
        started = time.perf_counter()
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - started
