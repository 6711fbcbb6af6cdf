"""spaCy's `spancat`, with its config for accuracy and n-grams that are long enough for the data."""

from pathlib import Path

import numpy as np
from spacy.vocab import Vocab

from ..helpers.task import Task
from .spacy_accurate import raw_text_config
from .spacy_cnn import SAMPLE_SCHEDULE, time_to_best_model

# Its default of three tokens would leave out a fifth of LitBank's spans.
SHARE_SUGGESTED = 0.98
# That is at most eleven passes over LitBank.
SCHEDULE = {"patience": 1000, "max_steps": 6000}


def train(task: Task, folder: Path) -> float:
    lengths = [len(span) for doc in task.docs("train", Vocab()) for span in doc.spans["sc"]]
    longest = int(np.quantile(lengths, SHARE_SUGGESTED, method="higher"))
    config = raw_text_config(task.lang, ["spancat"], task.texts(), folder)
    config["components"]["spancat"]["suggester"]["sizes"] = list(range(1, longest + 1))
    config["nlp"]["batch_size"] = 8  # each Doc has thousands of candidates
    config["training"].update(SAMPLE_SCHEDULE if task.is_sample else SCHEDULE)
    config.to_disk(folder / "config.cfg")
    return time_to_best_model(folder / "config.cfg", task, folder)
