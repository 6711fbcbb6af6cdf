"""Lists with a label for each token, read into sentences and written back in the same style."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from spacy.tokens import Doc

from ..annotation.layers import CHUNKS, ENTITIES, LAYERS, TAG
from .detection.roles import roles_of_lists
from .diagnostics import Diagnostics
from .formats.cells import ColumnStats
from .input_file import InputFile
from .options import ReadOptions
from .schemes import SpanDecoder, outside_labels, prefix_at, spelling_key, split_label
from .sentences import Sentence, SpanAnnotation

Lists = Sequence[Sequence[Any]]
_SPAN_LAYERS = {"ent": ENTITIES, CHUNKS.noun: CHUNKS}


def _cells(labels: Sequence[Any]) -> list[str]:
    return ["" if label is None else str(label) for label in labels]


@dataclass
class LabelLists:
    layer_name: str
    scheme: str | None  # None for tags
    counts: dict[Any, int]  # how often each label was given, the commonest first

    @classmethod
    def like(cls, label_lists: Lists) -> "LabelLists":
        counts = Counter(label for labels in label_lists for label in labels if label is not None)
        column = ColumnStats(Counter({str(label): count for label, count in counts.items()}))
        (role,) = roles_of_lists(["labels"], [column], ColumnStats())
        style = cls(_SPAN_LAYERS.get(role, TAG).name, None, dict(counts.most_common()))
        if role in _SPAN_LAYERS:
            decoder = style._decoder()
            for index, labels in enumerate(label_lists):
                decoder.decode(_cells(labels), [index] * len(labels))
            style.scheme = decoder.scheme
        return style

    @property
    def layer(self) -> Any:
        return LAYERS[self.layer_name]

    @property
    def _written(self) -> Counter[str]:
        return Counter({str(label): count for label, count in self.counts.items()})

    def _decoder(self) -> SpanDecoder:
        origin = InputFile("y", ReadOptions(), Diagnostics(), "index")
        return SpanDecoder(origin, self.layer.noun, self._written)

    def _spans(self, label_lists: Lists) -> Iterator[SpanAnnotation]:
        decoder = self._decoder()
        return (decoder.decode(_cells(x), [index] * len(x)) for index, x in enumerate(label_lists))

    def read(self, token_lists: Sequence[list[str]], label_lists: Lists) -> list[Sentence]:
        sentences = list(map(Sentence, token_lists))
        if self.scheme is None:
            for sentence, labels in zip(sentences, label_lists, strict=True):
                sentence.values[TAG.name] = _cells(labels)
        else:
            for sentence, spans in zip(sentences, self._spans(label_lists), strict=True):
                if self.layer == ENTITIES:
                    sentence.ents = spans
                else:
                    sentence.groups[self.layer.key] = spans
        return [sentence for sentence in sentences if sentence.words]

    def score(self, gold: Lists, predicted: Lists) -> float:
        """Accuracy for tags, and F1 for spans. Tokens with no gold label do not count."""
        if self.scheme is None:
            pairs = zip(chain(*gold), chain(*predicted), strict=True)
            verdicts = [wanted == found for wanted, found in pairs if wanted not in (None, "")]
            return sum(verdicts) / max(len(verdicts), 1)
        n_right = n_all = 0
        for wanted, found in zip(self._spans(gold), self._spans(predicted), strict=True):
            unknown = set(wanted.unknown)
            judged = {span for span in found.ranges if unknown.isdisjoint(range(*span[:2]))}
            n_right += len(judged.intersection(wanted.ranges))
            n_all += len(judged) + len(wanted.ranges)
        return 2 * n_right / max(n_all, 1)

    def write(self, docs: Iterable[Doc]) -> list[list[Any]]:
        if self.scheme is None:
            tags = {str(label): label for label in self.counts}
            return [
                [tags.get(token.tag_, next(iter(self.counts))) for token in doc] for doc in docs
            ]
        outside = next((x for x in self._written if x in outside_labels(self._written)), "O")
        spellings = {self._key(label): label for label in reversed(self._written)}
        label_lists = []
        for doc in docs:
            spans = list(self.layer.spans_of(doc))
            starts, ends = (
                {(getattr(x, side), x.label) for x in spans} for side in ("start", "end")
            )
            label_lists.append(labels := [outside] * len(doc))
            for span in spans:
                touches = (span.start, span.label) in ends, (span.end, span.label) in starts
                for offset in range(len(span)):
                    prefix = prefix_at(self.scheme, offset, len(span), *touches)
                    usual = f"{prefix}-{span.label_}" if prefix else span.label_
                    labels[span.start + offset] = spellings.get(self._key(usual), usual)
        return label_lists

    def _key(self, label: str) -> tuple[str, str]:
        """A key for a label that is the same for B-PER, b_per and PER-B."""
        prefix, name = (self.scheme != "bare" and split_label(label)) or ("", label)
        return prefix.upper().replace("M", "I"), spelling_key(name or self.layer.noun)
