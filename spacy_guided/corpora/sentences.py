"""`Sentence`, which every format's reader yields, and its conversion to and from Docs."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import accumulate, chain, pairwise
from typing import Any, NamedTuple

import numpy
from spacy.tokens import Doc, Span
from spacy.vocab import Vocab

from ..annotation import layers
from ..annotation.type_map import TypeMap
from ..tokenization.multiwords import Multiword, as_user_data, read_multiwords
from . import provenance
from .provenance import Provenance


class SpanAnnotation(NamedTuple):
    """The spans of one sentence, as (start token, end token, label) `ranges`.

    Other tokens are outside every span, except the unannotated ones whose indices are `unknown`.
    """

    ranges: list[tuple[int, int, str]]
    unknown: Sequence[int] = ()


@dataclass
class Sentence:
    """One annotated sentence of a corpus, before it becomes part of a Doc.

    spaces: Whether a space follows each word, or None if the file does not say.
    values: Each word's "tag", "pos", "morph" or "lemma". An empty string is an unannotated word.
    ents: The entities, or None if they are not annotated.
    groups: The span groups, by their keys in `doc.spans`.
    multiwords: The CoNLL-U multiword tokens.
    starts_doc: Whether a document starts here. A file that marks documents sets this on its
        first sentence too.
    provenance: The file and line that the sentence came from.
    mismatched_text: A text that was given with the sentence, but lacks most of its words.
    """

    words: list[str]
    spaces: list[bool] | None = None
    values: dict[str, list[str]] = field(default_factory=dict)
    ents: SpanAnnotation | None = None
    groups: dict[str, SpanAnnotation] = field(default_factory=dict)
    multiwords: Sequence[Multiword] = ()
    starts_doc: bool = False
    provenance: Provenance = Provenance()
    mismatched_text: str = ""

    def group(self, key: str) -> SpanAnnotation | None:
        """The spans of `doc.spans[key]`. The key "sc" falls back to the entities."""
        return self.groups.get(key, self.ents if key == layers.SPANS.key else None)

    def set_all_spans(self, ranges: Iterable[tuple[int, int, str]]) -> None:
        """Set the span group "sc" to the entities plus these (start, end, label) ranges."""
        spans = {*ranges, *(self.ents.ranges if self.ents else ())}
        ordered = sorted(spans, key=lambda span: (span[0], -span[1], span[2]))
        self.groups[layers.SPANS.key] = SpanAnnotation(ordered)

    def with_types(self, types: TypeMap) -> "Sentence":
        """Return a copy with only these types of entities and nested spans, renamed."""
        ents, groups = self.ents, dict(self.groups)
        if spans := groups.get(layers.SPANS.key):
            groups[layers.SPANS.key] = spans._replace(ranges=types.map_ranges(spans.ranges))
        if ents:
            nested = spans.ranges if spans else ()
            ents = ents._replace(ranges=types.map_entities(ents.ranges, nested))
        return replace(self, ents=ents, groups=groups)


# Docs from a DocBin pass through untouched where they can: that is fast, and loses nothing.
Document = Doc | list[Sentence]
SpanArrays = tuple[numpy.ndarray, numpy.ndarray, Sequence[str]]


def build_doc(vocab: Vocab, sentences: list[Sentence]) -> Doc:
    """Join sentences into one Doc with all their annotation."""
    words = [word for sentence in sentences for word in sentence.words]
    doc = Doc(vocab, words=words, spaces=concat_spaces(sentences))
    columns = token_attr_arrays(vocab, sentences)
    array: Any = numpy.column_stack(list(columns.values()))
    doc.from_array(list(columns), array)
    for key, (starts, ends, labels) in span_group_arrays(sentences).items():
        spans = zip(starts.tolist(), ends.tolist(), labels, strict=True)
        doc.spans[key] = [Span(doc, *span) for span in spans]
    doc.user_data.update(multiword_user_data(sentences))
    origins = (sentence.provenance for sentence in sentences)
    provenance.attach_to_doc(doc, zip(_token_offsets(sentences), origins, strict=False))
    return doc


def multiword_user_data(sentences: list[Sentence]) -> dict[Any, Any]:
    """The `doc.user_data` entries that record the sentences' multiword tokens."""
    pairs = zip(sentences, _token_offsets(sentences), strict=False)
    multiwords = [x.with_offset(start) for sentence, start in pairs for x in sentence.multiwords]
    if not multiwords:
        return {}
    lengths = numpy.array([len(word) for sentence in sentences for word in sentence.words])
    widths = lengths + (concat_spaces(sentences) or 1)
    return as_user_data(multiwords, (widths.cumsum() - widths).item)


def concat_spaces(sentences: list[Sentence]) -> list[bool] | None:
    """Whether a space follows each word of the sentences, or None if no sentence records that."""
    if all(sentence.spaces is None for sentence in sentences):
        return None
    return [space for s in sentences for space in s.spaces or [True] * len(s.words)]


