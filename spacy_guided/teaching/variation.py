"""Showing a learner each example in the forms that it will meet in use.

A pipeline is given raw text and ready-made tokens, in proper case and not. The form is drawn
anew in every pass, which a corpus reader cannot do: `spacy train` reads its corpus only once.
"""

import warnings
from collections import deque
from collections.abc import Sequence

import numpy as np
from spacy.tokens import Doc
from spacy.training import Example

from ..features.feature_set import FeatureSet
from ..learners.base import Variety
from ..tokens.joining import lacks_text, words_of
from .alignment import Aligned, View, copied, same_tokens
from .retokenising import Retokeniser, knows_script

# Of the sentences whose case is hidden, this share is in capitals and the rest in lower case.
CAPITALS_SHARE = 0.25


class Variation:
    def __init__(self, variety: Variety, retokeniser: Retokeniser) -> None:
        self.variety, self.retokeniser = variety, retokeniser
        self._random = np.random.RandomState([variety.seed, 1])
        self._recent_batches: deque[int] = deque(maxlen=16)

    def draw(self, examples: Sequence[Example], features: FeatureSet) -> Aligned:
        is_raw = self._random.random_sample(len(examples)) < self.variety.raw_text
        views = [
            self._view(example, features, raw)
            for example, raw in zip(examples, is_raw.tolist(), strict=True)
        ]
        return Aligned(views, features)

    def is_repeat(self, aligned: Aligned) -> bool:
        """Whether the same examples came together twice among the last few batches."""
        fingerprint = hash(tuple(sorted(aligned.fingerprints)))
        n_repeats = self._recent_batches.count(fingerprint)
        self._recent_batches.append(fingerprint)
        return n_repeats >= 2

    def hide_case(self, aligned: Aligned, bounds: np.ndarray) -> None:
        share = self.variety.hide_case
        draws = self._random.random_sample(len(bounds) - 1).repeat(np.diff(bounds))
        in_capitals = draws < CAPITALS_SHARE * share
        aligned.text.respell(in_capitals, str.upper)
        aligned.text.respell(~in_capitals & (draws < share), str.lower)

    def every_token(
        self, examples: Sequence[Example], features: FeatureSet
    ) -> list[tuple[Aligned, np.ndarray]]:
        """The examples in both tokenisations, and which of their tokens are no repeats."""
        gold, raw = ([self._view(x, features, raw) for x in examples] for raw in (False, True))
        aligned = Aligned(gold, features)
        found = [(aligned, np.ones(len(aligned.text), dtype=bool))]
        if others := [b for a, b in zip(gold, raw, strict=True) if b.overlaps and not a.overlaps]:
            aligned = Aligned(others, features)
            is_new = [~view.overlaps.is_gold_token for view in others if view.overlaps]
            found.append((aligned, aligned.by_position(is_new)))
        return found

    def check_tokenizer(self, examples: Sequence[Example], name: str) -> None:
        references = (example.reference for example in examples)
        if self.variety.raw_text and not knows_script(self.retokeniser.tokenizer, references):
            warnings.warn(
                f"The pipeline's tokenizer finds few of the gold tokens, so '{name}' will "
                f"work on ready-made tokens but not on raw text. Check the pipeline's language, "
                f"or set raw_text = 0 for the model and gold_tokens = true for the dev corpus.",
                stacklevel=4,
            )

    def _view(self, example: Example, features: FeatureSet, is_raw: bool) -> View:
        given, gold = example.predicted, example.reference
        has_gold_tokens = same_tokens(given, gold)
        attributes = features.copied_attributes
        # Earlier components have annotated the given tokens, and cannot be asked again.
        is_bound = attributes is None or (attributes and not has_gold_tokens)
        if is_bound or not self.variety.raw_text or not len(gold):
            return View.of(given, gold)
        if is_raw and not has_gold_tokens and not lacks_text(gold):
            return View.of(given, gold)
        if is_raw and (view := self.retokeniser.view(gold)):
            if attributes:
                view.doc.from_array(attributes, copied(view, given, attributes))  # type: ignore[arg-type]
            return view
        doc = given if has_gold_tokens else Doc(gold.vocab, words=words_of(gold))
        return View(doc, gold, None, hides_spacing=True)
