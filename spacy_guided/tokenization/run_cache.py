"""A bounded cache of how runs of characters are tokenised, which fills Docs or plain arrays."""

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import IDS
from spacy.tokens import Doc

from ..kernel.runs import ATTRIBUTES, TokenizationCache
from .interning import hash_word

# spaCy stops at 10,000 runs of characters. One takes 200 to 300 bytes.
CACHE_SIZE = 200_000
_ATTRIBUTE_IDS = [IDS[name] for name in ATTRIBUTES]


class TokenArrays(NamedTuple):
    """The tokens of several texts, with the values that their Docs would have.

    columns (dict[int, np.ndarray]): The values of the tokens, by the id of a spaCy attribute.
    offsets (list[int]): Where each text's tokens start, and then the end.
    words (dict[int, str]): The word for each ORTH hash, among others. No vocabulary need have it.
    """

    columns: dict[int, np.ndarray]
    offsets: list[int]
    words: dict[int, str]


class RunCache:
    """Tokenises texts, and splits each run of characters once. Several threads may share it.

    The arguments are those of `kernel.runs.TokenizationCache`.
    """

    def __init__(
        self,
        split: Callable[[list[str]], tuple[list[str], int, int]],
        links: Sequence[tuple[int, int]] = (),
        by_character: bool = False,
    ) -> None:
        self._new = partial(TokenizationCache, split, links, hash_word, CACHE_SIZE, by_character)
        self._cache = self._new()

    def _cache_with_room(self) -> TokenizationCache:
        if self._cache.is_full:
            self._cache = self._new()
        return self._cache

    def make_doc(self, text: str, vocab: Any) -> Doc:
        # A Doc is built faster from hashes than from words, but a memory zone frees their strings.
        intern = None if vocab.in_memory_zone else vocab.strings.add
        words, spaces, norms = self._cache_with_room().read(text, intern)
        doc = Doc(vocab, words, spaces)
        for index, norm in norms:
            doc[index].norm_ = norm
        return doc

    def make_arrays(self, texts: Iterable[str]) -> TokenArrays:
        cache = self._cache_with_room()
        table, offsets = cache.read_arrays(texts)
        return TokenArrays(dict(zip(_ATTRIBUTE_IDS, table, strict=True)), offsets, cache.words)
