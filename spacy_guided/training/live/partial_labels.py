"""Training on texts that were each annotated for only some of the span types.

An unmarked token counts as O, so a project that marks only dishes would teach that Oslo is no
place. The likely spans of the types that a text lacks are masked: their tokens become unannotated.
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
from ...storage.adjudication import labels_in, type_keys
from ...storage.annotations import Record
from ..reading.corpus import Corpus
from .untuned import corpus_of, fit_untuned

# A recogniser of fewer texts marks up to a quarter of all words, which cost 1.6 F1 on dev data.
# Then only the known names are masked.
MIN_TEXTS_TO_PREDICT = 5


class Recognisers:
    """Those of the last training, by their data. Most are the same after one more annotation."""

    def __init__(self) -> None:
        self._previous: dict[bytes, Language] = {}
        self._used: dict[bytes, Language] = {}

    def start_round(self) -> None:
        self._previous, self._used = self._used, {}

    def trained_on(self, records: Sequence[Record], lang: str | None) -> Language:
        key = sha256(json.dumps([lang, records]).encode()).digest()
        self._used[key] = self._previous.get(key) or fit_untuned(corpus_of(records, lang))
        return self._used[key]


def mask_unmarked_types(
    corpus: Corpus, records: Sequence[Record], cache: Recognisers | None = None
) -> int:
    """Mask tokens in the training Docs that have these records' texts. Returns their number."""
    cache, start = cache or Recognisers(), corpus.start
    cache.start_round()
    marked = {record["text"]: type_keys(record["types"]) for record in records}
    docs = [(doc, marked[doc.text]) for doc in corpus.training.docs if doc.text in marked]
    of_base = type_keys(label for labels in start.pipe_labels.values() for label in labels)
    # The types that the same Docs lack share one recogniser. The base is that of its own types.
    types_by_docs: dict[tuple[tuple[int, ...], bool], set[str]] = defaultdict(set)
    for name in sorted(type_keys(labels_in(records))):
        if lacking := tuple(i for i, (_, types) in enumerate(docs) if name not in types):
            types_by_docs[lacking, name in of_base].add(name)
    masks: list[tuple[Doc, list[Span]]] = []
    for (lacking, is_of_base), types in types_by_docs.items():
        targets = [docs[index][0] for index in lacking]
        masks += _known_names(corpus.training.docs, types, targets)
        covering = [record for record in records if types <= type_keys(record["types"])]
        if is_of_base:
            masks += _predicted(start, types, targets)
        elif len(covering) >= MIN_TEXTS_TO_PREDICT:
            masks += _predicted(cache.trained_on(covering, start.lang), types, targets)
    return sum(_mask(doc, spans) for doc, spans in masks)


def _spans_of(doc: Doc, types: set[str]) -> list[Span]:
    spans = [*ENTITIES.spans_of(doc), *SPANS.spans_of(doc)]
    return [span for span in spans if span.label_.casefold() in types]


def _known_names(
    gold: Iterable[Doc], types: set[str], targets: Sequence[Doc]
) -> Iterator[tuple[Doc, list[Span]]]:
    vocab = targets[0].vocab
    names = {tuple(x.text for x in span) for doc in gold for span in _spans_of(doc, types)}
    matcher = PhraseMatcher(vocab)
    matcher.add("name", [Doc(vocab, words=list(words)) for words in names])
    for doc in targets:
        yield doc, [doc[start:stop] for _, start, stop in matcher(doc)]


def _predicted(
    nlp: Language, types: set[str], targets: Sequence[Doc]
) -> Iterator[tuple[Doc, list[Span]]]:
    for doc, labelled in zip(targets, nlp.pipe(doc.text for doc in targets), strict=True):
        extents = ((span.start_char, span.end_char) for span in _spans_of(labelled, types))
        spans = (doc.char_span(*extent, alignment_mode="expand") for extent in extents)
        yield doc, [span for span in spans if span is not None]


def _mask(doc: Doc, spans: Sequence[Span]) -> int:
    """Leave the spans' O tokens unannotated, and count them."""
    if not spans:
        return 0
    iob = doc.to_array("ENT_IOB")
    masked: Any = iob.copy()
    for span in spans:
        masked[span.start : span.end] = IOB_MISSING
    masked[iob != IOB_OUTSIDE] = iob[iob != IOB_OUTSIDE]
    doc.from_array(["ENT_IOB"], masked)
    return int((masked != iob).sum())
