"""A faster version of spaCy's Chinese tokenizer, for when each character is a token."""

from typing import Any

from spacy.lang.zh import ChineseTokenizer, Segmenter
from spacy.tokens import Doc

from .run_cache import RunCache


def character_cache() -> RunCache:
    """Return a cache that gives each character, and each run of whitespace, as one token."""
    return RunCache(lambda runs: (runs, 0, 0), by_character=True)


def splits_characters(tokenizer: Any) -> bool:
    """Whether a tokenizer is spaCy's Chinese one or ours, and is set to single characters."""
    is_chinese = type(tokenizer) in (ChineseTokenizer, CharacterTokenizer)
    return is_chinese and tokenizer.segmenter == Segmenter.char


class CharacterTokenizer(ChineseTokenizer):
    """Gives the tokens of spaCy's `ChineseTokenizer`, in time linear in the text's length."""

    def __init__(self, vocab: Any) -> None:
        super().__init__(vocab)
        self._cache = character_cache()

    def __call__(self, text: str) -> Doc:
        if self.segmenter != Segmenter.char:
            return super().__call__(text)
        return self._cache.make_doc(str(text), self.vocab)

    def __reduce__(self) -> tuple[Any, ...]:
        state = {name: value for name, value in vars(self).items() if name != "_cache"}
        return CharacterTokenizer, (self.vocab,), state
