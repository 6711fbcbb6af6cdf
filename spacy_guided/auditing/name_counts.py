"""How each name is marked throughout the data."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from spacy.attrs import ORTH
from spacy.tokens import Doc

from .sentences import Range

UNMARKED = ""
Name = tuple[int, ...]


def words_in(doc: Doc) -> Name:
    return tuple(doc.to_array(ORTH).tolist())


class NameCounts:
    """How often each name has each label or none. Occurrences inside other spans do not count."""

    def __init__(self, docs: Sequence[Doc]) -> None:
        self._counts: dict[Name, Counter[str]] = defaultdict(Counter)
        self._lengths: dict[int, set[int]] = defaultdict(set)  # name lengths, by first word
        for doc in docs:
            words = words_in(doc)
            for span in doc.ents:
                self._counts[words[span.start : span.end]][span.label_] += 1
                self._lengths[words[span.start]].add(len(span))
        for doc in docs:
            words = words_in(doc)
            for start, stop in self._unmarked(doc, words):
                self._counts[words[start:stop]][UNMARKED] += 1

    def _unmarked(self, doc: Doc, words: Name) -> Iterator[tuple[int, int]]:
        is_outside = [token.ent_iob_ == "O" for token in doc]
        for start, word in enumerate(words):
            for length in sorted(self._lengths.get(word, ()), reverse=True):
                stop = start + length
                is_free = stop <= len(words) and all(is_outside[start:stop])
                if is_free and words[start:stop] in self._counts:
                    yield start, stop

    def count(self, name: Name, label: str) -> int:
        return self._counts[name][label] if name in self._counts else 0

    def as_elsewhere(self, doc: Doc) -> list[Range]:
        """The Doc's spans, if each name were marked as it mostly is in other places."""
        words, found, done = words_in(doc), [], 0
        marked = ((span.start, span.end, span.label_) for span in doc.ents)
        unmarked = ((*place, UNMARKED) for place in self._unmarked(doc, words))
        for start, stop, own in sorted([*marked, *unmarked], key=lambda x: (x[0], -x[1])):
            others = self._counts[words[start:stop]] - Counter([own])
            label = max([own, *sorted(others)], key=others.__getitem__)
            if label and start >= done:
                found.append((start, stop, label))
                done = stop
        return found
