"""`guided_ner`: named entities in `doc.ents`."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from spacy.attrs import ENT_IOB, ENT_TYPE, SENT_START
from spacy.tokens import Doc

from ..annotation import spans
from ..annotation.layers import ENTITIES, IOB_BEGIN, IOB_INSIDE, IOB_OUTSIDE, SENTENCES
from ..annotation.sentencizer import sentencize
from ..defaults import ModelSettings
from ..errors import GuidedError, check_flag, check_number
from ..features.batch import Batch
from ..features.token_table import TokenTable
from ..model.confidence.extensions import get_span_confidence, set_span_confidence
from ..model.sequence_model import SequenceModel
from ..model.updating.references import NO_SPAN, UNANNOTATED, ReferenceDocs, TokenSpans
from ..model.updating.span_updater import EntityUpdater
from ..settings import AUTO
from ..tokenization.normalization import TokenKind
from .base import Prediction
from .pipe_meta import PipeMeta
from .span_pipe import SpanPipe

ENTITY_ATTRS = [ENT_IOB, ENT_TYPE]
# The probability that a word which took its type from a longer name is correct, if that name is.
MENTION_PRECISION = 0.8


def is_in_entity(iob: np.ndarray) -> np.ndarray:
    """Whether each ENT_IOB value is B or I.

    Only such tokens count as preset, since the entity ruler sets O on all that it does not match.
    """
    return (iob == IOB_INSIDE) | (iob == IOB_BEGIN)


def _entity_numbers(iob: np.ndarray) -> np.ndarray:
    """Number the entities, so that an entity's tokens share a number: `B I O B` is `1 1 1 2`."""
    return np.cumsum(iob == IOB_BEGIN)


def _extend_over_whitespace(ids: np.ndarray, tokens: TokenTable) -> np.ndarray:
    """Add label ids for whitespace tokens, which are in an entity if the next word continues it.

    words    New   \\n    York   \\n    is
    ids      B-LOC       L-LOC        O
    result   B-LOC L-LOC L-LOC  O     O
    """
    if len(tokens) == tokens.n_tokens:
        return ids
    continuing = np.where(spans.continues_span(ids), ids, spans.OUTSIDE)
    continuing = np.append(continuing, spans.OUTSIDE)  # for whitespace after the last word
    next_word = tokens.token_indices.searchsorted(np.arange(tokens.n_tokens))
    extended = continuing[next_word]
    extended[tokens.token_indices] = ids
    return extended


def _iob_from_ids(ids: np.ndarray) -> np.ndarray:
    inside_or_outside = np.where(ids == spans.OUTSIDE, IOB_OUTSIDE, IOB_INSIDE)
    return np.where(spans.starts_span(ids), IOB_BEGIN, inside_or_outside)


def _set_preset_confidences(docs: Sequence[Doc]) -> None:
    """Give preset entities a confidence of 1, unless an earlier recogniser has set one."""
    for doc in docs:
        for entity in doc.ents:
            if get_span_confidence(entity) is None:
                set_span_confidence(entity, 1.0)


