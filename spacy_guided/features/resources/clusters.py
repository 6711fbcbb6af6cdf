"""Brown-style word clusters as features: `cluster6` is the first six bits of a word's path."""

import re
from collections import Counter, defaultdict
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from spacy.language import Language

from ...errors import GuidedError
from ...tokenization.normalization import normalize_word
from ..batch import Batch
from ..columns import N_EXAMPLE_WORDS, CategoricalColumn, Categories, CategoryValues
from ..token_table import TokenTable
from .base import InitResources, Resource
from .list_files import numbered_lines
from .lookups import build_with_disk_cache, read_lookups_table, require_language, warn_missing_table
from .phrase_map import PhraseMap

MAX_CLUSTER_TREE_DEPTH = 12


class WordClusters(Resource):
    """Hierarchical word clusters: each word's path in a binary tree, as a string of bits.

    A word that is not listed falls back on its title case, then its lower case. `caseless` maps
    lower-cased words to paths, and `exceptions` has the words whose path differs from that one.
    """

    def __init__(self) -> None:
        self.paths: list[str] = []
        self.caseless = self.exceptions = PhraseMap.empty()
        self.examples: dict[str, str] = {}

    def initialize(self, init_resources: InitResources) -> None:
        source = init_resources.clusters
        if source not in (None, "lookups", "vectors"):
            self.set_paths(_read_cluster_file(Path(str(source))))
        elif source == "vectors" and init_resources.nlp is not None:
            self.set_paths(_cluster_vectors(init_resources.nlp))
        else:
            lang = require_language(init_resources)
            cached = _load_lookups_clusters(lang)
            self.paths, self.examples = cached.paths, cached.examples
            self.caseless, self.exceptions = cached.caseless, cached.exceptions
            if not self.paths:
                warn_missing_table(lang, "word clusters")

    def set_paths(self, word_paths: dict[str, str]) -> None:
        """Replace the clusters with those of a map from words to bit paths."""
        self.paths = sorted(set(word_paths.values()))
        ids = {path: index for index, path in enumerate(self.paths)}
        # Of several spellings the last wins: the normalized one, and in lower case if there is one.
        by_rank = defaultdict(list)
        for word, path in word_paths.items():
            norm, lower, _ = normalize_word(word)
            by_rank[word == norm, word.istitle(), word.islower()].append((norm, lower, ids[path]))
        entries = [entry for rank in sorted(by_rank) for entry in by_rank[rank]]
        by_lower = {lower: id_ for _, lower, id_ in entries}
        winners = {entry[0]: entry for entry in entries}.values()
        exceptions = {norm: id_ for norm, lower, id_ in winners if id_ != by_lower[lower]}
        self.caseless = PhraseMap.from_words(by_lower)
        self.exceptions = PhraseMap.from_words(exceptions)
        self.examples = _pick_example_words(word_paths)

    def look_up(self, batch: Batch) -> np.ndarray:
        """Return each token's index into `paths`, or -1 if its word has no cluster."""
        exact = self.exceptions.look_up(batch.words)
        return np.where(exact >= 0, exact, self.caseless.look_up(batch.lowers))

    def to_state(self) -> dict[str, Any]:
        return {
            "paths": self.paths,
            "caseless": self.caseless.to_state(),
            "exceptions": self.exceptions.to_state(),
            "examples": self.examples,
        }

    def load_state(self, state: dict[str, Any]) -> None:
        self.paths = state["paths"]
        self.caseless = PhraseMap.from_state(state["caseless"])
        self.exceptions = PhraseMap.from_state(state["exceptions"])
        self.examples = state.get("examples", {})


class ClusterColumn(CategoricalColumn):
    """A feature column: the first `bits` bits of the word's cluster path."""

    is_word_level = True

    def __init__(self, clusters: WordClusters, bits: int) -> None:
        self.clusters, self.bits = clusters, bits
        self._cached: tuple[list[str] | None, CategoryValues] = (None, CategoryValues([]))

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        paths = self.clusters.paths
        if self._cached[0] is not paths:
            # Index -1, a word with no cluster, takes the last name.
            names = [*(path[: self.bits] for path in paths), "none" if paths else None]
            self._cached = (paths, CategoryValues(names))
        if self.clusters not in batch.cache:
            batch.cache[self.clusters] = self.clusters.look_up(batch)
        return batch.cache[self.clusters], self._cached[1]

    def example_words(self, value: str) -> list[str]:
        examples = self.clusters.examples.items()
        return [word for word, path in examples if path[: self.bits] == value][:N_EXAMPLE_WORDS]


