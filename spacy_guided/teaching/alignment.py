"""Moving gold annotation from the reference Docs to the tokens that the model sees."""

import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from spacy.attrs import ORTH, SENT_START
from spacy.tokens import Doc

from ..features.feature_set import FeatureSet
from ..features.text import Origins, find_string
from ..tokens.contractions import main_word
from ..tokens.joining import lacks_text
from ..tokens.overlaps import Overlaps

OUTSIDE, UNKNOWN = -1, -2
NO_TOKEN = -1


class Groups(NamedTuple):
    """Spans, token by token: the number of its span, OUTSIDE or UNKNOWN; and that span's label.

    words     New  York  and      Oslo
    numbers   1    1     OUTSIDE  2
    """

    numbers: np.ndarray
    labels: np.ndarray


class View(NamedTuple):
    """One tokenisation of a reference Doc. `overlaps` is None if it has the gold tokens."""

    doc: Doc
    reference: Doc
    overlaps: Overlaps | None
    hides_spacing: bool = False

    @classmethod
    def of(cls, doc: Doc, reference: Doc) -> "View":
        return cls(
            doc, reference, None if same_tokens(doc, reference) else Overlaps(doc, reference)
        )

    def first_gold_tokens(self) -> np.ndarray:
        return np.arange(len(self.doc)) if self.overlaps is None else self.overlaps.first

    def label_sources(self) -> np.ndarray:
        """For each token, the gold token whose label it takes, or NO_TOKEN.

        The pieces of a gold token all take its label, and a contraction that of its main word.
        A token that holds only a part of one of its words takes none.
        """
        overlaps = self.overlaps
        if overlaps is None:
            return np.arange(len(self.doc))
        is_piece = overlaps.is_solid & (overlaps.first == overlaps.last)
        sources = np.where(is_piece, overlaps.first, NO_TOKEN)
        is_contraction = ~is_piece & overlaps.starts_with_gold & overlaps.ends_with_gold
        for index in is_contraction.nonzero()[0].tolist():
            words = self.reference[overlaps.first[index] : overlaps.last[index] + 1]
            main = main_word([word.text for word in words], [word.pos_ for word in words])
            sources[index] = words.start + main
        return sources

    def gold_sentence_starts(self) -> np.ndarray:
        is_start = self.reference.to_array(SENT_START) == 1
        if self.overlaps is None:
            return is_start
        # By offsets, so that a start on whitespace falls to the next word.
        return np.isin(self.overlaps.starts, self.overlaps.gold_starts[is_start])

    def has_real_spacing(self) -> np.ndarray:
        """Where the reference has no text, only the gaps inside its tokens are the writer's."""
        if not self.hides_spacing and not lacks_text(self.reference):
            return np.ones(len(self.doc), dtype=bool)
        if self.hides_spacing or self.overlaps is None:
            return np.zeros(len(self.doc), dtype=bool)
        return ~self.overlaps.ends_with_gold


def same_tokens(doc: Doc, other: Doc) -> bool:
    return np.array_equal(doc.to_array(ORTH), other.to_array(ORTH))


def _fingerprint(doc: Doc) -> int:
    """The same for the same words, on every platform."""
    little_endian_hashes = doc.to_array(ORTH).astype("<u8")
    return zlib.crc32(little_endian_hashes.tobytes())


class Aligned:
    """Views of training examples, with one `text` for them all."""

    def __init__(self, views: Sequence[View], features: FeatureSet) -> None:
        self.views = views
        self.references = [view.reference for view in views]
        self.text = features.text([view.doc for view in views])
        self.text.has_real_spacing &= np.concatenate([view.has_real_spacing() for view in views])
        self.fingerprints = [_fingerprint(doc) for doc in self.references]
        gold_tokens = self.by_position([view.first_gold_tokens() for view in views])
        self.text.origins = Origins(self.fingerprints, gold_tokens)

    def by_position(self, by_view: Sequence[np.ndarray]) -> np.ndarray:
        return self.text.without_spaces(np.concatenate(by_view))

    def __getitem__(self, key: int) -> str:
        return find_string(self.references, key)

    @property
    def gold_strings(self) -> Any:
        """Maps the references' hashes to text. A single vocabulary is quicker to ask directly."""
        vocab = self.references[0].vocab
        return vocab.strings if all(doc.vocab is vocab for doc in self.references) else self

    def attributes(self, attributes: Sequence[int]) -> np.ndarray:
        """A row for each token, of zeros if it takes no gold token's label."""
        return self.by_position([copied(view, view.reference, attributes) for view in self.views])

    def gold_bounds(self) -> np.ndarray:
        is_start = np.concatenate([view.gold_sentence_starts() for view in self.views])
        return self.text.bounds_at(is_start)

    def sentence_bounds(self) -> np.ndarray:
        """The starts in the predicted Docs together with those in the gold ones."""
        return np.union1d(self.text.bounds, self.gold_bounds()).astype(np.int32)

    def groups(self, gold: Sequence[Groups]) -> Groups:
        """A span whose ends are not token boundaries becomes unknown, with all that it touches."""
        numbers, labels, n_numbered = [], [], 0
        for groups, view in zip(gold, self.views, strict=True):
            moved = groups if view.overlaps is None else _move(groups, view.overlaps)
            # Each Doc numbers its spans from the start, and no two may share a number here.
            is_in_span = moved.numbers >= 0
            numbers.append(np.where(is_in_span, moved.numbers + n_numbered, moved.numbers))
            labels.append(moved.labels)
            n_numbered += groups.numbers.max(initial=0) + 1
        return Groups(self.by_position(numbers), self.by_position(labels))


def copied(view: View, source: Doc, attributes: Sequence[int | str]) -> np.ndarray:
    """The attributes of a Doc that has the gold tokens, in a row for each token of the view."""
    table = source.to_array([*attributes]).reshape(len(source), len(attributes))  # type: ignore[arg-type]
    if view.overlaps is None:
        return table
    sources = view.label_sources()
    has_source = sources != NO_TOKEN
    rows = np.zeros((len(sources), len(attributes)), dtype=table.dtype)
    rows[has_source] = table[sources[has_source]]
    return rows


def _move(gold: Groups, overlaps: Overlaps) -> Groups:
    """The gold spans on other tokens. A token that straddles a span's end spoils that span.

    gold      New  York  's       mayor       tokens    New      York's   mayor
    numbers   1    1     OUTSIDE  OUTSIDE     numbers   UNKNOWN  UNKNOWN  OUTSIDE
    """
    numbers = gold.numbers[overlaps.first]
    holds_several = overlaps.is_solid & (overlaps.last > overlaps.first)
    for index in holds_several.nonzero()[0].tolist():
        touched = gold.numbers[overlaps.first[index] : overlaps.last[index] + 1]
        straddles = touched.min() != touched.max()
        if straddles:
            spoilt_spans = touched[touched >= 0]
            numbers[np.isin(numbers, spoilt_spans)] = UNKNOWN
            numbers[index] = UNKNOWN
    return Groups(numbers, gold.labels[overlaps.first])
