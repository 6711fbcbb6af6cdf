"""`guided_ner`: named entities in `doc.ents`."""

from dataclasses import replace
from typing import Any

import numpy as np
from spacy.attrs import ENT_IOB, ENT_TYPE, SENT_START

from ..annotation import spans
from ..annotation.layers import ENTITIES, IOB_BEGIN, IOB_INSIDE, IOB_OUTSIDE, SENTENCES
from ..annotation.sentencizer import flag_sentence_starts
from ..annotation.stores.base import TokenStore
from ..defaults import ModelSettings
from ..errors import GuidedError, check_flag, check_number
from ..features.batch import Batch
from ..features.token_table import TokenTable
from ..kernel.entities import to_iob
from ..kernel.sentences import fill_sentence_starts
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


def find_preset_tokens(tokens: TokenTable) -> np.ndarray | None:
    """Whether each token, whitespace included, is in a preset entity. None if no token is."""
    iob = tokens.attribute_with_spaces(ENT_IOB)
    if len(iob.nonzero()[0]) and (is_preset := is_in_entity(iob)).any():
        return is_preset
    return None


def _entity_numbers(iob: np.ndarray) -> np.ndarray:
    """Number the entities, so that an entity's tokens share a number: `B I O B` is `1 1 1 2`."""
    return np.cumsum(iob == IOB_BEGIN)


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
        model, with_confidence = self.sequence_model, self._needs_confidence(tokens.store)
        with model.labels_lock.reading():
            batch = model.ensemble.run_first_pass(batch)
            ids, confidence = model.search(batch, with_confidence)
            mentions = self.mention_bias and model.relabel_mentions(batch, ids, self.mention_bias)
        if mentions and confidence is not None:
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

    def _read_tokens(self, store: TokenStore) -> tuple[TokenTable, np.ndarray | None]:
        tokens = self._token_table(store, [ENT_IOB])
        if (is_preset := find_preset_tokens(tokens)) is None:
            return tokens, None
        iob = tokens.attribute_with_spaces(ENT_IOB)
        # The search never sees whitespace, so it must be kept from running over a preset one.
        begins_on_space = (iob == IOB_BEGIN) & (tokens.kinds >= TokenKind.SPACE)
        tokens.add_bounds(tokens.bounds_from_flags(begins_on_space))
        numbers = np.where(is_preset, _entity_numbers(iob), UNANNOTATED)
        preset = TokenSpans(tokens.without_spaces(numbers), tokens.attribute(ENT_TYPE))
        return tokens, self._label_ids(preset)

    def _write_prediction(self, prediction: Prediction) -> None:
        """Preset entities get a confidence of 1, unless an earlier recogniser has set one."""
        store = prediction.tokens.store
        if not self._writes_confidence(store) or ENTITIES not in self.layers:
            return super()._write_prediction(prediction)
        preset = store.entities()
        confidences = np.nan_to_num(store.span_confidences(preset), nan=1.0)
        super()._write_prediction(prediction)
        store.set_span_confidences(preset, confidences)

    def _write_spans(self, prediction: Prediction) -> None:
        tokens, ids = prediction.tokens, np.asarray(prediction.ids, dtype=np.int32)
        table = to_iob(ids, tokens.token_indices, tokens.n_tokens, self._label_hashes)
        iob, types = table[0], table[1]  # unpacking an array ends in a slow exception
        if (is_preset := find_preset_tokens(tokens)) is not None:
            iob[is_preset] = tokens.attribute_with_spaces(ENT_IOB)[is_preset]
            types[is_preset] = tokens.attribute_with_spaces(ENT_TYPE)[is_preset]
        if self.annotate_sents:
            starts = self._sentence_starts(prediction, iob)
            tokens.store.write([*ENTITY_ATTRS, SENT_START], [iob, types, starts])
        else:
            tokens.store.write(ENTITY_ATTRS, [iob, types])

    def _sentence_starts(self, prediction: Prediction, iob: np.ndarray) -> np.ndarray:
        """Return every token's SENT_START, which is set by rule in the Docs that have none."""
        tokens = prediction.tokens
        abbreviations: Any = getattr(self._retokenizer.tokenizer, "cut_abbreviations", frozenset())
        is_start = flag_sentence_starts(tokens, abbreviations)
        for depth in prediction.inner:
            is_start &= ~spans.continues_span(depth.ids)
        preset, flags = tokens.attribute_with_spaces(SENT_START), is_start.view(np.uint8)
        return fill_sentence_starts(preset, iob, flags, tokens.token_indices, tokens.offsets)
