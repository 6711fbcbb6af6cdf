"""Choosing the most informative raw text for the teacher to label, in bounded memory."""

import heapq
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from spacy.tokens import Doc

from ...annotation.sentencizer import sentencize
from ...errors import Echo
from ...features.token_table import TokenTable
from ...inference.inputs import InputReader
from ...inference.options import LabelOptions
from ...util.lazy_greedy import lazy_greedy

# A longer text is cut, so that only its useful parts need be labelled.
MAX_PASSAGE_CHARS = 6000
# If there is more raw text than this, a random sample of this size is kept to choose from.
MAX_POOL_CHARS = 30_000_000
# A shorter sentence may recur by chance, so it counts only if it is a whole text.
MIN_OVERLAP_CHARS = 30
# A new word with a capital may be a name, so it counts as this many new words.
CAPITALIZED_WORD_WEIGHT = 3
_NOT_ALPHANUMERIC, _WORD_RE = re.compile(r"[\W_]+"), re.compile(r"[^\W\d_]{2,}")
_TOKEN_RE = re.compile(r"[\u3040-\u9fff]|\w+|\S")


def _alphanumeric_key(text: str) -> str:
    """Reduce a text to its case-folded letters and digits, to ignore tokenisation and quotes."""
    return _NOT_ALPHANUMERIC.sub("", text).casefold()


class EvaluationTexts:
    """An index of the held-out and test sentences, which keeps them out of the unlabelled text."""

    def __init__(self, docs: Sequence[Doc]) -> None:
        table = TokenTable(docs)
        table.add_bounds(sentencize(table, np.zeros(len(table), dtype=bool)))
        words = [table[orth] for orth in table.orths.tolist()]
        bounds = (*pairwise(table.bounds.tolist()), *pairwise(TokenTable(docs).bounds.tolist()))
        self._sentences = {_alphanumeric_key("".join(words[a:b])) for a, b in bounds} - {""}
        self._by_prefix: dict[str, list[str]] = {}
        for sentence in (x for x in self._sentences if len(x) >= MIN_OVERLAP_CHARS):
            self._by_prefix.setdefault(sentence[:MIN_OVERLAP_CHARS], []).append(sentence)

    def overlaps_with(self, passage: str) -> bool:
        """Whether a passage of raw text contains a held-out or test sentence."""
        text = _alphanumeric_key(passage)
        return text in self._sentences or any(
            text.startswith(sentence, start)
            for start in range(len(text) - MIN_OVERLAP_CHARS + 1)
            for sentence in self._by_prefix.get(text[start : start + MIN_OVERLAP_CHARS], ())
        )


def estimate_n_tokens(text: str) -> int:
    """Count a text's tokens roughly, without a tokenizer."""
    return len(_TOKEN_RE.findall(text))


@dataclass
class UnlabelledPool:
    """The passages of raw text from which some are chosen for the teacher to label.

    n_read (int): The number of texts that were read.
    n_excluded (int): The number of passages left out because they contain evaluation text.
    """

    texts: list[str]
    n_read: int
    n_excluded: int

    @classmethod
    def read(cls, paths: Sequence[Path], scored: EvaluationTexts, warn: Echo) -> "UnlabelledPool":
        """Read a bounded sample of raw text, without passages that contain evaluation text."""
        inputs = InputReader(LabelOptions(), MAX_PASSAGE_CHARS, warn)
        sample = _sample_by_hash(x.text for x in inputs.passages(paths) if x.text.strip())
        for warning in inputs.diagnostics.warnings():
            warn(warning)
        texts = [text for text in sample if not scored.overlaps_with(text)]
        return cls(texts, inputs.n_texts, len(sample) - len(texts))

    def most_novel(self, known: Iterable[str], n_tokens: int) -> list[str]:
        """Greedily choose about `n_tokens` of text, with the most unseen words per character."""
        chosen = []
        for text in _order_by_novelty(self.texts, set(known)):
            if n_tokens <= 0:
                break
            chosen.append(text)
            n_tokens -= estimate_n_tokens(text)
        return chosen


def _sample_by_hash(texts: Iterable[str]) -> list[str]:
    """Sample distinct texts by keeping those with the highest hashes, up to MAX_POOL_CHARS."""
    kept: dict[int, str] = {}
    lowest_first: list[int] = []
    n_characters = 0
    for text in texts:
        if (key := zlib.crc32(text.encode()) << 32 | zlib.adler32(text.encode())) not in kept:
            kept[key] = text
            heapq.heappush(lowest_first, key)
            n_characters += len(text)
            while n_characters > MAX_POOL_CHARS:
                n_characters -= len(kept.pop(heapq.heappop(lowest_first)))
    return [kept[key] for key in sorted(kept)]


def _order_by_novelty(texts: Sequence[str], known: set[str]) -> Iterator[str]:
    def novelty(text: str) -> float:
        new = set(_WORD_RE.findall(text)) - known
        return sum(CAPITALIZED_WORD_WEIGHT if word[0].isupper() else 1 for word in new) / len(text)

    for text in lazy_greedy(texts, novelty):
        known.update(_WORD_RE.findall(text))
        yield text
