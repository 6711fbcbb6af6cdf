"""Gold Docs as the pipeline's own tokenizer would split their text."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

from spacy.attrs import ORTH, SPACY
from spacy.tokens import Doc

from ...tokenization.detokenization import text_of, with_text, words_of
from ...tokenization.interning import is_in_memory_zone
from ...tokenization.token_alignment import TextMismatchError, TokenAlignment, same_tokens
from .alignment import TokenizedView

Tokenizer = Callable[[str], Doc]

# A tokenizer that finds fewer of the gold tokens' ends does not know the script.
LEAST_ENDS_FOUND = 0.5
N_CHECKED_EXAMPLES = 20
# A remembered token takes about 200 bytes.
MOST_REMEMBERED_TOKENS = 300_000
# In tokens. A longer Doc would need hundreds of megabytes, and spaCy refuses so long a text anyway.
LONGEST_DOC = 300_000


class Retokenizer:
    """It remembers its work on the first texts that it meets, since every pass asks again."""

    def __init__(self, tokenizer: Tokenizer) -> None:
        self.tokenizer = tokenizer
        self._known: dict[tuple[bytes, bool], tuple[Doc, TokenAlignment | None]] = {}
        self._n_tokens = 0

    def view(self, gold: Doc) -> TokenizedView | None:
        if len(gold) > LONGEST_DOC:
            return None
        text = gold.to_array([ORTH, SPACY]).tobytes(), gold.has_unknown_spaces
        if (known := self._known.get(text)) and known[0].vocab is gold.vocab:
            return TokenizedView(known[0], gold, known[1])
        view = _tokenised(gold, self.tokenizer)
        # A Doc that is made in a memory zone must not be read after it.
        may_last = not is_in_memory_zone(gold.vocab)
        if view and may_last and self._n_tokens + len(gold) <= MOST_REMEMBERED_TOKENS:
            self._known[text] = view.doc, view.overlaps
            self._n_tokens += len(gold)
        return view

    def __reduce__(self) -> tuple[Any, ...]:
        return Retokenizer, (self.tokenizer,)


def knows_script(tokenizer: Tokenizer, gold: Iterable[Doc]) -> bool:
    """Whether the tokenizer comes near the tokens of most of the first Docs."""
    first = islice(gold, N_CHECKED_EXAMPLES)
    verdicts = [_tokenised(doc, tokenizer) is not None for doc in first if len(doc)]
    return 2 * sum(verdicts) >= len(verdicts)


def _tokenised(gold: Doc, tokenizer: Tokenizer) -> TokenizedView | None:
    written = with_text(gold)
    doc = tokenizer(text_of(written))
    if doc.vocab is not gold.vocab:  # a sourced component has its first pipeline's tokenizer
        doc = Doc(gold.vocab, words_of(doc), doc.to_array(SPACY).tolist())
    if same_tokens(doc, written):
        return TokenizedView(doc, gold, None)
    try:
        overlaps = TokenAlignment(doc, written)
    except TextMismatchError:
        return None
    is_apt = overlaps.ends_with_gold.sum() >= LEAST_ENDS_FOUND * len(gold)
    return TokenizedView(doc, gold, overlaps) if is_apt else None
