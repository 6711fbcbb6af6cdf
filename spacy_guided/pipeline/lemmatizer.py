"""`guided_lemmatizer`: lemmas by lookup for known words, and by a predicted rule for others."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from spacy.attrs import LEMMA, MORPH, ORTH, POS, TAG
from spacy.tokens import Doc
from spacy.training import Example, validate_examples

from ..annotation.layers import LAYERS
from ..annotation.lemma_rules import (
    CASE_ONLY_RULES,
    LOOKUP_LABEL,
    LemmaRule,
    LemmaRuleEncoding,
    find_lemma_rule,
    parse_rule,
)
from ..annotation.stores.base import TokenStore
from ..errors import GuidedError, check_flag
from ..features.batch import NO_LABEL, Batch
from ..features.token_table import TokenTable
from ..kernel.memos import Memo
from ..learners.guided.learner import GuidedLearner
from ..model.confidence.calibration import TAG_CALIBRATION
from ..model.lemma_lookup import LemmaLookup, LemmaMatch
from ..model.updating.alignment import AlignedExamples
from ..tokenization.interning import StringMemo
from .base import GuidedPipe, Prediction

# Time grows with the number of labels. Words whose rules miss the cut are still memorised.
MAX_LEMMA_RULES = 1000
_LOOKUP_ATTRS = [ORTH, POS, TAG, MORPH]
# Any large odd numbers would do to mix a row of hashes into one.
_HASH_MIX = np.array([1, 0x9E3779B97F4A7C15, 0xD1B54A32D192ED03, 0xD6E8FEB86659FD93, 3], np.uint64)
_MILLION = 1_000_000


def _lookup_keys(tokens: TokenTable) -> np.ndarray:
    """A row for each token: the hashes of its word and tags, by which its lemma is looked up."""
    return np.stack([tokens.attribute(attribute) for attribute in _LOOKUP_ATTRS], axis=1)


def _count_gold_lemmas(aligned: AlignedExamples) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Count the distinct combinations of a word, its tags and its gold lemma in a batch.

    RETURNS (tuple): A row of hashes for each combination, its first position, and its count.
    """
    gold_orths, lemmas = aligned.gold_attributes([ORTH, LEMMA]).T
    # A token that is only part of a gold token does not get that token's lemma.
    positions = np.flatnonzero((gold_orths == aligned.tokens.orths) & (lemmas != 0))
    table = np.column_stack([_lookup_keys(aligned.tokens), lemmas])[positions]
    _, firsts, counts = np.unique(table @ _HASH_MIX, return_index=True, return_counts=True)
    return table[firsts], positions[firsts], counts


def _hashes_to_text(strings: Any, keys: np.ndarray) -> list[str]:
    return [strings[key] if key else "" for key in keys.tolist()]


def _has_tags(doc: Doc) -> bool:
    return any(map(doc.has_annotation, ("POS", "TAG", "MORPH")))


