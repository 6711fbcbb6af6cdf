"""The analyser as a spaCy tokenizer: it makes Docs, trains in `initialize`, and is saved."""

from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
from spacy.attrs import MORPH, POS, TAG
from spacy.language import Language
from spacy.scorer import Scorer
from spacy.tokens import Doc
from spacy.training import Example, validate_get_examples
from spacy.vocab import Vocab

from ...errors import GuidedError
from ...storage import model_file
from ...storage.files import write_whole
from ..revision.settings import SvmSettings
from ..revision.svm import check_solver
from ..revision.transitions import MAX_LABELS
from .analyser import Analyser
from .gold import read_gold
from .units import read_units

LAYOUT = ["tokenizer", "lattice"]
WHITESPACE = -1


class LatticeTokenizer:
    def __init__(self, vocab: Vocab, settings: SvmSettings) -> None:
        self.vocab, self._settings = vocab, settings
        self._analyser: Analyser | None = None
        self._reading_examples = False

    def __call__(self, text: str) -> Doc:
        if self._analyser is None:
            if self._reading_examples:
                # spaCy's corpus readers tokenise each text, though only its gold tokens count.
                return Doc(self.vocab, words=list(text), spaces=[False] * len(text))
            raise GuidedError(
                "The lattice tokenizer is not trained. Load a trained pipeline, run `spacy train`, "
                "or call nlp.initialize(...) with segmented examples."
            )
        if not text:
            return Doc(self.vocab)
        tokens = _with_whitespace(text, self._analyser.analyse(read_units(text)))
        words, spaces, labels = map(list, zip(*tokens, strict=True))
        values: Any = self._values[labels]
        return Doc(self.vocab, words=words, spaces=spaces).from_array([TAG, POS, MORPH], values)

    def pipe(self, texts: Iterable[str], batch_size: int = 1000) -> Iterator[Doc]:
        return map(self, texts)

    def score(self, examples: Iterable[Example], **_: Any) -> dict[str, Any]:
        """Score the tokens and tags. A tagger later in the pipeline replaces `tag_acc`."""
        examples = list(examples)
        return Scorer.score_tokenization(examples) | Scorer.score_token_attr(examples, "tag")

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        """Learn from the reference Docs. A tokenizer that is trained already stays as it is.

        spaCy cannot freeze a tokenizer, and calls this whenever it initialises any component.
        """
        if self._analyser is not None:
            return
        check_solver(self._settings)
        self._reading_examples = True
        try:
            validate_get_examples(get_examples, "LatticeTokenizer.initialize")
            docs = [example.reference for example in get_examples()]
        finally:
            self._reading_examples = False
        units, words, labels = read_gold(docs)
        # A bare nlp.initialize() passes this one Doc.
        if not labels or (len(docs) == 1 and docs[0].text == "x y z "):
            raise GuidedError(
                "The lattice tokenizer has no words to learn from. Run `spacy train` on a "
                "segmented corpus, or give nlp.initialize(...) a function that returns examples."
            )
        if len(labels) > MAX_LABELS:
            raise GuidedError(
                f"The lattice tokenizer takes at most {MAX_LABELS} combinations of tag, POS and "
                f"morphology, and the corpus has {len(labels)}. Remove features such as readings."
            )
        self._use(Analyser.fit(units, words, labels, self._settings))

    def _use(self, analyser: Analyser) -> None:
        """Adopt an analyser. Attributes that its corpus lacked stay unset, for later components."""
        has_tags, has_pos, has_morph = map(any, zip(*analyser.labels, strict=True))
        strings: Any = self.vocab.strings  # spaCy's stubs lack allow_transient
        rows = [
            (
                strings.add(tag, allow_transient=False) if has_tags else 0,
                strings.add(pos, allow_transient=False) if has_pos else 0,
                self.vocab.morphology.add(morph) if has_morph else 0,
            )
            for tag, pos, morph in [*analyser.labels, ("_SP", "SPACE", "")]
        ]
        self._values, self._analyser = np.array(rows, dtype=np.uint64), analyser

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        state = self._analyser and self._analyser.to_state()
        return model_file.seal({"layout": LAYOUT, "analyser": state})

    def from_bytes(self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> "LatticeTokenizer":
        return self._load(bytes_data, "The model given to the lattice tokenizer")

    def _load(self, content: bytes, source: str) -> "LatticeTokenizer":
        with model_file.unsealed(content, source) as state:
            if state["layout"] != LAYOUT:
                raise GuidedError(f"It holds {state['layout']}, not a lattice tokenizer.")
            if state["analyser"] is None:
                self._analyser = None
            else:
                self._use(Analyser.from_state(state["analyser"]))
        return self

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        write_whole(Path(path), self.to_bytes())

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "LatticeTokenizer":
        if not Path(path).is_file():
            raise GuidedError(f"The tokenizer file {path} is missing. Copy the pipeline again.")
        return self._load(Path(path).read_bytes(), f"The tokenizer file {path}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.vocab, self._settings), self.to_bytes()

    def __setstate__(self, content: bytes) -> None:
        self.from_bytes(content)


def _with_whitespace(text: str, words: Iterable[tuple[int, int, int]]) -> Iterator[tuple[Any, ...]]:
    """Tokens as (text, space, label). As in spaCy, whitespace beyond one space is a token."""
    done = 0
    for start, end, label in words:
        if start > done:
            yield text[done:start], False, WHITESPACE
        spaced = text.startswith(" ", end)
        yield text[start:end], spaced, label
        done = end + spaced
    if done < len(text):
        yield text[done:], False, WHITESPACE
