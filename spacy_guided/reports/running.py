"""Running a pipeline on the gold text or tokens, and gathering its answers."""

from collections.abc import Iterator, Sequence
from enum import Enum
from typing import Any

import numpy as np
from spacy.language import Language
from spacy.tokens import Doc, Span
from tqdm import tqdm

from ..components.base import GuidedPipe
from ..components.chunker import GuidedChunker
from ..components.lemmatizer import GuidedLemmatizer
from ..components.senter import GuidedSenter
from ..components.streaming import BATCH_TOKENS, batch_by_size
from ..components.tagger import GuidedTagger
from ..errors import GuidedError
from ..features.columns import ANNOTATIONS, CHUNKS_KEY
from ..features.text import Text
from ..tokens.joining import text_of
from ..tokens.overlaps import DifferentTexts
from .layers import ATTRIBUTES, ENTITIES, SENTENCES, Answers, Item, Layer, Source
from .placing import Placement

_CHUNK_COLUMNS = ("chunk", "np")
# The attributes behind a column: first one that is always set, and last one that holds text.
_ATTRIBUTES_OF: dict[str, list[Any]] = {
    **{column: [column.upper()] for column in ANNOTATIONS},
    **dict.fromkeys(["ent_iob", "ent_type"], ["ENT_IOB", "ENT_TYPE"]),
}


class Input(Enum):
    RAW_TEXT = "raw text"
    GOLD_TOKENS = "gold tokens"
    GOLD_SENTENCES = "gold tokens and sentence starts"


class NeedsGoldTokens(GuidedError):
    """Its message is the reason."""


class Run:
    """A pipeline's answers for each layer that it predicts.

    `borrowed` names what a component reads though none before it sets it. That comes from
    the gold Docs, and is never scored.
    """

    def __init__(self, nlp: Language, gold: Text, given: Input) -> None:
        self.borrowed: set[str] = set()
        self._gold, self._given = gold, given
        self._docs = [_unlabelled(nlp, doc, given) for doc in gold.docs]
        self._sources: dict[Layer, Source] = {}
        self._confidence: dict[Layer, dict[Item, float]] = {}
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

    def _placement(self) -> Placement:
        try:
            return Placement(Text(self._docs), self._gold)
        except DifferentTexts:
            if self._given is Input.RAW_TEXT:
                raise NeedsGoldTokens("the pipeline changes the text") from None
            raise

    def _apply_guided(self, pipe: GuidedPipe) -> None:
        layers = _layers_of(pipe)
        source = Source(pipe.name, layers, _count_labels(pipe, self._gold), _curve(pipe))
        indices = [index for index in range(len(self._docs)) if self._supply(pipe, layers, index)]
        setting, pipe.confidence = pipe.confidence, source.curve is not None
        try:
            self._apply(pipe.name, pipe, indices)
        finally:
            pipe.confidence = setting
        placement = self._placement()
        for layer in layers:
            self._sources[layer] = source
            # Read now, since a later component may write the same layer.
            found = placement.confidence(layer) if source.curve else {}
            self._confidence[layer] = found | self._confidence.get(layer, {})

    def _supply(self, pipe: GuidedPipe, layers: Sequence[Layer], index: int) -> bool:
        """Give a Doc what the pipe reads. False if it cannot have that, and need not."""
        doc, gold = self._docs[index], self._gold.docs[index]
        for column in pipe.labeller.features.columns:
            if _has(doc, column):
                continue
            if _has(gold, column):
                if self._given is Input.RAW_TEXT:
                    raise NeedsGoldTokens(f"'{pipe.name}' reads their '{column}'")
                if len(doc) != len(gold):
                    raise GuidedError(
                        f"'{pipe.name}' reads the gold tokens' '{column}', but a component before "
                        f"it merges or splits them. Save the pipeline with that one disabled."
                    )
                self.borrowed.add(_borrow(doc, gold, column))
            elif any(layer.annotated(Text([gold])).any() for layer in layers):
                raise GuidedError(
                    f"'{pipe.name}' reads the column '{column}', which no component before it "
                    f"sets, and which the gold Doc {gold[:8].text[:60]!r} lacks. Add it to the "
                    f"data, or add a component that sets it to the pipeline."
                )
            else:
                return False
        return True

    def _gather(self) -> Iterator[Answers]:
        placement = self._placement()
        given = self.borrowed | ({SENTENCES} if self._given is Input.GOLD_SENTENCES else set())
        for layer in dict.fromkeys([*map(Layer, (*ATTRIBUTES, ENTITIES)), *self._sources]):
            is_predicted = layer in self._sources or layer.annotated(placement.text).any()
            if is_predicted and layer.name not in given:
                yield Answers(
                    layer,
                    layer.annotated(self._gold),
                    [item for item in layer.items(self._gold) if item.label],
                    placement.items(layer),
                    self._sources.get(layer),
                    self._confidence.get(layer, {}),
                )


