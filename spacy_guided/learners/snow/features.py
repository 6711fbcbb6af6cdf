"""SNoW's presets, and its column `guess`: the word's most probable tag in the lexicon."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from spacy.tokens import Doc

from ...errors import GuidedError
from ...features.batch import Batch
from ...features.columns import ColumnFunction
from ...features.feature_set import FeatureSet

GUESS = "guess"
PRESETS = {
    # The nine features of the paper's section 4, in its order.
    "roth_zelenko": [
        *(f"label[{offset}]" for offset in (-1, 1, -2, 2)),
        "label[-1] label[1]",
        "label[-2] label[-1]",
        "label[1] label[2]",
        "word[0]",
        "guess[0]",
    ],
    "unknown_words": [
        *(f"lower[{offset}]" for offset in (-1, 0, 1)),
        *(f"prefix{size}[0]" for size in (1, 2, 3)),
        *(f"suffix{size}[0]" for size in (1, 2, 3, 4)),
        "shape[0]",
        "has_hyphen[0]",
        "case[-1] case[0]",
        "case[0] case[1]",
    ],
}


def _left_for_the_learner(doc: Doc) -> list[None]:
    return [None] * len(doc)


def make_features(templates: Sequence[str], functions: Mapping[str, ColumnFunction]) -> FeatureSet:
    if GUESS in functions:
        raise GuidedError(f"SNoW fills the column '{GUESS}' itself. Rename columns.{GUESS}.")
    # Anything but a list of lines is left for FeatureSet to refuse.
    if not isinstance(templates, str) and all(isinstance(line, str) for line in templates):
        templates = [line for name in templates for line in PRESETS.get(name.strip(), [name])]
    return FeatureSet(templates, {**functions, GUESS: _left_for_the_learner}, also=[GUESS])


def network_templates(features: FeatureSet) -> list[tuple[int, list[Any]]]:
    """The templates for `kernel.snow.winnow.Network`, over the columns of `token_values`."""
    n_spelling = len(features.spelling_columns)
    compiled = []
    for seed, column_atoms, label_atoms in features.for_kernel():
        atoms = [(multiplier, True, view, offset) for multiplier, view, offset in label_atoms]
        for multiplier, of_token, column, offset, _ in column_atoms:
            atoms.append((multiplier, False, column + n_spelling * of_token, offset))
        compiled.append((seed, atoms))
    return compiled


def token_values(features: FeatureSet, batch: Batch, guesses: np.ndarray) -> np.ndarray:
    """Each token's spelling columns and then its others, with these values for `guess`."""
    values = np.hstack([batch.word_table.rows[batch.word_ids], batch.columns])
    values[:, [*features.spelling_columns, *features.columns].index(GUESS)] = guesses
    return values
