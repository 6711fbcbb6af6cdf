"""`guided_ner`: named entities in `doc.ents`."""

from collections.abc import Container, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from spacy.attrs import ENT_IOB, ENT_TYPE, SENT_START
from spacy.tokens import Doc

from ..annotation import spans
from ..annotation.layers import ENTITIES, IOB_BEGIN, IOB_INSIDE, IOB_OUTSIDE, SENTENCES
from ..annotation.sentencizer import starts_by_rule
from ..errors import GuidedError, check_flag, check_number
from ..features.batch import Batch
from ..features.token_table import TokenTable
from ..model.confidence.extensions import read_span, store_span
from ..model.updating.references import OUTSIDE, UNKNOWN, ReferenceDocs, TokenSpans
from ..model.updating.span_updater import EntityUpdater
from ..tokenization.normalization import TokenKind
from .base import Prediction
from .pipe_meta import PipeMeta
from .span_pipe import SpanPipe

ATTRIBUTES = [ENT_IOB, ENT_TYPE]
# The chance that a word which took its type from a longer name is right, if that name is.
MENTIONS_RIGHT = 0.8


def is_set(iob: np.ndarray) -> np.ndarray:
    """Which tokens are preset. An O is not, since the entity ruler puts one on all the rest."""
    return (iob == IOB_INSIDE) | (iob == IOB_BEGIN)


def _entity_numbers(iob: np.ndarray) -> np.ndarray:
    """A number that the tokens of one entity share: for `B I O B`, `1 1 1 2`."""
    return np.cumsum(iob == IOB_BEGIN)


def _spread_over_whitespace(ids: np.ndarray, text: TokenTable) -> np.ndarray:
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
    """Give preset entities a confidence of 1, unless an earlier recogniser has rated them."""
    for doc in docs:
        for entity in doc.ents:
            if read_span(entity) is None:
                store_span(entity, 1.0)


