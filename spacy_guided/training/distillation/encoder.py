"""A pretrained encoder with a linear head for each target. Only this module imports torch."""

import os
import re
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import nullcontext
from importlib.util import find_spec
from itertools import islice
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import torch
import transformers
from safetensors.torch import load_file, save
from spacy.tokens import Doc
from spacy.util import minibatch

from ... import defaults
from ...errors import GuidedError, printable
from ...features.batch import NO_LABEL
from ...storage.files import write_whole
from ...tokenization.detokenization import words_of
from ...tokenization.normalization import unescaped
from ...util.cores import n_cores
from .heads import OutputHeads, solid_tokens
from .truecasing import in_usual_case
from .windows import LONGEST_WINDOW, MOST_PIECES_OF_A_WORD, Window, grouped, joined, windows_of

WINDOWS_PER_STEP, WINDOWS_PER_BATCH = 2, 8
# Windows are padded to a multiple of this, since a kernel is compiled for each shape.
LENGTH_STEP = 16
# The top layers serve to guess masked words, and the lowest have little to learn. Dropping the top
# and freezing the lowest saves over a third of the time, and cost under half a point.
FEWEST_LAYERS_TO_TRIM, KEPT_SHARE, FROZEN_SHARE = 12, 2 / 3, 1 / 4
# bfloat16 is used only if it is this many times as fast: without CPU support it is slower. 8-bit
# weights are not used, since they labelled a quarter faster but lost two points.
LEAST_SPEED_UP = 1.2
Lesson = tuple[Window, np.ndarray]  # with each head's gold labels for its words


def _pretrained(kind: Any, name: str, **options: Any) -> Any:
    transformers.logging.set_verbosity_error()  # it would list the weights of the unused heads
    if not sys.stderr.isatty():
        transformers.logging.disable_progress_bar()
    try:
        return kind.from_pretrained(name, trust_remote_code=False, **options)
    except Exception as error:  # the libraries raise errors of many types
        cause = " ".join(str(error).split())[:400]
        if re.search("tiktoken|sentencepiece|protobuf", str(error), re.I) and _lacks_converters():
            cause = "Its tokenizer needs more packages: pip install sentencepiece protobuf"
        raise GuidedError(
            printable(
                f"Cannot load the teacher {name}. It must be an encoder on the Hugging Face hub or "
                f"in a folder, with safetensors weights and no code of its own. {cause}"
            )
        ) from None


def _lacks_converters() -> bool:
    return not all(map(find_spec, ("sentencepiece", "google"))) or not find_spec("google.protobuf")


def _best_device() -> torch.device:
    if torch.cuda.is_available():
        return torch.device("cuda")
    return torch.device("mps" if torch.backends.mps.is_available() else "cpu")


def _trim(encoder: Any) -> None:
    # Freeze the embeddings: they are most of the weights, and small data would move few of them.
    encoder.get_input_embeddings().requires_grad_(False)
    depth = getattr(encoder.config, "num_hidden_layers", 0)
    lists = [x for x in encoder.modules() if isinstance(x, torch.nn.ModuleList) and len(x) == depth]
    if len(lists) == 1 and depth >= FEWEST_LAYERS_TO_TRIM:
        (layers,) = lists
        del layers[round(KEPT_SHARE * depth) :]
        encoder.config.num_hidden_layers = len(layers)
        encoder.requires_grad_(False)
        layers[round(FROZEN_SHARE * depth) :].requires_grad_(True)


