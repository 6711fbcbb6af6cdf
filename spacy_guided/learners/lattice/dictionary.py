"""The bigram model of the lattice: which spans may be words, and how likely each one is."""

from typing import Any, NamedTuple

import numpy as np

from ...kernel.revision.hmm import Trellis
from ..revision.ranker import ANY_WORD, RARE, Ranker, frequencies
from ..revision.transitions import LabelGrams
from .candidates import DOUBTS, WORD, CandidateWords
from .units import TextUnits
from .unknown_words import UnknownWordModel

LONGEST_WORD = 20  # in units
# A span may be an unknown word if this many rare words had its shape.
LEAST_SHAPE_COUNT = 3


class Words(NamedTuple):
    """Gold words, by the units where they start and end."""

    starts: np.ndarray
    ends: np.ndarray
    labels: np.ndarray

    def where(self, chosen: np.ndarray | slice) -> "Words":
        return Words(*(array[chosen] for array in self))

    def within(self, start: int, stop: int) -> "Words":
        found = self.where(slice(*self.starts.searchsorted([start, stop])))
        return Words(found.starts - start, found.ends - start, found.labels)


class Lattice(NamedTuple):
    trellis: Trellis
    starts: np.ndarray
    ends: np.ndarray
    columns: np.ndarray


class Dictionary:
    def __init__(
        self, ranker: Ranker, spelling: UnknownWordModel, n_words: int, n_singletons: int
    ) -> None:
        self.ranker, self.spelling = ranker, spelling
        self.n_words, self.n_singletons = n_words, n_singletons
        self._n_rare = ranker.lexicon.frequencies(np.array([ANY_WORD], dtype=np.uint64))[0]

    @classmethod
    def count(cls, spans: CandidateWords, words: Words, n_labels: int) -> "Dictionary":
        chains = spans.chains(words.starts, words.ends)
        bounds = np.append(spans.units.is_start[words.starts].nonzero()[0], len(chains))
        ranker = Ranker.count(
            LabelGrams.count(n_labels, 2, words.labels, bounds), chains, words.labels, 1
        )
        seen = frequencies(chains[:, WORD])
        rare = words.where(seen <= RARE)
        spelling = UnknownWordModel.count(spans.units, rare.starts, rare.ends)
        return cls(ranker, spelling, len(seen), int(np.count_nonzero(seen == 1)))

    def lattice(self, units: TextUnits, gold: Words | None = None) -> Lattice:
        """The lattice of possible words. `gold` words come last, with columns but no nodes."""
        spans, lexicon = CandidateWords(units), self.ranker.lexicon
        starts, ends = _all_spans(units)
        counts = lexicon.frequencies(spans.words(starts, ends))
        alike = lexicon.frequencies(spans.shapes(starts, ends))
        # Any single unit may be a word, so that some path always leads through.
        kept = (counts > 0) | (alike >= LEAST_SHAPE_COUNT) | (ends - starts == 1)
        starts, ends, counts, alike = starts[kept], ends[kept], counts[kept], alike[kept]

        # Good-Turing: new words are about as common as those that were seen once.
        expected = (self.n_singletons + 1) * (alike + 0.5) / (self._n_rare + 1)
        expected *= np.exp(self.spelling.scores(units, starts, ends))
        scores = np.log((counts + expected) / self.n_words)
        if gold is not None:
            starts, ends = np.append(starts, gold.starts), np.append(ends, gold.ends)
            counts = np.append(counts, lexicon.frequencies(spans.words(gold.starts, gold.ends)))
        chains = spans.chains(starts, ends)
        owners, labels, by_label = self.ranker.nodes(chains[: len(scores)], DOUBTS)
        nodes = owners, labels, scores[owners] + by_label
        trellis = Trellis(self.ranker.grams.transitions, starts, ends, units.bounds, *nodes)
        return Lattice(trellis, starts, ends, spans.columns(starts, ends, chains, counts))

    def to_state(self) -> dict[str, Any]:
        return {
            "ranker": self.ranker.to_state(),
            "spelling": self.spelling.to_state(),
            "totals": [self.n_words, self.n_singletons],
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Dictionary":
        ranker, spelling = (
            Ranker.from_state(state["ranker"]),
            UnknownWordModel.from_state(state["spelling"]),
        )
        return cls(ranker, spelling, *state["totals"])


def _all_spans(units: TextUnits) -> tuple[np.ndarray, np.ndarray]:
    """The candidate spans, ordered by their ends: none crosses whitespace or a sequence's start."""
    positions = np.arange(len(units.values))
    reach = positions - np.maximum.accumulate(positions * (units.spaced | units.is_start))
    lasts, extra = (np.arange(LONGEST_WORD) <= reach[:, None]).nonzero()
    return lasts - extra, lasts + 1
