"""`guided_lemmatizer`: it looks up the words that it knows, and picks a rule for the others."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from spacy.attrs import LEMMA, MORPH, ORTH, POS, TAG
from spacy.tokens import Doc
from spacy.training import Example, validate_examples
from spacy.vocab import Vocab
from thinc.api import Model

from ..annotation.layers import LAYERS
from ..annotation.lemma_rules import (
    PLAIN_RULES,
    REMEMBERED,
    LemmaRule,
    LemmaRuleEncoding,
    parse_rule,
    rule_between,
)
from ..errors import GuidedError, check_flag
from ..features.batch import NO_LABEL, Batch
from ..features.token_table import TokenTable
from ..kernel.memos import Memo
from ..learners.guided.learner import GuidedLearner
from ..model.confidence.calibration import TAGS
from ..model.confidence.extensions import store_by_doc
from ..model.lemma_lookup import LemmaLookup, LemmaMatch
from ..model.updating.alignment import AlignedExamples
from ..tokenization.interning import is_in_memory_zone
from .base import GuidedPipe, Prediction

# Time grows with the number of labels. Words whose rules miss the cut are still memorised.
MOST_RULES = 1000
_FORM = [ORTH, POS, TAG, MORPH]
# Any large odd numbers would do to mix a row of hashes into one.
_MIXERS = np.array([1, 0x9E3779B97F4A7C15, 0xD1B54A32D192ED03, 0xD6E8FEB86659FD93, 3], np.uint64)
_MILLION = 1_000_000


def _forms(text: TokenTable) -> np.ndarray:
    return np.stack([text.attribute(attribute) for attribute in _FORM], axis=1)


def _gold_uses(examples: AlignedExamples) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The distinct (form, lemma) pairs as rows of hashes, with first positions and counts."""
    gold_orths, lemmas = examples.attributes([ORTH, LEMMA]).T
    # A token that is only part of a gold token does not get that token's lemma.
    positions = np.flatnonzero((gold_orths == examples.text.orths) & (lemmas != 0))
    table = np.column_stack([_forms(examples.text), lemmas])[positions]
    _, firsts, counts = np.unique(table @ _MIXERS, return_index=True, return_counts=True)
    return table[firsts], positions[firsts], counts


def _spelled(strings: Any, keys: np.ndarray) -> list[str]:
    return [strings[key] if key else "" for key in keys.tolist()]


def _has_tags(doc: Doc) -> bool:
    return any(map(doc.has_annotation, ("POS", "TAG", "MORPH")))


