"""A teacher that is fine-tuned from a pretrained encoder. It needs the extra `teacher`."""

from collections.abc import Iterator, Sequence
from contextlib import nullcontext
from itertools import islice
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import torch
from safetensors.torch import load_file, save
from spacy.tokens import Doc
from spacy.util import minibatch

from ... import defaults
from ...features.batch import NO_LABEL
from ...storage.files import write_atomic
from ...tokenization.detokenization import words_of
from ...tokenization.normalization import is_blank, unescape_ptb
from ...util.pretrained import (
    MIN_BFLOAT16_SPEED_UP,
    keep_lowest_layers,
    load_encoder,
    time_call,
    word_pieces,
)
from .heads import OutputHeads, non_space_indices
from .truecasing import truecased_pieces
from .windows import (
    MAX_PIECES_PER_WORD,
    Window,
    max_window_pieces,
    pack_windows,
    pad_windows,
    split_into_windows,
)

WINDOWS_PER_TRAINING_STEP, WINDOWS_PER_PREDICTION_BATCH = 2, 8
# The top layers specialise in masked words, and the lowest have little to learn. Dropping the top
# and freezing the lowest saves over a third of the time, and cost under half a point.
MIN_LAYERS_TO_TRIM, KEPT_LAYER_SHARE, FROZEN_LAYER_SHARE = 12, 2 / 3, 1 / 4
GoldWindow = tuple[Window, np.ndarray]  # with each head's gold labels for its words


def _best_device() -> torch.device:
    if torch.cuda.is_available():
        return torch.device("cuda")
    return torch.device("mps" if torch.backends.mps.is_available() else "cpu")


def _trim_and_freeze_layers(encoder: Any) -> None:
    # Freeze the embeddings: they are most of the weights, and small data would move few of them.
    encoder.get_input_embeddings().requires_grad_(False)
    depth = getattr(encoder.config, "num_hidden_layers", 0)
    if depth < MIN_LAYERS_TO_TRIM:
        return
    if layers := keep_lowest_layers(encoder, round(KEPT_LAYER_SHARE * depth)):
        encoder.requires_grad_(False)
        layers[round(FROZEN_LAYER_SHARE * depth) :].requires_grad_(True)


