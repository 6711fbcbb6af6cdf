"""SNoW's feature presets, and its column `guess`: a word's most probable tag in the lexicon."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from spacy.tokens import Doc

from ...errors import GuidedError
from ...features.batch import Batch
from ...features.columns import ColumnFunction
from ...features.feature_set import FeatureSet

GUESS_COLUMN = "guess"
SNOW_PRESETS = {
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


def _placeholder_column(doc: Doc) -> list[None]:
    """Return empty values for the `guess` column, which the learner fills in later."""
    return [None] * len(doc)


def make_features(templates: Sequence[str], functions: Mapping[str, ColumnFunction]) -> FeatureSet:
    """Build SNoW's feature set from templates, preset names and custom column functions."""
    if GUESS_COLUMN in functions:
        raise GuidedError("SNoW fills the column 'guess' itself. Rename columns.guess.")
    # Anything but a list of lines is left for FeatureSet to refuse.
    if not isinstance(templates, str) and all(isinstance(line, str) for line in templates):
        templates = [line for name in templates for line in SNOW_PRESETS.get(name.strip(), [name])]
    functions = {**functions, GUESS_COLUMN: _placeholder_column}
    return FeatureSet(templates, functions, extra_columns=[GUESS_COLUMN])


def compile_network_templates(features: FeatureSet) -> list[tuple[int, list[Any]]]:
    """Compile the feature templates for the kernel's `WinnowNetwork`.

    Their column indices refer to the result of `read_column_values`.
    """
    n_spelling = len(features.spelling_columns)
    compiled = []
    for seed, column_atoms, label_atoms in features.for_kernel():
        atoms = [(multiplier, True, view, offset) for multiplier, view, offset in label_atoms]
        for multiplier, is_token_column, column, offset, _ in column_atoms:
            atoms.append((multiplier, False, column + n_spelling * is_token_column, offset))
        compiled.append((seed, atoms))
    return compiled


def read_column_values(features: FeatureSet, batch: Batch, guesses: np.ndarray) -> np.ndarray:
    """One row of feature values for each token, with `guesses` in the `guess` column.

    The spelling columns come first, and then the other columns.
    """
    values = np.hstack([batch.word_table.rows[batch.word_ids], batch.columns])
    values[:, [*features.spelling_columns, *features.columns].index(GUESS_COLUMN)] = guesses
    return values
