"""Run a pipeline on the gold Docs' text or tokens, and collect its predictions."""

from collections.abc import Iterator, Sequence
from enum import Enum
from typing import Any

from spacy.language import Language
from spacy.tokens import Doc
from tqdm import tqdm

from ..annotation.layers import ATTRIBUTE_LAYERS, ENTITIES, SENTENCES, SPANS, Layer
from ..errors import GuidedError
from ..features.token_table import TokenTable
from ..pipeline.base import GuidedPipe
from ..pipeline.rules import RuleMatcher
from ..tokenization.detokenization import text_of
from ..tokenization.token_alignment import TextMismatchError
from ..util.batching import BATCH_TOKENS, batch_by_size
from .gold_alignment import GoldAlignment
from .predictions import ComponentInfo, LabelledRange, LayerPredictions, annotated_mask, gold_ranges


class InputMode(Enum):
    """What an evaluated pipeline is given: raw text, gold tokens, or also gold sentence starts."""

    RAW_TEXT = "raw text"
    GOLD_TOKENS = "gold tokens"
    GOLD_SENTENCES = "gold tokens and sentence starts"


class NeedsGoldTokensError(GuidedError):
    """The pipeline cannot be scored on raw text. The message is the reason."""


class PipelineRun:
    """Runs a pipeline on unlabelled copies of the gold Docs, and holds its predictions.

    predictions (dict[str, LayerPredictions]): The predictions for each layer, by its name.
    gold_inputs (set[str]): The layers that a component reads but no earlier component sets. They
        are copied from the gold Docs, and are not scored.
    """

    def __init__(self, nlp: Language, gold: TokenTable, mode: InputMode) -> None:
        self.gold_inputs: set[str] = set()
        self._gold, self._mode = gold, mode
        self._docs = [make_input_doc(nlp, doc, mode) for doc in gold.docs]
        self._components: dict[Layer, ComponentInfo] = {}
        self._confidence: dict[Layer, dict[LabelledRange, float]] = {}
        matchers = (pipe for _, pipe in nlp.pipeline if isinstance(pipe, RuleMatcher))
        self._rules = [str(rule) for matcher in matchers for rule in matcher.rules]
        for name, pipe in nlp.pipeline:
            if isinstance(pipe, GuidedPipe):
                self._run_guided_pipe(pipe)
            else:
                self._run_pipe(name, pipe, range(len(self._docs)))
        self.predictions = {preds.layer.name: preds for preds in self._collect_predictions()}

    def _run_pipe(self, name: str, pipe: Any, indices: Sequence[int]) -> None:
        docs = [self._docs[index] for index in indices]
        done: list[Doc] = []
        total = sum(map(len, docs))
        with tqdm(desc=name, total=total, unit=" tokens", leave=False, disable=None) as progress:
            for batch in batch_by_size(docs, BATCH_TOKENS):
                done += pipe.pipe(batch) if hasattr(pipe, "pipe") else map(pipe, batch)
                progress.update(sum(map(len, batch)))
        for index, doc in zip(indices, done, strict=True):
            self._docs[index] = doc

    def _align(self) -> GoldAlignment:
        try:
            return GoldAlignment(TokenTable(self._docs), self._gold)
        except TextMismatchError:
            if self._mode is InputMode.RAW_TEXT:
                raise NeedsGoldTokensError("the pipeline changes the text") from None
            raise

    def _run_guided_pipe(self, pipe: GuidedPipe) -> None:
        model = pipe.sequence_model
        n_labels = model.count_word_labels(self._gold).tolist()
        component = ComponentInfo(
            pipe.name, pipe.layers, pipe.labels, n_labels, model.calibration_curve
        )
        indices = [i for i in range(len(self._docs)) if self._copy_gold_inputs(pipe, i)]
        old_setting, pipe.confidence = pipe.confidence, component.curve is not None
        try:
            self._run_pipe(pipe.name, pipe, indices)
        finally:
            pipe.confidence = old_setting
        alignment = self._align()
        for layer in pipe.layers:
            self._components[layer] = component
            # Read now, since a later component may write the same layer.
            confidence = alignment.confidence(layer) if component.curve else {}
            self._confidence[layer] = confidence | self._confidence.get(layer, {})

    def _copy_gold_inputs(self, pipe: GuidedPipe, index: int) -> bool:
        """Copy the pipe's missing input layers from a gold Doc. False means skip this Doc."""
        doc, gold = self._docs[index], self._gold.docs[index]
        for column, layer in pipe.sequence_model.features.required_layers.items():
            if layer.is_in(doc):
                continue
            if layer.is_in(gold):
                if self._mode is InputMode.RAW_TEXT:
                    raise NeedsGoldTokensError(f"'{pipe.name}' reads their '{column}'")
                if len(doc) != len(gold):
                    raise GuidedError(
                        f"'{pipe.name}' reads the gold tokens' '{column}', but a component before "
                        f"it merges or splits them. Save the pipeline with that one disabled."
                    )
                layer.copy(gold, doc)
                self.gold_inputs.add(layer.name)
            elif any(output.annotated_mask(gold).any() for output in pipe.layers):
                raise GuidedError(
                    f"'{pipe.name}' reads the column '{column}', which no component before it "
                    f"sets, and which the gold Doc {gold[:8].text[:60]!r} lacks. Add it to the "
                    f"data, or add a component that sets it to the pipeline."
                )
            else:
                return False
        return True

    def _collect_predictions(self) -> Iterator[LayerPredictions]:
        alignment = self._align()
        from_gold = set(self.gold_inputs)
        if self._mode is InputMode.GOLD_SENTENCES:
            from_gold.add(SENTENCES.name)
        for layer in dict.fromkeys([*ATTRIBUTE_LAYERS, SPANS, ENTITIES, *self._components]):
            has_output = layer in self._components or annotated_mask(layer, alignment.tokens).any()
            if has_output and layer.name not in from_gold:
                gold = gold_ranges(layer, self._gold)
                rules = self._rules if layer in (SPANS, ENTITIES) else ()
                yield LayerPredictions(
                    layer,
                    annotated_mask(layer, self._gold),
                    gold,
                    alignment.predicted_ranges(layer),
                    self._components.get(layer),
                    self._confidence.get(layer, {}),
                    alignment.rule_matches(layer, rules),
                    alignment.find_misaligned(gold if layer.is_span_level else ()),
                )


def make_input_doc(nlp: Language, gold: Doc, mode: InputMode) -> Doc:
    """Return an unlabelled Doc with as much of the gold Doc as the mode allows."""
    if mode is InputMode.RAW_TEXT:
        return nlp.tokenizer(text_of(gold))
    words, spaces = [token.text for token in gold], [bool(token.whitespace_) for token in gold]
    doc = Doc(nlp.vocab, words=words, spaces=spaces)
    if mode is InputMode.GOLD_SENTENCES:
        SENTENCES.copy(gold, doc)
    return doc
