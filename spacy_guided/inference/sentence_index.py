"""Finding the sentences of labelled data in raw text, whatever their tokens and quotes."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
from spacy.tokens import Doc

from ..annotation.sentencizer import sentencize
from ..features.token_table import TokenTable

# A shorter sentence may recur by chance, so it counts only if it is a whole text.
MIN_OVERLAP_CHARS = 30
_NOT_ALPHANUMERIC = re.compile(r"[\W_]+")


def _alphanumeric_key(text: str) -> str:
    """Reduce a text to its case-folded letters and digits, to ignore tokenisation and quotes."""
    return _NOT_ALPHANUMERIC.sub("", text).casefold()


class SentenceIndex:
    """The sentences and whole texts of some Docs, such as the test data."""

    def __init__(self, docs: Sequence[Doc]) -> None:
        table = TokenTable(docs)
        table.add_bounds(sentencize(table, np.zeros(len(table), dtype=bool)))
        words = [table[orth] for orth in table.orths.tolist()]
        bounds = (*pairwise(table.bounds.tolist()), *pairwise(TokenTable(docs).bounds.tolist()))
        self._sentences = {_alphanumeric_key("".join(words[a:b])) for a, b in bounds} - {""}
        self._by_prefix: dict[str, list[str]] = {}
        for sentence in (x for x in self._sentences if len(x) >= MIN_OVERLAP_CHARS):
            self._by_prefix.setdefault(sentence[:MIN_OVERLAP_CHARS], []).append(sentence)

    def _matches(self, text: str) -> Iterator[tuple[int, int]]:
        """Yield the start and end of each indexed sentence in an alphanumeric key."""
        if text in self._sentences:
            yield 0, len(text)
        for start in range(len(text) - MIN_OVERLAP_CHARS + 1):
            for sentence in self._by_prefix.get(text[start : start + MIN_OVERLAP_CHARS], ()):
                if text.startswith(sentence, start):
                    yield start, start + len(sentence)

    def overlaps_with(self, passage: str) -> bool:
        """Whether a passage of raw text contains any of the sentences."""
        return any(self._matches(_alphanumeric_key(passage)))

    def covers(self, passage: str) -> bool:
        """Whether the sentences make up most of a passage, and not only a line of boilerplate."""
        text = _alphanumeric_key(passage)
        is_covered = np.zeros(len(text), dtype=bool)
        for start, end in self._matches(text):
            is_covered[start:end] = True
        return 2 * is_covered.sum() > len(text)
