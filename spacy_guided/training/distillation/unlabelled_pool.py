"""Choosing the raw text that will teach most, in bounded memory."""

import heapq
import re
import zlib
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np
from spacy.tokens import Doc

from ...annotation.sentencizer import starts_by_rule
from ...features.token_table import TokenTable
from ...inference.inputs import Inputs
from ...inference.options import LabelOptions
from ...util.lazy_greedy import lazy_greedy

# In characters. A long text is cut, so that only its useful parts need be labelled.
LONGEST_PASSAGE = 6000
# If there is more raw text than this, a random sample of this size is kept to choose from.
MOST_CHARACTERS = 30_000_000
# A shorter sentence may recur by chance, so it counts only if it is a whole text.
MIN_OVERLAP_CHARS = 30
# A new word with a capital may be a name, and so is worth this many others.
WORTH_OF_A_NAME = 3
_NOT_ALPHANUMERIC, _WORD = re.compile(r"[\W_]+"), re.compile(r"[^\W\d_]{2,}")
_TOKEN = re.compile(r"[\u3040-\u9fff]|\w+|\S")


def _skeleton(text: str) -> str:
    """Only the text's letters and digits, case-folded, so that tokens and quotes do not matter."""
    return _NOT_ALPHANUMERIC.sub("", text).casefold()


class EvaluationTexts:
    """The sentences of the Docs that will be scored, to be found in other text."""

    def __init__(self, docs: Sequence[Doc]) -> None:
        text = TokenTable(docs)
        text.add_bounds(starts_by_rule(text, np.zeros(len(text), dtype=bool)))
        words = [text[orth] for orth in text.orths.tolist()]
        bounds = (*pairwise(text.bounds.tolist()), *pairwise(TokenTable(docs).bounds.tolist()))
        self._whole = {_skeleton("".join(words[start:stop])) for start, stop in bounds} - {""}
        self._by_start: dict[str, list[str]] = {}
        for sentence in (x for x in self._whole if len(x) >= MIN_OVERLAP_CHARS):
            self._by_start.setdefault(sentence[:MIN_OVERLAP_CHARS], []).append(sentence)

    def occur_in(self, passage: str) -> bool:
        text = _skeleton(passage)
        return text in self._whole or any(
            text.startswith(sentence, start)
            for start in range(len(text) - MIN_OVERLAP_CHARS + 1)
            for sentence in self._by_start.get(text[start : start + MIN_OVERLAP_CHARS], ())
        )


def n_tokens_in(text: str) -> int:
    """A rough count of tokens, near enough for a budget."""
    return len(_TOKEN.findall(text))


@dataclass
class UnlabelledPool:
    texts: list[str]
    n_read: int
    n_scored: int  # passages left out because they hold text that is scored

    @classmethod
    def read(
        cls, paths: Sequence[Path], scored: EvaluationTexts, complain: Callable[[str], None]
    ) -> "UnlabelledPool":
        inputs = Inputs(LabelOptions(), LONGEST_PASSAGE, complain)
        sample = _sample(x.text for x in inputs.passages(paths) if x.text.strip())
        for warning in inputs.diagnostics.warnings():
            complain(warning)
        texts = [text for text in sample if not scored.occur_in(text)]
        return cls(texts, inputs.n_texts, len(sample) - len(texts))

    def most_novel(self, known: Iterable[str], n_tokens: int) -> list[str]:
        """About `n_tokens` of text, chosen greedily for the most new words per character."""
        chosen = []
        for text in _by_novelty(self.texts, set(known)):
            if n_tokens <= 0:
                break
            chosen.append(text)
            n_tokens -= n_tokens_in(text)
        return chosen


def _sample(texts: Iterable[str]) -> list[str]:
    """A sample without repeats: the texts with the highest hashes, up to MOST_CHARACTERS."""
    kept: dict[int, str] = {}
    lowest_first: list[int] = []
    n_characters = 0
    for text in texts:
        if (key := zlib.crc32(text.encode()) << 32 | zlib.adler32(text.encode())) not in kept:
            kept[key] = text
            heapq.heappush(lowest_first, key)
            n_characters += len(text)
            while n_characters > MOST_CHARACTERS:
                n_characters -= len(kept.pop(heapq.heappop(lowest_first)))
    return [kept[key] for key in sorted(kept)]


def _by_novelty(texts: Sequence[str], known: set[str]) -> Iterator[str]:
    def novelty(text: str) -> float:
        new = set(_WORD.findall(text)) - known
        return sum(WORTH_OF_A_NAME if word[0].isupper() else 1 for word in new) / len(text)

    for text in lazy_greedy(texts, novelty):
        known.update(_WORD.findall(text))
        yield text