def _pick_example_words(word_paths: dict[str, str]) -> dict[str, str]:
    """Pick a few example words for each cluster path, the commonest first."""
    examples, counts = {}, Counter[str]()
    for word, path in word_paths.items():
        if counts[path] < N_EXAMPLE_WORDS and word.isalpha():
            examples[word] = path
            counts[path] += 1
    return examples


@lru_cache(maxsize=2)
def _load_lookups_clusters(lang: str) -> WordClusters:
    """Load a language's clusters from spacy-lookups-data. Cross-validation folds share them."""
    clusters = WordClusters()
    clusters.load_state(build_with_disk_cache("clusters", lang, _state_from_lookups))
    return clusters


def _state_from_lookups(lang: str) -> dict[str, Any]:
    numbers = read_lookups_table(lang, "lexeme_cluster")
    # The number holds the path from its lowest bit up, and has lost the zeros at its end.
    paths = {n: f"{int(n):020b}"[::-1] for n in set(numbers.values())}
    clusters = WordClusters()
    clusters.set_paths({word: paths[n] for word, n in numbers.items() if n and word})
    return clusters.to_state()


def _read_cluster_file(path: Path) -> dict[str, str]:
    """Read a file of Brown clusters, and return each word's bit path."""
    paths = {}
    for place, line in numbered_lines(path, "cluster"):
        fields = line.split("\t") if "\t" in line else re.split(" +", line)
        if len(fields) not in (2, 3) or not fields[1] or fields[0].strip("01 "):
            raise GuidedError(
                f"{place}: expected a path of 0s and 1s, a word and perhaps a count, "
                f"such as '0110 walked 57'."
            )
        paths[fields[1]] = fields[0].strip()
    return paths


def _cluster_vectors(nlp: Language) -> dict[str, str]:
    """Cluster the pipeline's word vectors by recursive 2-means, and return each word's bit path."""
    vectors = nlp.vocab.vectors
    if not getattr(vectors, "key2row", None):
        raise GuidedError(
            'clusters = "vectors" needs a table of word vectors (not floret). Name a pipeline '
            "that has one in [initialize] vectors."
        )
    points = np.asarray(vectors.data, dtype=np.float32)
    points = points / np.maximum(np.linalg.norm(points, axis=1, keepdims=True), 1e-9)
    paths = np.empty(len(points), dtype=object)
    groups = [("", np.unique(list(vectors.key2row.values())))]
    while groups:
        path, rows = groups.pop()
        is_leaf = len(path) >= MAX_CLUSTER_TREE_DEPTH
        side = np.zeros(1, dtype=bool) if is_leaf else _split_by_2_means(points[rows])
        if side.all() or not side.any():
            paths[rows] = path or "0"
        else:
            groups += [(path + "0", rows[~side]), (path + "1", rows[side])]
    strings = nlp.vocab.strings
    return {strings[key]: paths[row] for key, row in vectors.key2row.items() if key in strings}


def _split_by_2_means(points: np.ndarray) -> np.ndarray:
    """Split the points into two clusters, and return a mask of those in one of them."""
    centred = points - points.mean(axis=0)
    # Starting from the main axis needs no seed, and gives halves of about equal size.
    axis = centred[np.square(centred).sum(axis=1).argmax()]
    for _ in range(5):
        axis = (centred @ axis) @ centred
        axis /= max(float(np.linalg.norm(axis)), 1e-9)
    side = centred @ axis > 0
    for _ in range(5):
        if side.all() or not side.any():
            break
        one, other = centred[side].mean(axis=0), centred[~side].mean(axis=0)
        side = centred @ (one - other) > (one @ one - other @ other) / 2
    return side
