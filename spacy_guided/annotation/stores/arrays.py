"""The token store that makes no Doc, and adds nothing to the vocabulary."""

from collections.abc import Mapping, Sequence
from itertools import repeat
from math import nan

import numpy as np
from spacy.attrs import IDX, IS_LOWER, LENGTH, ORTH, SENT_START, SPACY
from spacy.vocab import Vocab

from ...tokenization.interning import hash_word
from ...tokenization.run_cache import TokenArrays
from .base import Spans, TokenStore


class _BatchStrings(dict[int, str]):
    """The strings that are added for one batch, over the tokenizer's words and the labels."""

    def __init__(self, words: dict[int, str], vocab: Vocab) -> None:
        self._words, self._labels = words, vocab.strings

    def __missing__(self, key: int) -> str:
        return self._words.get(key) or self._labels[key]


class ArrayTokenStore(TokenStore):
    """A batch of texts whose tokens and annotation are plain arrays.

    It has the attributes of `TokenArrays`. Any other is 0 until it is written.
    """

    def __init__(
        self, texts: Sequence[str], tokens: TokenArrays, vocab: Vocab, wants_confidence: bool
    ) -> None:
        self._texts, self._columns, self.offsets = texts, tokens.columns, tokens.offsets
        self.vocabs, self.strings = [vocab], _BatchStrings(tokens.words, vocab)
        self.wants_confidence = wants_confidence
        self._groups: dict[str, Spans] = {}
        self._token_confidences: dict[str, np.ndarray] = {}
        self._span_confidences: dict[tuple[int, ...], float] = {}

    def texts(self) -> Sequence[str]:
        return self._texts

    def read(self, attributes: Sequence[int]) -> Sequence[np.ndarray]:
        for attribute in attributes:
            if attribute not in self._columns:
                self._columns[attribute] = np.zeros(self.offsets[-1], dtype=np.uint64)
        return [self._columns[attribute] for attribute in attributes]

    def write(self, attributes: Sequence[int], values: Sequence[np.ndarray]) -> None:
        self._columns.update(zip(attributes, values, strict=True))

    def set_sentence_starts(self, values: np.ndarray) -> None:
        self._columns[SENT_START] = values

    def add_strings(self, strings: Mapping[int, str]) -> None:
        self.strings.update(strings)

    def split_tokens(self, offsets: Mapping[int, Sequence[int]]) -> None:
        """Split tokens that have no annotation yet."""
        starts = self._columns[IDX].view(np.int64)
        cuts: list[tuple[int, int, int]] = []  # the token to cut, the text, and the offset
        for text, text_offsets in sorted(offsets.items()):
            first, stop = self.offsets[text : text + 2]
            tokens = first + starts[first:stop].searchsorted(text_offsets) - 1
            cuts += zip(tokens.tolist(), repeat(text), text_offsets)
        # Each cut inserts a copy of its token after it. Both are then shortened.
        cut_tokens = np.array([token for token, _, _ in cuts], dtype=np.int64)
        sources = np.sort(np.concatenate([np.arange(len(starts)), cut_tokens]))
        columns = self._columns = {key: values[sources] for key, values in self._columns.items()}
        self.offsets = sources.searchsorted(self.offsets).tolist()
        for n_earlier, (token, text, offset) in enumerate(cuts):
            left, right = token + n_earlier, token + n_earlier + 1
            start = int(columns[IDX][left])
            end = start + int(columns[LENGTH][left])
            self._set_word(left, start, self._texts[text][start:offset])
            self._set_word(right, offset, self._texts[text][offset:end])
            columns[SPACY][left] = columns[SENT_START][right] = 0

    def _set_word(self, token: int, start: int, word: str) -> None:
        orth = hash_word(word)
        self.strings[orth] = word
        values = {ORTH: orth, IDX: start, LENGTH: len(word), IS_LOWER: word.islower()}
        for attribute, value in values.items():
            self._columns[attribute][token] = value

    def span_groups(self) -> dict[str, tuple[Spans, Sequence[bool]]]:
        return {key: (spans, [True] * len(self._texts)) for key, spans in self._groups.items()}

    def set_span_group(self, key: str, spans: Spans, has_entities: bool = False) -> None:
        self._groups[key] = spans

    def token_confidences(self, attribute: str) -> np.ndarray:
        if attribute not in self._token_confidences:
            return np.full(self.offsets[-1], nan)
        return self._token_confidences[attribute]

    def set_token_confidences(self, attribute: str, values: np.ndarray) -> None:
        self._token_confidences[attribute] = values

    def span_confidences(self, spans: Spans) -> np.ndarray:
        return np.array(list(map(self._span_confidences.get, spans.rows(), repeat(nan))))

    def set_span_confidences(self, spans: Spans, values: np.ndarray) -> None:
        self._span_confidences.update(zip(spans.rows(), values.tolist(), strict=True))
