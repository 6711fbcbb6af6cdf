"""The record that every format yields, and its conversion to and from Docs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple

import numpy
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from ..annotation.layers import (
    ATTRIBUTES,
    GROUPS,
    IOB_BEGIN,
    IOB_INSIDE,
    IOB_MISSING,
    IOB_OUTSIDE,
    SPANS,
)
from ..tokenization.multiwords import Multiword, as_user_data, read_multiwords
from . import provenance
from .provenance import Provenance


class SpanAnnotation(NamedTuple):
    """Labelled token ranges. Other tokens are outside every span, unless they are `unknown`."""

    ranges: list[tuple[int, int, str]]
    unknown: Sequence[int] = ()


@dataclass
class Sentence:
    words: list[str]
    spaces: list[bool] | None = None
    # By role: tag, pos, morph or lemma. An empty string is an unannotated token.
    values: dict[str, list[str]] = field(default_factory=dict)
    ents: SpanAnnotation | None = None
    groups: dict[str, SpanAnnotation] = field(default_factory=dict)  # by their keys in `doc.spans`
    multiwords: Sequence[Multiword] = ()
    # A file that marks its documents sets this on its first sentence too.
    starts_doc: bool = False
    provenance: Provenance = Provenance()
    unspelled_text: str = ""  # a text that stood beside it, and lacks most of its words

    def group(self, key: str) -> SpanAnnotation | None:
        """The span group `key`. If there is no group of all spans, the entities stand in for it."""
        return self.groups.get(key, self.ents if key == SPANS.key else None)

    def keep_all_spans(self, ranges: Iterable[tuple[int, int, str]]) -> None:
        """Set the group of all spans to the entities plus these ranges."""
        every = {*ranges, *(self.ents.ranges if self.ents else ())}
        self.groups[SPANS.key] = SpanAnnotation(sorted(every, key=lambda x: (x[0], -x[1], x[2])))


# Docs from a DocBin pass through untouched where they can: that is fast, and loses nothing.
Document = Doc | list[Sentence]
SpanColumns = tuple[numpy.ndarray, numpy.ndarray, Sequence[str]]


def build_doc(vocab: Vocab, sentences: list[Sentence]) -> Doc:
    words = [word for sentence in sentences for word in sentence.words]
    doc = Doc(vocab, words=words, spaces=spaces_of(sentences))
    columns = annotation_of(vocab, sentences)
    array: Any = numpy.column_stack(list(columns.values()))
    doc.from_array(list(columns), array)
    for key, (starts, ends, labels) in group_columns(sentences).items():
        spans = zip(starts.tolist(), ends.tolist(), labels, strict=True)
        doc.spans[key] = [Span(doc, *span) for span in spans]
    doc.user_data.update(user_data_of(sentences))
    provenance.store(doc, zip(_starts(sentences), (x.provenance for x in sentences), strict=False))
    return doc


def user_data_of(sentences: list[Sentence]) -> dict[Any, Any]:
    pairs = zip(sentences, _starts(sentences), strict=False)
    multiwords = [x.shifted(start) for sentence, start in pairs for x in sentence.multiwords]
    if not multiwords:
        return {}
    lengths = numpy.array([len(word) for sentence in sentences for word in sentence.words])
    widths = lengths + (spaces_of(sentences) or 1)
    return as_user_data(multiwords, (widths.cumsum() - widths).item)


def spaces_of(sentences: list[Sentence]) -> list[bool] | None:
    if all(sentence.spaces is None for sentence in sentences):
        return None
    return [space for s in sentences for space in s.spaces or [True] * len(s.words)]


def annotation_of(vocab: Vocab, sentences: list[Sentence]) -> dict[str, numpy.ndarray]:
    """The values of spaCy's token attributes."""
    *starts, n_tokens = _starts(sentences)
    sent_starts = numpy.full(n_tokens, -1, dtype="int64")
    sent_starts[starts] = 1
    columns = {"SENT_START": sent_starts.view("uint64")}
    for role, attribute in ((layer.name, layer.attribute) for layer in ATTRIBUTES):
        if any(role in sentence.values for sentence in sentences):
            values = [v for s in sentences for v in s.values.get(role) or [""] * len(s.words)]
            intern = vocab.morphology.add if role == "morph" else vocab.strings.add
            columns[attribute] = hashes_of(values, intern)
    columns["ENT_IOB"], columns["ENT_TYPE"] = _entity_columns(vocab, sentences)
    return columns


