"""Sentence boundaries as two labels: the first token of a sentence, and any other."""

from collections.abc import Sequence

import numpy as np

from .label_sets import LabelEncoding, LabelSet

START, INSIDE = "start", "inside"


class SentenceStartEncoding(LabelEncoding):
    """The sentence recogniser's label encoding: each token starts a sentence or is inside one."""

    finds_sentences = True

    def label_set(self, names: Sequence[str]) -> LabelSet:
        self._is_inside = np.array([*(name == INSIDE for name in names), False])
        return super().label_set(names)

    def continues_span(self, ids: np.ndarray) -> np.ndarray:
        return self._is_inside[ids]