class GuidedLemmatizer(GuidedPipe):
    kind = "lemmatizer"
    max_labels = MOST_RULES
    recipe = TAGS
    layers = [LAYERS["lemma"]]

    def __init__(
        self, vocab: Vocab, model: Model, name: str, *, overwrite: bool, **shared: Any
    ) -> None:
        check_flag("overwrite", overwrite)
        self.overwrite = overwrite
        self._first_words: dict[LemmaRule, str] = {}
        self._remember(LemmaLookup())
        super().__init__(vocab, model, name, [LemmaRuleEncoding()], **shared)
        if not isinstance(model.attrs["learner"], GuidedLearner):
            raise GuidedError(f"'{name}' needs the architecture spacy_guided.GuidedPerceptron.v1.")

    def _remember(self, memory: LemmaLookup) -> None:
        self._memory, self._recalled, self._shares = memory, Memo(), Memo()

    def _check_label(self, label: str) -> None:
        super()._check_label(label)
        if label != REMEMBERED and not parse_rule(label):
            raise GuidedError(f"The label {label!r} must be a rule, such as 'lower -ies +y'.")

    def _labels_changed(self) -> None:
        rules = enumerate(map(parse_rule, self.labels))
        self._rules = {index: rule for index, rule in rules if rule}
        self._rewritten = Memo()
        self._ids: dict[LemmaRule | None, int] = {
            rule: index for index, rule in self._rules.items()
        }

    # Training

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], **init_resources: Any
    ) -> None:
        self._remember(LemmaLookup())
        super().initialize(get_examples, **init_resources)

    def update(self, examples: Iterable[Example], **others: Any) -> dict[str, float]:
        """Update from the gold tags where there are any, so no tagger needs to annotate first."""
        examples = list(examples)
        validate_examples(examples, f"{type(self).__name__}.update")
        tagged = [
            Example(x.reference, x.reference) if _has_tags(x.reference) else x for x in examples
        ]
        return super().update(tagged, **others)

    def _read_gold(self, examples: AlignedExamples) -> np.ndarray:
        """Gold rule ids, for each form and lemma only once a batch, as rules serve rare words."""
        ids = np.full(len(examples.text), NO_LABEL, dtype=np.int32)
        table, positions, _ = _gold_uses(examples)
        strings = examples.references.strings
        words, lemmas = (_spelled(strings, table[:, column]) for column in (0, -1))
        rules = list(map(rule_between, words, lemmas))
        if rules:
            self._add_rules(zip(rules, words, strict=True))
        ids[positions] = [self._ids.get(rule, NO_LABEL) for rule in rules]
        return ids

    def _add_rules(self, uses: Iterable[tuple[LemmaRule | None, str]]) -> None:
        """Add as labels the rules that two different words have had. Other rules are irregular."""
        self._add_labels([REMEMBERED, *map(str, PLAIN_RULES)])
        shared = Counter(
            rule
            for rule, word in uses
            if rule and rule not in self._ids
            if self._first_words.setdefault(rule, word.lower()) != word.lower()
        )
        self._add_labels(str(x) for x, _ in shared.most_common(MOST_RULES - len(self.labels)))

    def _memorise(self, given: AlignedExamples) -> None:
        table, _, counts = _gold_uses(given)
        words, *tags = (_spelled(given.text.strings, column) for column in table.T[:-1])
        lemmas = _spelled(given.references.strings, table[:, -1])
        uses = zip(zip(*tags, strict=True), lemmas, counts.tolist(), strict=True)
        self._remember(self._memory.plus(zip(words, uses, strict=True)))

    # Labelling

    def _recall(self, strings: Any, orth: int, *tag_keys: int) -> LemmaMatch | None:
        return self._memory.recall(strings[orth], map(strings.__getitem__, tag_keys))

    def _keys(
        self, text: TokenTable, memo: Memo, rows: np.ndarray, find_lemma: Callable[..., str | None]
    ) -> np.ndarray:
        """The key of each row's lemma, or 0 if none. Lemmas are added to the Docs' vocabs."""
        vocabs = list({id(doc.vocab): doc.vocab for doc in text.docs}.values())

        def add(*row: int) -> int:
            if not (lemma := find_lemma(*row)):
                return 0
            for vocab in vocabs:
                key = vocab.strings.add(lemma)
            return key

        # Reuse the memo only for our own vocab, which is known to keep earlier batches' strings.
        is_lasting = vocabs == [self.vocab] and not is_in_memory_zone(self.vocab)
        return (memo if is_lasting else Memo()).numbers(rows, add)

    def _remembered(self, text: TokenTable) -> np.ndarray:
        strings = text.strings

        def lemma(*form: int) -> str | None:
            recalled = self._recall(strings, *form)
            return recalled and recalled.lemma

        return self._keys(text, self._recalled, _forms(text), lemma)

    def _read(self, docs: Iterable[Doc]) -> tuple[TokenTable, Batch]:
        """Fix remembered words' labels. Preset lemmas are ignored, as no rule needs context."""
        self._check_trained()
        text = self._text(list(docs), [POS, TAG, MORPH, LEMMA])
        fixed = np.where(self._remembered(text), self.labels.index(REMEMBERED), NO_LABEL)
        return text, self.sequence_model.read(text, fixed)

    def _lemmas(self, prediction: Prediction) -> np.ndarray:
        text, strings, rules = prediction.text, prediction.text.strings, self._rules
        keys, is_new = self._remembered(text), prediction.batch.fixed < 0
        choices = np.column_stack([text.orths[is_new], prediction.ids[is_new].astype(np.uint64)])
        keys[is_new] = self._keys(
            text, self._rewritten, choices, lambda orth, id_: rules[id_].apply(strings[orth])
        )
        return keys

    def _agreement(self, text: TokenTable) -> np.ndarray:
        """For each token, the share of its training uses with the recalled lemma; 1 if unseen."""
        strings = text.strings

        def millionths(*form: int) -> int:
            recalled = self._recall(strings, *form)
            return round(_MILLION * (recalled.share if recalled else 1))

        return self._shares.numbers(_forms(text), millionths) / _MILLION

    def _write(self, prediction: Prediction) -> None:
        text = prediction.text
        values = text.attribute_with_spaces(ORTH).copy()  # whitespace is its own lemma
        values[text.kept] = self._lemmas(prediction)
        preset = text.attribute_with_spaces(LEMMA) * np.uint64(not self.overwrite)
        for doc, own in text.by_doc(np.where(preset, preset, values)):
            doc.from_array([LEMMA], own)
        if prediction.confidence is not None:
            chances = prediction.confidence * self._agreement(text)
            store_by_doc(text, "lemma", np.where(preset, 1, text.with_spaces(chances, 1)))

    # Saving

    def _to_state(self) -> dict[str, Any]:
        return {**super()._to_state(), "lemmas": self._memory.to_state()}

    def _load_state(self, state: dict[str, Any]) -> None:
        memory = LemmaLookup.from_state(state["lemmas"])
        super()._load_state(state)
        self._remember(memory)
