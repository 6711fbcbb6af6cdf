"""`guided_multiwords`: finds a treebank's multiword tokens, for `label` to write as ranges."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from spacy.attrs import ORTH, SPACY
from spacy.language import Language
from spacy.tokens import Doc, Token
from spacy.training import Example

from ..errors import GuidedError
from ..kernel.memos import Memo
from ..storage import model_file
from ..storage.files import write_whole
from ..tokens.decisions import Contexts, Decisions
from ..tokens.multiwords import Multiword, as_user_data, read_multiwords
from ..tokens.spelling import standard_lower

# The outcome for a token that goes on the multiword token before it. Any other has its words.
_GOES_ON = True
_LAYOUT = ["multiwords"]
_CONTEXT_LENGTHS = (4, 3, 2)  # how many parts of a token's key each context has


def _key(token: Token) -> tuple[int, ...]:
    """Its word, whether a space is before it, and its two kinds of tag."""
    is_spaced = not token.i or bool(token.nbor(-1).whitespace_)
    return token.orth, int(is_spaced), token.pos, token.tag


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


class MultiwordFinder:
    """It learns as the pipeline is initialised."""

    def __init__(self) -> None:
        self._take(Decisions())

    def _take(self, decisions: Decisions) -> None:
        self._decisions, self._known_words = decisions, Memo()
        # For each word that has an outcome: 1 if it has where it touches another, 2 after a space.
        self._words: dict[str, int] = {}
        for word, is_spaced, *_ in (context.split("\t") for context in decisions.acting()):
            self._words[word] = self._words.get(word, 0) | 1 << int(is_spaced)

    def _outcomes(self, doc: Doc) -> Iterator[tuple[int, Any]]:
        """Of the tokens that have one. Most are ruled out by their word alone."""
        strings: Any = doc.vocab.strings
        table: Any = doc.to_array([ORTH, SPACY])
        places = self._known_words.numbers(
            table[:, 0], lambda orth: self._words.get(standard_lower(strings[orth]), 0)
        )
        for index in places.nonzero()[0].tolist():
            is_spaced = table.item(index - 1, 1) if index else 1
            if not places.item(index) & 1 << is_spaced:
                continue
            if outcome := self._decisions.decide(_contexts(strings, *_key(doc[index]))):
                yield index, outcome

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        cases: list[tuple[Contexts, Any]] = []
        known: dict[tuple[int, ...], Contexts] = {}
        for gold in (example.reference for example in get_examples()):
            for key, outcome in zip(map(_key, gold), _gold_outcomes(gold), strict=True):
                if key not in known:
                    known[key] = _contexts(gold.vocab.strings, *key)
                cases.append((known[key], outcome))
        self._take(Decisions.learn(cases, n_own=len(_CONTEXT_LENGTHS)))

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

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        return model_file.seal({"layout": _LAYOUT, "outcomes": self._decisions.outcomes})

    def from_bytes(self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> "MultiwordFinder":
        return self._load(bytes_data, "The model given to guided_multiwords")

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        write_whole(Path(path) / model_file.NAME, self.to_bytes())

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "MultiwordFinder":
        return self._load(*model_file.read_from(Path(path)))

    def _load(self, content: bytes, source: str) -> "MultiwordFinder":
        with model_file.unsealed(content, source) as state:
            if state["layout"] != _LAYOUT:
                raise GuidedError(f"It was trained as {state['layout']}.")
            self._take(Decisions(state["outcomes"]))
        return self
