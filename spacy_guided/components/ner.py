"""`guided_ner`: named entities in `doc.ents`."""

from collections.abc import Sequence

import numpy as np
from spacy.attrs import ENT_IOB, ENT_TYPE
from spacy.tokens import Doc, Span

from ..features.text import Text
from ..labels import spans
from ..tokens.spelling import Kind
from .alignment import OUTSIDE, UNKNOWN, Groups
from .base import Prediction
from .span_pipe import SpanPipe

ATTRIBUTES = [ENT_IOB, ENT_TYPE]
# spaCy's values of token.ent_iob. A token that begins an entity of no type is blocked.
IOB_MISSING, IOB_INSIDE, IOB_OUTSIDE, IOB_BEGIN = range(4)


def _is_set(iob: np.ndarray) -> np.ndarray:
    """An O does not count: the entity ruler writes one on every token that it does not match."""
    return (iob == IOB_INSIDE) | (iob == IOB_BEGIN)


class GuidedEntityRecognizer(SpanPipe):
    kind = "ner"
    gold_source = "doc.ents"

    def _gold_groups(self, reference: Doc) -> Groups:
        iob, labels = reference.to_array(ATTRIBUTES).T
        others = np.where(iob == IOB_OUTSIDE, OUTSIDE, UNKNOWN)
        in_entity = _is_set(iob) & (labels != 0)
        return Groups(np.where(in_entity, np.cumsum(iob == IOB_BEGIN), others), labels)

    def _marked_spans(self, doc: Doc) -> Sequence[Span]:
        return doc.ents

    def _mark(self, doc: Doc, more: Sequence[Span]) -> None:
        doc.set_ents(list(more), default="unmodified")

    def _read_docs(self, docs: Sequence[Doc]) -> tuple[Text, np.ndarray | None]:
        text = self._text(docs, [ENT_IOB])
        iob = text.attribute_with_spaces(ENT_IOB)
        is_set = _is_set(iob)
        if not is_set.any():
            return text, None
        # The search never sees whitespace, so it must be kept from running over a preset one.
        on_space = (iob == IOB_BEGIN) & (text.kinds >= Kind.SPACE)
        text.add_bounds(text.bounds_at(on_space))
        numbers = text.without_spaces(np.where(is_set, np.cumsum(iob == IOB_BEGIN), UNKNOWN))
        return text, self._identify(Groups(numbers, text.attribute(ENT_TYPE)))

    def _write(self, prediction: Prediction) -> None:
        text, ids = prediction.text, prediction.ids
        if len(text) < text.n_tokens:
            # Whitespace belongs to an entity only if the next token goes on with it.
            goes_on = np.append(np.where(spans.opens(ids), spans.OUTSIDE, ids), spans.OUTSIDE)
            following = goes_on[text.kept.searchsorted(np.arange(text.n_tokens))]
            following[text.kept] = ids
            ids = following
        table = np.empty((len(ids), 2), dtype=np.uint64)
        table[:, 0] = np.where(spans.opens(ids), IOB_BEGIN, np.where(ids, IOB_INSIDE, IOB_OUTSIDE))
        table[:, 1] = self._hashes[spans.type_of(ids)]
        is_set = _is_set(text.attribute_with_spaces(ENT_IOB))
        if is_set.any():
            for column, attribute in enumerate(ATTRIBUTES):
                table[is_set, column] = text.attribute_with_spaces(attribute)[is_set]
        for doc, rows in text.by_doc(table):
            doc.from_array(ATTRIBUTES, rows)