class GuidedLemmatizer(GuidedPipe):
    """A component that sets `token.lemma_`.

    A word from the training data is looked up by its tags. For any other word, the model predicts
    a rewrite rule, such as "lower -ies +y". These rules are the component's labels.

    overwrite (bool): Whether to replace lemmas that are already set.
    *args, **kwargs: The arguments of `GuidedPipe`.
    """

    kind = "lemmatizer"
    max_labels = MAX_LEMMA_RULES
    calibration_spec = TAG_CALIBRATION
    layers = [LAYERS["lemma"]]

    def __init__(self, *args: Any, overwrite: bool, **kwargs: Any) -> None:
        check_flag("overwrite", overwrite)
        self.overwrite = overwrite
        self._first_words: dict[LemmaRule, str] = {}
        self._set_lookup(LemmaLookup())
        super().__init__(*args, encodings=[LemmaRuleEncoding()], **kwargs)
        if not isinstance(self.sequence_model.learner, GuidedLearner):
            raise GuidedError(
                f"'{self.name}' needs the architecture spacy_guided.GuidedPerceptron.v1."
            )

    def _set_lookup(self, lookup: LemmaLookup) -> None:
        self._lookup, self._lookup_memo, self._share_memo = lookup, StringMemo(), Memo()

    def _check_label(self, label: str) -> None:
        super()._check_label(label)
        if label != LOOKUP_LABEL and not parse_rule(label):
            raise GuidedError(f"The label {label!r} must be a rule, such as 'lower -ies +y'.")

    def _rebuild_label_maps(self) -> None:
        rules = enumerate(map(parse_rule, self.labels))
        self._rules = {index: rule for index, rule in rules if rule}
        self._rule_memo = StringMemo()
        self._ids: dict[LemmaRule | None, int] = {rule: i for i, rule in self._rules.items()}

    # Training

    def initialize(self, get_examples: Callable[[], Iterable[Example]], **kwargs: Any) -> None:
        """Prepare for training: find the rules, and clear the lookup table and any training.

        get_examples (Callable[[], Iterable[Example]]): Returns the training examples.
        **kwargs: The keyword arguments of `GuidedPipe.initialize`.
        """
        self._set_lookup(LemmaLookup())
        super().initialize(get_examples, **kwargs)

    def update(self, examples: Iterable[Example], **kwargs: Any) -> dict[str, float]:
        """Learn lemmas from a batch of examples, and add their words to the lookup table.

        The gold tags are used where there are any, so no tagger needs to annotate first. A batch
        that is repeated to a long-trained model is treated as a correction, and changes the
        predictions sooner: see `GuidedPipe.update`.

        examples (Iterable[Example]): The training examples.
        **kwargs: The keyword arguments of `GuidedPipe.update`.
        RETURNS (dict[str, float]): The updated losses.
        """
        examples = list(examples)
        validate_examples(examples, f"{type(self).__name__}.update")
        tagged = [
            Example(x.reference, x.reference) if _has_tags(x.reference) else x for x in examples
        ]
        return super().update(tagged, **kwargs)

    def _read_gold(self, aligned: AlignedExamples) -> np.ndarray:
        """Read the id of each token's gold lemma rule, and add any new rules to the model.

        A word with the same tags and lemma counts only once a batch, since rules serve rare words.
        """
        ids = np.full(len(aligned.tokens), NO_LABEL, dtype=np.int32)
        table, positions, _ = _count_gold_lemmas(aligned)
        strings = aligned.references.strings
        words, lemmas = (_hashes_to_text(strings, table[:, column]) for column in (0, -1))
        rules = list(map(find_lemma_rule, words, lemmas))
        if rules:
            self._add_rules(zip(rules, words, strict=True))
        ids[positions] = [self._ids.get(rule, NO_LABEL) for rule in rules]
        return ids

    def _add_rules(self, pairs: Iterable[tuple[LemmaRule | None, str]]) -> None:
        """Add as labels the lemma rules that apply to at least two different training words."""
        self._add_labels([LOOKUP_LABEL, *map(str, CASE_ONLY_RULES)])
        repeated = Counter(
            rule
            for rule, word in pairs
            if rule and rule not in self._ids
            if self._first_words.setdefault(rule, word.lower()) != word.lower()
        )
        commonest = repeated.most_common(MAX_LEMMA_RULES - len(self.labels))
        self._add_labels(str(rule) for rule, _ in commonest)

    def _update_lookups(self, aligned: AlignedExamples) -> None:
        table, _, counts = _count_gold_lemmas(aligned)
        words, *tags = (_hashes_to_text(aligned.tokens.strings, column) for column in table.T[:-1])
        lemmas = _hashes_to_text(aligned.references.strings, table[:, -1])
        entries = zip(zip(*tags, strict=True), lemmas, counts.tolist(), strict=True)
        self._set_lookup(self._lookup.with_counts(zip(words, entries, strict=True)))

    # Labelling

    def _look_up(self, strings: Any, orth: int, *tag_keys: int) -> LemmaMatch | None:
        return self._lookup.find(strings[orth], map(strings.__getitem__, tag_keys))

    def _known_lemmas(self, tokens: TokenTable) -> tuple[np.ndarray, dict[int, str]]:
        """The hash of each token's lemma in the lookup table, or 0, and those hashes' strings."""
        strings = tokens.strings

        def lemma(*key: int) -> str | None:
            match = self._look_up(strings, *key)
            return match and match.lemma

        return self._lookup_memo.look_up(_lookup_keys(tokens), lemma)

    def _make_batch(self, store: TokenStore) -> tuple[TokenTable, Batch]:
        """Extract features, and fix the labels of the words that the lookup table has.

        Lemmas that are already set are ignored, since no rule depends on a neighbour's lemma.
        """
        self._check_trained()
        tokens = self._token_table(store, [POS, TAG, MORPH, LEMMA])
        fixed = np.where(self._known_lemmas(tokens)[0], self.labels.index(LOOKUP_LABEL), NO_LABEL)
        return tokens, self.sequence_model.make_batch(tokens, fixed)

    def _store_lemmas(self, prediction: Prediction) -> np.ndarray:
        """Store each token's lemma, from the lookup table or its rule, and return their hashes."""
        tokens, strings, rules = prediction.tokens, prediction.tokens.strings, self._rules
        (keys, known), is_new = self._known_lemmas(tokens), prediction.batch.fixed < 0
        choices = np.column_stack([tokens.orths[is_new], prediction.ids[is_new].astype(np.uint64)])
        keys[is_new], new = self._rule_memo.look_up(
            choices, lambda orth, id_: rules[id_].apply(strings[orth])
        )
        used = set(keys.tolist()) - {0}
        tokens.store.add_strings({key: known.get(key) or new[key] for key in used})
        return keys

    def _lookup_confidence(self, tokens: TokenTable) -> np.ndarray:
        """For each token, the share of training cases that had its looked-up lemma. 1 if unseen."""
        strings = tokens.strings

        def millionths(*key: int) -> int:
            match = self._look_up(strings, *key)
            return round(_MILLION * (match.share if match else 1))

        return self._share_memo.look_up(_lookup_keys(tokens), millionths) / _MILLION

    def _write_prediction(self, prediction: Prediction) -> None:
        tokens = prediction.tokens
        values = tokens.attribute_with_spaces(ORTH).copy()  # whitespace is its own lemma
        values[tokens.token_indices] = self._store_lemmas(prediction)
        preset = np.zeros_like(values) if self.overwrite else tokens.attribute_with_spaces(LEMMA)
        tokens.store.write([LEMMA], [np.where(preset, preset, values)])
        if prediction.confidence is not None:
            probs = tokens.with_spaces(prediction.confidence * self._lookup_confidence(tokens), 1)
            tokens.store.set_token_confidences("lemma", np.where(preset, 1, probs))

    # Saving

    def _to_state(self) -> dict[str, Any]:
        return {**super()._to_state(), "lemmas": self._lookup.to_state()}

    def _load_state(self, state: dict[str, Any]) -> None:
        lookup = LemmaLookup.from_state(state["lemmas"])
        super()._load_state(state)
        self._set_lookup(lookup)
