"""Runs words through a pretrained encoder, and trains the network that imitates it.

It needs the extra `teacher`.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import torch
from spacy.util import minibatch
from tqdm import trange

from .... import defaults
from ....util.pretrained import (
    MIN_BFLOAT16_SPEED_UP,
    keep_lowest_layers,
    load_encoder,
    time_call,
    word_pieces,
)
from . import subwords
from .subwords import MAX_PIECES, PieceSplitter, SubwordComposer

PIECES_PER_BATCH = 2048
N_TIMED_WORDS = 32


class WordEncoder:
    """The lower layers of a pretrained encoder, which read each word alone.

    name (str): The encoder's name on the Hugging Face hub, or its folder.
    """

    def __init__(self, name: str) -> None:
        self._tokenizer, self._model = load_encoder(name, "encoder")
        keep_lowest_layers(self._model.eval(), defaults.VECTOR_ENCODER_LAYERS)
        cls_id = self._tokenizer.cls_token_id
        self._prefix = [] if cls_id is None else [cls_id]
        self._suffix = [self._tokenizer.sep_token_id]
        self.is_cased = self._split(["Ab"]) != self._split(["ab"])
        self._choose_dtype()

    def _choose_dtype(self) -> None:
        """Use bfloat16 if it is faster on this CPU."""
        sample = self._split(["a"]) * N_TIMED_WORDS
        float32_time = time_call(lambda: self._encode_batch(sample))
        weights = self._model.state_dict()
        self._model.bfloat16()
        if float32_time < MIN_BFLOAT16_SPEED_UP * time_call(lambda: self._encode_batch(sample)):
            self._model.float().load_state_dict(weights)

    def _split(self, words: Sequence[str]) -> list[list[int]]:
        return word_pieces(self._tokenizer, words, MAX_PIECES)

    def costs(self, words: Sequence[str]) -> np.ndarray:
        """Return the number of tokens that the encoder must read for each word."""
        n_special = len(self._prefix) + len(self._suffix)
        return np.array([len(pieces) + n_special for pieces in self._split(words)], dtype=int)

    def piece_ids(self) -> dict[str, int]:
        """Return the encoder's subword pieces as text, with a space before a word's first."""
        tokenizer = self._tokenizer
        pieces: dict[str, int] = {}
        special, first = set(tokenizer.all_special_ids), tokenizer.tokenize("a")
        start = len(tokenizer.convert_tokens_to_string(first))
        for token, number in sorted(tokenizer.get_vocab().items(), key=lambda item: item[1]):
            text = tokenizer.convert_tokens_to_string([*first, token])[start:]
            # A byte-level tokenizer has pieces that are a part of one character.
            if number not in special and text.strip() and "\ufffd" not in text:
                pieces.setdefault(text, number)
        return pieces

    def encode(self, words: Sequence[str]) -> np.ndarray:
        """Return each word's vector: the mean of its pieces' states in the last layer kept."""
        pieces, by_length = self._split(words), defaultdict(list)
        for index, ids in enumerate(pieces):
            by_length[len(ids)].append(index)
        vectors = np.zeros((len(words), self._model.config.hidden_size), dtype=np.float32)
        for length, indices in by_length.items():
            for batch in minibatch(indices, PIECES_PER_BATCH // (length + 2)):
                vectors[batch] = self._encode_batch([pieces[index] for index in batch])
        return vectors

    def _encode_batch(self, pieces: Sequence[list[int]]) -> np.ndarray:
        """Encode words that have equally many pieces."""
        ids = torch.tensor([self._prefix + word + self._suffix for word in pieces])
        with torch.inference_mode():
            states = self._model(ids, attention_mask=torch.ones_like(ids))[0]
        return states[:, len(self._prefix) : -len(self._suffix)].float().mean(dim=1).numpy()

    def train_composer(
        self, piece_ids: dict[str, int], words: Sequence[str], points: np.ndarray
    ) -> SubwordComposer:
        """Train a network to predict words' vectors from the input embeddings of their pieces.

        piece_ids (dict[str, int]): The pieces to keep, with their ids in the encoder.
        words (Sequence[str]): The words to learn from.
        points (np.ndarray): Their vectors.
        """
        splitter = PieceSplitter.from_pieces(list(piece_ids), self.is_cased)
        table = self._model.get_input_embeddings().weight.detach()
        embeddings = table[[0, *piece_ids.values()]].float()
        embeddings = (embeddings - embeddings.mean(dim=0)) / embeddings.std()
        starts_word = torch.tensor([False, *(piece[0] == " " for piece in piece_ids)])
        with torch.random.fork_rng(devices=[]):  # leave the caller's random numbers alone
            torch.manual_seed(0)
            network = _ComposerNetwork(embeddings, starts_word, points.shape[1])
            network.fit(torch.tensor(splitter.split(words)).long(), torch.tensor(points).float())
        with torch.no_grad():
            vectors = network.piece_vectors(torch.arange(len(embeddings)))
        weights = (x.detach().numpy() for x in (vectors, network.hidden.weight, network.out.weight))
        return SubwordComposer.from_weights(splitter, *weights)


class _ComposerNetwork(torch.nn.Module):
    """The floating-point form of `SubwordComposer`, for training.

    A piece's vector is a linear function of its input embedding, so a piece that no training word
    has still gets a useful one.
    """

    def __init__(self, embeddings: torch.Tensor, starts_word: torch.Tensor, width: int) -> None:
        super().__init__()
        self._embeddings, self._starts_word = embeddings, starts_word
        self._pooling = torch.tensor(subwords.POOLING_WEIGHTS / subwords.POOLING_SCALE)
        self._count_inputs = torch.tensor(subwords.COUNT_INPUTS / subwords.INPUT_SCALE)
        # One half of the outputs serves the pieces that start a word, and one half the others.
        self.pieces = torch.nn.Linear(embeddings.shape[1], 2 * defaults.PIECE_WIDTH)
        n_inputs = self._pooling.shape[1] * defaults.PIECE_WIDTH + self._count_inputs.shape[1]
        self.hidden = torch.nn.Linear(n_inputs, defaults.COMPOSER_HIDDEN_WIDTH, bias=False)
        self.out = torch.nn.Linear(n_inputs + defaults.COMPOSER_HIDDEN_WIDTH, width, bias=False)

    def piece_vectors(self, numbers: torch.Tensor) -> torch.Tensor:
        initial, other = self.pieces(self._embeddings[numbers]).chunk(2, dim=1)
        return torch.where(self._starts_word[numbers, None], initial, other)

    def forward(self, pieces: torch.Tensor) -> torch.Tensor:
        numbers, inverse = pieces.unique(return_inverse=True)
        vectors = torch.nn.functional.embedding(inverse, self.piece_vectors(numbers))
        counts = pieces.count_nonzero(dim=1)
        pooled = (self._pooling[counts] @ vectors).flatten(1)
        inputs = torch.cat([pooled, self._count_inputs[counts]], dim=1)
        return self.out(torch.cat([inputs, self.hidden(inputs).relu()], dim=1))

    def fit(self, pieces: torch.Tensor, targets: torch.Tensor) -> None:
        """Maximise the cosine between the composed vectors and the targets."""
        batch_size = defaults.COMPOSER_BATCH_SIZE
        n_steps = max(
            defaults.COMPOSER_PASSES * len(pieces) // batch_size, defaults.COMPOSER_MIN_STEPS
        )
        optimizer = torch.optim.AdamW(self.parameters(), weight_decay=defaults.COMPOSER_DECAY)
        schedule = torch.optim.lr_scheduler.OneCycleLR(
            optimizer, defaults.COMPOSER_LEARN_RATE, total_steps=n_steps, pct_start=0.1
        )
        for _ in trange(n_steps, desc="Learning subwords", leave=False, disable=None):
            batch = torch.randint(len(pieces), (batch_size,))
            (-torch.cosine_similarity(self(pieces[batch]), targets[batch]).mean()).backward()
            optimizer.step()
            schedule.step()
            optimizer.zero_grad()
