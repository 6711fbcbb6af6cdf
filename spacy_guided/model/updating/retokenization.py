"""Tokenizing the text of gold Docs again with the pipeline's tokenizer, for augmentation."""

from collections.abc import Callable, Iterable
from itertools import islice
from typing import Any

from spacy.attrs import ORTH, SPACY
from spacy.tokens import Doc

from ...tokenization.detokenization import ensure_text, text_of, words_of
from ...tokenization.interning import is_in_memory_zone
from ...tokenization.token_alignment import TextMismatchError, TokenAlignment, same_tokens
from .alignment import TokenizedView

Tokenizer = Callable[[str], Doc]

# A tokenizer that finds a smaller share of the gold tokens' ends is not made for the script.
MIN_TOKEN_END_RECALL = 0.5
N_CHECKED_DOCS = 20
# A cached token takes about 200 bytes.
MAX_CACHED_TOKENS = 300_000
# A longer Doc would need hundreds of megabytes, and spaCy refuses so long a text anyway.
MAX_DOC_TOKENS = 300_000


class Retokenizer:
    """Runs a tokenizer over the text of gold Docs, and aligns its tokens to the gold ones.

    The results for the first texts are cached, since every training pass needs them again.
    """

    def __init__(self, tokenizer: Tokenizer) -> None:
        self.tokenizer = tokenizer
        self._cache: dict[tuple[bytes, bool], tuple[Doc, TokenAlignment | None]] = {}
        self._n_tokens = 0

    def retokenize(self, gold: Doc) -> TokenizedView | None:
        """Tokenize a gold Doc's text. None if the Doc is too long, or the tokens align badly."""
        if len(gold) > MAX_DOC_TOKENS:
            return None
        key = gold.to_array([ORTH, SPACY]).tobytes(), gold.has_unknown_spaces
        if (cached := self._cache.get(key)) and cached[0].vocab is gold.vocab:
            return TokenizedView(cached[0], gold, cached[1])
        view = _tokenize_and_align(gold, self.tokenizer)
        # A Doc that is made in a memory zone must not be read after it.
        can_cache = not is_in_memory_zone(gold.vocab)
        if view and can_cache and self._n_tokens + len(gold) <= MAX_CACHED_TOKENS:
            self._cache[key] = view.doc, view.alignment
            self._n_tokens += len(gold)
        return view

    def __reduce__(self) -> tuple[Any, ...]:
        return Retokenizer, (self.tokenizer,)


def tokenizer_fits_gold(tokenizer: Tokenizer, gold: Iterable[Doc]) -> bool:
    """Whether the tokenizer roughly reproduces the gold tokens in most of the first Docs."""
    first = islice(gold, N_CHECKED_DOCS)
    aligns = [_tokenize_and_align(doc, tokenizer) is not None for doc in first if len(doc)]
    return 2 * sum(aligns) >= len(aligns)


def _tokenize_and_align(gold: Doc, tokenizer: Tokenizer) -> TokenizedView | None:
    """None if the tokenizer changes the text, or finds too few of the gold tokens' ends."""
    detokenized = ensure_text(gold)
    doc = tokenizer(text_of(detokenized))
    if doc.vocab is not gold.vocab:  # a sourced component has its first pipeline's tokenizer
        doc = Doc(gold.vocab, words_of(doc), doc.to_array(SPACY).tolist())
    if same_tokens(doc, detokenized):
        return TokenizedView(doc, gold, None)
    try:
        alignment = TokenAlignment(doc, detokenized)
    except TextMismatchError:
        return None
    is_close = alignment.shares_gold_end.sum() >= MIN_TOKEN_END_RECALL * len(gold)
    return TokenizedView(doc, gold, alignment) if is_close else None
