"""Choosing the most informative raw text for the teacher to label, in bounded memory."""

import heapq
import re
import zlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ...errors import Echo, GuidedError
from ...inference.active_learning import CAPITALIZED_WORD_WEIGHT
from ...inference.inputs import InputReader
from ...inference.options import LabelOptions
from ...inference.sentence_index import SentenceIndex
from ...util.lazy_greedy import lazy_greedy

# A longer text is cut, so that only its useful parts need be labelled.
MAX_PASSAGE_CHARS = 6000
# If there is more raw text than this, a random sample of this size is kept to choose from.
MAX_POOL_CHARS = 30_000_000
_WORD_RE = re.compile(r"[^\W\d_]{2,}")
_TOKEN_RE = re.compile(r"[\u3040-\u9fff]|\w+|\S")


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
    def read(cls, paths: Sequence[Path], scored: SentenceIndex, warn: Echo) -> "UnlabelledPool":
        """Read a bounded sample of raw text, without passages that contain evaluation text."""
        inputs = InputReader(LabelOptions(), MAX_PASSAGE_CHARS, warn)
        sample = _sample_by_hash(x.text for x in inputs.passages(paths) if x.text.strip())
        for warning in inputs.diagnostics.warnings():
            warn(warning)
        texts = [text for text in sample if not scored.overlaps_with(text)]
        if not texts:
            reason = ", apart from the text that is scored" if sample else ""
            raise GuidedError(f"--unlabelled has no text to learn from{reason}.")
        return cls(texts, inputs.n_texts, len(sample) - len(texts))

    @cached_property
    def n_tokens(self) -> int:
        return sum(map(estimate_n_tokens, self.texts))

    def describe(self) -> str:
        """Say how much text there is, and how much was left out."""
        return (
            f"{self.n_read:,} texts were read, and give about {self.n_tokens:,} tokens to choose "
            f"from. Passages left out since they hold text that is scored: {self.n_excluded:,}"
        )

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
