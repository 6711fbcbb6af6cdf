"""Choosing the texts that would teach a model most for the time that they take to annotate."""

import heapq
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from spacy.tokens import Doc

from ..pipeline.base import GuidedPipe
from ..tokenization.detokenization import text_of
from ..util.lazy_greedy import lazy_greedy

Payload = TypeVar("Payload")

# In characters. A longer text is judged in passages.
LONGEST_PASSAGE = 1000
# Opening a text takes an annotator as long as reading this many tokens.
COST_OF_A_TEXT = 5
# How many candidates are kept in memory for each text wanted, and the minimum in all.
CANDIDATES_EACH, FEWEST_CANDIDATES = 20, 5000
# A word's doubt is multiplied by this for each text already chosen that has it in doubt.
WORTH_OF_A_REPEAT = 0.3
LEAST_DOUBT = 0.01
# Two texts are near-duplicates if they have this share of their pairs of words in common.
MOST_SHARED = 0.6
_WORD, _NUMBER = re.compile(r"[\u3040-\u9fff]|\w+"), re.compile(r"\d+")


class Candidate(NamedTuple):
    """What annotating a text would settle."""

    doubts: dict[str, float]  # by word
    cost: int
    text: str

    def worth(self, settled: Counter[str]) -> float:
        doubts = (x * WORTH_OF_A_REPEAT ** settled[word] for word, x in self.doubts.items())
        return sum(doubts) / self.cost


def candidates_in(docs: Sequence[Doc], pipes: Sequence[GuidedPipe]) -> Iterator[Candidate | None]:
    """Each Doc's lesson, or None if it is blank. Tokens outside spans count: names get missed."""
    by_doc: list[dict[str, float]] = [defaultdict(float) for _ in docs]
    for pipe in pipes:
        text, doubts = pipe.doubts(docs)
        positions = np.flatnonzero(doubts >= LEAST_DOUBT)
        columns = text.locate(positions)[0], text.orths[positions], doubts[positions]
        for owner, orth, doubt in zip(*(column.tolist() for column in columns), strict=True):
            word = _standard(text[orth])
            by_doc[owner][word] = max(by_doc[owner][word], doubt)
    for doc, own in zip(docs, by_doc, strict=True):
        whole = text_of(doc)
        yield Candidate(dict(own), len(doc) + COST_OF_A_TEXT, whole) if whole.strip() else None


def _standard(text: str) -> str:
    return _NUMBER.sub("0", text.casefold())


def choose(offers: Iterable[tuple[Candidate, Payload]], count: int) -> list[Payload]:
    """The payloads of the best `count` texts, best first. Near-duplicates are left out."""
    settled, seen = Counter[str](), _SeenTexts()
    candidates = _shortlist(offers, max(CANDIDATES_EACH * count, FEWEST_CANDIDATES))
    chosen: list[Payload] = []
    for lesson, payload in lazy_greedy(candidates, lambda pair: pair[0].worth(settled)):
        if len(chosen) == count:
            break
        if seen.add_if_new(lesson.text):
            settled.update(lesson.doubts.keys())
            chosen.append(payload)
    return chosen


def _shortlist(offers: Iterable[tuple[Candidate, Any]], count: int) -> list[tuple[Candidate, Any]]:
    """The `count` texts worth most on their own, without copies, which would crowd out the rest."""
    kept: dict[str, tuple[Candidate, Any]] = {}
    lowest_first: list[tuple[float, int, str]] = []
    nothing = Counter[str]()
    for number, (lesson, payload) in enumerate(offers):
        if (key := _standard(lesson.text)) not in kept:
            kept[key] = lesson, payload
            heapq.heappush(lowest_first, (lesson.worth(nothing), -number, key))
            if len(kept) > count:
                del kept[heapq.heappop(lowest_first)[-1]]
    return list(kept.values())


class _SeenTexts:
    def __init__(self) -> None:
        self._holders: dict[tuple[str, str], list[int]] = defaultdict(list)
        self._sizes: list[int] = []

    def add_if_new(self, text: str) -> bool:
        pairs = set(pairwise(["", *_WORD.findall(_standard(text)), ""]))
        shared = Counter(other for pair in pairs for other in self._holders.get(pair, ()))
        if any(n >= MOST_SHARED * max(len(pairs), self._sizes[x]) for x, n in shared.items()):
            return False
        for pair in pairs:
            self._holders[pair].append(len(self._sizes))
        self._sizes.append(len(pairs))
        return True
