"""Training on texts that were each annotated for only some of the span types.

An unmarked token counts as O, so a project that marks only dishes would train the model that Oslo
is no place. So likely spans of the types that a text was not annotated for are masked: their tokens
become unannotated.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from hashlib import sha256
from typing import Any

from spacy.language import Language
from spacy.matcher import PhraseMatcher
from spacy.tokens import Doc, Span

from ...annotation.layers import ENTITIES, IOB_MISSING, IOB_OUTSIDE, SPANS
from ...storage.adjudication import casefold_types, collect_labels
from ...storage.annotations import Record
from ..reading.corpus import Corpus
from .untuned import corpus_from_records, fit_untuned

# A recogniser trained on fewer texts marks up to a quarter of all words, which cost 1.6 F1 on dev
# data. With fewer, only the known names are masked.
MIN_TEXTS_TO_PREDICT = 5


class RecognizerCache:
    """Caches the entity recognisers that find spans to mask, keyed by their training data.

    Most of them are unchanged after one more annotation, so the next training run reuses them.
    """

    def __init__(self) -> None:
        self._previous: dict[bytes, Language] = {}
        self._used: dict[bytes, Language] = {}

    def start_round(self) -> None:
        """Start a training run, and drop the recognisers that the last run did not use."""
        self._previous, self._used = self._used, {}

    def get_or_train(self, records: Sequence[Record], lang: str | None) -> Language:
        """Return a recogniser trained on these records, from the cache if possible."""
        key = sha256(json.dumps([lang, records]).encode()).digest()
        self._used[key] = self._previous.get(key) or fit_untuned(corpus_from_records(records, lang))
        return self._used[key]


def mask_unmarked_types(
    corpus: Corpus, records: Sequence[Record], cache: RecognizerCache | None = None
) -> int:
    """Mark tokens as unannotated if they may be of a span type that their text's annotator lacked.

    corpus (Corpus): The corpus, whose training Docs are changed in place.
    records (Sequence[Record]): The annotated texts, each with the types that it was annotated for.
    cache (RecognizerCache | None): The recognisers from the last call, to reuse.
    RETURNS (int): The number of tokens that were masked.
    """
    cache, start = cache or RecognizerCache(), corpus.start
    cache.start_round()
    offered = {record["text"]: casefold_types(record["types"]) for record in records}
    docs = [(doc, offered[doc.text]) for doc in corpus.training.docs if doc.text in offered]
    base_types = casefold_types(label for labels in start.pipe_labels.values() for label in labels)
    # Types that the same Docs lack share one recogniser. The base pipeline finds its own types.
    types_by_docs: dict[tuple[tuple[int, ...], bool], set[str]] = defaultdict(set)
    for name in sorted(casefold_types(collect_labels(records))):
        if lacking := tuple(i for i, (_, types) in enumerate(docs) if name not in types):
            types_by_docs[lacking, name in base_types].add(name)
    masks: list[tuple[Doc, list[Span]]] = []
    for (lacking, is_base_type), types in types_by_docs.items():
        targets = [docs[index][0] for index in lacking]
        masks += _match_known_names(corpus.training.docs, types, targets)
        covering = [record for record in records if types <= casefold_types(record["types"])]
        if is_base_type:
            masks += _predict_spans(start, types, targets)
        elif len(covering) >= MIN_TEXTS_TO_PREDICT:
            masks += _predict_spans(cache.get_or_train(covering, start.lang), types, targets)
    return sum(_mask_spans(doc, spans) for doc, spans in masks)


def _spans_of_types(doc: Doc, types: set[str]) -> list[Span]:
    spans = [*ENTITIES.spans_of(doc), *SPANS.spans_of(doc)]
    return [span for span in spans if span.label_.casefold() in types]


def _match_known_names(
    gold: Iterable[Doc], types: set[str], targets: Sequence[Doc]
) -> Iterator[tuple[Doc, list[Span]]]:
    """Yield each target Doc with its matches of the gold spans of these types."""
    vocab = targets[0].vocab
    names = {tuple(x.text for x in span) for doc in gold for span in _spans_of_types(doc, types)}
    matcher = PhraseMatcher(vocab)
    matcher.add("name", [Doc(vocab, words=list(words)) for words in names])
    for doc in targets:
        yield doc, [doc[start:stop] for _, start, stop in matcher(doc)]


def _predict_spans(
    nlp: Language, types: set[str], targets: Sequence[Doc]
) -> Iterator[tuple[Doc, list[Span]]]:
    for doc, predicted in zip(targets, nlp.pipe(doc.text for doc in targets), strict=True):
        extents = ((span.start_char, span.end_char) for span in _spans_of_types(predicted, types))
        spans = (doc.char_span(*extent, alignment_mode="expand") for extent in extents)
        yield doc, [span for span in spans if span is not None]


def _mask_spans(doc: Doc, spans: Sequence[Span]) -> int:
    """Mark the O tokens inside these spans as unannotated, and return their number."""
    if not spans:
        return 0
    iob = doc.to_array("ENT_IOB")
    masked: Any = iob.copy()
    for span in spans:
        masked[span.start : span.end] = IOB_MISSING
    masked[iob != IOB_OUTSIDE] = iob[iob != IOB_OUTSIDE]
    doc.from_array(["ENT_IOB"], masked)
    return int((masked != iob).sum())
