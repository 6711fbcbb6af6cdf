"""Aligning gold annotation from the reference Docs to the tokens that the model sees."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from spacy.tokens import Doc
from spacy.training import Example

from ...features.feature_set import FeatureSet
from ...features.token_table import ReferenceIds
from ...tokenization.contractions import main_word_index
from ...tokenization.token_alignment import TokenAlignment
from .references import UNANNOTATED, ReferenceDocs, TokenSpans

NO_TOKEN = -1


class TokenizedView(NamedTuple):
    """One tokenization of a training example's text.

    doc (Doc): The tokens that the model sees.
    reference (Doc): The gold Doc.
    alignment (TokenAlignment | None): How the two line up. None if `doc` has the gold tokens.
    hides_spacing (bool): Whether the features must ignore the spaces between the tokens.
    """

    doc: Doc
    reference: Doc
    alignment: TokenAlignment | None
    hides_spacing: bool = False

    def label_sources(self) -> np.ndarray:
        """For each token, the index of the gold token whose label it takes, or NO_TOKEN.

        The pieces of a gold token all take its label, and a contraction takes that of its main
        word. A token that overlaps several gold tokens, but covers one only in part, takes none.
        """
        if (alignment := self.alignment) is None:
            return np.arange(len(self.doc))
        is_piece = alignment.is_non_space & (alignment.first == alignment.last)
        sources = np.where(is_piece, alignment.first, NO_TOKEN)
        is_contraction = ~is_piece & alignment.shares_gold_start & alignment.shares_gold_end
        for index in is_contraction.nonzero()[0].tolist():
            words = self.reference[alignment.first[index] : alignment.last[index] + 1]
            main = main_word_index([word.text for word in words], [word.pos_ for word in words])
            sources[index] = words.start + main
        return sources

    def copy_attributes(self, source: Doc, attributes: Sequence[int | str]) -> None:
        """Copy token attributes to this view's Doc from `source`, which has the gold tokens."""
        table = source.to_array([*attributes]).reshape(len(source), len(attributes))  # type: ignore[arg-type]
        self.doc.from_array(attributes, _take_rows(table, self.label_sources()))  # type: ignore[arg-type]


def align_examples(examples: Sequence[Example]) -> tuple[list[TokenizedView], ReferenceDocs]:
    """Align each example's predicted Doc to its reference, and join the references."""
    references, views = ReferenceDocs([example.reference for example in examples]), []
    for index, (doc, gold) in enumerate((eg.predicted, eg.reference) for eg in examples):
        alignment = None if references.has_same_tokens(index, doc) else TokenAlignment(doc, gold)
        views.append(TokenizedView(doc, gold, alignment))
    return views, references


def _take_rows(table: np.ndarray, indices: np.ndarray) -> np.ndarray:
    """The table's row at each index, with a row of zeros for NO_TOKEN."""
    return np.pad(table, ((0, 1), (0, 0))).take(indices, axis=0)


class AlignedExamples:
    """A batch of training examples, with the tokens that the model sees aligned to the gold ones.

    views (Sequence[TokenizedView]): One tokenization of each example.
    references (ReferenceDocs): The examples' gold Docs.
    features (FeatureSet): Reads the tokens of all the views into one `TokenTable`.
    """

    def __init__(
        self, views: Sequence[TokenizedView], references: ReferenceDocs, features: FeatureSet
    ) -> None:
        self.views, self.references = views, references
        self.tokens = tokens = features.token_table([view.doc for view in views])
        offsets, lengths = tokens.offsets, np.diff(tokens.offsets)
        # Most views have the gold tokens. These are the others, each with its rows of `tokens`.
        self._retokenized = [
            (index, view.alignment, slice(*edges))
            for index, (view, edges) in enumerate(zip(views, pairwise(offsets), strict=True))
            if view.alignment
        ]
        firsts = (np.arange(tokens.n_tokens) - np.repeat(offsets[:-1], lengths)).astype(np.int32)
        is_hidden = np.array([view.hides_spacing for view in views])
        keeps_spacing = ~(is_hidden | references.lack_text).repeat(lengths)
        for index, alignment, rows in self._retokenized:
            firsts[rows] = alignment.first
            # Where the reference has no raw text, only the spacing inside its tokens is original.
            if references.lack_text[index]:
                keeps_spacing[rows] = ~alignment.shares_gold_end
        tokens.has_original_spacing &= keeps_spacing
        tokens.reference_ids = ReferenceIds(references.fingerprints, tokens.without_spaces(firsts))
        # For each token, whitespace too, its first gold token among those of all the references.
        self._first_gold = firsts + references.offsets[:-1].astype(np.int32).repeat(lengths)

    @classmethod
    def from_examples(cls, examples: Sequence[Example], features: FeatureSet) -> "AlignedExamples":
        """Align the examples on the tokens of their predicted Docs."""
        return cls(*align_examples(examples), features)

    def gold_attributes(self, attributes: Sequence[int]) -> np.ndarray:
        """A row of gold attribute values for each token, or of zeros if no gold token aligns."""
        sources = self._first_gold.copy()
        for index, _, rows in self._retokenized:
            in_doc, offset = self.views[index].label_sources(), self.references.offsets[index]
            sources[rows] = np.where(in_doc == NO_TOKEN, NO_TOKEN, in_doc + offset)
        return _take_rows(self.references.to_array(attributes), self.tokens.without_spaces(sources))

    def gold_bounds(self) -> np.ndarray:
        """The token positions where the gold sentences start, followed by the end position."""
        is_gold_start, offsets = self.references.is_sentence_start, self.references.offsets
        is_start = is_gold_start.take(self._first_gold, mode="clip")
        for index, alignment, rows in self._retokenized:
            # By offsets, so that a start on whitespace falls to the next word.
            starts = alignment.gold_starts[is_gold_start[offsets[index] : offsets[index + 1]]]
            n_before = starts.searchsorted(alignment.starts)
            is_start[rows] = starts.searchsorted(alignment.starts, side="right") > n_before
        return self.tokens.bounds_from_flags(is_start)

    def sentence_bounds(self) -> np.ndarray:
        """The union of the sentence boundaries in the predicted Docs and in the gold Docs."""
        return np.union1d(self.tokens.bounds, self.gold_bounds()).astype(np.int32)

    def align_spans(self, gold: TokenSpans) -> TokenSpans:
        """Move gold spans to the model's tokens. A span that ends inside a token is UNANNOTATED.

        gold      New  York  's       mayor       tokens    New          York's       mayor
        numbers   1    1     NO_SPAN  NO_SPAN     numbers   UNANNOTATED  UNANNOTATED  NO_SPAN
        """
        numbers, labels = (column.take(self._first_gold, mode="clip") for column in gold)
        for _, alignment, rows in self._retokenized:
            moved, firsts = numbers[rows], self._first_gold[rows]
            for token, n_gold in alignment.merged_tokens:
                touched = gold.numbers[firsts[token] : firsts[token] + n_gold]
                if touched.min() != touched.max():
                    moved[np.isin(moved, touched[touched >= 0])] = moved[token] = UNANNOTATED
        return TokenSpans(self.tokens.without_spaces(numbers), self.tokens.without_spaces(labels))
