"""Fine-tuning a teacher and pseudo-labelling raw text with it, within a time budget."""

import re
import shutil
import time
from collections.abc import Sequence
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any

import srsly
from spacy.language import Language
from spacy.tokens import Doc, DocBin
from tqdm import tqdm

from ...errors import Echo, GuidedError, printable
from ...storage.files import write_atomic
from ...tokenization.detokenization import text_of
from ...util.batching import batch_by_size
from ..reading.corpus import docs_to_bytes
from .heads import OutputHeads
from .unlabelled_pool import estimate_n_tokens

ENGLISH_TEACHER, MULTILINGUAL_TEACHER = "FacebookAI/roberta-base", "FacebookAI/xlm-roberta-base"
_DOWNLOAD_MEGABYTES = {ENGLISH_TEACHER: 500, MULTILINGUAL_TEACHER: 1100}
# The rest of the time budget is for loading, scoring and the student.
FINE_TUNING_TIME_SHARE, LABELLING_TIME_SHARE = 0.45, 0.35
MIN_FINE_TUNING_STEPS = 10
CHARS_PER_CACHE_FILE = 50_000
TEACHER_USER_DATA_KEY = "model_labelled_by"


def check_teacher_path(name: str) -> None:
    """Refuse a `--teacher` path that is no folder, which the hub would take for a model's name."""
    path = Path(name)
    looks_local = not re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)?", name) or path.exists()
    if looks_local and not path.is_dir():
        raise GuidedError(printable(f"The --teacher {name} is no folder. Check its spelling."))


def default_teacher(lang: str) -> str:
    """Return the name of the Hugging Face encoder that is fine-tuned by default for a language."""
    return ENGLISH_TEACHER if lang == "en" else MULTILINGUAL_TEACHER


def describe_teacher_source(name: str) -> str:
    """Return a phrase that says whether the teacher is in a folder, cached, or to be downloaded."""
    from huggingface_hub import try_to_load_from_cache

    if Path(name).is_dir():
        return "from its folder"
    with suppress(ValueError):  # no valid name on the hub, which loading will report
        if isinstance(try_to_load_from_cache(name, "model.safetensors"), str):
            return "from the Hugging Face cache"
    if "/" in name and Path(name).parent.is_dir():
        return f"which is no folder in {Path(name).parent}, so it is sought on the hub"
    size = f" ({_DOWNLOAD_MEGABYTES[name]:,} MB)" if name in _DOWNLOAD_MEGABYTES else ""
    return f"whose weights{size} will be downloaded from the Hugging Face hub"


class PseudoLabeller:
    """Fine-tunes a teacher and labels raw text with it, caching the work so a run can resume."""

    def __init__(
        self, name: str, outputs: Sequence[OutputHeads], gold: Sequence[Doc], seed: int, cache: Path
    ) -> None:
        """Load the teacher, and delete any cached files that came from other data or settings.

        name (str): The encoder's name on the Hugging Face hub, or its folder.
        outputs (Sequence[OutputHeads]): The output heads for each component.
        gold (Sequence[Doc]): The Docs to fine-tune on.
        seed (int): The random seed.
        cache (Path): The folder for the fine-tuned weights and the labelled Docs.
        """
        from .encoder import Teacher

        self._name, self._cache = name, cache
        self.teacher: Any = Teacher(name, outputs, seed)
        self._examples = self.teacher.make_examples(gold)
        examples = [(window.pieces, labels.tolist()) for window, labels in self._examples]
        self._key = _short_hash([name, seed, [output.names for output in outputs], examples])
        for stale in (x for x in cache.glob("*") if not x.name.startswith(self._key)):
            stale.unlink()

    def _cache_path(self, name: str) -> Path:
        return self._cache / f"{self._key}-{name}"

    def fine_tune(self, minutes: float, n_pool_tokens: int, n_test_tokens: int, echo: Echo) -> int:
        """Fine-tune the teacher within its share of the time budget, or load cached weights.

        minutes (float): The time budget of the whole run.
        n_pool_tokens (int): The number of tokens of raw text that are available.
        n_test_tokens (int): The number of test tokens, which add to the time estimate.
        echo (Callable[[str], None]): Prints the time estimate.
        RETURNS (int): The number of tokens of raw text that there is time to label.
        """
        weights, budget = self._cache_path("weights"), self._cache_path("budget")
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

    def label(self, texts: Sequence[str], nlp: Language, deadline: float) -> list[Doc]:
        """Label texts in order with the teacher, until `time.monotonic()` passes the deadline."""
        docs: list[Doc] = []
        total = sum(map(estimate_n_tokens, texts))
        with tqdm(desc="Labelling", total=total, unit=" tokens", leave=False, disable=None) as bar:
            for batch in batch_by_size(texts, CHARS_PER_CACHE_FILE, len(texts)):
                file = self._cache_path(_short_hash(batch))
                if not file.exists():
                    if docs and time.monotonic() > deadline:
                        break
                    write_atomic(file, docs_to_bytes(self._label_batch(batch, nlp)))
                docs += DocBin(store_user_data=True).from_disk(file).get_docs(nlp.vocab)
                bar.update(sum(map(estimate_n_tokens, batch)))
        return docs

    def _label_batch(self, texts: Sequence[str], nlp: Language) -> list[Doc]:
        docs = [doc for text in texts if text_of(doc := nlp.make_doc(text)).strip()]
        self.teacher.label(docs)
        for doc in docs:
            doc.user_data[TEACHER_USER_DATA_KEY] = self._name
        return docs

    def delete_cache(self) -> None:
        """Delete the cached weights and labelled Docs."""
        shutil.rmtree(self._cache, ignore_errors=True)


def _short_hash(value: Any) -> str:
    return sha256(srsly.msgpack_dumps(value)).hexdigest()[:16]
