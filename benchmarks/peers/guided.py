"""Our own pipelines, trained as users train them: `spacy train` with a shipped config."""

from dataclasses import dataclass
from pathlib import Path

import spacy
from spacy.language import Language

from ..helpers.task import Task
from .spacy_cnn import time_to_best_model

CONFIGS = Path(__file__).parents[2] / "configs"


@dataclass(frozen=True)
class Shipped:
    suffix: str = ""
    beam_width: int | None = None
    seed: int = 0

    def train(self, task: Task, folder: Path) -> float:
        overrides = ["--nlp.lang", task.lang, "--system.seed", str(self.seed)]
        if self.beam_width:
            overrides += [f"--components.{task.kind}.model.beam_width", str(self.beam_width)]
        config = CONFIGS / f"{task.kind}{self.suffix}.cfg"
        return time_to_best_model(config, task, folder, *overrides)

    def load(self, task: Task, folder: Path) -> Language:
        return spacy.load(folder / "model-best")
