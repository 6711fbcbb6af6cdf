"""`guided_tagger`: one label a token, written to its tag, POS or morphology."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from spacy.attrs import IDX, MORPH, POS, TAG
from spacy.parts_of_speech import IDS as UNIVERSAL_TAGS
from spacy.tokens import Doc, MorphAnalysis
from spacy.vocab import Vocab
from thinc.api import Model

from ..annotation.label_sets import Encoding
from ..annotation.layers import LAYERS
from ..errors import GuidedError, check_choice, check_flag
from ..features.batch import NO_LABEL
from ..features.token_table import TokenTable
from ..kernel.guided.weights import MAX_LABELS
from ..kernel.memos import Memo
from ..model.confidence.calibration import TAGS
from ..model.confidence.extensions import store_tokens
from ..model.updating.alignment import AlignedExamples
from ..tokenization.interning import intern, intern_morph
from .base import GuidedPipe, Prediction

ATTRIBUTES = {"tag": TAG, "pos": POS, "morph": MORPH}
WHITESPACE = {"tag": "_SP", "pos": "SPACE", "morph": "_"}


class GuidedTagger(GuidedPipe):
    """With several attributes, a label is their values joined by spaces: "NNS NOUN Number=Plur"."""

    kind = "tagger"
    max_labels = MAX_LABELS
    recipe = TAGS

    def __init__(
        self,
        vocab: Vocab,
        model: Model,
        name: str,
        *,
        attributes: Sequence[str],
        overwrite: bool,
        **shared: Any,
    ) -> None:
        check_flag("overwrite", overwrite)
        if isinstance(attributes, str) or not attributes:
            raise GuidedError(f"Set 'attributes' to a list of some of {list(ATTRIBUTES)}.")
        for attribute in attributes:
            check_choice("attributes", attribute, ATTRIBUTES)
        self.attributes = [attribute for attribute in ATTRIBUTES if attribute in attributes]
        self.overwrite = overwrite
        self.layers = [LAYERS[attribute] for attribute in self.attributes]
        self._attribute_ids = [ATTRIBUTES[attribute] for attribute in self.attributes]
        super().__init__(vocab, model, name, [Encoding()], **shared)
        self.cfg["attributes"] = self.attributes

    def _layout(self) -> list[str]:
        return [*super()._layout(), *self.attributes]

    def _parts(self, label: str) -> list[str]:
        # Only the tag, which comes first, can hold a space.
        return label.rsplit(" ", len(self.attributes) - 1)

    def _check_label(self, label: str) -> None:
        super()._check_label(label)
        parts = dict(zip(self.attributes, self._parts(label), strict=False))
        if len(parts) < len(self.attributes) or parts.get("pos", "X") not in UNIVERSAL_TAGS:
            raise GuidedError(
                f"The label {label!r} must give {self.gold_source}, separated by spaces. "
                f"A pos must be a Universal Dependencies tag."
            )

    def _intern_labels(self, vocab: Vocab) -> np.ndarray:
        """The attribute values of each label, and last those of whitespace."""
        rows = [*map(self._parts, self.labels), [WHITESPACE[name] for name in self.attributes]]
        values = [
            intern_morph(vocab, part) if name == "morph" else intern(vocab, part)
            for row in rows
            for name, part in zip(self.attributes, row, strict=True)
        ]
        return np.array(values, dtype=np.uint64).reshape(len(rows), -1)

    def _labels_changed(self) -> None:
        self._values = self._intern_labels(self.vocab)
        self._ids_by_values = {tuple(row): i for i, row in enumerate(self._values[:-1].tolist())}

    def _identify(self, table: np.ndarray) -> np.ndarray:
        known = self._ids_by_values
        # A memo holds no negative number, so NO_LABEL goes through it as 0.
        numbers = Memo().numbers(table, lambda *row: known.get(row, NO_LABEL) + 1)
        return numbers.astype(np.int32) - 1

    def _read_gold(self, examples: AlignedExamples) -> np.ndarray:
        table = examples.attributes(self._attribute_ids)
        ids = self._identify(table)
        unmet = {tuple(row) for row in table[(ids < 0) & table.all(axis=1)].tolist()}
        if not unmet:
            return ids
        strings = examples.references.strings
        self._add_labels(sorted(" ".join(strings[key] for key in row) for row in unmet))
        return self._identify(table)

    def _preset(self, text: TokenTable) -> np.ndarray:
        return np.stack([text.attribute_with_spaces(id_) for id_ in self._attribute_ids], axis=1)

    def _read_docs(self, docs: Sequence[Doc]) -> tuple[TokenTable, np.ndarray | None]:
        offsets = [IDX] if self.confidence else []
        if self.overwrite:
            return self._text(docs, offsets), None
        text = self._text(docs, [*self._attribute_ids, *offsets])
        preset = self._preset(text)
        return text, self._identify(text.without_spaces(preset)) if preset.any() else None

    def _write(self, prediction: Prediction) -> None:
        text = prediction.text
        values = self._values.take(text.with_spaces(prediction.ids, -1), axis=0)
        analyses = _Analyses(self.vocab)
        preset = np.zeros_like(values) if self.overwrite else self._preset(text)
        for doc, table in text.by_doc(np.where(preset, preset, values) if preset.any() else values):
            self._write_values(doc, table, analyses)
        if prediction.confidence is not None:
            chances = np.where(preset.all(axis=1), 1, text.with_spaces(prediction.confidence, 1))
            offsets = text.by_doc(text.attribute_with_spaces(IDX))
            for (doc, starts), (_, own) in zip(offsets, text.by_doc(chances), strict=True):
                for attribute in self._rated_attributes(doc):
                    store_tokens(doc, attribute, starts, own)

    def _write_values(self, doc: Doc, table: Any, analyses: "_Analyses") -> None:
        if MORPH not in self._attribute_ids or doc.vocab is not self.vocab:
            doc.from_array(self._attribute_ids, table)
            return
        # from_array would spell and hash each token's features again.
        if others := self._attribute_ids[:-1]:
            doc.from_array(others, table[:, :-1])
        for token, key in zip(doc, table[:, -1].tolist(), strict=True):
            token.morph = analyses[key]

    def _rated_attributes(self, doc: Doc) -> list[str]:
        """`tag_confidence` serves any tagger, unless another one has rated the tags themselves."""
        if "tag" in self.attributes or not len(doc):
            return self.attributes
        has_rated_tags = doc.has_annotation("TAG") and doc[0]._.tag_confidence is not None
        return self.attributes if has_rated_tags else ["tag", *self.attributes]


class _Analyses(dict[int, MorphAnalysis]):
    def __init__(self, vocab: Vocab) -> None:
        self._vocab = vocab

    def __missing__(self, key: int) -> MorphAnalysis:
        return self.setdefault(key, MorphAnalysis.from_id(self._vocab, key))
