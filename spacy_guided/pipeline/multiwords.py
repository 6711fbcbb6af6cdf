"""`guided_multiwords`: finds a treebank's multiword tokens, for `label` to write as ranges."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np
from spacy.attrs import ORTH, POS, SPACY, TAG
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from ..kernel.memos import Memo
from ..storage.model_file import SavedAsModelFile
from ..tokenization.decision_list import Contexts, DecisionList
from ..tokenization.multiwords import Multiword, as_user_data, read_multiwords
from ..tokenization.normalization import standard_lower

# The outcome for a token that continues a multiword token. Other outcomes are False, or its words.
_GOES_ON = True
_CONTEXT_LENGTHS = (4, 3, 2)  # how many parts of a token's key each context has


def _keys(doc: Doc) -> np.ndarray:
    """For each token, its word, whether a space is before it, and its two kinds of tag."""
    table: Any = doc.to_array([ORTH, SPACY, POS, TAG])
    table[1:, 1], table[:1, 1] = table[:-1, 1], 1
    return table


def _contexts(strings: Any, orth: int, is_spaced: int, pos: int, tag: int) -> Contexts:
    """The tags tell the French article "des" from "de les"."""
    parts = [standard_lower(strings[orth]), str(is_spaced), strings[pos], strings[tag]]
    return tuple("\t".join(parts[:length]) for length in _CONTEXT_LENGTHS)


def _follows_word(doc: Doc, index: int) -> bool:
    return index > 0 and not doc[index - 1].whitespace_ and doc[index - 1].text[-1].isalnum()


def _gold_outcomes(gold: Doc) -> list[Any]:
    outcomes: list[Any] = [False] * len(gold)
    for start, end, words in read_multiwords(gold):
        outcomes[start + 1 : end] = [_GOES_ON] * (end - start - 1)
        if words:
            outcomes[start] = tuple((form.lower(), *labels) for form, *labels in words)
    return outcomes


class MultiwordFinder(SavedAsModelFile):
    """Finds multiword tokens by look-up. The table is learnt in `initialize`, not by updates."""

    name = "guided_multiwords"

    def __init__(self) -> None:
        self._take(DecisionList())

    def _take(self, decisions: DecisionList) -> None:
        self._decisions, self._known_keys = decisions, Memo()
        acting = decisions.acting()
        self._words = {context.split("\t")[0] for context in acting}
        # A Memo can hold only numbers, so outcomes are numbered from 1, with 0 for none.
        self._numbered = [None, *(decisions.outcomes[context] for context in acting)]
        numbers = {context: number for number, context in enumerate(acting, start=1)}
        self._numbers = DecisionList(dict.fromkeys(decisions.outcomes, 0) | numbers)

    def _outcomes(self, doc: Doc) -> Iterator[tuple[int, Any]]:
        """The index and outcome of each token that is, or continues, a multiword token."""
        strings: Any = doc.vocab.strings

        def number_of(orth: int, is_spaced: int, pos: int, tag: int) -> int:
            if standard_lower(strings[orth]) not in self._words:
                return 0
            return self._numbers.decide(_contexts(strings, orth, is_spaced, pos, tag)) or 0

        numbers = self._known_keys.numbers(_keys(doc), number_of)
        for index in numbers.nonzero()[0].tolist():
            yield index, self._numbered[numbers.item(index)]

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        cases: list[tuple[Contexts, Any]] = []
        known: dict[tuple[int, ...], Contexts] = {}
        for gold in (example.reference for example in get_examples()):
            for key, outcome in zip(
                map(tuple, _keys(gold).tolist()), _gold_outcomes(gold), strict=True
            ):
                if key not in known:
                    known[key] = _contexts(gold.vocab.strings, *key)
                cases.append((known[key], outcome))
        self._take(DecisionList.learn(cases, n_own=len(_CONTEXT_LENGTHS)))

    def __call__(self, doc: Doc) -> Doc:
        found: list[Multiword] = []
        for index, outcome in self._outcomes(doc) if self._words else ():
            is_after_found = bool(found) and found[-1].end == index
            if outcome is not _GOES_ON:
                found.append(Multiword(index, index + 1, outcome))
            elif _follows_word(doc, index) and not (is_after_found and found[-1].words):
                found.append(
                    Multiword(found.pop().start if is_after_found else index - 1, index + 1)
                )
        doc.user_data.update(as_user_data(found, lambda index: doc[index].idx))
        return doc

    def _layout(self) -> list[str]:
        return ["multiwords"]

    def _to_state(self) -> dict[str, Any]:
        return {"outcomes": self._decisions.outcomes}

    def _load_state(self, state: dict[str, Any]) -> None:
        self._take(DecisionList(state["outcomes"]))
