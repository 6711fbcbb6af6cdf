"""The features `seen_labels` and `usual_label`: the labels that a word had in the training data."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from ..batch import Batch
from ..columns import CategoricalColumn, Categories, CategoryValues
from ..token_table import TokenTable
from .base import InitResources, Resource
from .phrase_map import PhraseMap

LEXICON_COLUMNS = ("seen_labels", "usual_label")
N_FOLDS = 10
# A long Doc is spread over the folds, or a corpus of one Doc would have no known word.
TOKENS_PER_FOLD_BLOCK = 1000
# The folds are larger than the lexicon itself, so they are saved only early in training.
PASSES_WITH_SAVED_FOLDS = 5


def _assign_folds(batch: Batch) -> np.ndarray:
    """Return each token's jackknife fold. It depends on the reference Doc, so it never changes."""
    fingerprints, gold_tokens = batch.require_reference_ids()
    doc_ids = np.array(fingerprints, dtype=np.int64).repeat(np.diff(batch.doc_bounds))
    return (doc_ids + gold_tokens // TOKENS_PER_FOLD_BLOCK) % N_FOLDS


def _column_values(counts: dict[str, int]) -> tuple[str, str]:
    """Return the values of `seen_labels` and `usual_label` for a word with these label counts."""
    labels = sorted(label for label, count in counts.items() if count)
    usual, total = max(labels, key=counts.__getitem__), sum(counts.values())
    share = "once" if total == 1 else "mostly" if counts[usual] > 0.9 * total else "often"
    return "/".join(labels), f"{usual} {share}"


class LabelLexicon(Resource):
    """A tag dictionary: the labels that each lower-cased word had in the training data.

    In training, a Doc sees only the counts from the other folds (jackknifing). Otherwise no word
    would ever be unseen, and its gold label would always be listed.
    """

    def __init__(self) -> None:
        self._set_tables([], PhraseMap.empty())
        self._n_tokens = 0

    def _set_tables(
        self, entries: list[Any], words: PhraseMap, without_fold: PhraseMap | None = None
    ) -> None:
        self._entries, self._words, self._without_fold = entries, words, without_fold
        self.categories = {
            name: CategoryValues([*(entry[index] for entry in entries), "unknown"])
            for index, name in enumerate(LEXICON_COLUMNS)
        }

    def initialize(self, init_resources: InitResources) -> None:
        occurrences: Counter[tuple[int, int, int]] = Counter()
        for batch, labels in init_resources.labelled:
            words, folds = batch.lowers.tolist(), _assign_folds(batch).tolist()
            occurrences.update(zip(words, labels.tolist(), folds, strict=True))
        totals: dict[int, dict[str, int]] = defaultdict(dict)
        in_fold: dict[tuple[int, int], dict[str, int]] = defaultdict(dict)
        for (word, index, fold), count in occurrences.items():
            if index >= 0:
                label = init_resources.label_names[index]
                totals[word][label] = totals[word].get(label, 0) + count
                in_fold[word, fold][label] = count
        ids: dict[tuple[str, str], int] = {("unknown", "unknown"): 0}

        def entry_id(word: int, omit: dict[str, int]) -> int:
            counts = {label: count - omit.get(label, 0) for label, count in totals[word].items()}
            return ids.setdefault(_column_values(counts), len(ids)) if any(counts.values()) else 0

        whole = PhraseMap.from_hashes(((word,), entry_id(word, {})) for word in sorted(totals))
        without_fold = PhraseMap.from_hashes(
            ((word ^ fold,), entry_id(word, omit)) for (word, fold), omit in in_fold.items()
        )
        self._set_tables(list(ids), whole, without_fold)
        self._n_tokens = sum(sum(counts.values()) for counts in totals.values())

    def look_up(self, batch: Batch, training: bool) -> np.ndarray:
        """Return each token's entry index, or -1. In training, the token's fold is left out."""
        words = batch.lowers
        entries = self._words.look_up(words)
        if not training or self._without_fold is None:
            return entries
        jackknifed = self._without_fold.look_up(words ^ _assign_folds(batch).astype(np.uint32))
        return np.where(jackknifed >= 0, jackknifed, entries)

    def to_state(self) -> dict[str, Any]:
        n_used = self._words.values.max(initial=-1) + 1
        return {"entries": self._entries[:n_used], "words": self._words.to_state()}

    def training_state(self, n_tokens_seen: int) -> dict[str, Any]:
        is_early = n_tokens_seen < PASSES_WITH_SAVED_FOLDS * self._n_tokens
        if self._without_fold is None or not is_early:
            return {}
        folds = self._without_fold.to_state()
        return {"entries": self._entries, "without_fold": folds, "n_tokens": self._n_tokens}

    def load_state(self, state: dict[str, Any]) -> None:
        folds = PhraseMap.from_state(state["without_fold"]) if "without_fold" in state else None
        self._set_tables(state["entries"], PhraseMap.from_state(state["words"]), folds)
        self._n_tokens = state.get("n_tokens", 0)


class LexiconColumn(CategoricalColumn):
    """A feature column: all the labels that a word had in training, or its usual label."""

    is_label_derived = is_word_level = True

    def __init__(self, lexicon: LabelLexicon, name: str) -> None:
        self.lexicon, self.name = lexicon, name

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        if self.lexicon not in batch.cache:
            batch.cache[self.lexicon] = self.lexicon.look_up(batch, training)
        return batch.cache[self.lexicon], self.lexicon.categories[self.name]
