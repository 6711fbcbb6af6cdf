"""Fine-tuning an encoder as the teacher, within a time budget."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import srsly
from spacy.tokens import Doc
from tqdm import tqdm

from ...errors import Echo
from ...storage.files import write_atomic
from .heads import OutputHeads
from .pseudo_labelling import TeacherCache

# The rest of the time budget is for loading, scoring and the student.
FINE_TUNING_TIME_SHARE, LABELLING_TIME_SHARE = 0.45, 0.35
MIN_FINE_TUNING_STEPS = 10


class FineTuner:
    """Loads an encoder and fine-tunes it on gold Docs, or resumes with its cached weights.

    name (str): The encoder's name on the Hugging Face hub, or its folder.
    outputs (Sequence[OutputHeads]): The output heads for each component.
    gold (Sequence[Doc]): The Docs to fine-tune on.
    seed (int): The random seed.
    folder (Path): The folder for the fine-tuned weights and the labelled Docs.
    """

    def __init__(
        self,
        name: str,
        outputs: Sequence[OutputHeads],
        gold: Sequence[Doc],
        seed: int,
        folder: Path,
    ) -> None:
        from .encoder import EncoderTeacher

        self.teacher: Any = EncoderTeacher(name, outputs, seed)
        self._examples = self.teacher.make_examples(gold)
        examples = [(window.pieces, labels.tolist()) for window, labels in self._examples]
        self.cache = TeacherCache(folder, [name, seed, [x.names for x in outputs], examples])

    def fine_tune(self, minutes: float, n_pool_tokens: int, n_test_tokens: int, echo: Echo) -> int:
        """Fine-tune the teacher within its share of the time budget, or load cached weights.

        minutes (float): The time budget of the whole run.
        n_pool_tokens (int): The number of tokens of raw text that are available.
        n_test_tokens (int): The number of test tokens, which add to the time estimate.
        echo (Callable[[str], None]): Prints the time estimate.
        RETURNS (int): The number of tokens of raw text that there is time to label.
        """
        weights, budget = self.cache.path("weights"), self.cache.path("budget")
        teacher, teacher_share = self.teacher, FINE_TUNING_TIME_SHARE + LABELLING_TIME_SHARE
        per_step, per_token = teacher.choose_device_and_dtype(self._examples)
        limit = max(int(60 * minutes * FINE_TUNING_TIME_SHARE / per_step), MIN_FINE_TUNING_STEPS)
        n_steps = 0 if weights.exists() else min(teacher.choose_n_steps(self._examples), limit)
        seconds_left = 60 * minutes * teacher_share - n_steps * per_step
        n_tokens = int(max(seconds_left, 60 * minutes * LABELLING_TIME_SHARE) / per_token)
        if budget.exists():  # so that the same texts are chosen again
            n_tokens = srsly.read_json(budget).get(str(minutes), n_tokens)
        write_atomic(budget, srsly.json_dumps({str(minutes): n_tokens}).encode())
        n_tokens = min(n_tokens, n_pool_tokens)
        seconds = (n_steps * per_step + n_tokens * per_token) / teacher_share
        seconds += n_test_tokens * per_token
        device = "the CPU" if teacher.device.type == "cpu" else "a GPU, which is untested"
        tuning = f"{n_steps:,} steps of fine-tuning" if n_steps else "with the teacher of last time"
        echo(
            f"about {max(seconds / 60, 1):.0f} min on {device}: {tuning}, then labelling "
            f"{n_tokens:,} tokens. --minutes sets the budget, which is {minutes:g}.",
        )
        if n_steps:
            steps = teacher.fine_tune(self._examples, n_steps)
            for _ in tqdm(steps, desc="Fine-tuning", total=n_steps, leave=False, disable=None):
                pass
            teacher.save(weights)
        else:
            teacher.load(weights)
        teacher.finish_training()
        return n_tokens
