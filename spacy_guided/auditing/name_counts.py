"""Counts of the labels that each entity string has throughout the data."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from spacy.attrs import ORTH
from spacy.tokens import Doc

from .sentences import Range

NO_SPAN = ""  # the label of a mention that is in no span
Name = tuple[int, ...]  # the ORTH ids of an entity's tokens


def orths_of(doc: Doc) -> Name:
    """Return the ORTH ids of a Doc's tokens."""
    return tuple(doc.to_array(ORTH).tolist())


class NameCounts:
    """Counts how often each entity string has each label, or is in no span.

    Mentions inside other spans are not counted.
    """

    def __init__(self, docs: Sequence[Doc]) -> None:
        self._counts: dict[Name, Counter[str]] = defaultdict(Counter)
        self._lengths: dict[int, set[int]] = defaultdict(set)  # name lengths, by first word
        for doc in docs:
            words = orths_of(doc)
            for span in doc.ents:
                self._counts[words[span.start : span.end]][span.label_] += 1
                self._lengths[words[span.start]].add(len(span))
        for doc in docs:
            words = orths_of(doc)
            for start, stop in self._unlabelled_mentions(doc, words):
                self._counts[words[start:stop]][NO_SPAN] += 1

    def _unlabelled_mentions(self, doc: Doc, words: Name) -> Iterator[tuple[int, int]]:
        """Yield the (start, stop) of each known entity string whose tokens are all tagged O."""
        is_outside = [token.ent_iob_ == "O" for token in doc]
        for start, word in enumerate(words):
            for length in sorted(self._lengths.get(word, ()), reverse=True):
                stop = start + length
                is_free = stop <= len(words) and all(is_outside[start:stop])
                if is_free and words[start:stop] in self._counts:
                    yield start, stop

    def count(self, name: Name, label: str) -> int:
        """Return how often the entity string has this label."""
        return self._counts[name][label] if name in self._counts else 0

    def majority_spans(self, doc: Doc) -> list[Range]:
        """Return the Doc's spans if each name had the label that it mostly has elsewhere."""
        words, spans, last_stop = orths_of(doc), [], 0
        labelled = ((span.start, span.end, span.label_) for span in doc.ents)
        unlabelled = ((*bounds, NO_SPAN) for bounds in self._unlabelled_mentions(doc, words))
        for start, stop, current in sorted([*labelled, *unlabelled], key=lambda x: (x[0], -x[1])):
            others = self._counts[words[start:stop]] - Counter([current])
            label = max([current, *sorted(others)], key=others.__getitem__)
            if label and start >= last_stop:
                spans.append((start, stop, label))
                last_stop = stop
        return spans
