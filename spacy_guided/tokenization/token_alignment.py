"""Aligns two tokenisations of one text, character by character."""

from functools import cached_property
from os.path import commonprefix

import numpy as np
from spacy.attrs import ORTH
from spacy.tokens import Doc

from ..errors import GuidedError
from .detokenization import words_of
from .normalization import INVISIBLE_SEPARATORS


class TextMismatchError(GuidedError):
    """Raised when a Doc and its reference differ in more than whitespace and case."""


class TokenAlignment:
    """Aligns a Doc's tokens with the gold tokens of the same text.

    For each token of `doc`, `first` and `last` are the gold tokens that it starts and ends in.

        gold     Jean-Claude    could  n't
        doc      Jean  -  Claude  couldn't
        first    0     0  0       1
        last     0     0  0       2

    Offsets leave whitespace out, since tokenizers differ on it. So a whitespace token covers
    nothing: `is_non_space` is false for it, and its `first` and `last` mean nothing.
    """

    def __init__(self, doc: Doc, gold: Doc) -> None:
        words = _words_without_whitespace(doc)
        gold_words = words if same_tokens(doc, gold) else _words_without_whitespace(gold)
        self.starts, self.ends = _char_offsets(words)
        self.gold_starts, self.gold_ends = _char_offsets(gold_words)
        _check_same_text("".join(words), "".join(gold_words))
        self.is_non_space = self.ends > self.starts
        highest = max(len(gold) - 1, 0)
        self.first = self.gold_ends.searchsorted(self.starts, side="right").clip(max=highest)
        self.last = self.gold_ends.searchsorted(self.ends).clip(max=highest)

    @property
    def shares_gold_start(self) -> np.ndarray:
        """Whether each token starts at the same character as a gold token."""
        return self.is_non_space & (self.starts == self.gold_starts[self.first])

    @cached_property
    def shares_gold_end(self) -> np.ndarray:
        """Whether each token ends at the same character as a gold token."""
        return self.is_non_space & (self.ends == self.gold_ends[self.last])

    @property
    def is_gold_token(self) -> np.ndarray:
        """Whether each token covers exactly one whole gold token."""
        return self.shares_gold_start & self.shares_gold_end & (self.first == self.last)

    @cached_property
    def merged_tokens(self) -> list[tuple[int, int]]:
        """The index of each token that overlaps several gold tokens, and how many it overlaps."""
        tokens = np.flatnonzero(self.is_non_space & (self.last > self.first))
        counts = self.last[tokens] - self.first[tokens] + 1
        return list(zip(tokens.tolist(), counts.tolist(), strict=True))

    def project_to_gold(self, values: np.ndarray) -> np.ndarray:
        """Project per-token values onto the gold tokens: 0 where a gold token's pieces differ."""
        by_character = values.repeat(self.ends - self.starts)
        is_non_space = self.gold_ends > self.gold_starts
        projected = np.zeros(len(is_non_space), dtype=values.dtype)
        if is_non_space.any():
            lowest = np.minimum.reduceat(by_character, self.gold_starts[is_non_space])
            highest = np.maximum.reduceat(by_character, self.gold_starts[is_non_space])
            projected[is_non_space] = np.where(lowest == highest, lowest, 0)
        return projected


def same_tokens(doc: Doc, other: Doc) -> bool:
    """Return whether two Docs have the same sequence of token texts."""
    return doc.to_array(ORTH).tobytes() == other.to_array(ORTH).tobytes()


def _words_without_whitespace(doc: Doc) -> list[str]:
    words = words_of(doc)
    joined = "".join([".", *words, "."])
    if not joined.isascii() and INVISIBLE_SEPARATORS.search(joined):  # they count as whitespace
        words = [INVISIBLE_SEPARATORS.sub("", word) for word in words]
    has_whitespace = len(joined.split(maxsplit=1)) > 1
    return ["".join(word.split()) for word in words] if has_whitespace else words


def _char_offsets(words: list[str]) -> tuple[np.ndarray, np.ndarray]:
    lengths = np.fromiter(map(len, words), dtype=np.int64, count=len(words))
    ends = lengths.cumsum()
    return ends - lengths, ends


def _check_same_text(text: str, gold_text: str) -> None:
    """Raise an error if the texts differ. Case may differ, as it does after spaCy's augmenters."""
    if len(text) == len(gold_text) and (text == gold_text or text.upper() == gold_text.upper()):
        return
    start = max(len(commonprefix([text, gold_text])) - 20, 0)
    raise TextMismatchError(
        f"A Doc and its reference must have the same text, but for whitespace and case. One has "
        f"{text[start : start + 40]!r} where the reference has {gold_text[start : start + 40]!r}."
    )
