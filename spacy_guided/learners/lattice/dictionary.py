"""The bigram model behind the word lattice: which spans may be words, and how probable each is."""

from typing import Any, NamedTuple

import numpy as np

from ...kernel.revision.hmm import Trellis
from ..revision.ranker import ANY_WORD_KEY, MAX_RARE_COUNT, HmmRanker, count_repeats
from ..revision.transitions import LabelNgrams
from .candidates import BACKOFF_WEIGHTS, WORD_KEY_INDEX, CandidateWords
from .units import TextUnits
from .unknown_words import UnknownWordModel

MAX_WORD_UNITS = 20
MIN_SHAPE_COUNT = 3  # a span may be an unknown word if this many rare words had its shape


class GoldWords(NamedTuple):
    """The words of a training text: each one's start unit, end unit and label id."""

    starts: np.ndarray
    ends: np.ndarray
    labels: np.ndarray

    def select(self, rows: np.ndarray | slice) -> "GoldWords":
        """The words at these indices."""
        return GoldWords(*(array[rows] for array in self))

    def within(self, start: int, stop: int) -> "GoldWords":
        """The words that start in a range of units, with positions relative to that range."""
        words = self.select(slice(*self.starts.searchsorted([start, stop])))
        return GoldWords(words.starts - start, words.ends - start, words.labels)


class Lattice(NamedTuple):
    """The candidate words of a text: their Viterbi trellis, start and end units, and features."""

    trellis: Trellis
    starts: np.ndarray
    ends: np.ndarray
    columns: np.ndarray


class Dictionary:
    """A bigram HMM over known and unknown words, which builds the word lattice of a text.

    n_words (int): The number of word tokens in training.
    n_singletons (int): The number of words that occurred only once.
    """

    def __init__(
        self, ranker: HmmRanker, unknown: UnknownWordModel, n_words: int, n_singletons: int
    ) -> None:
        self.ranker, self.unknown_words = ranker, unknown
        self.n_words, self.n_singletons = n_words, n_singletons
        self._n_rare = ranker.lexicon.frequencies(np.array([ANY_WORD_KEY], dtype=np.uint64))[0]

    @classmethod
    def fit(cls, spans: CandidateWords, words: GoldWords, n_labels: int) -> "Dictionary":
        """Estimate the bigram model and the unknown-word model from the gold words."""
        chains = spans.backoff_chains(words.starts, words.ends)
        bounds = np.append(spans.units.is_start[words.starts].nonzero()[0], len(chains))
        bigrams = LabelNgrams.fit(n_labels, 2, words.labels, bounds)
        ranker = HmmRanker.fit(bigrams, chains, words.labels, n_word_keys=1)
        counts = count_repeats(chains[:, WORD_KEY_INDEX])
        rare = words.select(counts <= MAX_RARE_COUNT)
        unknown = UnknownWordModel.fit(spans.units, rare.starts, rare.ends)
        return cls(ranker, unknown, len(counts), int(np.count_nonzero(counts == 1)))

    def build_lattice(self, units: TextUnits, gold: GoldWords | None = None) -> Lattice:
        """Build the lattice of candidate words. `gold` words come last, for their features only."""
        spans, lexicon = CandidateWords(units), self.ranker.lexicon
        starts, ends = _enumerate_spans(units)
        counts = lexicon.frequencies(spans.words(starts, ends))
        n_alike = lexicon.frequencies(spans.shapes(starts, ends))
        # Any single unit may be a word, so that the lattice always has a complete path.
        kept = (counts > 0) | (n_alike >= MIN_SHAPE_COUNT) | (ends - starts == 1)
        starts, ends, counts, n_alike = starts[kept], ends[kept], counts[kept], n_alike[kept]

        # Good-Turing: new words are about as common as those that were seen once.
        expected = (self.n_singletons + 1) * (n_alike + 0.5) / (self._n_rare + 1)
        expected *= np.exp(self.unknown_words.log_probs(units, starts, ends))
        scores = np.log((counts + expected) / self.n_words)
        if gold is not None:
            starts, ends = np.append(starts, gold.starts), np.append(ends, gold.ends)
            counts = np.append(counts, lexicon.frequencies(spans.words(gold.starts, gold.ends)))
        chains = spans.backoff_chains(starts, ends)
        span_ids, labels, by_label = self.ranker.emissions(chains[: len(scores)], BACKOFF_WEIGHTS)
        nodes = span_ids, labels, scores[span_ids] + by_label
        trellis = Trellis(self.ranker.ngrams.transitions, starts, ends, units.bounds, *nodes)
        return Lattice(trellis, starts, ends, spans.feature_columns(starts, ends, chains, counts))

    def to_state(self) -> dict[str, Any]:
        ranker, unknown = self.ranker.to_state(), self.unknown_words.to_state()
        return {"ranker": ranker, "spelling": unknown, "totals": [self.n_words, self.n_singletons]}

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "Dictionary":
        unknown = UnknownWordModel.from_state(state["spelling"])
        return cls(HmmRanker.from_state(state["ranker"]), unknown, *state["totals"])


def _enumerate_spans(units: TextUnits) -> tuple[np.ndarray, np.ndarray]:
    """List the candidate spans, ordered by end. None crosses whitespace or a sequence's start."""
    positions = np.arange(len(units.values))
    reach = positions - np.maximum.accumulate(positions * (units.follows_space | units.is_start))
    lasts, extra = (np.arange(MAX_WORD_UNITS) <= reach[:, None]).nonzero()
    return lasts - extra, lasts + 1
