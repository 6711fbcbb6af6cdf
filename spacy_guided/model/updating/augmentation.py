"""Showing a learner each example in the forms that it will meet in use.

A pipeline is given raw text and ready-made tokens, in proper case and not. The form is drawn
anew in every pass, which a corpus reader cannot do: `spacy train` reads its corpus only once.
"""

import warnings
from collections import deque
from collections.abc import Sequence
from itertools import repeat

import numpy as np
from spacy.tokens import Doc
from spacy.training import Example

from ... import defaults
from ...features.feature_set import FeatureSet
from ...learners.base import AugmentationRates
from ...tokenization.detokenization import bare_copy, words_of
from .alignment import AlignedExamples, TokenizedView, views_of
from .references import ReferenceDocs
from .retokenization import Retokenizer, knows_script


class Augmenter:
    def __init__(self, rates: AugmentationRates, retokenizer: Retokenizer) -> None:
        self.rates, self.retokenizer = rates, retokenizer
        self._random = np.random.RandomState([rates.seed, 1])
        self._recent_batches: deque[int] = deque(maxlen=16)

    def draw(self, given: AlignedExamples, features: FeatureSet) -> AlignedExamples:
        is_raw = self._random.random_sample(len(given.views)) < self.rates.raw_text
        views = self._views(given.views, given.references, features, is_raw.tolist())
        return AlignedExamples(views, given.references, features)

    def is_repeat(self, aligned: AlignedExamples) -> bool:
        """Whether the same examples came together twice among the last few batches."""
        fingerprint = hash(tuple(sorted(aligned.references.fingerprints)))
        n_repeats = self._recent_batches.count(fingerprint)
        self._recent_batches.append(fingerprint)
        return n_repeats >= 2

    def hide_case(self, aligned: AlignedExamples, bounds: np.ndarray) -> None:
        share = self.rates.hide_case
        draws = self._random.random_sample(len(bounds) - 1).repeat(np.diff(bounds))
        in_capitals = draws < defaults.UPPER_CASE_SHARE * share
        aligned.text.respell(in_capitals, str.upper)
        aligned.text.respell(~in_capitals & (draws < share), str.lower)

    def every_token(
        self, examples: Sequence[Example], features: FeatureSet
    ) -> list[tuple[AlignedExamples, np.ndarray]]:
        """The examples in both tokenisations, and which of their tokens are no repeats."""
        given, references = views_of(examples)
        gold = self._views(given, references, features, [False] * len(given))
        raw = self._views(given, references, features, [True] * len(given))
        aligned = AlignedExamples(gold, references, features)
        found = [(aligned, np.ones(len(aligned.text), dtype=bool))]
        if others := [b for a, b in zip(gold, raw, strict=True) if b.overlaps and not a.overlaps]:
            aligned = AlignedExamples(
                others, ReferenceDocs([view.reference for view in others]), features
            )
            is_new = [~view.overlaps.is_gold_token for view in others if view.overlaps]
            found.append((aligned, aligned.text.without_spaces(np.concatenate(is_new))))
        return found

    def check_tokenizer(self, examples: Sequence[Example], name: str) -> None:
        references = (example.reference for example in examples)
        if self.rates.raw_text and not knows_script(self.retokenizer.tokenizer, references):
            warnings.warn(
                f"The pipeline's tokenizer finds few of the gold tokens, so '{name}' will "
                f"work on ready-made tokens but not on raw text. Check the pipeline's language, "
                f"or set raw_text = 0 for the model and gold_tokens = true for the dev corpus.",
                stacklevel=4,
            )

    def _views(
        self,
        given: Sequence[TokenizedView],
        references: ReferenceDocs,
        features: FeatureSet,
        are_raw: Sequence[bool],
    ) -> list[TokenizedView]:
        attributes = features.copied_attributes
        if attributes is None or not self.rates.raw_text:
            return list(given)
        lack_text = references.lack_text.tolist()
        return list(map(self._view, given, are_raw, lack_text, repeat(attributes)))

    def _view(
        self, given: TokenizedView, is_raw: bool, lacks_text: bool, attributes: list[str]
    ) -> TokenizedView:
        gold, has_gold_tokens = given.reference, given.overlaps is None
        # Earlier components have annotated the given tokens, and cannot be asked again.
        is_bound = attributes and not has_gold_tokens
        if is_bound or not len(gold) or (is_raw and not has_gold_tokens and not lacks_text):
            return given
        if is_raw and (view := self.retokenizer.view(gold)):
            if attributes:  # other examples with this text share the Doc
                view = view._replace(doc=bare_copy(view.doc))
                view.copy(given.doc, attributes)
            return view
        doc = given.doc if has_gold_tokens else Doc(gold.vocab, words=words_of(gold))
        return TokenizedView(doc, gold, None, hides_spacing=True)