class GuidedEntityRecognizer(SpanPipe):
    kind = "ner"
    layers = [ENTITIES]
    updater_class = EntityUpdater

    def __init__(
        self, *arguments: Any, mention_bias: float = 0, annotate_sents: bool = False, **shared: Any
    ) -> None:
        check_number("mention_bias", mention_bias, 0, 1000)
        check_flag("annotate_sents", annotate_sents)
        if mention_bias and list(shared["encodings"]) != ["bilou"]:
            raise GuidedError("Set 'mention_bias' to 0, or 'encodings' to [\"bilou\"].")
        self.mention_bias, self.annotate_sents = mention_bias, annotate_sents
        super().__init__(*arguments, **shared)
        if mention_bias:
            self.sequence_model.check_explains()

    @property
    def declarations(self) -> PipeMeta:
        declared = super().declarations
        if self.annotate_sents and ENTITIES in self.layers:
            return replace(declared, assigns=[*declared.assigns, *SENTENCES.assigns])
        return declared

    def _label(self, text: TokenTable, batch: Batch) -> Prediction:
        return self._tidied(self._outermost(text, batch))

    def _outermost(self, text: TokenTable, batch: Batch) -> Prediction:
        sequence_model = self.sequence_model
        batch = sequence_model.after_first_pass(batch)
        ids, confidence = sequence_model.label(batch, self._needs_confidence)
        if self.mention_bias:
            with sequence_model.labels_lock.reading():
                found = sequence_model.other_mentions(batch, ids, self.mention_bias)
            ids[found.positions] = found.ids
            if confidence is not None:
                confidence[found.positions] = MENTIONS_RIGHT * confidence[found.sources]
        return Prediction(text, batch, ids, confidence)

    def explain(self, doc: Doc) -> Any:
        from ..explanations.explanation import explain

        text, batch = self._read([doc])
        with self.sequence_model.explaining(batch) as (ensemble, batch):
            ids, found = ensemble.predict(batch), None
            if self.mention_bias:
                found = self.sequence_model.other_mentions(batch, ids, self.mention_bias)
                ids[found.positions] = found.ids
            return explain(self.name, ensemble, text, batch, found, self._inside(batch, ids))

    def _inside(self, batch: Batch, ids: np.ndarray) -> Any:
        """What `explain` needs of the searches under the outermost spans."""

    def _gold_groups(self, references: ReferenceDocs) -> TokenSpans:
        iob, labels = references.table(ATTRIBUTES).T
        is_in_entity = is_set(iob) & (labels != 0)  # a blocked token has no label
        outside_or_unknown = np.where(iob == IOB_OUTSIDE, OUTSIDE, UNKNOWN)
        owners = np.arange(len(references.docs)).repeat(np.diff(references.offsets))
        numbers = _entity_numbers(iob) + owners  # a Doc may start with an I
        return TokenSpans(np.where(is_in_entity, numbers, outside_or_unknown), labels)

    def _read_docs(self, docs: Sequence[Doc]) -> tuple[TokenTable, np.ndarray | None]:
        text = self._text(docs, [ENT_IOB])
        iob = text.attribute_with_spaces(ENT_IOB)
        is_given = is_set(iob)
        if not is_given.any():
            return text, None
        # The search never sees whitespace, so it must be kept from running over a preset one.
        begins_on_space = (iob == IOB_BEGIN) & (text.kinds >= TokenKind.SPACE)
        text.add_bounds(text.bounds_at(begins_on_space))
        numbers = np.where(is_given, _entity_numbers(iob), UNKNOWN)
        return text, self._identify(
            TokenSpans(text.without_spaces(numbers), text.attribute(ENT_TYPE))
        )

    def _write(self, prediction: Prediction) -> None:
        text = prediction.text
        ids = _spread_over_whitespace(prediction.ids, text)
        table = np.empty((len(ids), len(ATTRIBUTES)), dtype=np.uint64)
        iob, types = table.T
        iob[:], types[:] = _iob_of(ids), self._hashes[spans.type_of(ids)]
        preset_iob = text.attribute_with_spaces(ENT_IOB)
        is_preset = is_set(preset_iob)
        if is_preset.any():
            iob[is_preset] = preset_iob[is_preset]
            types[is_preset] = text.attribute_with_spaces(ENT_TYPE)[is_preset]
            if self.confidence:
                _trust_entities(text.docs)
        attributes = ATTRIBUTES
        if self.annotate_sents and (starts := self._sentence_starts(prediction, iob)) is not None:
            attributes, table = [*ATTRIBUTES, SENT_START], np.column_stack([table, starts])
        for doc, rows in text.by_doc(table):
            doc.from_array(attributes, rows)

    def _sentence_starts(self, prediction: Prediction, iob: np.ndarray) -> np.ndarray | None:
        """The values of SENT_START. A Doc with starts keeps them. None if every Doc has some."""
        text = prediction.text
        given, lengths = text.attribute_with_spaces(SENT_START), np.diff(text.offsets)
        firsts = np.array(text.offsets[:-1])[lengths > 0]
        n_set = np.add.reduceat(given != 0, firsts, dtype=int) - (given[firsts] != 0)
        if n_set.all():
            return None
        goes_on = text.without_spaces(iob == IOB_INSIDE)
        for depth in prediction.inner:
            goes_on = goes_on | spans.goes_on(depth.ids)
        starts = starts_by_rule(text, goes_on, self._abbreviations())
        values = np.full(text.n_tokens, -1, dtype=np.int64)
        values[text.kept[np.setdiff1d(starts, text.doc_bounds)]] = 1
        values[firsts] = 1
        return np.where((n_set > 0).repeat(lengths[lengths > 0]), given, values.view(np.uint64))

    def _abbreviations(self) -> Container[str]:
        return getattr(self._retokenizer.tokenizer, "cut_abbreviations", ())
