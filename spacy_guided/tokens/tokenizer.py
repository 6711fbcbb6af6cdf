"""spaCy's rule-based tokenizer with more memory, which gives the same tokens sooner."""

from typing import Any

from spacy.attrs import NORM, ORTH, SPACY
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc
from spacy.util import registry
from spacy.vocab import Vocab

# spaCy stops at 10,000 runs of characters. One takes about 200 bytes.
CACHE_SIZE = 250_000
_RULES = ("rules", "prefix_search", "suffix_search", "infix_finditer", "token_match", "url_match")


def _rules_of(tokenizer: Tokenizer) -> dict[str, Any]:
    return {name: getattr(tokenizer, name) for name in (*_RULES, "faster_heuristics")}


class CachingTokenizer(Tokenizer):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._stand_in: _StandIn | None = None
        super().__init__(*arguments, **keywords)
        self.max_cache_size = CACHE_SIZE

    @classmethod
    def like(cls, tokenizer: Tokenizer) -> "CachingTokenizer":
        return cls(tokenizer.vocab, **_rules_of(tokenizer))

    @classmethod
    def for_language(cls, nlp: Language) -> "CachingTokenizer":
        return cls.like(registry.tokenizers.get("spacy.Tokenizer.v1")()(nlp))

    def __call__(self, string: str) -> Doc:
        if not self.vocab.in_memory_zone:
            return Tokenizer.__call__(self, string)
        stand_in, rules = self._stand_in, _rules_of(self)
        if stand_in is None or not stand_in.serves(rules):
            stand_in = self._stand_in = _StandIn(rules)
        return stand_in.tokenize(string, self.vocab)

    def add_special_case(self, string: str, substrings: Any) -> None:
        self._stand_in = None
        super().add_special_case(string, substrings)


class _StandIn:
    """spaCy caches nothing in a memory zone. This has a vocabulary of its own, in no zone."""

    def __init__(self, rules: dict[str, Any]) -> None:
        self._rules = rules
        self._tokenizer = Tokenizer(Vocab(), **rules)
        self._tokenizer.max_cache_size = CACHE_SIZE
        self._words = _Words(self._tokenizer.vocab)

    def serves(self, rules: dict[str, Any]) -> bool:
        is_current = all(rules[name] is value for name, value in self._rules.items())
        return is_current and len(self._words) < CACHE_SIZE

    def tokenize(self, text: str, vocab: Vocab) -> Doc:
        orths, spaces, norms = self._tokenizer(text).to_array([ORTH, SPACY, NORM]).T
        words = list(map(self._words.__getitem__, orths.tolist()))
        doc = Doc(vocab, words, spaces.tolist())
        # Its vocabulary has no norms, so any that is set comes from a special case.
        for index in norms.nonzero()[0].tolist():
            doc[index].norm_ = self._words[int(norms[index])]
        return doc


class _Words(dict[int, str]):
    """Several times quicker to ask than a `StringStore`."""

    def __init__(self, vocab: Vocab) -> None:
        self._strings = vocab.strings

    def __missing__(self, orth: int) -> str:
        word = self[orth] = self._strings[orth]
        return word


def speed_up(nlp: Language) -> None:
    """Other kinds of tokenizer are left alone."""
    if type(nlp.tokenizer) is Tokenizer:
        nlp.tokenizer = CachingTokenizer.like(nlp.tokenizer)
