"""How two tokenisations of one text line up, character by character."""

from functools import cached_property
from os.path import commonprefix

import numpy as np
from spacy.attrs import ORTH
from spacy.tokens import Doc

from ..errors import GuidedError
from .detokenization import words_of


class TextMismatchError(GuidedError):
    pass


class TokenAlignment:
    """For each token of `doc`, the `first` and `last` gold token that share a character with it.

        gold     Jean-Claude    could  n't
        doc      Jean  -  Claude  couldn't
        first    0     0  0       1
        last     0     0  0       2

    Offsets leave whitespace out, since tokenizers differ on it. So a whitespace token covers
    nothing: `is_solid` is false for it, and its `first` and `last` mean nothing.
    """

    def __init__(self, doc: Doc, gold: Doc) -> None:
        words = _solid_words(doc)
        gold_words = words if same_tokens(doc, gold) else _solid_words(gold)
        self.starts, self.ends = _offsets(words)
        self.gold_starts, self.gold_ends = _offsets(gold_words)
        _check_same_text("".join(words), "".join(gold_words))
        self.is_solid = self.ends > self.starts
        highest = max(len(gold) - 1, 0)
        self.first = self.gold_ends.searchsorted(self.starts, side="right").clip(max=highest)
        self.last = self.gold_ends.searchsorted(self.ends).clip(max=highest)

    @property
    def starts_with_gold(self) -> np.ndarray:
        return self.is_solid & (self.starts == self.gold_starts[self.first])

    @cached_property
    def ends_with_gold(self) -> np.ndarray:
        return self.is_solid & (self.ends == self.gold_ends[self.last])

    @property
    def is_gold_token(self) -> np.ndarray:
        return self.starts_with_gold & self.ends_with_gold & (self.first == self.last)

    @cached_property
    def holders(self) -> list[tuple[int, int]]:
        """Each token that touches several gold tokens, with their number."""
        tokens = np.flatnonzero(self.is_solid & (self.last > self.first))
        counts = self.last[tokens] - self.first[tokens] + 1
        return list(zip(tokens.tolist(), counts.tolist(), strict=True))

    def on_gold_tokens(self, values: np.ndarray) -> np.ndarray:
        """For each gold token, the value that all its characters have, or 0 if they differ."""
        by_character = values.repeat(self.ends - self.starts)
        is_solid = self.gold_ends > self.gold_starts
        found = np.zeros(len(is_solid), dtype=values.dtype)
        if is_solid.any():
            lowest = np.minimum.reduceat(by_character, self.gold_starts[is_solid])
            highest = np.maximum.reduceat(by_character, self.gold_starts[is_solid])
            found[is_solid] = np.where(lowest == highest, lowest, 0)
        return found


def same_tokens(doc: Doc, other: Doc) -> bool:
    return doc.to_array(ORTH).tobytes() == other.to_array(ORTH).tobytes()


def _solid_words(doc: Doc) -> list[str]:
    words = words_of(doc)
    has_whitespace = len("".join([".", *words, "."]).split(maxsplit=1)) > 1
    return ["".join(word.split()) for word in words] if has_whitespace else words


def _offsets(words: list[str]) -> tuple[np.ndarray, np.ndarray]:
    lengths = np.fromiter(map(len, words), dtype=np.int64, count=len(words))
    ends = lengths.cumsum()
    return ends - lengths, ends


def _check_same_text(text: str, gold_text: str) -> None:
    """Case may differ, as it does after spaCy's augmenters."""
    if len(text) == len(gold_text) and (text == gold_text or text.upper() == gold_text.upper()):
        return
    start = max(len(commonprefix([text, gold_text])) - 20, 0)
    raise TextMismatchError(
        f"A Doc and its reference must have the same text, but for whitespace and case. One has "
        f"{text[start : start + 40]!r} where the reference has {gold_text[start : start + 40]!r}."
    )
