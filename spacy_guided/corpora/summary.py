"""The summary of a corpus that `convert` prints: its format, its size and its labels."""

from collections import Counter
from collections.abc import Iterable, Iterator

from spacy.tokens import Doc

from ..annotation.layers import ATTRIBUTE_LAYERS, ENTITIES, GROUP_LAYERS, LAYERS, SPANS
from ..errors import printable
from .diagnostics import Diagnostics
from .schemes import spelling_key
from .sentences import Document, Sentence

_MAX_LABELS_SHOWN, _MAX_FLAG_SETS_SHOWN = 12, 4
_MAX_LABEL_CHARS = 40
_TAG_LAYERS = [layer for layer in ATTRIBUTE_LAYERS if layer.title]


class CorpusSummary:
    """Counts the documents, sentences, tokens and labels of a corpus, and formats them."""

    def __init__(self) -> None:
        self._sizes: Counter[str] = Counter()
        self._labels = {layer.title: Counter[str]() for layer in LAYERS.values() if layer.title}
        self._n_annotated: Counter[str] = Counter()

    def count_stream(self, documents: Iterable[Document]) -> Iterator[Document]:
        """Yield the documents unchanged, adding each one to the counts."""
        for document in documents:
            self.add(document)
            yield document

    def add(self, document: Document) -> None:
        """Add one document's sentences, tokens and labels to the counts."""
        self._sizes["Documents"] += 1
        if isinstance(document, Doc):
            self._add_doc(document)
        else:
            self._add_sentences(document)

    def _add_sentences(self, sentences: list[Sentence]) -> None:
        self._sizes.update(Sentences=len(sentences), Tokens=sum(len(x.words) for x in sentences))
        for layer in _TAG_LAYERS:
            values = [value for x in sentences for value in x.values.get(layer.name, ()) if value]
            self._labels[layer.title].update(values)
            self._n_annotated[layer.title] += len(values)
        for group in GROUP_LAYERS:
            groups = filter(None, (x.group(group.key) for x in sentences))
            self._labels[group.title].update([span[2] for spans in groups for span in spans.ranges])
        self._labels["Entities"].update([y[2] for x in sentences if x.ents for y in x.ents.ranges])
        n_annotated = (len(x.words) - len(set(x.ents.unknown)) for x in sentences if x.ents)
        self._n_annotated["Entities"] += sum(n_annotated)

    def _add_doc(self, doc: Doc) -> None:
        starts, iob = doc.to_array(["SENT_START", "ENT_IOB"]).T
        self._sizes.update(Sentences=1 + int((starts[1:] == 1).sum()), Tokens=len(doc))
        for layer in _TAG_LAYERS:
            keys = doc.to_array(layer.attribute)
            for key, count in Counter(keys[keys != 0].tolist()).items():
                self._labels[layer.title][doc.vocab.strings[key]] += count
                self._n_annotated[layer.title] += count
        for span_layer in (*GROUP_LAYERS, ENTITIES):
            source = ENTITIES if span_layer == SPANS and not SPANS.is_in(doc) else span_layer
            self._labels[span_layer.title].update(span.label_ for span in source.spans_of(doc))
        self._n_annotated["Entities"] += int((iob != 0).sum())

    def lines(self, diagnostics: Diagnostics) -> list[str]:
        """The corpus summary as aligned lines of text for a terminal."""
        return [printable(f"{name:<15}{value}") for name, value in self.rows(diagnostics)]

    def rows(self, diagnostics: Diagnostics) -> list[tuple[str, str]]:
        """The corpus summary as (heading, text) pairs: detected settings, sizes and labels."""
        guesses = dict(diagnostics.guesses)
        readings = guesses.pop("Read as", Counter())
        rows = [(subject, _describe_detected(values)) for subject, values in guesses.items()]
        for flags, count in readings.most_common(_MAX_FLAG_SETS_SHOWN):
            rows.append(("Read as", f"{flags}  # files: {count:,}" if len(readings) > 1 else flags))
        if diagnostics.unread:
            rows.append(("Not read", ", ".join(diagnostics.unread)))
        rows += [(name, f"{size:,}") for name, size in self._sizes.items()]
        for name, labels in self._labels.items():
            if name == SPANS.title and labels == self._labels[ENTITIES.title]:
                continue  # no span overlaps another, so this row would repeat the entities
            annotated = self._n_annotated[name]
            if labels or annotated:
                rows.append((name, _describe_labels(labels)))
            if similar := _find_similar_labels(labels)[:_MAX_LABELS_SHOWN]:
                rows.append(("", f"labels that look alike: {', '.join(similar)}"))
            if 0 < annotated < self._sizes["Tokens"]:
                rows.append(("", f"unannotated tokens: {self._sizes['Tokens'] - annotated:,}"))
        return rows


def _find_similar_labels(labels: Counter[str]) -> list[str]:
    """The labels that differ from another only in case or Unicode form."""
    keys = Counter(map(spelling_key, labels))
    similar = sorted((x for x in labels if keys[spelling_key(x)] > 1), key=spelling_key)
    return [label[:_MAX_LABEL_CHARS] for label in similar]


def _describe_detected(values: Counter[str]) -> str:
    """Format the values detected for one setting, with file counts if there are several files."""
    if values.total() == 1:
        return next(iter(values))
    return "; ".join(f"{value} (files: {count:,})" for value, count in values.most_common())


def _describe_labels(labels: Counter[str]) -> str:
    if not labels:
        return "0"
    commonest = labels.most_common(_MAX_LABELS_SHOWN)
    shown = [f"{label[:_MAX_LABEL_CHARS]} {count:,}" for label, count in commonest]
    if len(labels) > len(shown):
        shown.append("...")
    kinds = "1 label" if len(labels) == 1 else f"{len(labels):,} labels"
    return f"{labels.total():,} with {kinds}: {', '.join(shown)}"
