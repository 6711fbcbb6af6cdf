"""Moving gold annotation from the reference Docs to the tokens that the model sees."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc
from spacy.training import Example

from ...features.feature_set import FeatureSet
from ...features.token_table import ReferenceIds
from ...tokenization.contractions import main_word
from ...tokenization.token_alignment import TokenAlignment
from .references import UNKNOWN, ReferenceDocs, TokenSpans

NO_TOKEN = -1


class TokenizedView(NamedTuple):
    """One tokenisation of a reference Doc. `overlaps` is None if it has the gold tokens."""

    doc: Doc
    reference: Doc
    overlaps: TokenAlignment | None
    hides_spacing: bool = False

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

    def copy(self, source: Doc, attributes: Sequence[int | str]) -> None:
        """Give the view's Doc these attributes of one that has the gold tokens."""
        table = source.to_array([*attributes]).reshape(len(source), len(attributes))  # type: ignore[arg-type]
        self.doc.from_array(attributes, _rows(table, self.label_sources()))  # type: ignore[arg-type]


def views_of(examples: Sequence[Example]) -> tuple[list[TokenizedView], ReferenceDocs]:
    """Each example's predicted Doc as a view of its reference, and all the references."""
    references, views = ReferenceDocs([example.reference for example in examples]), []
    for index, (doc, gold) in enumerate((x.predicted, x.reference) for x in examples):
        alignment = None if references.has_tokens_of(index, doc) else TokenAlignment(doc, gold)
        views.append(TokenizedView(doc, gold, alignment))
    return views, references


def _rows(table: np.ndarray, sources: np.ndarray) -> np.ndarray:
    """The table's row for each source, and a row of zeros for NO_TOKEN."""
    return np.pad(table, ((0, 1), (0, 0))).take(sources, axis=0)


class AlignedExamples:
    """A view of each reference Doc, with one `text` for them all."""

    def __init__(
        self, views: Sequence[TokenizedView], references: ReferenceDocs, features: FeatureSet
    ) -> None:
        self.views, self.references = views, references
        self.text = text = features.text([view.doc for view in views])
        lengths = np.diff(text.offsets)
        # Most views have the gold tokens. These are the others, each with its tokens in `text`.
        self._others = [
            (index, view.overlaps, slice(*own))
            for index, (view, own) in enumerate(zip(views, pairwise(text.offsets), strict=True))
            if view.overlaps
        ]
        firsts = (np.arange(text.n_tokens) - np.repeat(text.offsets[:-1], lengths)).astype(np.int32)
        is_hidden = np.array([view.hides_spacing for view in views])
        has_real_spacing = ~(is_hidden | references.lack_text).repeat(lengths)
        for index, overlaps, own in self._others:
            firsts[own] = overlaps.first
            # Where the reference has no text, only the gaps inside its tokens are the writer's.
            if references.lack_text[index]:
                has_real_spacing[own] = ~overlaps.ends_with_gold
        text.has_real_spacing &= has_real_spacing
        text.origins = ReferenceIds(references.fingerprints, text.without_spaces(firsts))
        # For each token, whitespace too, its first gold token among those of all the references.
        self._firsts = firsts + references.offsets[:-1].astype(np.int32).repeat(lengths)

    @classmethod
    def of(cls, examples: Sequence[Example], features: FeatureSet) -> "AlignedExamples":
        """The examples, aligned on the tokens of their predicted Docs."""
        return cls(*views_of(examples), features)

    def attributes(self, attributes: Sequence[int]) -> np.ndarray:
        """A row for each token, of zeros if it takes no gold token's label."""
        sources = self._firsts.copy()
        for index, _, own in self._others:
            found, offset = self.views[index].label_sources(), self.references.offsets[index]
            sources[own] = np.where(found == NO_TOKEN, NO_TOKEN, found + offset)
        return _rows(self.references.table(attributes), self.text.without_spaces(sources))

    def gold_bounds(self) -> np.ndarray:
        is_gold_start, offsets = self.references.is_sentence_start, self.references.offsets
        is_start = is_gold_start.take(self._firsts, mode="clip")
        for index, overlaps, own in self._others:
            # By offsets, so that a start on whitespace falls to the next word.
            starts = overlaps.gold_starts[is_gold_start[offsets[index] : offsets[index + 1]]]
            n_before = starts.searchsorted(overlaps.starts)
            is_start[own] = starts.searchsorted(overlaps.starts, side="right") > n_before
        return self.text.bounds_at(is_start)

    def sentence_bounds(self) -> np.ndarray:
        """The starts in the predicted Docs together with those in the gold ones."""
        return np.union1d(self.text.bounds, self.gold_bounds()).astype(np.int32)

    def groups(self, gold: TokenSpans) -> TokenSpans:
        """The gold spans on these tokens. A token that straddles a span's end spoils that span.

        gold      New  York  's       mayor       tokens    New      York's   mayor
        numbers   1    1     OUTSIDE  OUTSIDE     numbers   UNKNOWN  UNKNOWN  OUTSIDE
        """
        numbers, labels = (column.take(self._firsts, mode="clip") for column in gold)
        for _, overlaps, own in self._others:
            moved, firsts = numbers[own], self._firsts[own]
            for token, n_gold in overlaps.holders:
                touched = gold.numbers[firsts[token] : firsts[token] + n_gold]
                if touched.min() != touched.max():
                    moved[np.isin(moved, touched[touched >= 0])] = moved[token] = UNKNOWN
        return TokenSpans(self.text.without_spaces(numbers), self.text.without_spaces(labels))
