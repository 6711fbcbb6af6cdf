"""What the HMM and the revisers read of a batch."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...features.batch import Batch
from ...features.feature_set import FeatureSet
from ...features.templates import Atom, Template
from ...kernel.revision.walk import Templates
from .ranker import ANY_WORD

SUFFIXES = [f"suffix{size}" for size in range(5, 0, -1)]
HMM_COLUMNS = (*SUFFIXES, "has_digit", "has_hyphen")
# A word's chain of back-off keys: itself, its lower case, its suffixes within its class, its class,
# any word.
N_WORD_KEYS = 2
DOUBTS = [1.0, 2.0, *[4.0] * len(SUFFIXES), 1.0, 1.0]


class RevisionInput(NamedTuple):
    """One row a token."""

    chains: np.ndarray
    columns: np.ndarray  # what each of the templates' atoms reads, bar the labels
    is_start: np.ndarray
    labels: np.ndarray  # gold or fixed, else NO_LABEL

    @property
    def bounds(self) -> np.ndarray:
        return np.append(self.is_start.nonzero()[0], len(self.labels))

    def part(self, rows: slice | np.ndarray) -> "RevisionInput":
        return RevisionInput(*(array[rows] for array in self))


def read_tokens(features: FeatureSet, batch: Batch, labels: np.ndarray) -> RevisionInput:
    def read(column: str) -> np.ndarray:
        return features.values(batch, column)

    kind = read("case") + 3 * read("has_digit") + 5 * read("has_hyphen")
    suffixes = [np.where(suffix, suffix + kind, 0) for suffix in map(read, SUFFIXES)]
    keys = np.stack([batch.words, batch.lowers, *suffixes, kind], axis=1).astype(np.uint64)
    chains = np.full((len(batch), len(DOUBTS)), ANY_WORD, dtype=np.uint64)
    chains[:, :-1] = np.where(keys, keys + (np.arange(1, len(DOUBTS), dtype=np.uint64) << 32), 0)

    atoms = _column_atoms(features)
    columns = np.empty((len(batch), len(atoms)), dtype=np.uint32)
    for index, atom in enumerate(atoms):
        columns[:, index] = features.values(batch, atom.column, atom.offset)
    is_start = np.zeros(len(batch) + 1, dtype=bool)
    is_start[batch.bounds] = True
    return RevisionInput(chains, columns, is_start[:-1], labels)


def tagging_templates(features: FeatureSet, labels: Sequence[str], ranking: bool) -> Templates:
    """The kernel's templates. Columns are shifted already, so only labels are read at an offset."""
    places = {atom: (False, index, 0) for index, atom in enumerate(_column_atoms(features))}
    for index, view in enumerate(features.label_views):
        places |= {Atom(view, offset): (True, index, offset) for offset in range(-2, 3)}
    # The kernel wants the labels and then the edge.
    values = np.roll(features.label_values(labels).T[1:], -1, axis=0)
    return Templates(place_atoms(features.templates, places), values, range(len(labels)), ranking)


def place_atoms(
    templates: Sequence[Template], places: dict[Atom, tuple[bool, int, int]]
) -> list[tuple[int, list[tuple[int, bool, int, int]]]]:
    """The templates as `kernel.revision.walk.Templates` takes them."""
    placed = []
    for template in templates:
        seed, multipliers = template.coefficients()
        atoms = zip(multipliers, template.atoms, strict=True)
        placed.append((seed, [(multiplier, *places[atom]) for multiplier, atom in atoms]))
    return placed


def _column_atoms(features: FeatureSet) -> list[Atom]:
    atoms = (atom for template in features.templates for atom in template.atoms)
    return [atom for atom in dict.fromkeys(atoms) if not atom.reads_label]
