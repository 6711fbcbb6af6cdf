"""Fine-tuning a teacher and having it label the raw text, within a budget and resumably."""

import re
import shutil
import time
from collections.abc import Sequence
from hashlib import sha256
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import srsly
from spacy.language import Language
from spacy.tokens import Doc, DocBin
from tqdm import tqdm

from ...corpora.in_memory import STORED_ATTRIBUTES
from ...errors import GuidedError, Say, printable
from ...storage.files import write_whole
from ...tokenization.detokenization import text_of
from ...util.batching import batch_by_size
from .heads import OutputHeads
from .unlabelled_pool import n_tokens_in

ENGLISH, OF_ANY_LANGUAGE = "FacebookAI/roberta-base", "FacebookAI/xlm-roberta-base"
_MEGABYTES = {ENGLISH: 500, OF_ANY_LANGUAGE: 1100}
# The shares of the budget. The rest is for loading, scoring and the student.
FOR_FINE_TUNING, FOR_LABELLING = 0.45, 0.35
FEWEST_STEPS = 10
CHARACTERS_PER_PART = 50_000
MARK = "model_labelled_by"  # in each Doc's user data


def check_installed() -> None:
    if not all(map(find_spec, ("torch", "transformers", "safetensors"))):
        raise GuidedError(
            "--unlabelled needs torch and transformers. In the clone of spacy-guided, run:\n"
            "    pip install torch --index-url https://download.pytorch.org/whl/cpu\n"
            '    pip install ".[teacher]"\n'
            "The first line takes the CPU build of torch, which is gigabytes smaller."
        )


def check_folder(name: str) -> None:
    """Refuse a path that leads nowhere, which the hub's client would take for a model's name."""
    path = Path(name)
    looks_local = not re.fullmatch(r"\w[\w.-]*(/\w[\w.-]*)?", name) or path.exists()
    if looks_local and not path.is_dir():
        raise GuidedError(printable(f"The --teacher {name} is no folder. Check its spelling."))


def name_of_teacher(wanted: str | None, lang: str) -> str:
    return wanted or (ENGLISH if lang == "en" else OF_ANY_LANGUAGE)


def origin_of(name: str) -> str:
    from huggingface_hub import try_to_load_from_cache

    if Path(name).is_dir():
        return "from its folder"
    try:
        is_cached = isinstance(try_to_load_from_cache(name, "model.safetensors"), str)
    except ValueError:  # no valid name on the hub, which loading will report
        is_cached = False
    size = f" ({_MEGABYTES[name]:,} MB)" if name in _MEGABYTES else ""
    download = f"whose weights{size} will be downloaded from the Hugging Face hub"
    if "/" in name and Path(name).parent.is_dir():
        download = f"which is no folder in {Path(name).parent}, so it is sought on the hub"
    return "from the Hugging Face cache" if is_cached else download


class PseudoLabeller:
    """Fine-tunes and runs a teacher. `folder` keeps its work, so an interrupted run can resume."""

    def __init__(
        self,
        name: str,
        targets: Sequence[OutputHeads],
        gold: Sequence[Doc],
        seed: int,
        folder: Path,
    ) -> None:
        from .encoder import Teacher

        self._name, self._folder = name, folder
        self.teacher: Any = Teacher(name, targets, seed)
        self._lessons = self.teacher.lessons(gold)
        lessons = [(window.pieces, labels.tolist()) for window, labels in self._lessons]
        types = [target.names for target in targets]
        self._key = sha256(srsly.msgpack_dumps([name, seed, types, lessons])).hexdigest()[:16]
        for stale in (x for x in folder.glob("*") if not x.name.startswith(self._key)):
            stale.unlink()

    def _file(self, name: str) -> Path:
        return self._folder / f"{self._key}-{name}"

    def fine_tune(self, minutes: float, n_heap_tokens: int, n_test_tokens: int, say: Say) -> int:
        """Fine-tune, and return how many tokens of raw text there is time to label."""
        teacher, weights, budget = self.teacher, self._file("weights"), self._file("budget")
        for_step, for_token = teacher.choose_precision(self._lessons)
        affordable = max(int(60 * minutes * FOR_FINE_TUNING / for_step), FEWEST_STEPS)
        n_steps = 0 if weights.exists() else min(teacher.wanted_steps(self._lessons), affordable)
        left = 60 * minutes * (FOR_FINE_TUNING + FOR_LABELLING) - n_steps * for_step
        n_tokens = int(max(left, 60 * minutes * FOR_LABELLING) / for_token)
        if budget.exists():  # so that the same texts are chosen again
            n_tokens = srsly.read_json(budget).get(str(minutes), n_tokens)
        write_whole(budget, srsly.json_dumps({str(minutes): n_tokens}).encode())
        n_tokens = min(n_tokens, n_heap_tokens)
        seconds = (n_steps * for_step + n_tokens * for_token) / (FOR_FINE_TUNING + FOR_LABELLING)
        seconds += n_test_tokens * for_token
        device = "the CPU" if teacher.device.type == "cpu" else "a GPU, which is untested"
        tuning = f"{n_steps:,} steps of fine-tuning" if n_steps else "with the teacher of last time"
        say(
            f"about {max(seconds / 60, 1):.0f} min on {device}: {tuning}, then labelling "
            f"{n_tokens:,} tokens. --minutes sets the budget, which is {minutes:g}.",
        )
        if n_steps:
            steps = teacher.fine_tune(self._lessons, n_steps)
            for _ in tqdm(steps, desc="Fine-tuning", total=n_steps, leave=False, disable=None):
                pass
            teacher.save(weights)
        else:
            teacher.load(weights)
        teacher.finish()
        return n_tokens

    def label(self, texts: Sequence[str], nlp: Language, deadline: float) -> list[Doc]:
        """Label the texts until the deadline. They come best first, so the worst are dropped."""
        docs: list[Doc] = []
        total = sum(map(n_tokens_in, texts))
        with tqdm(desc="Labelling", total=total, unit=" tokens", leave=False, disable=None) as bar:
            for some in batch_by_size(texts, CHARACTERS_PER_PART, len(texts)):
                file = self._file(sha256(srsly.msgpack_dumps(some)).hexdigest()[:16])
                if not file.exists():
                    if docs and time.monotonic() > deadline:
                        break
                    write_whole(file, as_bytes(self._labelled(some, nlp)))
                docs += DocBin(store_user_data=True).from_disk(file).get_docs(nlp.vocab)
                bar.update(sum(map(n_tokens_in, some)))
        return docs

    def _labelled(self, texts: Sequence[str], nlp: Language) -> list[Doc]:
        docs = [doc for text in texts if text_of(doc := nlp.make_doc(text)).strip()]
        self.teacher.label(docs)
        for doc in docs:
            doc.user_data[MARK] = self._name
        return docs

    def forget(self) -> None:
        shutil.rmtree(self._folder, ignore_errors=True)


def as_bytes(docs: Sequence[Doc]) -> bytes:
    return DocBin(STORED_ATTRIBUTES, store_user_data=True, docs=docs).to_bytes()
