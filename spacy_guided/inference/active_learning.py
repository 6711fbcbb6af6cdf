"""Active learning: choose the texts with the most model uncertainty per unit of annotation time."""

import heapq
import math
import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from ..annotation.stores.base import TokenStore
from ..pipeline.base import GuidedPipe
from ..util.lazy_greedy import lazy_greedy

T = TypeVar("T")

# In characters. A longer text is split into passages, which are chosen separately.
MAX_PASSAGE_CHARS = 1000
# Opening a text takes an annotator as long as reading this many tokens.
TEXT_OVERHEAD_TOKENS = 5
# How many candidates are kept in memory for each text wanted, and the minimum in all.
CANDIDATES_PER_TEXT, MIN_CANDIDATES = 20, 5000
# A word's uncertainty is multiplied by this for each chosen text in which it is uncertain too.
REPEAT_DISCOUNT = 0.3
MIN_UNCERTAINTY = 0.01
# A word with a capital may be a name, so it counts as this many new words.
CAPITALIZED_WORD_WEIGHT = 3
# Two texts are near-duplicates if they have this share of their word bigrams in common.
NEAR_DUPLICATE_OVERLAP = 0.6
_WORD, _NUMBER = re.compile(r"[\u3040-\u9fff]|\w+"), re.compile(r"\d+")


class Candidate(NamedTuple):
    """A text that active learning may choose for annotation.

    uncertainty (dict[str, float]): The model's highest uncertainty about each normalized word.
    cost (int): The time that annotating the text takes, in tokens read.
    """

    uncertainty: dict[str, float]
    cost: int
    text: str

    def utility(self, n_covered: Counter[str]) -> float:
        """The text's total uncertainty per unit of cost, discounting words that are covered.

        n_covered (Counter[str]): For each word, the number of chosen texts where it is uncertain.
        """
        gains = (x * REPEAT_DISCOUNT ** n_covered[word] for word, x in self.uncertainty.items())
        return sum(gains) / self.cost


def make_candidates(store: TokenStore, pipes: Sequence[GuidedPipe]) -> Iterator[Candidate | None]:
    """Yield an active-learning candidate for each text, or None for a blank one.

    Uncertain tokens outside the predicted spans count too, since they may be missed entities. With
    no `pipes`, every word is uncertain, so the chosen texts have the most different words.
    """
    texts = store.texts()
    if not pipes:
        yield from map(_candidate_by_diversity, texts)
        return
    by_doc: list[dict[str, float]] = [defaultdict(float) for _ in texts]
    for pipe in pipes:
        tokens, uncertainty = pipe.predict_uncertainty(store)
        positions = np.flatnonzero(uncertainty >= MIN_UNCERTAINTY)
        columns = tokens.locate(positions)[0], tokens.orths[positions], uncertainty[positions]
        for doc_index, orth, value in zip(*(column.tolist() for column in columns), strict=True):
            word = _normalize(tokens[orth])
            by_doc[doc_index][word] = max(by_doc[doc_index][word], value)
    costs = (np.diff(store.offsets) + TEXT_OVERHEAD_TOKENS).tolist()
    for text, by_word, cost in zip(texts, by_doc, costs, strict=True):
        yield Candidate(dict(by_word), cost, text) if text.strip() else None


def _candidate_by_diversity(text: str) -> Candidate | None:
    words = _WORD.findall(text)
    weights = {_normalize(word): 1.0 for word in words if word.isalpha()}
    weights |= {_normalize(word): CAPITALIZED_WORD_WEIGHT for word in words[1:] if word.istitle()}
    return Candidate(weights, len(words) + TEXT_OVERHEAD_TOKENS, text) if words else None


def _normalize(text: str) -> str:
    """Casefold the text, and replace each number with 0."""
    return _NUMBER.sub("0", text.casefold())


def choose_texts(
    pool: Iterable[tuple[Candidate, T]], count: int, has_model: bool = True
) -> list[T]:
    """Greedily choose the texts that are most useful to annotate, skipping near-duplicates.

    pool (Iterable[tuple[Candidate, T]]): Each candidate, with a payload to return if it is chosen.
    count (int): The maximum number of texts to choose.
    has_model (bool): If False, the texts are chosen from a sample, to cover its common words.
    RETURNS (list[T]): The payloads of the chosen texts, best first.
    """
    n_covered, seen = Counter[str](), _NearDuplicateFilter()
    n_candidates = max(CANDIDATES_PER_TEXT * count, MIN_CANDIDATES)
    if has_model:
        candidates = _shortlist(pool, n_candidates, lambda x: x.utility(n_covered))
    else:
        sample = _shortlist(pool, n_candidates, lambda x: zlib.crc32(x.text.encode()))
        candidates = _weight_by_frequency(sample)
    chosen: list[T] = []
    for candidate, payload in lazy_greedy(candidates, lambda pair: pair[0].utility(n_covered)):
        if len(chosen) == count:
            break
        if seen.add_if_new(candidate.text):
            n_covered.update(candidate.uncertainty.keys())
            chosen.append(payload)
    return chosen


def _weight_by_frequency(pool: list[tuple[Candidate, T]]) -> list[tuple[Candidate, T]]:
    """Weight words by the number of texts that have them, or lists of rare names would win."""
    n_texts = Counter(word for candidate, _ in pool for word in candidate.uncertainty)
    weighted = []
    for candidate, payload in pool:
        weights = {x: value * math.log1p(n_texts[x]) for x, value in candidate.uncertainty.items()}
        weighted.append((candidate._replace(uncertainty=weights), payload))
    return weighted


def _shortlist(
    pool: Iterable[tuple[Candidate, T]], count: int, priority: Callable[[Candidate], float]
) -> list[tuple[Candidate, T]]:
    """Keep the `count` candidates with the highest priority, to bound the memory.

    Duplicate texts are dropped, since they would crowd out the others.
    """
    kept: dict[str, tuple[Candidate, T]] = {}
    lowest_first: list[tuple[float, int, str]] = []
    for number, (candidate, payload) in enumerate(pool):
        if (key := _normalize(candidate.text)) not in kept:
            kept[key] = candidate, payload
            heapq.heappush(lowest_first, (priority(candidate), -number, key))
            if len(kept) > count:
                del kept[heapq.heappop(lowest_first)[-1]]
    return list(kept.values())


class _NearDuplicateFilter:
    """Remembers texts by their word bigrams, to reject texts that nearly repeat an earlier one."""

    def __init__(self) -> None:
        self._texts_by_bigram: dict[tuple[str, str], list[int]] = defaultdict(list)
        self._n_bigrams: list[int] = []

    def add_if_new(self, text: str) -> bool:
        """Remember the text and return True, unless it is a near-duplicate of an earlier text."""
        bigrams = set(pairwise(["", *_WORD.findall(_normalize(text)), ""]))
        shared = Counter(index for x in bigrams for index in self._texts_by_bigram.get(x, ()))
        for index, n_shared in shared.items():
            if n_shared >= NEAR_DUPLICATE_OVERLAP * max(len(bigrams), self._n_bigrams[index]):
                return False
        for bigram in bigrams:
            self._texts_by_bigram[bigram].append(len(self._n_bigrams))
        self._n_bigrams.append(len(bigrams))
        return True