class Teacher(torch.nn.Module):
    def __init__(self, name: str, targets: Sequence[OutputHeads], seed: int) -> None:
        super().__init__()
        torch.manual_seed(seed)
        if "OMP_NUM_THREADS" not in os.environ:
            torch.set_num_threads(n_cores())
        self.targets, self._random = targets, Random(seed)
        self.tokenizer = _pretrained(transformers.AutoTokenizer, name)
        self.encoder = _pretrained(transformers.AutoModel, name, use_safetensors=True).float()
        config = self.encoder.config
        if getattr(config, "is_encoder_decoder", False) or self.tokenizer.sep_token_id is None:
            raise GuidedError(printable(f"The teacher {name} is no encoder, such as BERT is."))
        # Without its files, transformers makes up a tokenizer that knows only the special tokens.
        if len(self.tokenizer) < config.vocab_size / 2:
            sizes = (
                f"It knows {len(self.tokenizer):,} of the encoder's {config.vocab_size:,} pieces."
            )
            advice = "Save the tokenizer there too, with tokenizer.save_pretrained(folder)."
            raise GuidedError(
                printable(f"The teacher {name} lacks its tokenizer. {sizes} {advice}")
            )
        _trim(self.encoder)
        self._sizes = [size for target in targets for size in target.sizes]
        self.head = torch.nn.Linear(config.hidden_size, sum(self._sizes))
        n_positions = getattr(config, "max_position_embeddings", None) or -1  # -1 for no limit
        self._longest = min(LONGEST_WINDOW, n_positions - 2) if n_positions > 0 else LONGEST_WINDOW
        self._opening = [x for x in [self.tokenizer.cls_token_id] if x is not None]
        self.device = torch.device("cpu")
        self.eval()
        self.is_bfloat16 = False

    # Reading

    def _pieces_of(self, words: Sequence[str]) -> list[list[int]]:
        """Each word's pieces, read as if a space stood before it, as in a corpus of tokens."""
        if not (distinct := list(dict.fromkeys(words))):
            return []
        # After another word, since some tokenizers ignore `add_prefix_space`.
        texts = ["a", *(f"a {unescaped(word)}" for word in distinct)]
        first, *found = self.tokenizer(texts, add_special_tokens=False)["input_ids"]
        unknown = [self.tokenizer.unk_token_id or 0]
        pieces = {word: ids[len(first) :] for word, ids in zip(distinct, found, strict=True)}
        return [pieces[word][:MOST_PIECES_OF_A_WORD] or unknown for word in words]

    def _windows(self, docs: Sequence[Doc]) -> list[Window]:
        by_doc = [
            [words[i] for i in solid_tokens(doc)] for doc in docs for words in [words_of(doc)]
        ]
        pieces = iter(in_usual_case([word for words in by_doc for word in words], self._pieces_of))
        frame = self._opening, [self.tokenizer.sep_token_id]
        return [
            window
            for index, words in enumerate(by_doc)
            for window in windows_of(index, list(islice(pieces, len(words))), frame, self._longest)
        ]

    def _filled(self, windows: Sequence[Window]) -> list[tuple[Window, range]]:
        """Short windows joined, with their indices, to save padding and to practise long texts."""
        n_opening = len(self._opening)
        groups = grouped(windows, self._longest, n_opening + 1)
        return [(joined([windows[i] for i in own], n_opening), own) for own in groups]

    def forward(self, windows: Sequence[Window]) -> Sequence[torch.Tensor]:
        """For each head, a row of scores for each word that the windows answer for."""
        longest = max(len(window.pieces) for window in windows)
        length = min(-(-longest // LENGTH_STEP) * LENGTH_STEP, self._longest)
        ids = torch.full((len(windows), length), self.tokenizer.pad_token_id or 0)
        mask = torch.zeros_like(ids)
        for row, window in enumerate(windows):
            ids[row, : len(window.pieces)] = torch.tensor(window.pieces)
            mask[row, : len(window.pieces)] = 1
        with (
            torch.autocast(self.device.type, torch.bfloat16) if self.is_bfloat16 else nullcontext()
        ):
            states = self.encoder(ids.to(self.device), attention_mask=mask.to(self.device))[0]
        firsts = np.concatenate([row * length + x.firsts for row, x in enumerate(windows)])
        words = torch.dropout(
            states.flatten(0, 1)[firsts].float(), defaults.TEACHER_DROPOUT, self.training
        )
        return self.head(words).split(self._sizes, dim=1)

    # Fine-tuning

    def lessons(self, docs: Sequence[Doc]) -> list[Lesson]:
        gold = [np.stack([x for target in self.targets for x in target.gold(doc)]) for doc in docs]
        every = ((window, gold[window.doc][:, window.words]) for window in self._windows(docs))
        return [(window, labels) for window, labels in every if (labels != NO_LABEL).any()]

    def _steps(self, lessons: Sequence[Lesson]) -> list[list[Lesson]]:
        """The steps of one pass over the lessons, shuffled."""
        windows, labels = zip(*self._random.sample(lessons, len(lessons)), strict=True)
        full = [(x, np.hstack([labels[i] for i in own])) for x, own in self._filled(windows)]
        return list(minibatch(full, WINDOWS_PER_STEP))

    def wanted_steps(self, lessons: Sequence[Lesson]) -> int:
        n_in_pass = len(self._steps(lessons))
        most = max(defaults.TEACHER_MAX_PASSES * n_in_pass, defaults.TEACHER_STEPS // 2)
        return min(max(defaults.TEACHER_STEPS, defaults.TEACHER_MIN_PASSES * n_in_pass), most)

    def _add_gradient(self, step: Sequence[Lesson]) -> None:
        gold = torch.from_numpy(np.hstack([labels for _, labels in step])).long().to(self.device)
        pairs = zip(self([window for window, _ in step]), gold, strict=True)
        losses = (
            torch.nn.functional.cross_entropy(*pair, ignore_index=NO_LABEL, reduction="sum")
            for pair in pairs
        )
        (torch.stack(list(losses)).sum() / gold.shape[1]).backward()

    def _optimizer(self) -> torch.optim.Optimizer:
        own = [weights for weights in self.encoder.parameters() if weights.requires_grad]
        groups = [
            {"params": own, "lr": defaults.TEACHER_RATE},
            {"params": self.head.parameters(), "lr": defaults.TEACHER_HEAD_RATE},
        ]
        return torch.optim.AdamW(groups, fused=self.device.type != "mps")  # type: ignore[arg-type]

    def fine_tune(self, lessons: Sequence[Lesson], n_steps: int) -> Iterator[None]:
        """Train for `n_steps`, yielding after each step."""
        optimizer, n_warm = self._optimizer(), max(defaults.TEACHER_WARMUP_SHARE * n_steps, 1)
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer, lambda step: min((step + 1) / n_warm, (n_steps - step) / n_steps)
        )
        steps: list[list[Lesson]] = []
        self.train()
        for _ in range(n_steps):
            steps = steps or self._steps(lessons)
            self._add_gradient(steps.pop())
            torch.nn.utils.clip_grad_norm_(
                self.parameters(), 1.0, foreach=self.device.type != "mps"
            )
            optimizer.step()
            schedule.step()
            optimizer.zero_grad()
            yield
        self.eval()

    def _move_to(self, device: torch.device, step: Sequence[Lesson]) -> None:
        """Use a GPU only if a step works on it: it may lack an operation, or the memory."""
        if device.type == "cpu":
            return
        try:
            self.device = device
            self.to(device)._add_gradient(step)
        except RuntimeError:
            self.device = torch.device("cpu")
            self.to(self.device)
        self.zero_grad()

    def choose_precision(self, lessons: Sequence[Lesson]) -> tuple[float, float]:
        """Choose the device and precision. Returns the seconds for a step and to label a word."""
        step = self._steps(lessons)[0]
        self._move_to(_best_device(), step)
        windows = [window for window, _ in step]
        plain = _seconds(lambda: self._answers(windows))
        kind = self.device.type
        self.is_bfloat16 = kind == "cpu" or (kind == "cuda" and torch.cuda.is_bf16_supported())
        labelling = _seconds(lambda: self._answers(windows))
        if plain < LEAST_SPEED_UP * labelling:
            self.is_bfloat16, labelling = False, plain
        learning = _seconds(lambda: self._add_gradient(step))
        self.zero_grad()
        return learning, labelling / sum(len(window.words) for window in windows)

    def save(self, path: Path) -> None:
        learnt = {name: x.detach().cpu() for name, x in self.named_parameters() if x.requires_grad}
        write_whole(path, save(learnt))

    def load(self, path: Path) -> None:
        self.load_state_dict(load_file(path), strict=False)

    # Labelling

    def finish(self) -> None:
        """End training: store the encoder's weights in the precision that labelling uses."""
        if self.is_bfloat16:
            self.encoder.to(torch.bfloat16)

    def _answers(self, windows: Sequence[Window]) -> np.ndarray:
        with torch.inference_mode():
            return torch.cat([own.log_softmax(1) for own in self(windows)], 1).cpu().numpy()

    def label(self, docs: Sequence[Doc]) -> None:
        chances = [np.zeros((len(solid_tokens(x)), sum(self._sizes)), np.float32) for x in docs]
        windows = self._windows(docs)
        filled = sorted(self._filled(windows), key=lambda pair: len(pair[0].pieces))
        for batch in minibatch(filled, WINDOWS_PER_BATCH):
            parts = [windows[index] for _, own in batch for index in own]
            ends = np.cumsum([len(part.words) for part in parts])
            answers = self._answers([window for window, _ in batch])
            for part, own in zip(parts, np.split(answers, ends), strict=False):
                chances[part.doc][part.words] = own
        for doc, own in zip(docs, chances, strict=True):
            heads = iter(np.split(own, np.cumsum(self._sizes), axis=1))
            for target in self.targets:
                target.write(doc, list(islice(heads, len(target.sizes))))


def _seconds(work: Callable[[], object]) -> float:
    """The time that a second run of `work` takes, since the first compiles its kernels."""
    work()
    started = time.perf_counter()
    work()
    return time.perf_counter() - started
