"""Word clusters as columns: `cluster6` is the first six steps of a word's path in the tree."""

import re
from collections import Counter, defaultdict
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
from spacy.language import Language

from ...errors import GuidedError
from ...tokenization.normalization import standard
from ..batch import Batch
from ..columns import N_EXAMPLES, CategoricalColumn, CategoryValues
from ..token_table import TokenTable
from .base import InitResources, Resource
from .list_files import numbered_lines
from .lookups import language_of, made_from_tables, read_table, warn_of_gap
from .phrase_map import PhraseMap

VECTOR_TREE_DEPTH = 12


class Clusters(Resource):
    """A word that is not listed falls back on its title case, then its lower case."""

    def __init__(self) -> None:
        self.paths: list[str] = []
        self.caseless = self.exceptions = PhraseMap.of({})
        self.examples: dict[str, str] = {}

    def initialize(self, init_resources: InitResources) -> None:
        if init_resources.clusters not in (None, "lookups", "vectors"):
            self.load_state(_index(_read_file(Path(str(init_resources.clusters)))))
        elif init_resources.clusters == "vectors" and init_resources.nlp is not None:
            self.load_state(_index(_split_vectors(init_resources.nlp)))
        else:
            shared = _from_lookups(language_of(init_resources))
            self.paths, self.examples = shared.paths, shared.examples
            self.caseless, self.exceptions = shared.caseless, shared.exceptions
            if not self.paths:
                warn_of_gap(language_of(init_resources), "word clusters")

    def look_up(self, batch: Batch) -> np.ndarray:
        exact = self.exceptions.look_up(batch.words)
        return np.where(exact >= 0, exact, self.caseless.look_up(batch.lowers))

    def to_state(self) -> dict[str, Any]:
        return _state_of(self.paths, self.caseless, self.exceptions, self.examples)

    def load_state(self, state: dict[str, Any]) -> None:
        self.paths = state["paths"]
        self.caseless = PhraseMap.from_state(state["caseless"])
        self.exceptions = PhraseMap.from_state(state["exceptions"])
        self.examples = state.get("examples", {})


class ClusterColumn(CategoricalColumn):
    by_word = True

    def __init__(self, clusters: Clusters, bits: int) -> None:
        self.clusters, self.bits = clusters, bits
        self._cached: tuple[list[str] | None, CategoryValues] = (None, CategoryValues([]))

    def choose(
        self, text: TokenTable, batch: Batch, training: bool
    ) -> tuple[np.ndarray, CategoryValues]:
        paths = self.clusters.paths
        if self._cached[0] is not paths:
            # Index -1, a word with no cluster, takes the last name.
            names = [*(path[: self.bits] for path in paths), "none" if paths else None]
            self._cached = (paths, CategoryValues(names))
        if self.clusters not in batch.shared:
            batch.shared[self.clusters] = self.clusters.look_up(batch)
        return batch.shared[self.clusters], self._cached[1]

    def examples(self, value: str) -> list[str]:
        own = (word for word, path in self.clusters.examples.items() if path[: self.bits] == value)
        return list(islice(own, N_EXAMPLES))


def _index(by_word: dict[str, str]) -> dict[str, Any]:
    """The state of these clusters."""
    paths = sorted(set(by_word.values()))
    ids = {path: index for index, path in enumerate(paths)}
    # Of several spellings the last wins: the standard one, and in lower case if there is one.
    by_rank = defaultdict(list)
    for word, path in by_word.items():
        spelled, lower, _ = standard(word)
        by_rank[word == spelled, word.istitle(), word.islower()].append((spelled, lower, ids[path]))
    entries = [entry for rank in sorted(by_rank) for entry in by_rank[rank]]
    by_lower = {lower: id_ for _, lower, id_ in entries}
    winners = {entry[0]: entry for entry in entries}.values()
    exceptions = {spelled: id_ for spelled, lower, id_ in winners if id_ != by_lower[lower]}
    caseless = PhraseMap.of_words(by_lower)
    return _state_of(paths, caseless, PhraseMap.of_words(exceptions), _examples(by_word))


def _state_of(
    paths: list[str], caseless: PhraseMap, exceptions: PhraseMap, examples: dict[str, str]
) -> dict[str, Any]:
    """`exceptions` has the spellings whose path is not that of their lower case."""
    return {
        "paths": paths,
        "caseless": caseless.to_state(),
        "exceptions": exceptions.to_state(),
        "examples": examples,
    }


def _examples(by_word: dict[str, str]) -> dict[str, str]:
    """A few words of each path, the commonest first."""
    examples, counts = {}, Counter[str]()
    for word, path in by_word.items():
        if counts[path] < N_EXAMPLES and word.isalpha():
            examples[word] = path
            counts[path] += 1
    return examples


@lru_cache(maxsize=2)
def _from_lookups(lang: str) -> Clusters:
    """Every fold shares its tables."""
    clusters = Clusters()
    clusters.load_state(made_from_tables("clusters", lang, _index_lookups))
    return clusters


def _index_lookups(lang: str) -> dict[str, Any]:
    numbers = read_table(lang, "lexeme_cluster")
    # The number holds the path from its lowest bit up, and has lost the zeros at its end.
    paths = {n: f"{int(n):020b}"[::-1] for n in set(numbers.values())}
    return _index({word: paths[n] for word, n in numbers.items() if n and word})


def _read_file(path: Path) -> dict[str, str]:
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


def _split_vectors(nlp: Language) -> dict[str, str]:
    """Halve the words again and again by 2-means on their unit vectors."""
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
        side = _halve(points[rows]) if len(path) < VECTOR_TREE_DEPTH else np.zeros(1, dtype=bool)
        if side.all() or not side.any():
            paths[rows] = path or "0"
        else:
            groups += [(path + "0", rows[~side]), (path + "1", rows[side])]
    strings = nlp.vocab.strings
    return {strings[key]: paths[row] for key, row in vectors.key2row.items() if key in strings}


def _halve(points: np.ndarray) -> np.ndarray:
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