def hashes_of(values: Sequence[str], intern: Callable[[str], int]) -> numpy.ndarray:
    keys = {value: intern(value) if value else 0 for value in set(values)}
    return numpy.fromiter(map(keys.__getitem__, values), "uint64", len(values))


def group_columns(sentences: list[Sentence]) -> dict[str, SpanColumns]:
    keys = dict.fromkeys(key for sentence in sentences for key in sentence.groups)
    return {key: span_columns([x.group(key) for x in sentences], sentences) for key in keys}


def span_columns(layer: list[SpanAnnotation | None], sentences: list[Sentence]) -> SpanColumns:
    """The starts, ends and labels of each sentence's spans, among the tokens of them all."""
    ranges = [spans.ranges if spans else [] for spans in layer]
    offsets = numpy.repeat(_starts(sentences)[:-1], list(map(len, ranges)))
    starts, ends, labels = list(zip(*chain(*ranges), strict=True)) or [(), (), ()]
    return offsets + numpy.array(starts, dtype=int), offsets + numpy.array(ends, dtype=int), labels


def _starts(sentences: list[Sentence]) -> list[int]:
    """The index of each sentence's first token, and finally the total number of tokens."""
    return list(accumulate((len(sentence.words) for sentence in sentences), initial=0))


def _entity_columns(vocab: Vocab, sentences: list[Sentence]) -> tuple[numpy.ndarray, numpy.ndarray]:
    layer, offsets = [sentence.ents for sentence in sentences], _starts(sentences)
    defaults = numpy.array(
        [IOB_OUTSIDE if spans else IOB_MISSING for spans in layer], dtype="uint64"
    )
    iob = defaults.repeat(numpy.diff(offsets))
    for spans, offset in zip(layer, offsets, strict=False):
        if spans and spans.unknown:
            iob[numpy.add(spans.unknown, offset)] = IOB_MISSING
    starts, ends, labels = span_columns(layer, sentences)
    lengths = ends - starts
    # The positions of all the tokens inside spans, span by span.
    inside = numpy.arange(lengths.sum()) + (ends - lengths.cumsum()).repeat(lengths)
    iob[inside], iob[starts] = IOB_INSIDE, IOB_BEGIN
    types = numpy.zeros_like(iob)
    types[inside] = hashes_of(labels, vocab.strings.add).repeat(lengths)
    return iob, types


def split_doc(doc: Doc) -> Iterator[Sentence]:
    """The sentences of a Doc. Two sentences that share a span stay together."""
    ents, groups = doc.ents, {x.key: doc.spans[x.key] for x in GROUPS if x.is_in(doc)}
    inside = {i for span in chain(ents, *groups.values()) for i in range(span.start + 1, span.end)}
    starts = [t.i for t in doc if t.i == 0 or (t.is_sent_start and t.i not in inside)]
    ents_at, groups_at = _by_start(ents), {key: _by_start(own) for key, own in groups.items()}
    multiwords = {x.start: x for x in read_multiwords(doc)}
    for start, end in pairwise([*starts, len(doc)]):
        tokens = list(doc[start:end])
        unknown = [token.i - start for token in tokens if token.ent_iob == IOB_MISSING]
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
            SpanAnnotation(_ranges(ents_at, start, end), unknown),
            {key: SpanAnnotation(_ranges(own, start, end)) for key, own in groups_at.items()},
            [multiwords[i].shifted(-start) for i in range(start, end) if i in multiwords],
            starts_doc=start == 0,
            provenance=provenance.of_token(doc, start),
        )


def _by_start(spans: Any) -> dict[int, list[Span]]:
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
