"""A trainable spaCy tokenizer that segments and tags text without spaces, such as Japanese."""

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
from ...storage.files import write_atomic
from ..revision.settings import SvmSettings
from ..revision.svm import check_solver
from ..revision.transitions import MAX_LABELS
from .analyzer import LatticeAnalyzer
from .gold import read_gold_words
from .units import split_into_units

FILE_LAYOUT = ["tokenizer", "lattice"]
WHITESPACE_LABEL = -1


class LatticeTokenizer:
    """A tokenizer that also sets tag, POS and morphology. `nlp.initialize` trains it.

    vocab (Vocab): The shared vocabulary.
    settings (SvmSettings): The settings for training the SVMs.
    """

    def __init__(self, vocab: Vocab, settings: SvmSettings) -> None:
        self.vocab, self._settings = vocab, settings
        self._analyzer: LatticeAnalyzer | None = None
        self._reading_examples = False

    def __call__(self, text: str) -> Doc:
        """Segment and tag a text.

        text (str): The text.
        RETURNS (Doc): The tokens, with the attributes that the training corpus had.
        """
        if self._analyzer is None:
            if self._reading_examples:
                # spaCy's corpus readers tokenize each text, though only its gold tokens are used.
                return Doc(self.vocab, words=list(text), spaces=[False] * len(text))
            raise GuidedError(
                "The lattice tokenizer is not trained. Load a trained pipeline, run `spacy train`, "
                "or call nlp.initialize(...) with segmented examples."
            )
        if not text:
            return Doc(self.vocab)
        tokens = _insert_whitespace(text, self._analyzer.analyze(split_into_units(text)))
        words, spaces, labels = map(list, zip(*tokens, strict=True))
        attrs: Any = self._label_attrs[labels]
        return Doc(self.vocab, words=words, spaces=spaces).from_array([TAG, POS, MORPH], attrs)

    def pipe(self, texts: Iterable[str], batch_size: int = 1000) -> Iterator[Doc]:
        """Segment and tag a stream of texts.

        texts (Iterable[str]): The texts.
        batch_size (int): Ignored, and accepted for compatibility with spaCy's tokenizer.
        YIELDS (Doc): One Doc for each text, in order.
        """
        return map(self, texts)

    def score(self, examples: Iterable[Example], **_: Any) -> dict[str, Any]:
        """Score the tokens and tags. A tagger later in the pipeline replaces `tag_acc`.

        examples (Iterable[Example]): The examples to score.
        RETURNS (dict[str, Any]): spaCy's token scores, and `tag_acc`.
        """
        examples = list(examples)
        return Scorer.score_tokenization(examples) | Scorer.score_token_attr(examples, "tag")

    def initialize(
        self, get_examples: Callable[[], Iterable[Example]], *, nlp: Language | None = None
    ) -> None:
        """Train on the reference Docs, unless the tokenizer is trained already.

        spaCy cannot freeze a tokenizer, and calls this whenever it initialises any component.

        get_examples (Callable[[], Iterable[Example]]): Returns all the training examples.
        nlp (Language | None): Ignored.
        """
        if self._analyzer is not None:
            return
        check_solver(self._settings)
        self._reading_examples = True
        try:
            validate_get_examples(get_examples, "LatticeTokenizer.initialize")
            docs = [example.reference for example in get_examples()]
        finally:
            self._reading_examples = False
        units, words, labels = read_gold_words(docs)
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
        self._set_analyzer(LatticeAnalyzer.fit(units, words, labels, self._settings))

    def _set_analyzer(self, analyzer: LatticeAnalyzer) -> None:
        """Use a trained analyser. Attributes that its corpus lacked are left unset on tokens."""
        has_tags, has_pos, has_morph = map(any, zip(*analyzer.labels, strict=True))
        strings: Any = self.vocab.strings  # spaCy's stubs lack allow_transient
        rows = [
            (
                strings.add(tag, allow_transient=False) if has_tags else 0,
                strings.add(pos, allow_transient=False) if has_pos else 0,
                self.vocab.morphology.add(morph) if has_morph else 0,
            )
            for tag, pos, morph in [*analyzer.labels, ("_SP", "SPACE", "")]
        ]
        self._label_attrs, self._analyzer = np.array(rows, dtype=np.uint64), analyzer

    def to_bytes(self, *, exclude: Iterable[str] = ()) -> bytes:
        """Serialize the tokenizer.

        exclude (Iterable[str]): Ignored.
        RETURNS (bytes): The serialized tokenizer.
        """
        state = self._analyzer and self._analyzer.to_state()
        return model_file.pack_state({"layout": FILE_LAYOUT, "analyser": state})

    def from_bytes(self, bytes_data: bytes, *, exclude: Iterable[str] = ()) -> "LatticeTokenizer":
        """Load the tokenizer in place.

        bytes_data (bytes): The result of `to_bytes`.
        exclude (Iterable[str]): Ignored.
        RETURNS (LatticeTokenizer): The tokenizer itself.
        """
        return self._load(bytes_data, "The model given to the lattice tokenizer")

    def _load(self, content: bytes, source: str) -> "LatticeTokenizer":
        with model_file.unpack_state(content, source) as state:
            if state["layout"] != FILE_LAYOUT:
                raise GuidedError(f"It holds {state['layout']}, not a lattice tokenizer.")
            if state["analyser"] is None:
                self._analyzer = None
            else:
                self._set_analyzer(LatticeAnalyzer.from_state(state["analyser"]))
        return self

    def to_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> None:
        """Save the tokenizer to a file.

        path (str | Path): The file to write.
        exclude (Iterable[str]): Ignored.
        """
        write_atomic(Path(path), self.to_bytes())

    def from_disk(self, path: str | Path, *, exclude: Iterable[str] = ()) -> "LatticeTokenizer":
        """Load the tokenizer in place from a file.

        path (str | Path): The file that `to_disk` wrote.
        exclude (Iterable[str]): Ignored.
        RETURNS (LatticeTokenizer): The tokenizer itself.
        """
        if not Path(path).is_file():
            raise GuidedError(f"The tokenizer file {path} is missing. Copy the pipeline again.")
        return self._load(Path(path).read_bytes(), f"The tokenizer file {path}")

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.vocab, self._settings), self.to_bytes()

    def __setstate__(self, content: bytes) -> None:
        self.from_bytes(content)


def _insert_whitespace(text: str, words: Iterable[tuple[int, int, int]]) -> Iterator[tuple]:
    """Yield tokens as (text, has space, label). Whitespace beyond one space is a token."""
    position = 0
    for start, end, label in words:
        if start > position:
            yield text[position:start], False, WHITESPACE_LABEL
        has_space = text.startswith(" ", end)
        yield text[start:end], has_space, label
        position = end + has_space
    if position < len(text):
        yield text[position:], False, WHITESPACE_LABEL