def token_attr_arrays(vocab: Vocab, sentences: list[Sentence]) -> dict[str, numpy.ndarray]:
    """An array over all the sentences' tokens for each annotated spaCy attribute, such as TAG."""
    *starts, n_tokens = _token_offsets(sentences)
    sent_starts = numpy.full(n_tokens, -1, dtype="int64")
    sent_starts[starts] = 1
    columns = {"SENT_START": sent_starts.view("uint64")}
    for layer in layers.ATTRIBUTE_LAYERS:
        if any(layer.name in sentence.values for sentence in sentences):
            values = [v for s in sentences for v in s.values.get(layer.name) or [""] * len(s.words)]
            intern = vocab.morphology.add if layer.name == "morph" else vocab.strings.add
            columns[layer.attribute] = hash_strings(values, intern)
    columns["ENT_IOB"], columns["ENT_TYPE"] = _entity_arrays(vocab, sentences)
    return columns


def hash_strings(values: Sequence[str], intern: Callable[[str], int]) -> numpy.ndarray:
    """Add each string to a vocabulary with `intern`, and return the hashes. "" gives 0."""
    keys = {value: intern(value) if value else 0 for value in set(values)}
    return numpy.fromiter(map(keys.__getitem__, values), "uint64", len(values))


def span_group_arrays(sentences: list[Sentence]) -> dict[str, SpanArrays]:
    """For each span group of the sentences, the starts, ends and labels of its spans."""
    keys = dict.fromkeys(key for sentence in sentences for key in sentence.groups)
    return {key: _span_arrays([x.group(key) for x in sentences], sentences) for key in keys}


def _span_arrays(groups: list[SpanAnnotation | None], sentences: list[Sentence]) -> SpanArrays:
    """The starts, ends and labels of the spans, with token indices over the joined sentences."""
    ranges = [spans.ranges if spans else [] for spans in groups]
    offsets = numpy.repeat(_token_offsets(sentences)[:-1], list(map(len, ranges)))
    starts, ends, labels = list(zip(*chain(*ranges), strict=True)) or [(), (), ()]
    return offsets + numpy.array(starts, dtype=int), offsets + numpy.array(ends, dtype=int), labels


def _token_offsets(sentences: list[Sentence]) -> list[int]:
    """The index of each sentence's first token, and finally the total number of tokens."""
    return list(accumulate((len(sentence.words) for sentence in sentences), initial=0))


def _entity_arrays(vocab: Vocab, sentences: list[Sentence]) -> tuple[numpy.ndarray, numpy.ndarray]:
    """The ENT_IOB and ENT_TYPE arrays for the tokens of the joined sentences."""
    ents, offsets = [sentence.ents for sentence in sentences], _token_offsets(sentences)
    defaults = [layers.IOB_OUTSIDE if spans else layers.IOB_MISSING for spans in ents]
    iob = numpy.array(defaults, dtype="uint64").repeat(numpy.diff(offsets))
    for spans, offset in zip(ents, offsets, strict=False):
        if spans and spans.unknown:
            iob[numpy.add(spans.unknown, offset)] = layers.IOB_MISSING
    starts, ends, labels = _span_arrays(ents, sentences)
    lengths = ends - starts
    # The positions of all the tokens inside spans, span by span.
    inside = numpy.arange(lengths.sum()) + (ends - lengths.cumsum()).repeat(lengths)
    iob[inside], iob[starts] = layers.IOB_INSIDE, layers.IOB_BEGIN
    types = numpy.zeros_like(iob)
    types[inside] = hash_strings(labels, vocab.strings.add).repeat(lengths)
    return iob, types


def split_doc(doc: Doc) -> Iterator[Sentence]:
    """Split a Doc into annotated sentences. Two sentences that share a span stay together."""
    ents, groups = doc.ents, {x.key: doc.spans[x.key] for x in layers.GROUP_LAYERS if x.is_in(doc)}
    inside = {i for span in chain(ents, *groups.values()) for i in range(span.start + 1, span.end)}
    starts = [t.i for t in doc if t.i == 0 or (t.is_sent_start and t.i not in inside)]
    ents_at = _group_by_start(ents)
    groups_at = {key: _group_by_start(spans) for key, spans in groups.items()}
    multiwords = {x.start: x for x in read_multiwords(doc)}
    for start, end in pairwise([*starts, len(doc)]):
        tokens = list(doc[start:end])
        unknown = [token.i - start for token in tokens if token.ent_iob == layers.IOB_MISSING]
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
            SpanAnnotation(_spans_in(ents_at, start, end), unknown),
            {k: SpanAnnotation(_spans_in(spans, start, end)) for k, spans in groups_at.items()},
            [multiwords[i].with_offset(-start) for i in range(start, end) if i in multiwords],
            starts_doc=start == 0,
            provenance=provenance.get_for_token(doc, start),
        )


def _group_by_start(spans: Iterable[Span]) -> dict[int, list[Span]]:
    by_start: dict[int, list[Span]] = {}
    for span in spans:
        by_start.setdefault(span.start, []).append(span)
    return by_start


def _spans_in(spans_at: dict[int, list[Span]], start: int, end: int) -> list[tuple[int, int, str]]:
    """The spans that start in a range of tokens, as (start, end, label) relative to that range."""
    spans = (span for index in range(start, end) for span in spans_at.get(index, ()))
    return [(span.start - start, span.end - start, span.label_) for span in spans]
