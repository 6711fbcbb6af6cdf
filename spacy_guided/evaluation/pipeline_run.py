"""Running a pipeline on the gold text or tokens, and gathering its answers."""

from collections.abc import Iterator, Sequence
from enum import Enum
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from tqdm import tqdm

from ..annotation.layers import ATTRIBUTES, ENTITIES, SENTENCES, SPANS, Layer
from ..errors import GuidedError
from ..features.token_table import TokenTable
from ..pipeline.base import GuidedPipe
from ..pipeline.rules import RuleMatcher
from ..tokenization.detokenization import text_of
from ..tokenization.token_alignment import TextMismatchError
from ..util.batching import BATCH_TOKENS, batch_by_size
from .gold_alignment import GoldAlignment
from .predictions import ComponentInfo, LabelledRange, LayerPredictions, annotated, gold_items


class InputMode(Enum):
    RAW_TEXT = "raw text"
    GOLD_TOKENS = "gold tokens"
    GOLD_SENTENCES = "gold tokens and sentence starts"


class NeedsGoldTokens(GuidedError):
    """The pipeline cannot be scored on raw text. The message is the reason."""


class PipelineRun:
    """A pipeline's answers for each layer that it predicts.

    `borrowed` names what a component reads though none before it sets it. That comes from
    the gold Docs, and is never scored.
    """

    def __init__(self, nlp: Language, gold: TokenTable, given: InputMode) -> None:
        self.borrowed: set[str] = set()
        self._gold, self._given = gold, given
        self._docs = [_unlabelled(nlp, doc, given) for doc in gold.docs]
        self._sources: dict[Layer, ComponentInfo] = {}
        self._confidence: dict[Layer, dict[LabelledRange, float]] = {}
        matchers = (pipe for _, pipe in nlp.pipeline if isinstance(pipe, RuleMatcher))
        self._rules = [str(rule) for matcher in matchers for rule in matcher.rules]
        for name, pipe in nlp.pipeline:
            if isinstance(pipe, GuidedPipe):
                self._apply_guided(pipe)
            else:
                self._apply(name, pipe, range(len(self._docs)))
        self.answers = {answers.layer.name: answers for answers in self._gather()}

    def _apply(self, name: str, pipe: Any, indices: Sequence[int]) -> None:
        docs = [self._docs[index] for index in indices]
        done: list[Doc] = []
        total = sum(map(len, docs))
        with tqdm(desc=name, total=total, unit=" tokens", leave=False, disable=None) as progress:
            for batch in batch_by_size(docs, BATCH_TOKENS):
                done += pipe.pipe(batch) if hasattr(pipe, "pipe") else map(pipe, batch)
                progress.update(sum(map(len, batch)))
        for index, doc in zip(indices, done, strict=True):
            self._docs[index] = doc

    def _placement(self) -> GoldAlignment:
        try:
            return GoldAlignment(TokenTable(self._docs), self._gold)
        except TextMismatchError:
            if self._given is InputMode.RAW_TEXT:
                raise NeedsGoldTokens("the pipeline changes the text") from None
            raise

    def _apply_guided(self, pipe: GuidedPipe) -> None:
        n_labels = pipe.sequence_model.count_labels(self._gold).tolist()
        source = ComponentInfo(
            pipe.name, pipe.layers, pipe.labels, n_labels, pipe.sequence_model.curve
        )
        indices = [index for index in range(len(self._docs)) if self._supply(pipe, index)]
        setting, pipe.confidence = pipe.confidence, source.curve is not None
        try:
            self._apply(pipe.name, pipe, indices)
        finally:
            pipe.confidence = setting
        placement = self._placement()
        for layer in pipe.layers:
            self._sources[layer] = source
            # Read now, since a later component may write the same layer.
            found = placement.confidence(layer) if source.curve else {}
            self._confidence[layer] = found | self._confidence.get(layer, {})

    def _supply(self, pipe: GuidedPipe, index: int) -> bool:
        """Copy in the gold layers that the pipe reads. False if the pipe should skip this Doc."""
        doc, gold = self._docs[index], self._gold.docs[index]
        for column, layer in pipe.sequence_model.features.required_layers.items():
            if layer.is_in(doc):
                continue
            if layer.is_in(gold):
                if self._given is InputMode.RAW_TEXT:
                    raise NeedsGoldTokens(f"'{pipe.name}' reads their '{column}'")
                if len(doc) != len(gold):
                    raise GuidedError(
                        f"'{pipe.name}' reads the gold tokens' '{column}', but a component before "
                        f"it merges or splits them. Save the pipeline with that one disabled."
                    )
                layer.copy(gold, doc)
                self.borrowed.add(layer.name)
            elif any(own.known(gold).any() for own in pipe.layers):
                raise GuidedError(
                    f"'{pipe.name}' reads the column '{column}', which no component before it "
                    f"sets, and which the gold Doc {gold[:8].text[:60]!r} lacks. Add it to the "
                    f"data, or add a component that sets it to the pipeline."
                )
            else:
                return False
        return True

    def _gather(self) -> Iterator[LayerPredictions]:
        placement = self._placement()
        given = self.borrowed | (
            {SENTENCES.name} if self._given is InputMode.GOLD_SENTENCES else set()
        )
        for layer in dict.fromkeys([*ATTRIBUTES, SPANS, ENTITIES, *self._sources]):
            is_predicted = layer in self._sources or annotated(layer, placement.text).any()
            if is_predicted and layer.name not in given:
                gold = gold_items(layer, self._gold)
                yield LayerPredictions(
                    layer,
                    annotated(layer, self._gold),
                    gold,
                    placement.items(layer),
                    self._sources.get(layer),
                    self._confidence.get(layer, {}),
                    placement.by_rule(layer, self._rules if layer in (SPANS, ENTITIES) else ()),
                    placement.off_tokens(gold if layer.of_spans else ()),
                )


def _unlabelled(nlp: Language, gold: Doc, given: InputMode) -> Doc:
    if given is InputMode.RAW_TEXT:
        return nlp.tokenizer(text_of(gold))
    words, spaces = [token.text for token in gold], [bool(token.whitespace_) for token in gold]
    doc = Doc(nlp.vocab, words=words, spaces=spaces)
    if given is InputMode.GOLD_SENTENCES:
        SENTENCES.copy(gold, doc)
    return doc
