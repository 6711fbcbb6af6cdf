"""`guided_ner`: named entities in `doc.ents`."""

from collections.abc import Sequence

import numpy as np
from spacy.attrs import ENT_IOB, ENT_TYPE
from spacy.tokens import Doc

from ..explanations.confidence.extensions import read_span, store_span
from ..features.text import Text
from ..labels import spans
from ..labels.layers import ENTITIES, IOB_BEGIN, IOB_INSIDE, IOB_OUTSIDE
from ..teaching.alignment import OUTSIDE, UNKNOWN, Groups
from ..teaching.span_trainer import EntityTrainer
from ..tokens.spelling import Kind
from .base import Prediction
from .span_pipe import SpanPipe

ATTRIBUTES = [ENT_IOB, ENT_TYPE]


def _is_set(iob: np.ndarray) -> np.ndarray:
    """An O does not count: the entity ruler writes one on every token that it does not match."""
    return (iob == IOB_INSIDE) | (iob == IOB_BEGIN)


def _entity_numbers(iob: np.ndarray) -> np.ndarray:
    """A number that the tokens of one entity share: for `B I O B`, `1 1 1 2`."""
    return np.cumsum(iob == IOB_BEGIN)


def _spread_over_whitespace(ids: np.ndarray, text: Text) -> np.ndarray:
    """Whitespace belongs to an entity only if the next word goes on with it.

    words    New   \\n    York   \\n    is
    ids      B-LOC       L-LOC        O
    spread   B-LOC L-LOC L-LOC  O     O
    """
    if len(text) == text.n_tokens:
        return ids
    continuing = np.where(spans.goes_on(ids), ids, spans.OUTSIDE)
    continuing = np.append(continuing, spans.OUTSIDE)  # for whitespace after the last word
    next_word = text.kept.searchsorted(np.arange(text.n_tokens))
    spread = continuing[next_word]
    spread[text.kept] = ids
    return spread


def _iob_of(ids: np.ndarray) -> np.ndarray:
    inside_or_outside = np.where(ids == spans.OUTSIDE, IOB_OUTSIDE, IOB_INSIDE)
    return np.where(spans.opens(ids), IOB_BEGIN, inside_or_outside)


def _trust_entities(docs: Sequence[Doc]) -> None:
    """Those that were given are certain, unless an earlier recogniser has said otherwise."""
    for doc in docs:
        for entity in doc.ents:
            if read_span(entity) is None:
                store_span(entity, 1.0)


class GuidedEntityRecognizer(SpanPipe):
    kind = "ner"
    layers = [ENTITIES]
    trainer_class = EntityTrainer

    def _gold_groups(self, reference: Doc) -> Groups:
        iob, labels = reference.to_array(ATTRIBUTES).T
        is_in_entity = _is_set(iob) & (labels != 0)  # a blocked token has no label
        outside_or_unknown = np.where(iob == IOB_OUTSIDE, OUTSIDE, UNKNOWN)
        return Groups(np.where(is_in_entity, _entity_numbers(iob), outside_or_unknown), labels)

    def _read_docs(self, docs: Sequence[Doc]) -> tuple[Text, np.ndarray | None]:
        text = self._text(docs, [ENT_IOB])
        iob = text.attribute_with_spaces(ENT_IOB)
        is_set = _is_set(iob)
        if not is_set.any():
            return text, None
        # The search never sees whitespace, so it must be kept from running over a preset one.
        begins_on_space = (iob == IOB_BEGIN) & (text.kinds >= Kind.SPACE)
        text.add_bounds(text.bounds_at(begins_on_space))
        numbers = np.where(is_set, _entity_numbers(iob), UNKNOWN)
        return text, self._identify(Groups(text.without_spaces(numbers), text.attribute(ENT_TYPE)))

    def _write(self, prediction: Prediction) -> None:
        text = prediction.text
        ids = _spread_over_whitespace(prediction.ids, text)
        table = np.empty((len(ids), len(ATTRIBUTES)), dtype=np.uint64)
        iob, types = table.T
        iob[:], types[:] = _iob_of(ids), self._hashes[spans.type_of(ids)]
        preset_iob = text.attribute_with_spaces(ENT_IOB)
        is_preset = _is_set(preset_iob)
        if is_preset.any():
            iob[is_preset] = preset_iob[is_preset]
            types[is_preset] = text.attribute_with_spaces(ENT_TYPE)[is_preset]
            if self.confidence:
                _trust_entities(text.docs)
        for doc, rows in text.by_doc(table):
            doc.from_array(ATTRIBUTES, rows)
