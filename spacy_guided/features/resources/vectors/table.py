"""Word vectors made ready for any training data: centred, at one length, and grouped.

The numbers are whole, and small enough for their products to add up exactly. So no result
depends on the order in which a library adds, or on its number of threads.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from os import PathLike
from pathlib import Path

import numpy as np

from ....errors import GuidedError, printable
from ....tokenization.normalization import NormalizedWord, standard, standard_lower
from ..phrase_map import PhraseMap

# Each word takes about 11 bytes in the model, and files list the commonest first.
MOST_WORDS = 300_000
LENGTH = 1024
GROUP_COUNTS = (32, 128, 512)
# The groups are fitted to the commonest words, since most of the others are names and noise.
WORDS_FOR_GROUPS = 100_000
ROUNDS_OF_K_MEANS = 6
ROWS_PER_CHUNK = 4096


@dataclass(frozen=True, eq=False)
class VectorTable:
    spellings: list[NormalizedWord]
    points: np.ndarray  # each word's vector, as integers
    groups: np.ndarray  # for each word, its group among each of the GROUP_COUNTS
    centres: np.ndarray  # of the finest groups

    def __len__(self) -> int:
        return len(self.spellings)

    @cached_property
    def is_cased(self) -> bool:
        return any(x.word != x.word.lower() for x in self.spellings)

    @cached_property
    def index(self) -> PhraseMap:
        """Each word's row. A lower-cased word that has none takes its commonest spelling's."""
        rows = {x.word: row for row, x in enumerate(self.spellings)}
        for row, spelling in enumerate(self.spellings):
            rows.setdefault(spelling.lower, row)
        return PhraseMap.of_words(rows)

    def only(self, words: Iterable[str]) -> "VectorTable":
        """A table with only these words, in any case, which is quicker to learn from."""
        wanted = set(map(standard_lower, words))
        rows = [row for row, x in enumerate(self.spellings) if x.lower in wanted]
        spellings = [self.spellings[row] for row in rows]
        return replace(
            self, spellings=spellings, points=self.points[rows], groups=self.groups[rows]
        )


def locate_vectors(source: object) -> Path:
    """The path of the vectors, given a text file, a pipeline's folder or a pipeline's name."""
    from .pipelines import pipeline_folder  # late, since loading a model needs no reader

    if not isinstance(source, str | PathLike) or not source:
        raise GuidedError(f"Set 'vectors' to a file or a pipeline's name, not {source!r}.")
    return Path(source) if Path(source).is_file() else pipeline_folder(str(source))


def load_table(source: object) -> VectorTable:
    path = locate_vectors(source)
    files = [path] if path.is_file() else sorted((path / "vocab").iterdir())
    version = tuple((file.stat().st_mtime_ns, file.stat().st_size) for file in files)
    return _load(path.resolve(), version)


@lru_cache(maxsize=1)
def _load(path: Path, version: object) -> VectorTable:
    """Read and prepare a table. It is cached, since every component and fold asks for it."""
    from .pipelines import read_pipeline
    from .text_files import read_text_file

    read = read_text_file if path.is_file() else read_pipeline
    spellings: dict[str, NormalizedWord] = {}
    parts = []
    for words, vectors in read(path, MOST_WORDS):
        is_usable = vectors.any(axis=1) & np.isfinite(vectors).all(axis=1)
        for row, spelling in enumerate(map(standard, words)):
            is_usable[row] &= bool(spelling.word.strip()) and spelling.word not in spellings
            if is_usable[row]:
                spellings[spelling.word] = spelling
        parts.append(_at_length(vectors[is_usable]))
    if len(spellings) < 2:
        raise GuidedError(printable(f"{path}: has vectors for fewer than two words."))
    points = np.concatenate(parts)
    # Most vectors share a large part that tells nothing, and would make all words look alike.
    mean = points[:WORDS_FOR_GROUPS].mean(axis=0)
    for chunk in chunks_of(len(points)):
        points[chunk] = _at_length(points[chunk] - mean)
    centres = [_k_means(points[:WORDS_FOR_GROUPS], count) for count in GROUP_COUNTS]
    groups = np.stack([_nearest(points, own) for own in centres], axis=1)
    return VectorTable(list(spellings.values()), points, groups, centres[-1])


def chunks_of(n_rows: int) -> Iterator[slice]:
    return (slice(start, start + ROWS_PER_CHUNK) for start in range(0, n_rows, ROWS_PER_CHUNK))


def closeness(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The cosine of every pair, times the square of LENGTH."""
    return points.astype(np.float32) @ others.astype(np.float32).T


def _at_length(vectors: np.ndarray) -> np.ndarray:
    lengths = np.linalg.norm(vectors.astype(np.float64), axis=1, keepdims=True)
    return np.rint(vectors * (LENGTH / np.where(lengths, lengths, 1))).astype(np.int16)


def _nearest(points: np.ndarray, centres: np.ndarray) -> np.ndarray:
    return np.concatenate(
        [closeness(points[chunk], centres).argmax(axis=1) for chunk in chunks_of(len(points))]
    )


def _k_means(points: np.ndarray, count: int) -> np.ndarray:
    starts = np.random.RandomState(count).permutation(len(points))[:count]
    centres = points[starts]
    for _ in range(ROUNDS_OF_K_MEANS):
        groups = _nearest(points, centres)
        for group in np.unique(groups):
            centres[group] = _at_length(points[groups == group].sum(axis=0, keepdims=True))
    return centres
