"""`guided_multiwords`: finds a treebank's multiword tokens, for `label` to write as ranges."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import compress, count
from pathlib import Path
from typing import Any

from spacy.attrs import IDX, ORTH, POS, SPACY, TAG
from spacy.language import Language
from spacy.tokens import Doc
from spacy.training import Example

from ..errors import GuidedError
from ..storage import model_file
from ..storage.files import write_whole
from ..storage.memory import Memo
from ..tokens.decisions import Contexts, Decisions
from ..tokens.multiwords import Multiword, as_user_data, read_multiwords
from ..tokens.spelling import standard_lower

# The outcome for a token that goes on the multiword token before it. Any other has its words.
_GOES_ON = True
_LAYOUT = ["multiwords"]
# A token's word, whether a space is before it, and its two kinds of tag.
Key = tuple[int, ...]
_CONTEXT_LENGTHS = (4, 3, 2)  # how many of those parts each context has


def _columns(doc: Doc) -> list[list[int]]:
    """The parts of each token's `Key`."""
    orths, spaces, pos, tags = doc.to_array([ORTH, SPACY, POS, TAG]).T.tolist()
    return [orths, [1, *spaces][:-1], pos, tags]


def _contexts(strings: Any, key: Key) -> Contexts:
    """The tags tell the French article "des" from "de les"."""
    orth, is_spaced, pos, tag = key
    parts = [standard_lower(strings[orth]), str(is_spaced), strings[pos], strings[tag]]
    return tuple("\t".join(parts[:length]) for length in _CONTEXT_LENGTHS)


def _follows_word(doc: Doc, index: int) -> bool:
    return index > 0 and not doc[index - 1].whitespace_ and doc[index - 1].text[-1].isalnum()


def _cases(gold: Doc) -> Iterator[tuple[Key, Any]]:
    outcomes: dict[int, Any] = {}
    for start, end, words in read_multiwords(gold):
        outcomes |= dict.fromkeys(range(start + 1, end), _GOES_ON)
        if words:
            outcomes[start] = tuple((form.lower(), *labels) for form, *labels in words)
    keys = zip(*_columns(gold), strict=True)
    return ((key, outcomes.get(index, False)) for index, key in enumerate(keys))


class MultiwordFinder:
    """It learns as the pipeline is initialised."""

    def __init__(self) -> None:
        self._take(Decisions())

    def _take(self, decisions: Decisions) -> None:
        self._decisions, self._known, self._known_words = decisions, Memo(), Memo()
        acting = (context for context, outcome in decisions.outcomes.items() if outcome)
        self._words = {context.partition("\t")[0] for context in acting}

    def _outcomes(self, doc: Doc) -> Iterator[tuple[int, Any]]:
        """Of the tokens that have one. Most are ruled out by their word alone."""
        strings, decide = doc.vocab.strings, self._decisions.decide
        orths, spaces, pos, tags = _columns(doc)
        may_have = self._known_words.answers(
            orths, lambda x: standard_lower(strings[x]) in self._words
        )
        indices = list(compress(count(), may_have))
        keys = [(orths[i], spaces[i], pos[i], tags[i]) for i in indices]
        outcomes = self._known.answers(keys, lambda key: decide(_contexts(strings, key)))
        return compress(zip(indices, outcomes, strict=True), outcomes)

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        contexts = Memo()
        cases: list[tuple[Contexts, Any]] = []
        for gold in (example.reference for example in get_examples()):
            keys, outcomes = list(zip(*_cases(gold), strict=True)) or [(), ()]
            cases += zip(
                contexts.answers(keys, partial(_contexts, gold.vocab.strings)),
                outcomes,
                strict=True,
            )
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
        if found:
            doc.user_data.update(as_user_data(found, doc.to_array(IDX).tolist()))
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
