"""Builds a language's vector table from a pretrained encoder, once, in the disk cache.

The encoded words are cached in chunks until the table is complete, so an interrupted build resumes.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, partial
from hashlib import sha256
from itertools import islice
from pathlib import Path
from random import Random
from typing import Any

import numpy as np
import srsly
from spacy.util import minibatch
from tqdm import tqdm

from .... import defaults
from ....errors import Echo, GuidedError, printable
from ....storage.cache import delete_cached, load_cached
from ....storage.packing import pack_matrix, unpack_matrix
from ....tokenization.normalization import normalize_word
from ....tokenization.unspaced_scripts import is_mostly_unspaced
from ....util.pretrained import TORCH_PACKAGES, check_installed
from . import word_lists
from .arithmetic import quantize
from .table import VectorTable

ENCODER_PACKAGES = (*TORCH_PACKAGES, "wordfreq")
CACHE_VERSION = 1  # raise it whenever a table would come out differently
WORDS_PER_CHUNK = 4000
# No word costs the encoder fewer tokens than this: a piece and the two special tokens.
MIN_TOKENS_PER_WORD = 3


class EncoderTableBuilder:
    """Makes the vector table of one language and one encoder.

    encoder (str): The encoder's name on the Hugging Face hub, or its folder.
    lang (str): spaCy's code for the language.
    echo (Callable[[str], None]): Announces a wait of minutes.
    """

    def __init__(self, encoder: str, lang: str, echo: Echo) -> None:
        self._encoder_name, self._lang, self._echo = encoder, lang, echo
        self._cache_name = f"vectors-{_digest([CACHE_VERSION, encoder, lang])}"
        self._partial_results: list[str] = []
        is_folder = Path(encoder).is_absolute()
        self.files = sorted(filter(Path.is_file, Path(encoder).iterdir())) if is_folder else []

    @cached_property
    def _encoder(self) -> Any:
        check_installed("Building word vectors from an encoder", ENCODER_PACKAGES)
        from .encoder import WordEncoder

        return WordEncoder(self._encoder_name)

    @cached_property
    def _state(self) -> dict[str, Any]:
        state = load_cached(self._cache_name, self.files, self._build)
        self._delete_partial_results()
        return state

    def load_table(self) -> VectorTable:
        """Return the table from the cache, or build it."""
        return VectorTable.from_state(self._state["table"])

    def with_words(self, words: Iterable[str]) -> VectorTable:
        """Return the table with the encoder's vectors of more words, given from the commonest."""
        table = self.load_table()
        listed = {entry.word for entry in table.spellings}
        forms = word_lists.distinct_forms(words if table.is_cased else map(str.lower, words), False)
        new = self._within_budget([x for x in forms if x not in listed], defaults.RAW_TEXT_TOKENS)
        table = table.with_words(new, self._encode(new, self._state["projection"]))
        self._delete_partial_results()
        return table

    def _build(self) -> dict[str, Any]:
        check_installed("Building word vectors from an encoder", ENCODER_PACKAGES)
        self._echo(
            f"Building the table for '{self._lang}' from {self._encoder_name}. This takes some "
            f"minutes, once, and resumes if it is interrupted."
        )
        all_pieces, common = self._encoder.piece_ids(), word_lists.common_words(self._lang)
        pieces = word_lists.pieces_of_language(all_pieces, self._lang, common)
        frequent, names, rare = self._choose_words(common, pieces)
        if len(listed := frequent + names) < 2:
            problem = f"The encoder {self._encoder_name} knows no words of '{self._lang}'."
            raise GuidedError(printable(problem))
        words = listed + rare
        # The axes and the k-means groups are fitted without the names, which would dominate them.
        n_fitted = max(len(frequent), 2)
        sample = Random(0).sample(listed[:n_fitted], min(WORDS_PER_CHUNK, n_fitted))
        projection = self._cached(sample, lambda: _fit_whitening(self._encoder.encode(sample)))
        points = self._encode(words, projection)
        composer = self._encoder.train_composer({x: all_pieces[x] for x in pieces}, words, points)
        spellings = list(map(normalize_word, listed))
        table = VectorTable.from_points(spellings, points[: len(listed)], composer, n_fitted)
        return {"table": table.to_state(), "projection": projection}

    def _choose_words(self, common: list[str], pieces: list[str]) -> tuple[list[str], ...]:
        """Choose the words to encode.

        RETURNS (tuple): The frequent words and the likely names, which the table lists, and rare
            words that serve only to train the composer.
        """
        is_cased, random = self._encoder.is_cased, Random(0)
        if common:
            forms = word_lists.distinct_forms(common, is_cased)
        else:
            forms = word_lists.distinct_forms((x[1:] for x in pieces if x[0] == " "), False)
        forms = list(filter(str.strip, forms))
        frequent = self._within_budget(forms, defaults.COMMON_WORD_TOKENS)
        # Rare words are listed only with a capital, since a name is hard to type from its pieces.
        capitalised = [x for x in forms[len(frequent) :] if not x.islower() or not is_cased]
        names = self._within_budget(capitalised, defaults.RARE_NAME_TOKENS)
        names += self._within_budget(word_lists.name_pieces(pieces), defaults.NAME_PIECE_TOKENS)
        listed = word_lists.distinct_forms([*frequent, *names], False)
        is_listed, n_rare = set(listed), defaults.RARE_WORD_TOKENS // MIN_TOKENS_PER_WORD
        rare = [x for x in forms if x not in is_listed]
        rare = random.sample(rare, min(n_rare, len(rare)))
        # A script without spaces is read in runs of several words, which no list has.
        is_unspaced = is_mostly_unspaced("".join(frequent))
        n_pseudo = min(n_rare if is_unspaced else n_rare - len(rare), len(frequent))
        rare += islice(word_lists.pseudo_words(frequent, pieces, random), n_pseudo)
        random.shuffle(rare)
        rare = self._within_budget(rare, defaults.RARE_WORD_TOKENS)
        return frequent, listed[len(frequent) :], rare

    def _within_budget(self, words: list[str], n_tokens: int) -> list[str]:
        """Return the first words, as many as the encoder can read in this many tokens."""
        costs = self._encoder.costs(words[: n_tokens // MIN_TOKENS_PER_WORD])
        return words[: costs.cumsum().searchsorted(n_tokens, side="right")]

    def _encode(self, words: Sequence[str], projection: dict[str, Any]) -> np.ndarray:
        """Return the words' quantized vectors."""
        mean, axes = (unpack_matrix(projection[key], np.float32) for key in ("mean", "axes"))

        def encode_chunk(chunk: list[str]) -> dict[str, Any]:
            return pack_matrix(quantize((self._encoder.encode(chunk) - mean) @ axes.T))

        parts = [np.zeros((0, len(axes)), dtype=np.int16)]
        with tqdm(
            desc="Encoding", total=len(words), unit=" words", leave=False, disable=None
        ) as bar:
            for chunk in minibatch(words, WORDS_PER_CHUNK):
                state = self._cached([chunk, projection], partial(encode_chunk, chunk))
                parts.append(unpack_matrix(state, np.int16))
                bar.update(len(chunk))
        return np.vstack(parts)

    def _cached(self, inputs: Any, make: Callable[[], Any]) -> dict[str, Any]:
        """Load or make a partial result, which depends on these inputs."""
        self._partial_results.append(f"{self._cache_name}-{_digest(inputs)}")
        return load_cached(self._partial_results[-1], self.files, make)

    def _delete_partial_results(self) -> None:
        while self._partial_results:
            delete_cached(self._partial_results.pop())


def _fit_whitening(vectors: np.ndarray) -> dict[str, Any]:
    """Find the vectors' mean, and their first principal axes, scaled to give equal variances."""
    variances, axes = np.linalg.eigh(np.cov(vectors.T))
    kept = np.argsort(-variances)[: defaults.ENCODER_VECTOR_WIDTH]
    # Layer normalization leaves an axis with no variance, which whitening would fill with noise.
    kept = kept[variances[kept] > 1e-4 * variances.max()]
    scaled = (axes[:, kept] / np.sqrt(variances[kept])).T
    return {
        "mean": pack_matrix(vectors.mean(axis=0)),
        "axes": pack_matrix(np.ascontiguousarray(scaled, dtype=np.float32)),
    }


def _digest(value: Any) -> str:
    return sha256(srsly.msgpack_dumps(value)).hexdigest()[:16]
