"""Converts a batch and its feature templates to the input of the HMM and the SVMs."""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np

from ...features.batch import Batch
from ...features.feature_set import FeatureSet
from ...features.templates import Atom, Template
from ...kernel.revision.walk import ReviserTemplates
from .ranker import ANY_WORD_KEY

SUFFIX_COLUMNS = [f"suffix{size}" for size in range(5, 0, -1)]
HMM_COLUMNS = (*SUFFIX_COLUMNS, "has_digit", "has_hyphen")
# The back-off chain is: the word, its lower case, its suffixes in its class, its class, any word.
N_WORD_KEYS = 2
BACKOFF_WEIGHTS = [1.0, 2.0, *[4.0] * len(SUFFIX_COLUMNS), 1.0, 1.0]


class RevisionInput(NamedTuple):
    """The input to revision learning, as arrays with one row for each token.

    chains (ndarray): The token's keys in the HMM's lexicon, from the most specific to the least.
    columns (ndarray): The values that the SVMs' feature templates read, except for labels.
    is_start (ndarray): Whether the token starts a sequence.
    labels (ndarray): The gold or preset label id, or NO_LABEL.
    """

    chains: np.ndarray
    columns: np.ndarray
    is_start: np.ndarray
    labels: np.ndarray

    @property
    def bounds(self) -> np.ndarray:
        """The position where each sequence starts, followed by the number of tokens."""
        return np.append(self.is_start.nonzero()[0], len(self.labels))

    def select(self, rows: slice | np.ndarray) -> "RevisionInput":
        """The tokens at these positions."""
        return RevisionInput(*(array[rows] for array in self))


def read_tokens(features: FeatureSet, batch: Batch, labels: np.ndarray) -> RevisionInput:
    """Extract the HMM's lexicon keys and the SVMs' feature values from a batch."""
    read = partial(features.atom_values, batch)
    word_class = read("case") + 3 * read("has_digit") + 5 * read("has_hyphen")
    suffixes = [np.where(suffix, suffix + word_class, 0) for suffix in map(read, SUFFIX_COLUMNS)]
    keys = np.stack([batch.words, batch.lowers, *suffixes, word_class], axis=1).astype(np.uint64)
    chains = np.full((len(batch), len(BACKOFF_WEIGHTS)), ANY_WORD_KEY, dtype=np.uint64)
    levels = np.arange(1, len(BACKOFF_WEIGHTS), dtype=np.uint64) << 32
    chains[:, :-1] = np.where(keys, keys + levels, 0)

    atoms = _column_atoms(features)
    columns = np.empty((len(batch), len(atoms)), dtype=np.uint32)
    for index, atom in enumerate(atoms):
        columns[:, index] = read(atom.column, atom.offset)
    is_start = np.zeros(len(batch) + 1, dtype=bool)
    is_start[batch.bounds] = True
    return RevisionInput(chains, columns, is_start[:-1], labels)


def compile_templates(
    features: FeatureSet, labels: Sequence[str], ranking: bool
) -> ReviserTemplates:
    """Compile the feature templates for the SVMs of the tagger.

    `read_tokens` has shifted the columns already, so only labels are read at an offset.

    ranking (bool): Whether to add features that describe the HMM's ranking.
    """
    places = {atom: (False, index, 0) for index, atom in enumerate(_column_atoms(features))}
    for index, view in enumerate(features.label_columns):
        places |= {Atom(view, offset): (True, index, offset) for offset in range(-2, 3)}
    # The kernel takes the labels first, and then the sequence edge.
    values = np.roll(features.label_values(labels).T[1:], -1, axis=0)
    templates = locate_atoms(features.templates, places)
    return ReviserTemplates(templates, values, range(len(labels)), ranking)


def locate_atoms(templates: Sequence[Template], places: dict[Atom, tuple]) -> list[tuple]:
    """Convert feature templates to the tuples that the kernel's `ReviserTemplates` takes.

    places (dict): Where each atom (one value that a template reads) is found, as
        (whether it is a label, column index, offset).
    RETURNS (list): Each template as (hash seed, [(hash multiplier, *place), ...]).
    """
    located = []
    for template in templates:
        seed, multipliers = template.coefficients()
        atoms = zip(multipliers, template.atoms, strict=True)
        located.append((seed, [(multiplier, *places[atom]) for multiplier, atom in atoms]))
    return located


def _column_atoms(features: FeatureSet) -> list[Atom]:
    """The distinct (column, offset) pairs that the templates read, except for labels."""
    atoms = (atom for template in features.templates for atom in template.atoms)
    return [atom for atom in dict.fromkeys(atoms) if not atom.reads_label]
