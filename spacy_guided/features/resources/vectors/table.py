"""Word vectors prepared for feature extraction: centred, scaled to one norm, and clustered."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ....kernel.words import hash_text
from ....storage.packing import pack_matrix, unpack_matrix
from ....tokenization.normalization import NormalizedWord, normalize_lower, normalize_word
from ....tokenization.unspaced_scripts import is_unspaced
from ..phrase_map import PhraseMap
from .arithmetic import nearest_centroids, quantize
from .subwords import SubwordComposer

K_MEANS_SIZES = (32, 128, 512)
# The groups are fitted to the commonest words, since most of the others are names and noise.
MAX_K_MEANS_WORDS = 100_000
N_K_MEANS_ITERATIONS = 6


@dataclass(frozen=True, eq=False)
class VectorTable:
    """Word vectors as integers of equal norm, with each word's k-means group at several sizes."""

    spellings: list[NormalizedWord]
    points: np.ndarray  # each word's vector, as integers
    groups: np.ndarray  # for each word, its group among each of the K_MEANS_SIZES
    centroids: list[np.ndarray]  # for each of the K_MEANS_SIZES
    composer: SubwordComposer | None = None  # gives vectors to unlisted words

    @classmethod
    def from_points(
        cls,
        spellings: list[NormalizedWord],
        points: np.ndarray,
        composer: SubwordComposer | None = None,
        n_fitted: int = MAX_K_MEANS_WORDS,
    ) -> "VectorTable":
        """Cluster words' quantized vectors. The centroids are fitted to the first `n_fitted`."""
        centroids = [_k_means(points[:n_fitted], count) for count in K_MEANS_SIZES]
        return cls(spellings, points, _find_groups(points, centroids), centroids, composer)

    def __len__(self) -> int:
        return len(self.spellings)

    @cached_property
    def is_cased(self) -> bool:
        if self.composer:
            return self.composer.pieces.is_cased
        return any(entry.word != entry.word.lower() for entry in self.spellings)

    @cached_property
    def index(self) -> PhraseMap:
        """A map from words to rows. A lower-cased word with no row gets its commonest form's."""
        rows = {entry.word: row for row, entry in enumerate(self.spellings)}
        for row, entry in enumerate(self.spellings):
            rows.setdefault(entry.lower, row)
        return PhraseMap.from_words(rows)

    @cached_property
    def lower_hashes(self) -> np.ndarray:
        return np.array([hash_text(entry.lower) for entry in self.spellings], dtype=np.uint32)

    def subset(self, words: Iterable[str]) -> "VectorTable":
        """Return a table of only these words, ignoring case, which is quicker to train with.

        Words of a script without spaces are all kept, since they may span several tokens.
        """
        wanted = set(map(normalize_lower, words))
        lowers = (entry.lower for entry in self.spellings)
        rows = [row for row, word in enumerate(lowers) if word in wanted or is_unspaced(word[0])]
        spellings = [self.spellings[row] for row in rows]
        return replace(
            self, spellings=spellings, points=self.points[rows], groups=self.groups[rows]
        )

    def with_words(self, words: Sequence[str], points: np.ndarray) -> "VectorTable":
        """Return a table that has these new words too, except those whose vector is zero."""
        rows = np.flatnonzero(points.any(axis=1))
        return replace(
            self,
            spellings=[*self.spellings, *(normalize_word(words[row]) for row in rows.tolist())],
            points=np.vstack([self.points, points[rows]]),
            groups=np.vstack([self.groups, _find_groups(points[rows], self.centroids)]),
        )

    def to_state(self) -> dict[str, Any]:
        return {
            "words": [entry.word for entry in self.spellings],
            "points": pack_matrix(self.points),
            "groups": pack_matrix(self.groups),
            "centroids": list(map(pack_matrix, self.centroids)),
            "composer": self.composer and self.composer.state,
        }

    @classmethod
    def from_state(cls, state: dict[str, Any]) -> "VectorTable":
        return cls(
            list(map(normalize_word, state["words"])),
            unpack_matrix(state["points"], np.int16),
            unpack_matrix(state["groups"], np.int32),
            [unpack_matrix(level, np.int16) for level in state["centroids"]],
            state["composer"] and SubwordComposer(state["composer"]),
        )


def _find_groups(points: np.ndarray, centroids: Sequence[np.ndarray]) -> np.ndarray:
    """Return a row for each point, with its k-means group among each set of centroids."""
    return np.stack([nearest_centroids(points, level) for level in centroids], axis=1)


def _k_means(points: np.ndarray, count: int) -> np.ndarray:
    """Return the centroids of `count` clusters, found by spherical k-means."""
    starts = np.random.RandomState(count).permutation(len(points))[:count]
    centroids = points[starts]
    for _ in range(N_K_MEANS_ITERATIONS):
        groups = nearest_centroids(points, centroids)
        for group in np.unique(groups):
            centroids[group] = quantize(points[groups == group].sum(axis=0, keepdims=True))
    return centroids
