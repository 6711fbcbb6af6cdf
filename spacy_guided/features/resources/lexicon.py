"""The columns `seen_labels` and `usual_label`: what the training data says of a word."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from ..batch import Batch
from ..columns import CategoricalColumn, CategoryValues
from ..token_table import TokenTable
from .base import InitResources, Resource
from .phrase_map import PhraseMap

LEXICON_COLUMNS = ("seen_labels", "usual_label")
N_FOLDS = 10
# A long Doc is spread over the folds, or a corpus of one Doc would have no known word.
FOLD_TOKENS = 1000
# The folds are larger than the lexicon itself, so they are saved only early in training.
PASSES_WITH_SAVED_FOLDS = 5


def _folds(batch: Batch) -> np.ndarray:
    """A token's fold follows from its reference Doc, so it is the same in every pass."""
    fingerprints, gold_tokens = batch.known_origins()
    of_doc = np.array(fingerprints, dtype=np.int64).repeat(np.diff(batch.doc_bounds))
    return (of_doc + gold_tokens // FOLD_TOKENS) % N_FOLDS


def _describe(counts: dict[str, int]) -> tuple[str, str]:
    """The values of `seen_labels` and `usual_label` for a word with these label counts."""
    labels = sorted(label for label, count in counts.items() if count)
    usual, total = max(labels, key=counts.__getitem__), sum(counts.values())
    share = "once" if total == 1 else "mostly" if counts[usual] > 0.9 * total else "often"
    return "/".join(labels), f"{usual} {share}"


class Lexicon(Resource):
    """In training, a Doc sees only what the other folds say of its words (jackknifing).

    Otherwise no word would ever be unknown, and its gold label would always be listed.
    """

    def __init__(self) -> None:
        self._set([], PhraseMap.of({}))
        self._n_tokens = 0

    def _set(
        self, entries: list[Any], words: PhraseMap, without_fold: PhraseMap | None = None
    ) -> None:
        self._entries, self._words, self._without_fold = entries, words, without_fold
        self.choices = {
            name: CategoryValues([*(entry[index] for entry in entries), "unknown"])
            for index, name in enumerate(LEXICON_COLUMNS)
        }

    def initialize(self, init_resources: InitResources) -> None:
        occurrences: Counter[tuple[int, int, int]] = Counter()
        for batch, labels in init_resources.labelled:
            words, folds = batch.lowers.tolist(), _folds(batch).tolist()
            occurrences.update(zip(words, labels.tolist(), folds, strict=True))
        totals: dict[int, dict[str, int]] = defaultdict(dict)
        in_fold: dict[tuple[int, int], dict[str, int]] = defaultdict(dict)
        for (word, index, fold), count in occurrences.items():
            if index >= 0:
                label = init_resources.label_names[index]
                totals[word][label] = totals[word].get(label, 0) + count
                in_fold[word, fold][label] = count
        ids: dict[tuple[str, str], int] = {("unknown", "unknown"): 0}

        def identify(word: int, less: dict[str, int]) -> int:
            counts = {label: count - less.get(label, 0) for label, count in totals[word].items()}
            return ids.setdefault(_describe(counts), len(ids)) if any(counts.values()) else 0

        whole = PhraseMap.of_hashes(((word,), identify(word, {})) for word in sorted(totals))
        without_fold = PhraseMap.of_hashes(
            ((word ^ fold,), identify(word, less)) for (word, fold), less in in_fold.items()
        )
        self._set(list(ids), whole, without_fold)
        self._n_tokens = sum(sum(counts.values()) for counts in totals.values())

    def look_up(self, batch: Batch, training: bool) -> np.ndarray:
        words = batch.lowers
        found = self._words.look_up(words)
        if not training or self._without_fold is None:
            return found
        jackknifed = self._without_fold.look_up(words ^ _folds(batch).astype(np.uint32))
        return np.where(jackknifed >= 0, jackknifed, found)

    def to_state(self) -> dict[str, Any]:
        n_used = self._words.values.max(initial=-1) + 1
        return {"entries": self._entries[:n_used], "words": self._words.to_state()}

    def training_state(self, n_tokens_learnt: int) -> dict[str, Any]:
        is_early = n_tokens_learnt < PASSES_WITH_SAVED_FOLDS * self._n_tokens
        if self._without_fold is None or not is_early:
            return {}
        folds = self._without_fold.to_state()
        return {"entries": self._entries, "without_fold": folds, "n_tokens": self._n_tokens}

    def load_state(self, state: dict[str, Any]) -> None:
        folds = PhraseMap.from_state(state["without_fold"]) if "without_fold" in state else None
        self._set(state["entries"], PhraseMap.from_state(state["words"]), folds)
        self._n_tokens = state.get("n_tokens", 0)


class LexiconColumn(CategoricalColumn):
    is_label_derived = by_word = True

    def __init__(self, lexicon: Lexicon, name: str) -> None:
        self.lexicon, self.name = lexicon, name

    def choose(
        self, text: TokenTable, batch: Batch, training: bool
    ) -> tuple[np.ndarray, CategoryValues]:
        if self.lexicon not in batch.shared:
            batch.shared[self.lexicon] = self.lexicon.look_up(batch, training)
        return batch.shared[self.lexicon], self.lexicon.choices[self.name]