def _unlabelled(nlp: Language, gold: Doc, given: Input) -> Doc:
    if given is Input.RAW_TEXT:
        return nlp.tokenizer(text_of(gold))
    words, spaces = [token.text for token in gold], [bool(token.whitespace_) for token in gold]
    doc = Doc(nlp.vocab, words=words, spaces=spaces)
    if given is Input.GOLD_SENTENCES:
        _copy(["SENT_START"], gold, doc)
    return doc


def _copy(attributes: list[Any], source: Doc, target: Doc) -> None:
    target.from_array(attributes, source.to_array(attributes))  # type: ignore[arg-type]


def _layers_of(pipe: GuidedPipe) -> list[Layer]:
    if isinstance(pipe, GuidedTagger):
        return [Layer(attribute) for attribute in pipe.attributes]
    if isinstance(pipe, GuidedChunker):
        name = CHUNKS_KEY if pipe.spans_key == CHUNKS_KEY else f"spans.{pipe.spans_key}"
        return [Layer(name, pipe.spans_key, frozenset(pipe.phrase_types or ()))]
    if isinstance(pipe, GuidedLemmatizer):
        return [Layer("lemma")]
    return [Layer(SENTENCES if isinstance(pipe, GuidedSenter) else ENTITIES)]


def _curve(pipe: GuidedPipe) -> str | None:
    try:
        pipe.labeller.committee.learners[0].check_explains()
    except GuidedError:
        return None
    return "generic" if pipe.labeller.calibration.coefficients() is None else "fitted"


def _count_labels(pipe: GuidedPipe, gold: Text) -> list[int]:
    """How many labels each gold token's word had in training, as the model spells it."""
    features = pipe.labeller.features
    own = features.text(gold.docs)  # an older model leaves fewer tokens out as invisible
    counts = pipe.labeller.seen_words.count_labels(features.read_spelling(own).words)
    return gold.without_spaces(own.with_spaces(counts, 0)).tolist()


def _has(doc: Doc, column: str) -> bool:
    if column in _CHUNK_COLUMNS:
        return CHUNKS_KEY in doc.spans
    return column not in _ATTRIBUTES_OF or doc.has_annotation(_ATTRIBUTES_OF[column][0])


def _borrow(doc: Doc, gold: Doc, column: str) -> str:
    """Copy a column, and name its layer."""
    if column in _CHUNK_COLUMNS:
        doc.spans[CHUNKS_KEY] = [
            Span(doc, s.start, s.end, s.label_) for s in gold.spans[CHUNKS_KEY]
        ]
        return CHUNKS_KEY
    attributes = _ATTRIBUTES_OF[column]
    # The other pipeline of a comparison has its own vocabulary.
    for key in np.unique(gold.to_array(attributes[-1:])).tolist():
        doc.vocab.strings.add(gold.vocab.strings[key])
    _copy(attributes, gold, doc)
    return ENTITIES if column.startswith("ent_") else column
