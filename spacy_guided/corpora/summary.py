"""The account that `convert` prints of what it read."""

from collections import Counter
from collections.abc import Iterable, Iterator

from spacy.tokens import Doc

from ..annotation.layers import ATTRIBUTES, ENTITIES, GROUPS, LAYERS, SPANS
from ..errors import printable
from .diagnostics import Diagnostics
from .schemes import spelling_key
from .sentences import Document, Sentence

_LABELS_SHOWN, _READINGS_SHOWN = 12, 4
_LONGEST_LABEL_SHOWN = 40
_TAGS = [layer for layer in ATTRIBUTES if layer.title]


class Summary:
    def __init__(self) -> None:
        self._sizes: Counter[str] = Counter()
        self._labels: dict[str, Counter[str]] = {
            layer.title: Counter() for layer in LAYERS.values() if layer.title
        }
        self._tokens_with: Counter[str] = Counter()

    def counted(self, documents: Iterable[Document]) -> Iterator[Document]:
        for document in documents:
            self.add(document)
            yield document

    def add(self, document: Document) -> None:
        self._sizes["Documents"] += 1
        if isinstance(document, Doc):
            self._add_doc(document)
        else:
            self._add_sentences(document)

    def _add_sentences(self, sentences: list[Sentence]) -> None:
        self._sizes.update(Sentences=len(sentences), Tokens=sum(len(x.words) for x in sentences))
        for layer in _TAGS:
            values = [value for x in sentences for value in x.values.get(layer.name, ()) if value]
            self._labels[layer.title].update(values)
            self._tokens_with[layer.title] += len(values)
        for group in GROUPS:
            own = filter(None, (x.group(group.key) for x in sentences))
            self._labels[group.title].update([span[2] for spans in own for span in spans.ranges])
        self._labels["Entities"].update([y[2] for x in sentences if x.ents for y in x.ents.ranges])
        known = (len(x.words) - len(set(x.ents.unknown)) for x in sentences if x.ents)
        self._tokens_with["Entities"] += sum(known)

    def _add_doc(self, doc: Doc) -> None:
        starts, iob = doc.to_array(["SENT_START", "ENT_IOB"]).T
        self._sizes.update(Sentences=1 + int((starts[1:] == 1).sum()), Tokens=len(doc))
        for layer in _TAGS:
            keys = doc.to_array(layer.attribute)
            for key, count in Counter(keys[keys != 0].tolist()).items():
                self._labels[layer.title][doc.vocab.strings[key]] += count
                self._tokens_with[layer.title] += count
        for spans in (*GROUPS, ENTITIES):
            source = ENTITIES if spans == SPANS and not SPANS.is_in(doc) else spans
            self._labels[spans.title].update(span.label_ for span in source.spans_of(doc))
        self._tokens_with["Entities"] += int((iob != 0).sum())

    def lines(self, diagnostics: Diagnostics) -> list[str]:
        return [printable(f"{name:<15}{value}") for name, value in self.rows(diagnostics)]

    def rows(self, diagnostics: Diagnostics) -> list[tuple[str, str]]:
        guesses = dict(diagnostics.guesses)
        readings = guesses.pop("Read as", Counter())
        rows = [(subject, _describe_guess(values)) for subject, values in guesses.items()]
        for flags, count in readings.most_common(_READINGS_SHOWN):
            rows.append(("Read as", flags + f"  # files: {count:,}" * (len(readings) > 1)))
        rows += [("Not read", ", ".join(diagnostics.unread))] * bool(diagnostics.unread)
        rows += [(name, f"{size:,}") for name, size in self._sizes.items()]
        for name, labels in self._labels.items():
            if name == SPANS.title and labels == self._labels[ENTITIES.title]:
                continue  # no span overlaps another, so this row would repeat the entities
            annotated = self._tokens_with[name]
            if labels or annotated:
                rows.append((name, _describe_labels(labels)))
            if twins := _lookalikes(labels):
                rows.append(("", f"labels that look alike: {', '.join(twins[:_LABELS_SHOWN])}"))
            if 0 < annotated < self._sizes["Tokens"]:
                rows.append(("", f"unannotated tokens: {self._sizes['Tokens'] - annotated:,}"))
        return rows


def _lookalikes(labels: Counter[str]) -> list[str]:
    keys = Counter(map(spelling_key, labels))
    twins = sorted((x for x in labels if keys[spelling_key(x)] > 1), key=spelling_key)
    return [label[:_LONGEST_LABEL_SHOWN] for label in twins]


def _describe_guess(values: Counter[str]) -> str:
    if values.total() == 1:
        return next(iter(values))
    return "; ".join(f"{value} (files: {count:,})" for value, count in values.most_common())


def _describe_labels(labels: Counter[str]) -> str:
    if not labels:
        return "0"
    shown = [
        f"{label[:_LONGEST_LABEL_SHOWN]} {count:,}"
        for label, count in labels.most_common(_LABELS_SHOWN)
    ]
    if len(labels) > len(shown):
        shown.append("...")
    kinds = "1 label" if len(labels) == 1 else f"{len(labels):,} labels"
    return f"{labels.total():,} with {kinds}: {', '.join(shown)}"
