"""The record that every format yields, and its conversion to and from Docs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

CHUNKS_KEY = "chunks"
# The values of spaCy's ENT_IOB.
_MISSING, _INSIDE, _OUTSIDE, _BEGIN = range(4)
_ATTRIBUTES = {"tag": "TAG", "pos": "POS", "morph": "MORPH", "lemma": "LEMMA"}


class Spans(NamedTuple):
    """Labelled token ranges. Other tokens are outside every span, unless they are `unknown`."""

    ranges: list[tuple[int, int, str]]
    unknown: Sequence[int] = ()


@dataclass
class Sentence:
    words: list[str]
    spaces: list[bool] | None = None
    # By role: tag, pos, morph or lemma. An empty string is an unannotated token.
    values: dict[str, list[str]] = field(default_factory=dict)
    ents: Spans | None = None
    chunks: Spans | None = None
    # A file that marks its documents sets this on its first sentence too.
    starts_doc: bool = False


def build_doc(vocab: Vocab, sentences: list[Sentence]) -> Doc:
    words = [word for sentence in sentences for word in sentence.words]
    spaces = None
    if any(sentence.spaces is not None for sentence in sentences):
        spaces = [space for s in sentences for space in s.spaces or [True] * len(s.words)]
    doc = Doc(vocab, words=words, spaces=spaces)
    starts = list(accumulate((len(sentence.words) for sentence in sentences[:-1]), initial=0))

    sent_starts = numpy.full(len(words), -1, dtype="int64")
    sent_starts[starts] = 1
    columns = {"SENT_START": sent_starts.view("uint64")}
    for role, attribute in _ATTRIBUTES.items():
        if any(role in sentence.values for sentence in sentences):
            values = [v for s in sentences for v in s.values.get(role) or [""] * len(s.words)]
            intern = vocab.morphology.add if role == "morph" else vocab.strings.add
            columns[attribute] = _hashes(values, intern)
    columns["ENT_IOB"], columns["ENT_TYPE"] = _entity_columns(doc, sentences, starts)
    array: Any = numpy.column_stack(list(columns.values()))
    doc.from_array(list(columns), array)

    if any(sentence.chunks for sentence in sentences):
        doc.spans[CHUNKS_KEY] = [
            Span(doc, offset + start, offset + end, label)
            for sentence, offset in zip(sentences, starts, strict=True)
            if sentence.chunks
            for start, end, label in sentence.chunks.ranges
        ]
    return doc


def _hashes(values: list[str], intern: Callable[[str], int]) -> numpy.ndarray:
    keys = {value: intern(value) if value else 0 for value in set(values)}
    return numpy.array([keys[value] for value in values], dtype="uint64")


def _entity_columns(doc: Doc, sentences: list[Sentence], starts: list[int]) -> numpy.ndarray:
    iob, types = columns = numpy.zeros((2, len(doc)), dtype="uint64")
    for sentence, offset in zip(sentences, starts, strict=True):
        if sentence.ents is None:
            continue
        iob[offset : offset + len(sentence.words)] = _OUTSIDE
        for index in sentence.ents.unknown:
            iob[offset + index] = _MISSING
        for start, end, label in sentence.ents.ranges:
            iob[offset + start] = _BEGIN
            iob[offset + start + 1 : offset + end] = _INSIDE
            types[offset + start : offset + end] = doc.vocab.strings.add(label)
    return columns


def split_doc(doc: Doc) -> Iterator[Sentence]:
    """The sentences of a Doc. Two sentences that share a span stay together."""
    ents, chunks = doc.ents, doc.spans.get(CHUNKS_KEY)
    inside = {i for span in (*ents, *(chunks or ())) for i in range(span.start + 1, span.end)}
    starts = [t.i for t in doc if t.i == 0 or (t.is_sent_start and t.i not in inside)]
    ents_at, chunks_at = _by_start(ents), _by_start(chunks or ())
    for start, end in pairwise([*starts, len(doc)]):
        tokens = list(doc[start:end])
        unknown = [token.i - start for token in tokens if token.ent_iob == _MISSING]
        values = {
            "tag": [token.tag_ for token in tokens],
            "pos": [token.pos_ for token in tokens],
            "lemma": [token.lemma_ for token in tokens],
            "morph": [(str(token.morph) or "_") if token.has_morph() else "" for token in tokens],
        }
        yield Sentence(
            [token.text for token in tokens],
            None if doc.has_unknown_spaces else [bool(token.whitespace_) for token in tokens],
            values,
            Spans(_ranges(ents_at, start, end), unknown),
            None if chunks is None else Spans(_ranges(chunks_at, start, end)),
            starts_doc=start == 0,
        )


def _by_start(spans: Sequence[Span]) -> dict[int, list[Span]]:
    by_start: dict[int, list[Span]] = {}
    for span in spans:
        by_start.setdefault(span.start, []).append(span)
    return by_start


def _ranges(spans_at: dict[int, list[Span]], start: int, end: int) -> list[tuple[int, int, str]]:
    return [
        (span.start - start, span.end - start, span.label_)
        for index in range(start, end)
        for span in spans_at.get(index, ())
    ]
