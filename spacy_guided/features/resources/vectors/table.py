"""Word vectors prepared for feature extraction: centred, scaled to one norm, and clustered.

The values are integers, small enough for sums of their products to be exact. No result therefore
depends on the order in which a library adds, or on its number of threads.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from os import PathLike
from pathlib import Path

import numpy as np

from ....errors import GuidedError, printable
from ....tokenization.normalization import NormalizedWord, normalize_lower, normalize_word
from ..phrase_map import PhraseMap

# Each word takes about 11 bytes in the model, and files list the commonest first.
MAX_WORDS = 300_000
VECTOR_NORM = 1024
K_MEANS_SIZES = (32, 128, 512)
# The groups are fitted to the commonest words, since most of the others are names and noise.
MAX_K_MEANS_WORDS = 100_000
N_K_MEANS_ITERATIONS = 6
ROWS_PER_CHUNK = 4096


@dataclass(frozen=True, eq=False)
class VectorTable:
    """Word vectors as integers of equal norm, with each word's k-means group at several sizes."""

    spellings: list[NormalizedWord]
    points: np.ndarray  # each word's vector, as integers
    groups: np.ndarray  # for each word, its group among each of the K_MEANS_SIZES
    centroids: np.ndarray  # of the finest groups

    def __len__(self) -> int:
        return len(self.spellings)

    @cached_property
    def is_cased(self) -> bool:
        return any(entry.word != entry.word.lower() for entry in self.spellings)

    @cached_property
    def index(self) -> PhraseMap:
        """A map from words to rows. A lower-cased word with no row gets its commonest form's."""
        rows = {entry.word: row for row, entry in enumerate(self.spellings)}
        for row, entry in enumerate(self.spellings):
            rows.setdefault(entry.lower, row)
        return PhraseMap.from_words(rows)

    def subset(self, words: Iterable[str]) -> "VectorTable":
        """Return a table of only these words, ignoring case, which is quicker to train with."""
        wanted = set(map(normalize_lower, words))
        rows = [row for row, entry in enumerate(self.spellings) if entry.lower in wanted]
        spellings = [self.spellings[row] for row in rows]
        return VectorTable(spellings, self.points[rows], self.groups[rows], self.centroids)


def locate_vectors(source: object) -> Path:
    """Return the path of word vectors, given a text file, or a pipeline's folder or name."""
    from .pipelines import find_pipeline_folder  # late, since loading a model needs no reader

    if not isinstance(source, str | PathLike) or not source:
        raise GuidedError(f"Set 'vectors' to a file or a pipeline's name, not {source!r}.")
    return Path(source) if Path(source).is_file() else find_pipeline_folder(str(source))


def load_table(source: object) -> VectorTable:
    """Load word vectors from a text file or a pipeline. The result is cached until they change."""
    path = locate_vectors(source)
    files = [path] if path.is_file() else sorted((path / "vocab").iterdir())
    version = tuple((file.stat().st_mtime_ns, file.stat().st_size) for file in files)
    return _load_cached(path.resolve(), version)


@lru_cache(maxsize=1)
def _load_cached(path: Path, version: object) -> VectorTable:
    """Read and prepare word vectors. Every component and fold asks for them, so they are cached.

    `version` only serves as part of the cache's key.
    """
    from .pipelines import read_pipeline_vectors
    from .text_files import read_vector_file

    read = read_vector_file if path.is_file() else read_pipeline_vectors
    spellings: dict[str, NormalizedWord] = {}
    parts = []
    for words, vectors in read(path, MAX_WORDS):
        is_usable = vectors.any(axis=1) & np.isfinite(vectors).all(axis=1)
        for row, entry in enumerate(map(normalize_word, words)):
            is_usable[row] &= bool(entry.word.strip()) and entry.word not in spellings
            if is_usable[row]:
                spellings[entry.word] = entry
        parts.append(_quantize(vectors[is_usable]))
    if len(spellings) < 2:
        raise GuidedError(printable(f"{path}: has vectors for fewer than two words."))
    points = np.concatenate(parts)
    # Most vectors share a large common component, which would make all words look alike.
    mean = points[:MAX_K_MEANS_WORDS].mean(axis=0)
    for chunk in row_slices(len(points)):
        points[chunk] = _quantize(points[chunk] - mean)
    centroids = [_k_means(points[:MAX_K_MEANS_WORDS], count) for count in K_MEANS_SIZES]
    groups = np.stack([_nearest_centroids(points, level) for level in centroids], axis=1)
    return VectorTable(list(spellings.values()), points, groups, centroids[-1])


def row_slices(n_rows: int) -> Iterator[slice]:
    """Split `n_rows` rows into consecutive slices of at most ROWS_PER_CHUNK."""
    return (slice(start, start + ROWS_PER_CHUNK) for start in range(0, n_rows, ROWS_PER_CHUNK))


def scaled_cosines(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the cosine of every pair of vectors, multiplied by the square of VECTOR_NORM."""
    return points.astype(np.float32) @ others.astype(np.float32).T


def _quantize(vectors: np.ndarray) -> np.ndarray:
    """Scale each vector to the norm VECTOR_NORM, and round it to 16-bit integers."""
    lengths = np.linalg.norm(vectors.astype(np.float64), axis=1, keepdims=True)
    return np.rint(vectors * (VECTOR_NORM / np.where(lengths, lengths, 1))).astype(np.int16)


def _nearest_centroids(points: np.ndarray, centroids: np.ndarray) -> np.ndarray:
    chunks = (scaled_cosines(points[rows], centroids) for rows in row_slices(len(points)))
    return np.concatenate([cosines.argmax(axis=1) for cosines in chunks])


def _k_means(points: np.ndarray, count: int) -> np.ndarray:
    """Return the centroids of `count` clusters, found by spherical k-means."""
    starts = np.random.RandomState(count).permutation(len(points))[:count]
    centroids = points[starts]
    for _ in range(N_K_MEANS_ITERATIONS):
        groups = _nearest_centroids(points, centroids)
        for group in np.unique(groups):
            centroids[group] = _quantize(points[groups == group].sum(axis=0, keepdims=True))
    return centroids
