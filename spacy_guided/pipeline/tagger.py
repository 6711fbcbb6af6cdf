"""`guided_tagger`: a label for each token, written to its tag, POS or morphology."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from spacy.attrs import MORPH, POS, TAG
from spacy.parts_of_speech import IDS as UNIVERSAL_TAGS
from spacy.vocab import Vocab

from ..annotation.label_sets import LabelEncoding
from ..annotation.layers import LAYERS
from ..annotation.stores.base import TokenStore
from ..errors import GuidedError, check_choice, check_flag
from ..features.batch import NO_LABEL
from ..features.token_table import TokenTable
from ..kernel.guided.weights import MAX_LABELS
from ..kernel.memos import Memo
from ..model.confidence.calibration import TAG_CALIBRATION
from ..model.updating.alignment import AlignedExamples
from ..tokenization.interning import intern, intern_morph
from .base import GuidedPipe, Prediction

ATTRIBUTE_IDS = {"tag": TAG, "pos": POS, "morph": MORPH}
WHITESPACE_LABELS = {"tag": "_SP", "pos": "SPACE", "morph": "_"}


class GuidedTagger(GuidedPipe):
    """A component that sets each token's tag, part of speech or morphology.

    attributes (Sequence[str]): Any of "tag", "pos" and "morph". With several, a label is their
        values joined by spaces, as in "NNS NOUN Number=Plur".
    overwrite (bool): Whether to replace the values that are already set.
    *args, **kwargs: The arguments of `GuidedPipe`.
    """

    kind = "tagger"
    max_labels = MAX_LABELS
    calibration_spec = TAG_CALIBRATION

    def __init__(
        self, *args: Any, attributes: Sequence[str], overwrite: bool, **kwargs: Any
    ) -> None:
        check_flag("overwrite", overwrite)
        if isinstance(attributes, str) or not attributes:
            raise GuidedError(f"Set 'attributes' to a list of some of {list(ATTRIBUTE_IDS)}.")
        for attribute in attributes:
            check_choice("attributes", attribute, ATTRIBUTE_IDS)
        self.attributes = [attribute for attribute in ATTRIBUTE_IDS if attribute in attributes]
        self.overwrite = overwrite
        self.layers = [LAYERS[attribute] for attribute in self.attributes]
        self._attribute_ids = [ATTRIBUTE_IDS[attribute] for attribute in self.attributes]
        super().__init__(*args, encodings=[LabelEncoding()], **kwargs)
        self.cfg["attributes"] = self.attributes

    def _layout(self) -> list[str]:
        return [*super()._layout(), *self.attributes]

    def _split_label(self, label: str) -> list[str]:
        # Only the tag, which comes first, can hold a space.
        return label.rsplit(" ", len(self.attributes) - 1)

    def _check_label(self, label: str) -> None:
        super()._check_label(label)
        parts = dict(zip(self.attributes, self._split_label(label), strict=False))
        if len(parts) < len(self.attributes) or parts.get("pos", "X") not in UNIVERSAL_TAGS:
            raise GuidedError(
                f"The label {label!r} must give {self.gold_attrs}, separated by spaces. "
                f"A pos must be a Universal Dependencies tag."
            )

    def _intern_labels(self, vocab: Vocab) -> np.ndarray:
        """Add the labels to a vocabulary. Return a row of hashes for each, then for whitespace."""
        whitespace = [WHITESPACE_LABELS[name] for name in self.attributes]
        rows = [*map(self._split_label, self.labels), whitespace]
        values = [
            intern_morph(vocab, part) if name == "morph" else intern(vocab, part)
            for row in rows
            for name, part in zip(self.attributes, row, strict=True)
        ]
        return np.array(values, dtype=np.uint64).reshape(len(rows), -1)

    def _rebuild_label_maps(self) -> None:
        self._values = self._intern_labels(self.vocab)
        self._ids_by_values = {tuple(row): i for i, row in enumerate(self._values[:-1].tolist())}

    def _label_ids(self, table: np.ndarray) -> np.ndarray:
        """The label id for each row of attribute values, or NO_LABEL if the model lacks it."""
        known = self._ids_by_values
        # A memo holds no negative number, so NO_LABEL goes through it as 0.
        numbers = Memo().look_up(table, lambda *row: known.get(row, NO_LABEL) + 1)
        return numbers.astype(np.int32) - 1

    def _read_gold(self, aligned: AlignedExamples) -> np.ndarray:
        table = aligned.gold_attributes(self._attribute_ids)
        ids = self._label_ids(table)
        unseen = {tuple(row) for row in table[(ids < 0) & table.all(axis=1)].tolist()}
        if not unseen:
            return ids
        strings = aligned.references.strings
        self._add_labels(sorted(" ".join(strings[key] for key in row) for row in unseen))
        return self._label_ids(table)

    def _preset_values(self, tokens: TokenTable) -> np.ndarray | None:
        """A row for each token with the values that must be kept. None if there are none."""
        if self.overwrite:
            return None
        columns = list(map(tokens.attribute_with_spaces, self._attribute_ids))
        return np.stack(columns, axis=1) if any(len(x.nonzero()[0]) for x in columns) else None

    def _read_tokens(self, store: TokenStore) -> tuple[TokenTable, np.ndarray | None]:
        tokens = self._token_table(store, [] if self.overwrite else self._attribute_ids)
        preset = self._preset_values(tokens)
        return tokens, None if preset is None else self._label_ids(tokens.without_spaces(preset))

    def _write_prediction(self, prediction: Prediction) -> None:
        tokens, preset = prediction.tokens, self._preset_values(prediction.tokens)
        values = self._values.take(tokens.with_spaces(prediction.ids, -1), axis=0)
        if preset is not None:
            values = np.where(preset, preset, values)
        tokens.store.write(self._attribute_ids, values.T)  # type: ignore[arg-type]
        if prediction.confidence is not None:
            probs = tokens.with_spaces(prediction.confidence, 1)
            if preset is not None:
                probs = np.where(preset.all(axis=1), 1, probs)
            self._write_confidences(tokens.store, probs)

    def _write_confidences(self, store: TokenStore, probs: np.ndarray) -> None:
        """Every tagger sets `tag_confidence`, unless another has set it for `token.tag_` itself."""
        if "tag" not in self.attributes:
            has_tag, tag_probs = store.read([TAG])[0] != 0, probs
            if has_tag.any():
                earlier = store.token_confidences("tag")
                tag_probs = np.where(has_tag & ~np.isnan(earlier), earlier, probs)
            store.set_token_confidences("tag", tag_probs)
        for attribute in self.attributes:
            store.set_token_confidences(attribute, probs)
