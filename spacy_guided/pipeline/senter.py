"""`guided_senter`: whether each token starts a sentence."""

import warnings
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from spacy.attrs import SENT_START
from spacy.training import Example

from ..annotation.layers import SENTENCES
from ..annotation.sentence_starts import INSIDE, START, SentenceStartEncoding
from ..annotation.stores.base import TokenStore
from ..errors import check_choice, check_flag
from ..features.batch import NO_LABEL, Batch
from ..features.token_table import TokenTable
from ..model.confidence.calibration import TAG_CALIBRATION
from ..model.updating.alignment import AlignedExamples
from .base import GuidedPipe, Prediction

# The values of spaCy's SENT_START.
UNSET, IS_START, NOT_START = 0, 1, -1


class GuidedSenter(GuidedPipe):
    """A component that finds sentence boundaries, and sets `token.is_sent_start`.

    overwrite (bool): Whether to replace the values that are already set. A parsed Doc keeps its
        sentences either way.
    *args, **kwargs: The arguments of `GuidedPipe`.
    """

    kind = "senter"
    max_labels = 2
    calibration_spec = TAG_CALIBRATION
    layers = [SENTENCES]

    def __init__(self, *args: Any, overwrite: bool, **kwargs: Any) -> None:
        check_flag("overwrite", overwrite)
        self.overwrite = overwrite
        super().__init__(*args, encodings=[SentenceStartEncoding()], **kwargs)

    def _check_label(self, label: str) -> None:
        check_choice("label", label, (START, INSIDE))

    def _rebuild_label_maps(self) -> None:
        self._ids = {label: index for index, label in enumerate(self.labels)}

    def _read_gold(self, aligned: AlignedExamples) -> np.ndarray:
        docs = aligned.references.docs
        is_known = [len(doc) > 1 and doc.has_annotation("SENT_START") for doc in docs]
        ids = np.full(len(aligned.tokens) + 1, NO_LABEL, dtype=np.int32)
        if any(is_known):
            self._add_labels([INSIDE, START])
            ids[:] = self._ids[INSIDE]
            ids[aligned.gold_bounds()] = self._ids[START]
        return np.where(np.repeat(is_known, np.diff(aligned.tokens.doc_bounds)), ids[:-1], NO_LABEL)

    def initialize(self, get_examples: Callable[[], Iterable[Example]], **kwargs: Any) -> None:
        """Prepare for training, and warn if no training Doc has two sentences.

        get_examples (Callable[[], Iterable[Example]]): Returns the training examples.
        **kwargs: The keyword arguments of `GuidedPipe.initialize`.
        """
        super().initialize(get_examples, **kwargs)
        starts = (eg.reference.to_array(SENT_START)[1:] == IS_START for eg in get_examples())
        if self.labels and not any(is_start.any() for is_start in starts):
            warnings.warn(
                f"No training Doc has two sentences, so '{self.name}' cannot learn where one "
                f"ends. Set sentences_per_doc for the corpus, or leave the component out.",
                stacklevel=2,
            )

    def _read_tokens(self, store: TokenStore) -> tuple[TokenTable, np.ndarray | None]:
        tokens = self._token_table(store)
        if self.overwrite:
            tokens.bounds = tokens.doc_bounds
            return tokens, None
        is_inside = tokens.attribute(SENT_START).view(np.int64) == NOT_START
        return tokens, np.where(is_inside, self._ids[INSIDE], NO_LABEL)

    def _make_batch(self, store: TokenStore) -> tuple[TokenTable, Batch]:
        """Extract features, and fix the sentence starts that are preset or follow a line break."""
        tokens, batch = super()._make_batch(store)
        fixed, starts = batch.fixed.copy(), batch.bounds[batch.bounds < len(batch)]
        fixed[starts] = self._ids[START]
        return tokens, batch.replace(fixed=fixed)

    def _write_prediction(self, prediction: Prediction) -> None:
        tokens = prediction.tokens
        flags = np.where(prediction.ids == self._ids[START], IS_START, NOT_START)
        values = tokens.with_spaces(flags.astype(np.int64), NOT_START)
        preset = tokens.attribute_with_spaces(SENT_START).view(np.int64).copy()
        firsts = np.array(tokens.offsets[:-1])[np.diff(tokens.offsets) > 0]
        if self.overwrite:
            preset[:] = UNSET
        preset[firsts] = IS_START
        # If a whitespace token starts a sentence, the next word must not start another.
        on_whitespace = (preset == IS_START) & tokens.with_spaces(np.zeros(len(tokens), bool), True)
        followers = tokens.token_indices.searchsorted(on_whitespace.nonzero()[0])
        values[tokens.token_indices[followers[followers < len(tokens)]]] = NOT_START
        tokens.store.set_sentence_starts(np.where(preset, preset, values).view(np.uint64))
        if prediction.confidence is not None:
            probs = tokens.with_spaces(prediction.confidence, 1)
            tokens.store.set_token_confidences("sent_start", probs)
