"""Tags, entities and chunks in one form: labelled ranges of a Text's positions."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from spacy.attrs import ENT_IOB, ENT_TYPE, LEMMA
from spacy.tokens import Doc, Span

from ..components.ner import IOB_OUTSIDE
from ..components.tagger import ATTRIBUTES as TAG_ATTRIBUTES
from ..features.text import Text

ENTITIES, SENTENCES = "entities", "sentences"
ATTRIBUTES = {**TAG_ATTRIBUTES, "lemma": LEMMA}


class Item(NamedTuple):
    start: int
    stop: int
    label: str
    part: str = ""  # the text of a predicted span that starts or ends inside a gold token

    def shifted(self, offset: int) -> "Item":
        return Item(self.start + offset, self.stop + offset, self.label, self.part)


@dataclass(frozen=True)
class Layer:
    """One kind of annotation: a token attribute, sentences, entities, or a chunker's span group."""

    name: str
    spans_key: str | None = None
    types: frozenset[str] = frozenset()  # a chunker's phrase types, if it has only some

    @property
    def of_tokens(self) -> bool:
        return self.name in ATTRIBUTES

    @property
    def has_classes(self) -> bool:
        """Whether its labels are few, and are worth a score each."""
        return self.name not in (SENTENCES, "lemma")

    def annotated(self, text: Text) -> np.ndarray:
        """Whether the Docs say what each position's label is, or that it has none."""
        if self.of_tokens:
            return text.attribute(ATTRIBUTES[self.name]) != 0
        if self.name == SENTENCES:
            is_split = np.array([doc.has_annotation("SENT_START") for doc in text.docs])
            return is_split.repeat(np.diff(text.doc_bounds))
        if self.spans_key is None:
            return (text.attribute(ENT_IOB) == IOB_OUTSIDE) | (text.attribute(ENT_TYPE) != 0)
        has_chunks = np.array([self.spans_key in doc.spans for doc in text.docs])
        return has_chunks.repeat(np.diff(text.doc_bounds))

    def items(self, text: Text) -> list[Item]:
        """For an attribute, one for every position, with an empty label where it is not set."""
        if not self.of_tokens:
            return sorted({item for item, _ in self.spans(text)})
        keys = text.attribute(ATTRIBUTES[self.name]).tolist()
        labels = {key: text[key] for key in set(keys)}
        return [Item(position, position + 1, labels[key]) for position, key in enumerate(keys)]

    def spans(self, text: Text) -> Iterator[tuple[Item, Span]]:
        for index, doc in enumerate(text.docs):
            for span in self.spans_of(doc):
                start, stop = text.positions(index, span.start, span.end)
                if start < stop and (not self.types or span.label_ in self.types):
                    yield (
                        Item(start, stop, "sentence" if self.name == SENTENCES else span.label_),
                        span,
                    )

    def spans_of(self, doc: Doc) -> Iterable[Span]:
        if self.name == SENTENCES:
            return doc.sents if doc.has_annotation("SENT_START") else ()
        return doc.ents if self.spans_key is None else doc.spans.get(self.spans_key, ())


@dataclass
class Source:
    """What the guided component behind a layer can add to a report."""

    name: str
    layers: Collection[Layer]  # one confidence covers them all
    n_labels: list[int]  # how many labels each gold token's word had in training
    curve: str | None  # "fitted" or "generic"; None for a learner that gives no confidence


@dataclass
class Answers:
    """A pipeline's items for one layer, beside the gold ones."""

    layer: Layer
    annotated: np.ndarray
    gold: list[Item]
    predicted: list[Item]
    source: Source | None = None
    confidence: dict[Item, float] = field(default_factory=dict)

    @cached_property
    def judged(self) -> list[Item]:
        """The predictions that touch no unannotated token."""
        gaps = np.append(0, np.cumsum(~self.annotated)).tolist()
        return [item for item in self.predicted if gaps[item.start] == gaps[item.stop]]

    @cached_property
    def right(self) -> set[Item]:
        return set(self.gold).intersection(self.judged)

    def of_types(self, types: Collection[str]) -> "Answers":
        return replace(self, predicted=[item for item in self.predicted if item.label in types])


def pooled(parts: Sequence[Answers]) -> Answers:
    """The answers for several Texts, as if for one that has all their Docs in turn."""
    whole = Answers(parts[0].layer, np.concatenate([part.annotated for part in parts]), [], [])
    offset = 0
    for part in parts:
        whole.gold += (item.shifted(offset) for item in part.gold)
        whole.predicted += (item.shifted(offset) for item in part.predicted)
        whole.confidence |= {item.shifted(offset): x for item, x in part.confidence.items()}
        offset += len(part.annotated)
    if sources := [part.source for part in parts if part.source]:
        whole.source = replace(sources[0], n_labels=[n for x in sources for n in x.n_labels])
    return whole
