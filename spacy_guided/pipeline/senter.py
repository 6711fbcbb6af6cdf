"""`guided_senter`: whether each token starts a sentence."""

import warnings
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from spacy.attrs import IDX, SENT_START
from spacy.tokens import Doc
from spacy.training import Example
from spacy.vocab import Vocab
from thinc.api import Model

from ..annotation.layers import SENTENCES
from ..annotation.sentence_starts import INSIDE, START, SentenceStartEncoding
from ..errors import check_choice, check_flag
from ..features.batch import NO_LABEL, Batch
from ..features.token_table import TokenTable
from ..model.confidence.calibration import TAGS
from ..model.confidence.extensions import store_by_doc
from ..model.updating.alignment import AlignedExamples
from .base import GuidedPipe, Prediction

# The values of spaCy's SENT_START.
UNSET, STARTS, GOES_ON = 0, 1, -1


class GuidedSenter(GuidedPipe):
    kind = "senter"
    max_labels = 2
    recipe = TAGS
    layers = [SENTENCES]

    def __init__(
        self, vocab: Vocab, model: Model, name: str, *, overwrite: bool, **shared: Any
    ) -> None:
        check_flag("overwrite", overwrite)
        self.overwrite = overwrite
        super().__init__(vocab, model, name, [SentenceStartEncoding()], **shared)

    def _check_label(self, label: str) -> None:
        check_choice("label", label, (START, INSIDE))

    def _labels_changed(self) -> None:
        self._ids = {label: index for index, label in enumerate(self.labels)}

    def _read_gold(self, examples: AlignedExamples) -> np.ndarray:
        docs = examples.references.docs
        is_known = [len(doc) > 1 and doc.has_annotation("SENT_START") for doc in docs]
        ids = np.full(len(examples.text) + 1, NO_LABEL, dtype=np.int32)
        if any(is_known):
            self._add_labels([INSIDE, START])
            ids[:] = self._ids[INSIDE]
            ids[examples.gold_bounds()] = self._ids[START]
        return np.where(np.repeat(is_known, np.diff(examples.text.doc_bounds)), ids[:-1], NO_LABEL)

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], **init_resources: Any
    ) -> None:
        super().initialize(get_examples, **init_resources)
        starts = (x.reference.to_array(SENT_START)[1:] == STARTS for x in get_examples())
        if self.labels and not any(own.any() for own in starts):
            warnings.warn(
                f"No training Doc has two sentences, so '{self.name}' cannot learn where one "
                f"ends. Set sentences_per_doc for the corpus, or leave the component out.",
                stacklevel=2,
            )

    def _read_docs(self, docs: Sequence[Doc]) -> tuple[TokenTable, np.ndarray | None]:
        text = self._text(docs, [IDX] if self.confidence else [])
        if self.overwrite:
            text.bounds = text.doc_bounds
            return text, None
        goes_on = text.attribute(SENT_START).view(np.int64) == GOES_ON
        return text, np.where(goes_on, self._ids[INSIDE], NO_LABEL)

    def _read(self, docs: Iterable[Doc]) -> tuple[TokenTable, Batch]:
        """Fix each sequence's first token as a start, as it is preset or follows a line break."""
        text, batch = super()._read(docs)
        fixed, starts = batch.fixed.copy(), batch.bounds[batch.bounds < len(batch)]
        fixed[starts] = self._ids[START]
        return text, replace(batch, fixed=fixed)

    def _write(self, prediction: Prediction) -> None:
        text = prediction.text
        flags = np.where(prediction.ids == self._ids[START], STARTS, GOES_ON)
        values = text.with_spaces(flags.astype(np.int64), GOES_ON)
        preset = text.attribute_with_spaces(SENT_START).view(np.int64).copy()
        firsts = np.array(text.offsets[:-1])[np.diff(text.offsets) > 0]
        if self.overwrite:
            preset[:] = UNSET
        preset[firsts] = STARTS
        # If a whitespace token starts a sentence, the next word must not start another.
        on_whitespace = (preset == STARTS) & text.with_spaces(np.zeros(len(text), bool), True)
        followers = text.kept.searchsorted(on_whitespace.nonzero()[0])
        values[text.kept[followers[followers < len(text)]]] = GOES_ON
        for doc, own in text.by_doc(np.where(preset, preset, values).view(np.uint64)):
            if not doc.has_annotation("DEP"):  # a parse decides its own sentences
                doc.from_array([SENT_START], own)
        if prediction.confidence is not None:
            store_by_doc(text, "sent_start", text.with_spaces(prediction.confidence, 1))
