"""Converting scikit-learn style lists of token labels to sentences, and Docs back to such lists."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from spacy.tokens import Doc

from ..annotation.layers import CHUNKS, ENTITIES, LAYERS, TAG
from .detection.roles import guess_label_roles
from .diagnostics import Diagnostics
from .formats.cells import ColumnStats
from .input_file import InputFile
from .options import ReadOptions
from .schemes import SpanDecoder, find_outside_labels, span_prefix, spelling_key, split_label
from .sentences import Sentence, SpanAnnotation

Lists = Sequence[Sequence[Any]]
_SPAN_LAYERS = {"ent": ENTITIES, CHUNKS.noun: CHUNKS}


def _as_strings(labels: Sequence[Any]) -> list[str]:
    return ["" if label is None else str(label) for label in labels]


@dataclass
class LabelLists:
    """The style of the estimator's `y`, one label per token, so that predictions can match it.

    layer_name: The kind of annotation that the labels hold: tags, entities or chunks.
    scheme: The span tagging scheme, such as "iob2", or None for tags.
    counts: How often each label occurs, the commonest first.
    """

    layer_name: str
    scheme: str | None
    counts: dict[Any, int]

    @classmethod
    def from_labels(cls, label_lists: Lists) -> "LabelLists":
        """Detect the kind of annotation and the tagging scheme from training labels."""
        counts = Counter(label for labels in label_lists for label in labels if label is not None)
        column = ColumnStats(Counter({str(label): count for label, count in counts.items()}))
        (role,) = guess_label_roles(["labels"], [column], ColumnStats())
        style = cls(_SPAN_LAYERS.get(role, TAG).name, None, dict(counts.most_common()))
        if role in _SPAN_LAYERS:
            decoder = style._make_decoder()
            for index, labels in enumerate(label_lists):
                decoder.decode(_as_strings(labels), [index] * len(labels))
            style.scheme = decoder.scheme
        return style

    @property
    def layer(self) -> Any:
        """The description of the kind of annotation (tags, entities or chunks) in the labels."""
        return LAYERS[self.layer_name]

    @property
    def _string_counts(self) -> Counter[str]:
        """The count of each training label, keyed by the label as a string."""
        return Counter({str(label): count for label, count in self.counts.items()})

    def _make_decoder(self) -> SpanDecoder:
        file = InputFile("y", ReadOptions(), Diagnostics(), "index")
        return SpanDecoder(file, self.layer.noun, self._string_counts)

    def _decode_spans(self, label_lists: Lists) -> Iterator[SpanAnnotation]:
        """Decode each list of token labels into spans."""
        decoder = self._make_decoder()
        return (decoder.decode(_as_strings(x), [i] * len(x)) for i, x in enumerate(label_lists))

    def to_sentences(self, token_lists: Sequence[list[str]], label_lists: Lists) -> list[Sentence]:
        """Make an annotated sentence from each non-empty list of tokens and its labels."""
        sentences = list(map(Sentence, token_lists))
        if self.scheme is None:
            for sentence, labels in zip(sentences, label_lists, strict=True):
                sentence.values[TAG.name] = _as_strings(labels)
        else:
            for sentence, spans in zip(sentences, self._decode_spans(label_lists), strict=True):
                if self.layer == ENTITIES:
                    sentence.ents = spans
                else:
                    sentence.groups[self.layer.key] = spans
        return [sentence for sentence in sentences if sentence.words]

    def score(self, gold: Lists, predicted: Lists) -> float:
        """Accuracy for tags, and F1 for spans. Tokens with no gold label do not count."""
        if self.scheme is None:
            pairs = zip(chain(*gold), chain(*predicted), strict=True)
            matches = [expected == tag for expected, tag in pairs if expected not in (None, "")]
            return sum(matches) / max(len(matches), 1)
        n_correct = n_total = 0
        gold_spans, predicted_spans = self._decode_spans(gold), self._decode_spans(predicted)
        for expected, actual in zip(gold_spans, predicted_spans, strict=True):
            unknown = set(expected.unknown)
            scored = {span for span in actual.ranges if unknown.isdisjoint(range(*span[:2]))}
            n_correct += len(scored.intersection(expected.ranges))
            n_total += len(scored) + len(expected.ranges)
        return 2 * n_correct / max(n_total, 1)

    def labels_from_docs(self, docs: Iterable[Doc]) -> list[list[Any]]:
        """List each Doc's token labels, in the scheme and spelling of the training labels."""
        if self.scheme is None:
            tags = {str(label): label for label in self.counts}
            return [[tags.get(t.tag_, next(iter(self.counts))) for t in doc] for doc in docs]
        counts = self._string_counts
        outside = next((label for label in counts if label in find_outside_labels(counts)), "O")
        spellings = {self._label_key(label): label for label in reversed(counts)}
        label_lists = []
        for doc in docs:
            spans = list(self.layer.spans_of(doc))
            starts = {(span.start, span.label) for span in spans}
            ends = {(span.end, span.label) for span in spans}
            label_lists.append(labels := [outside] * len(doc))
            for span in spans:
                adjacent = (span.start, span.label) in ends, (span.end, span.label) in starts
                for offset in range(len(span)):
                    prefix = span_prefix(self.scheme, offset, len(span), *adjacent)
                    label = f"{prefix}-{span.label_}" if prefix else span.label_
                    labels[span.start + offset] = spellings.get(self._label_key(label), label)
        return label_lists

    def _label_key(self, label: str) -> tuple[str, str]:
        """A normalised form of a label, which is the same for B-PER, b_per and PER-B."""
        split = None if self.scheme == "bare" else split_label(label)
        prefix, name = split or ("", label)
        return prefix.upper().replace("M", "I"), spelling_key(name or self.layer.noun)