class EncoderTeacher(torch.nn.Module):
    """A pretrained transformer with linear heads, which labels each word by its first piece."""

    def __init__(self, name: str, outputs: Sequence[OutputHeads], seed: int) -> None:
        """Load the encoder `name` from the hub or a folder, and add heads for the `outputs`."""
        super().__init__()
        torch.manual_seed(seed)
        self.source, self.outputs, self._random = {"name": name}, outputs, Random(seed)
        self.tokenizer, self.encoder = load_encoder(name, "teacher")
        config = self.encoder.config
        _trim_and_freeze_layers(self.encoder)
        self._sizes = [size for output in outputs for size in output.sizes]
        self.head = torch.nn.Linear(config.hidden_size, sum(self._sizes))
        self._max_length = max_window_pieces(config)
        self._prefix = [] if self.tokenizer.cls_token_id is None else [self.tokenizer.cls_token_id]
        self.device = torch.device("cpu")
        self.eval()
        self.is_bfloat16 = False

    def _word_pieces(self, words: Sequence[str]) -> list[list[int]]:
        distinct = list(dict.fromkeys(words))
        pieces = word_pieces(self.tokenizer, list(map(unescape_ptb, distinct)), MAX_PIECES_PER_WORD)
        by_word = dict(zip(distinct, pieces, strict=True))
        return [by_word[word] for word in words]

    def _make_windows(self, docs: Sequence[Doc]) -> list[Window]:
        by_doc = [[word for word in words_of(doc) if not is_blank(word)] for doc in docs]
        pieces = iter(truecased_pieces([x for words in by_doc for x in words], self._word_pieces))
        special = self._prefix, [self.tokenizer.sep_token_id]
        windows: list[Window] = []
        for index, words in enumerate(by_doc):
            doc_pieces = list(islice(pieces, len(words)))
            windows += split_into_windows(index, doc_pieces, special, self._max_length)
        return windows

    def forward(self, windows: Sequence[Window]) -> Sequence[torch.Tensor]:
        """Return, for each head, a row of scores for each word that the windows predict."""
        ids, mask = map(torch.from_numpy, pad_windows(windows, self.tokenizer, self._max_length))
        length, device = ids.shape[1], self.device
        with torch.autocast(device.type, torch.bfloat16) if self.is_bfloat16 else nullcontext():
            states = self.encoder(ids.to(device), attention_mask=mask.to(device))[0]
        firsts = np.concatenate([row * length + x.firsts for row, x in enumerate(windows)])
        words = states.flatten(0, 1)[firsts].float()
        words = torch.dropout(words, defaults.TEACHER_DROPOUT, self.training)
        return self.head(words).split(self._sizes, dim=1)

    def make_examples(self, docs: Sequence[Doc]) -> list[GoldWindow]:
        """Convert gold Docs to windows of word pieces with their labels, for fine-tuning."""
        gold = [np.stack([x for out in self.outputs for x in out.gold_labels(doc)]) for doc in docs]
        pairs = ((window, gold[window.doc][:, window.words]) for window in self._make_windows(docs))
        return [(window, labels) for window, labels in pairs if (labels != NO_LABEL).any()]

    def _shuffled_batches(self, examples: Sequence[GoldWindow]) -> list[list[GoldWindow]]:
        windows, labels = zip(*self._random.sample(examples, len(examples)), strict=True)
        packed = pack_windows(windows, self._max_length, len(self._prefix))
        full = [(window, np.hstack([labels[i] for i in indices])) for window, indices in packed]
        return list(minibatch(full, WINDOWS_PER_TRAINING_STEP))

    def choose_n_steps(self, examples: Sequence[GoldWindow]) -> int:
        """Return the number of fine-tuning steps that suits this much data, given enough time."""
        per_pass = len(self._shuffled_batches(examples))
        max_steps = max(defaults.TEACHER_MAX_PASSES * per_pass, defaults.TEACHER_STEPS // 2)
        return min(max(defaults.TEACHER_STEPS, defaults.TEACHER_MIN_PASSES * per_pass), max_steps)

    def _backprop(self, batch: Sequence[GoldWindow]) -> None:
        gold = torch.from_numpy(np.hstack([labels for _, labels in batch])).long().to(self.device)
        losses = [
            torch.nn.functional.cross_entropy(scores, ids, ignore_index=NO_LABEL, reduction="sum")
            for scores, ids in zip(self([window for window, _ in batch]), gold, strict=True)
        ]
        (torch.stack(losses).sum() / gold.shape[1]).backward()

    def _create_optimizer(self) -> torch.optim.Optimizer:
        trainable = [weights for weights in self.encoder.parameters() if weights.requires_grad]
        groups = [
            {"params": trainable, "lr": defaults.TEACHER_LEARN_RATE},
            {"params": self.head.parameters(), "lr": defaults.TEACHER_HEAD_LEARN_RATE},
        ]
        return torch.optim.AdamW(groups, fused=self.device.type != "mps")  # type: ignore[arg-type]

    def fine_tune(self, examples: Sequence[GoldWindow], n_steps: int) -> Iterator[None]:
        """Train the teacher for `n_steps`, and yield after each step."""
        optimizer, is_mps = self._create_optimizer(), self.device.type == "mps"
        n_warmup = max(defaults.TEACHER_WARMUP_SHARE * n_steps, 1)
        schedule = torch.optim.lr_scheduler.LambdaLR(
            optimizer, lambda step: min((step + 1) / n_warmup, (n_steps - step) / n_steps)
        )
        batches: list[list[GoldWindow]] = []
        self.train()
        for _ in range(n_steps):
            batches = batches or self._shuffled_batches(examples)
            self._backprop(batches.pop())
            torch.nn.utils.clip_grad_norm_(self.parameters(), 1.0, foreach=not is_mps)
            optimizer.step()
            schedule.step()
            optimizer.zero_grad()
            yield
        self.eval()

    def _try_device(self, device: torch.device, batch: Sequence[GoldWindow]) -> None:
        """Move to a GPU only if a training step works there: it may lack an operation or memory."""
        if device.type == "cpu":
            return
        try:
            self.device = device
            self.to(device)._backprop(batch)
        except RuntimeError:
            self.device = torch.device("cpu")
            self.to(self.device)
        self.zero_grad()

    def choose_device_and_dtype(self, examples: Sequence[GoldWindow]) -> tuple[float, float]:
        """Choose the device and the floating-point precision, by timing one batch.

        RETURNS (tuple[float, float]): The seconds for one training step, and to label one word.
        """
        batch = self._shuffled_batches(examples)[0]
        self._try_device(_best_device(), batch)
        windows = [window for window, _ in batch]
        float32_time = time_call(lambda: self._predict_log_probs(windows))
        kind = self.device.type
        self.is_bfloat16 = kind == "cpu" or (kind == "cuda" and torch.cuda.is_bf16_supported())
        predict_time = time_call(lambda: self._predict_log_probs(windows))
        if float32_time < MIN_BFLOAT16_SPEED_UP * predict_time:
            self.is_bfloat16, predict_time = False, float32_time
        step_time = time_call(lambda: self._backprop(batch))
        self.zero_grad()
        return step_time, predict_time / sum(len(window.words) for window in windows)

    def save(self, path: Path) -> None:
        """Write the fine-tuned weights, without the frozen ones, to a safetensors file."""
        tuned = {name: x.detach().cpu() for name, x in self.named_parameters() if x.requires_grad}
        write_atomic(path, save(tuned))

    def load(self, path: Path) -> None:
        """Load fine-tuned weights from a safetensors file, over the pretrained ones."""
        self.load_state_dict(load_file(path), strict=False)

    def finish_training(self) -> None:
        """Convert the encoder's weights to the floating-point precision that prediction uses."""
        if self.is_bfloat16:
            self.encoder.to(torch.bfloat16)

    def _predict_log_probs(self, windows: Sequence[Window]) -> np.ndarray:
        with torch.inference_mode():
            return torch.cat([scores.log_softmax(1) for scores in self(windows)], 1).cpu().numpy()

    def label(self, docs: Sequence[Doc]) -> list[Doc]:
        """Annotate the Docs in place with the teacher's predictions, and return them."""
        n_labels, windows = sum(self._sizes), self._make_windows(docs)
        by_doc = [np.zeros((len(non_space_indices(doc)), n_labels), np.float32) for doc in docs]
        packed = pack_windows(windows, self._max_length, len(self._prefix))
        packed.sort(key=lambda pair: len(pair[0].pieces))
        for batch in minibatch(packed, WINDOWS_PER_PREDICTION_BATCH):
            parts = [windows[index] for _, indices in batch for index in indices]
            ends = np.cumsum([len(part.words) for part in parts])
            log_probs = self._predict_log_probs([window for window, _ in batch])
            for part, rows in zip(parts, np.split(log_probs, ends), strict=False):
                by_doc[part.doc][part.words] = rows
        for doc, log_probs in zip(docs, by_doc, strict=True):
            heads = iter(np.split(log_probs, np.cumsum(self._sizes), axis=1))
            for output in self.outputs:
                output.annotate(doc, list(islice(heads, len(output.sizes))))
        return list(docs)