class GuidedEntityRecognizer(SpanPipe):
    """A component that finds named entities, and sets `doc.ents`. Preset entities are kept.

    mention_bias (float | str): A lone unseen word takes the type of a longer name in its Doc, if
        that type's score trails by less than this. With "auto", the preset `auto` decides.
    annotate_sents (bool): Whether to set sentence starts, by rule, on a Doc that has none.
    *args, **kwargs: The arguments of `SpanPipe`.
    """

    kind = "ner"
    layers = [ENTITIES]
    updater_class = EntityUpdater

    def __init__(
        self, *args: Any, mention_bias: Any = 0, annotate_sents: bool = False, **kwargs: Any
    ) -> None:
        self._has_auto_mentions = mention_bias == AUTO
        self.mention_bias = 0 if self._has_auto_mentions else mention_bias
        self.annotate_sents = annotate_sents
        check_number("mention_bias", self.mention_bias, 0, 1000)
        check_flag("annotate_sents", annotate_sents)
        if self.mention_bias and list(kwargs["encodings"]) != ["bilou"]:
            raise GuidedError("Set 'mention_bias' to 0, or 'encodings' to [\"bilou\"].")
        super().__init__(*args, **kwargs)
        if self.mention_bias:
            self.sequence_model.check_can_explain()

    def _use_model(self, sequence_model: SequenceModel, choice: ModelSettings) -> None:
        super()._use_model(sequence_model, choice)
        if self._has_auto_mentions and self._encodings == ["bilou"]:
            self.mention_bias = choice.get("mention_bias", 0)

    @property
    def pipe_meta(self) -> PipeMeta:
        meta = super().pipe_meta
        if self.annotate_sents and ENTITIES in self.layers:
            return replace(meta, assigns=[*meta.assigns, *SENTENCES.assigns])
        return meta

    def _predict_batch(self, tokens: TokenTable, batch: Batch) -> Prediction:
        return self._postprocess(self._predict_outermost(tokens, batch))

    def _predict_outermost(self, tokens: TokenTable, batch: Batch) -> Prediction:
        """Predict flat entities, and relabel the lone words that repeat part of a longer name."""
        sequence_model = self.sequence_model
        batch = sequence_model.run_first_pass(batch)
        ids, confidence = sequence_model.label(batch, self._needs_confidence)
        if self.mention_bias:
            with sequence_model.labels_lock.reading():
                mentions = sequence_model.relabel_mentions(batch, ids, self.mention_bias)
            if confidence is not None:
                confidence[mentions.positions] = MENTION_PRECISION * confidence[mentions.sources]
        return Prediction(tokens, batch, ids, confidence)

    def _explanation_extras(self, batch: Batch) -> tuple[Any, ...]:
        ids, mentions = self.sequence_model.ensemble.predict(batch), None
        if self.mention_bias:
            mentions = self.sequence_model.relabel_mentions(batch, ids, self.mention_bias)
        return mentions, self._inner_searches(batch, ids)

    def _inner_searches(self, batch: Batch, ids: np.ndarray) -> Any:
        """The ensemble for nested spans and its result at each depth. None for flat entities."""

    def _batch_gold_spans(self, references: ReferenceDocs) -> TokenSpans:
        iob, labels = references.to_array(ENTITY_ATTRS).T
        is_labelled = is_in_entity(iob) & (labels != 0)  # a blocked token has no label
        no_entity = np.where(iob == IOB_OUTSIDE, NO_SPAN, UNANNOTATED)
        doc_indices = np.arange(len(references.docs)).repeat(np.diff(references.offsets))
        numbers = _entity_numbers(iob) + doc_indices  # a Doc may start with an I
        return TokenSpans(np.where(is_labelled, numbers, no_entity), labels)

    def _read_tokens(self, docs: Sequence[Doc]) -> tuple[TokenTable, np.ndarray | None]:
        tokens = self._token_table(docs, [ENT_IOB])
        iob = tokens.attribute_with_spaces(ENT_IOB)
        is_preset = is_in_entity(iob)
        if not is_preset.any():
            return tokens, None
        # The search never sees whitespace, so it must be kept from running over a preset one.
        begins_on_space = (iob == IOB_BEGIN) & (tokens.kinds >= TokenKind.SPACE)
        tokens.add_bounds(tokens.bounds_from_flags(begins_on_space))
        numbers = np.where(is_preset, _entity_numbers(iob), UNANNOTATED)
        preset = TokenSpans(tokens.without_spaces(numbers), tokens.attribute(ENT_TYPE))
        return tokens, self._label_ids(preset)

    def _write_prediction(self, prediction: Prediction) -> None:
        tokens = prediction.tokens
        ids = _extend_over_whitespace(prediction.ids, tokens)
        table = np.empty((len(ids), len(ENTITY_ATTRS)), dtype=np.uint64)
        iob, types = table.T
        iob[:], types[:] = _iob_from_ids(ids), self._label_hashes[spans.type_of(ids)]
        preset_iob = tokens.attribute_with_spaces(ENT_IOB)
        is_preset = is_in_entity(preset_iob)
        if is_preset.any():
            iob[is_preset] = preset_iob[is_preset]
            types[is_preset] = tokens.attribute_with_spaces(ENT_TYPE)[is_preset]
            if self.confidence:
                _set_preset_confidences(tokens.docs)
        attributes = ENTITY_ATTRS
        if self.annotate_sents and (starts := self._sentence_starts(prediction, iob)) is not None:
            attributes, table = [*ENTITY_ATTRS, SENT_START], np.column_stack([table, starts])
        for doc, rows in tokens.by_doc(table):
            doc.from_array(attributes, rows)

    def _sentence_starts(self, prediction: Prediction, iob: np.ndarray) -> np.ndarray | None:
        """Compute SENT_START by rule for the Docs that lack it. None if no Doc lacks it."""
        tokens = prediction.tokens
        preset, lengths = tokens.attribute_with_spaces(SENT_START), np.diff(tokens.offsets)
        firsts = np.array(tokens.offsets[:-1])[lengths > 0]
        n_set = np.add.reduceat(preset != 0, firsts, dtype=int) - (preset[firsts] != 0)
        if n_set.all():
            return None
        is_inside = tokens.without_spaces(iob == IOB_INSIDE)
        for depth in prediction.inner:
            is_inside = is_inside | spans.continues_span(depth.ids)
        abbreviations = getattr(self._retokenizer.tokenizer, "cut_abbreviations", ())
        starts = sentencize(tokens, is_inside, abbreviations)
        values = np.full(tokens.n_tokens, -1, dtype=np.int64)
        values[tokens.token_indices[np.setdiff1d(starts, tokens.doc_bounds)]] = 1
        values[firsts] = 1
        return np.where((n_set > 0).repeat(lengths[lengths > 0]), preset, values.view(np.uint64))
