"""Data augmentation: training on each example in the forms that the model will meet in use.

A pipeline is given both raw text and pre-tokenized Docs, with and without proper case. The form is
drawn anew in every pass, which a corpus reader cannot do: `spacy train` reads its corpus only once.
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
from ...tokenization.detokenization import unannotated_copy, words_of
from .alignment import AlignedExamples, TokenizedView, align_examples
from .references import ReferenceDocs
from .retokenization import Retokenizer, tokenizer_fits_gold


class Augmenter:
    """Varies the tokenization and the letter case of training examples at random."""

    def __init__(self, rates: AugmentationRates, retokenizer: Retokenizer) -> None:
        self.rates, self.retokenizer = rates, retokenizer
        self._random = np.random.RandomState([rates.seed, 1])
        self._recent_batches: deque[int] = deque(maxlen=16)

    def vary_tokenization(self, aligned: AlignedExamples, features: FeatureSet) -> AlignedExamples:
        """Give each example, at random, its gold tokens or those of the pipeline's tokenizer."""
        is_raw = self._random.random_sample(len(aligned.views)) < self.rates.raw_text
        views = self._choose_views(aligned.views, aligned.references, features, is_raw.tolist())
        return AlignedExamples(views, aligned.references, features)

    def is_repeated_batch(self, aligned: AlignedExamples) -> bool:
        """Record a batch, and say whether at least two of the last 16 had the same examples."""
        fingerprint = hash(tuple(sorted(aligned.references.fingerprints)))
        n_repeats = self._recent_batches.count(fingerprint)
        self._recent_batches.append(fingerprint)
        return n_repeats >= 2

    def vary_case(self, aligned: AlignedExamples, bounds: np.ndarray) -> None:
        """Put a random share of the sentences in lower case or in capitals. No Doc is changed."""
        share = self.rates.hide_case
        draws = self._random.random_sample(len(bounds) - 1).repeat(np.diff(bounds))
        in_capitals = draws < defaults.UPPER_CASE_SHARE * share
        aligned.tokens.replace_words(in_capitals, str.upper)
        aligned.tokens.replace_words(~in_capitals & (draws < share), str.lower)

    def both_tokenizations(
        self, examples: Sequence[Example], features: FeatureSet
    ) -> list[tuple[AlignedExamples, np.ndarray]]:
        """The examples on their gold tokens, and then on the tokenizer's where those differ.

        Each comes with a mask of the tokens to count, so that no token is counted twice.
        """
        views, references = align_examples(examples)
        gold = self._choose_views(views, references, features, [False] * len(views))
        raw = self._choose_views(views, references, features, [True] * len(views))
        aligned = AlignedExamples(gold, references, features)
        results = [(aligned, np.ones(len(aligned.tokens), dtype=bool))]
        if others := [r for g, r in zip(gold, raw, strict=True) if r.alignment and not g.alignment]:
            references = ReferenceDocs([view.reference for view in others])
            aligned = AlignedExamples(others, references, features)
            is_new = [~view.alignment.is_gold_token for view in others if view.alignment]
            results.append((aligned, aligned.tokens.without_spaces(np.concatenate(is_new))))
        return results

    def check_tokenizer(self, examples: Sequence[Example], name: str) -> None:
        """Warn if the pipeline's tokenizer finds few of the gold tokens. `name` is the pipe's."""
        references = (example.reference for example in examples)
        if self.rates.raw_text and not tokenizer_fits_gold(self.retokenizer.tokenizer, references):
            warnings.warn(
                f"The pipeline's tokenizer finds few of the gold tokens, so '{name}' will "
                f"work on ready-made tokens but not on raw text. Check the pipeline's language, "
                f"or set raw_text = 0 for the model and gold_tokens = true for the dev corpus.",
                stacklevel=4,
            )

    def _choose_views(
        self,
        views: Sequence[TokenizedView],
        references: ReferenceDocs,
        features: FeatureSet,
        are_raw: Sequence[bool],
    ) -> list[TokenizedView]:
        attributes = features.copied_attributes
        if attributes is None or not self.rates.raw_text:
            return list(views)
        lack_text = references.lack_text.tolist()
        return list(map(self._choose_view, views, are_raw, lack_text, repeat(attributes)))

    def _choose_view(
        self, view: TokenizedView, is_raw: bool, lacks_text: bool, attributes: list[str]
    ) -> TokenizedView:
        """Choose the tokens on which to train one example.

        view (TokenizedView): The example on the tokens of its predicted Doc.
        is_raw (bool): Whether the tokenizer's tokens are wanted, and not the gold ones.
        lacks_text (bool): Whether the reference came as tokens alone, with no raw text.
        attributes (list[str]): The token attributes that features read from earlier components.
        RETURNS (TokenizedView): The wanted tokenization, or the nearest that is possible.
        """
        gold, has_gold_tokens = view.reference, view.alignment is None
        # Earlier components have annotated the predicted tokens, and cannot be run again.
        must_keep = attributes and not has_gold_tokens
        if must_keep or not len(gold) or (is_raw and not has_gold_tokens and not lacks_text):
            return view
        if is_raw and (raw := self.retokenizer.retokenize(gold)):
            if attributes:  # other examples with this text share the Doc
                raw = raw._replace(doc=unannotated_copy(raw.doc))
                raw.copy_attributes(view.doc, attributes)
            return raw
        doc = view.doc if has_gold_tokens else Doc(gold.vocab, words=words_of(gold))
        return TokenizedView(doc, gold, None, hides_spacing=True)
