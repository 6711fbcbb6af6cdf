"""`guided_multiwords`: finds a treebank's multiword tokens, for output as CoNLL-U ranges."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from spacy.attrs import ORTH, POS, SPACY, TAG
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from ..kernel.memos import Memo
from ..storage.model_file import ModelFileMixin
from ..tokenization.decision_list import Contexts, DecisionList
from ..tokenization.multiwords import Multiword, as_user_data, read_multiwords
from ..tokenization.normalization import normalize_lower

# The outcome for a token that continues a multiword token. Other outcomes are False, or its words.
_CONTINUES_MULTIWORD = True
_CONTEXT_LENGTHS = (4, 3, 2)  # how many parts of a token's key each context has


def _token_keys(doc: Doc) -> np.ndarray:
    """A row for each token: its word, whether a space precedes it, its pos and its tag."""
    table: Any = doc.to_array([ORTH, SPACY, POS, TAG])
    table[1:, 1], table[:1, 1] = table[:-1, 1], 1
    return table


def _lookup_contexts(strings: Any, orth: int, is_spaced: int, pos: int, tag: int) -> Contexts:
    """A token's keys for the decision list, from the most specific to the least.

    They include the tags, which tell the French article "des" from the contraction of "de les".
    """
    parts = [normalize_lower(strings[orth]), str(is_spaced), strings[pos], strings[tag]]
    return tuple("\t".join(parts[:length]) for length in _CONTEXT_LENGTHS)


def _is_attached_to_word(doc: Doc, index: int) -> bool:
    return index > 0 and not doc[index - 1].whitespace_ and doc[index - 1].text[-1].isalnum()


def _gold_outcomes(gold: Doc) -> list[Any]:
    outcomes: list[Any] = [False] * len(gold)
    for start, end, words in read_multiwords(gold):
        outcomes[start + 1 : end] = [_CONTINUES_MULTIWORD] * (end - start - 1)
        if words:
            outcomes[start] = tuple((form.lower(), *labels) for form, *labels in words)
    return outcomes


class MultiwordFinder(ModelFileMixin):
    """A component that finds Universal Dependencies multiword tokens, such as "allo" for "a lo".

    It uses a lookup table, which is learnt in `initialize` and not by updates.
    """

    name = "guided_multiwords"

    def __init__(self) -> None:
        self._set_decisions(DecisionList())

    def _set_decisions(self, decisions: DecisionList) -> None:
        self._decisions, self._memo = decisions, Memo()
        active = decisions.active_contexts()
        self._words = {context.split("\t")[0] for context in active}
        # A Memo can hold only numbers, so outcomes are numbered from 1, with 0 for none.
        self._outcomes = [None, *(decisions.outcomes[context] for context in active)]
        numbers = {context: number for number, context in enumerate(active, start=1)}
        self._numbers = DecisionList(dict.fromkeys(decisions.outcomes, 0) | numbers)

    def _predict_outcomes(self, doc: Doc) -> Iterator[tuple[int, Any]]:
        """The index and outcome of each token that is, or continues, a multiword token."""
        strings: Any = doc.vocab.strings

        def outcome_number(orth: int, is_spaced: int, pos: int, tag: int) -> int:
            if normalize_lower(strings[orth]) not in self._words:
                return 0
            return self._numbers.decide(_lookup_contexts(strings, orth, is_spaced, pos, tag)) or 0

        numbers = self._memo.look_up(_token_keys(doc), outcome_number)
        for index in numbers.nonzero()[0].tolist():
            yield index, self._outcomes[numbers.item(index)]

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        """Build the lookup table from the multiword tokens of the reference Docs.

        get_examples (Callable[[], Iterable[Example]]): Returns the training examples.
        nlp (Language | None): Ignored.
        """
        cases: list[tuple[Contexts, Any]] = []
        known: dict[tuple[int, ...], Contexts] = {}
        for gold in (example.reference for example in get_examples()):
            keys = map(tuple, _token_keys(gold).tolist())
            for key, outcome in zip(keys, _gold_outcomes(gold), strict=True):
                if key not in known:
                    known[key] = _lookup_contexts(gold.vocab.strings, *key)
                cases.append((known[key], outcome))
        self._set_decisions(DecisionList.learn(cases, n_exact=len(_CONTEXT_LENGTHS)))

    def __call__(self, doc: Doc) -> Doc:
        """Find a Doc's multiword tokens, and record them in its `user_data`.

        doc (Doc): The Doc, with any tags already set.
        RETURNS (Doc): The same Doc.
        """
        if not self._words:
            return doc
        multiwords: list[Multiword] = []
        for index, outcome in self._predict_outcomes(doc):
            is_adjacent = bool(multiwords) and multiwords[-1].end == index
            if outcome is not _CONTINUES_MULTIWORD:
                multiwords.append(Multiword(index, index + 1, outcome))
            elif _is_attached_to_word(doc, index) and not (is_adjacent and multiwords[-1].words):
                start = multiwords.pop().start if is_adjacent else index - 1
                multiwords.append(Multiword(start, index + 1))
        doc.user_data.update(as_user_data(multiwords, lambda index: doc[index].idx))
        return doc

    def _layout(self) -> list[str]:
        return ["multiwords"]

    def _to_state(self) -> dict[str, Any]:
        return {"outcomes": self._decisions.outcomes}

    def _load_state(self, state: dict[str, Any]) -> None:
        self._set_decisions(DecisionList(state["outcomes"]))
