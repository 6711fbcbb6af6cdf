"""spaCy's rule-based tokenizer with more memory, which gives the same tokens sooner."""

from itertools import filterfalse
from operator import itemgetter
from typing import Any

from spacy.attrs import IDS, NORM, ORTH, SPACY
from spacy.lang.lex_attrs import LEX_ATTRS
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc
from spacy.util import registry
from spacy.vocab import Vocab

from ..kernel.memos import AtEdge, ByLook, Tally
from .ascii_patterns import ASCII, LETTERS, NUMBERS, narrowed, narrowed_at_edge

# spaCy stops at 10,000 runs of characters. One takes about 200 bytes.
CACHE_SIZE = 120_000
_RULES = ("rules", "prefix_search", "suffix_search", "infix_finditer", "token_match", "url_match")
# The attributes that spaCy's own functions give alike to "Paris" and "Tokyo".
_OF_LOOKS = [
    *("SHAPE", "LIKE_EMAIL", "LIKE_URL", "IS_ALPHA", "IS_ASCII", "IS_DIGIT", "IS_SPACE"),
    *("IS_LOWER", "IS_UPPER", "IS_TITLE", "IS_PUNCT", "IS_LEFT_PUNCT", "IS_RIGHT_PUNCT"),
    *("IS_BRACKET", "IS_QUOTE", "IS_CURRENCY"),
]
_BUILT_IN = {"LOWER": str.lower, "PREFIX": itemgetter(0), "SUFFIX": itemgetter(slice(-3, None))}


def _hasten_new_words(vocab: Vocab) -> None:
    """spaCy calls two dozen Python functions for each word that it has not met."""
    getters = vocab.lex_attr_getters  # type: ignore[attr-defined]
    for name in (*_OF_LOOKS, *_BUILT_IN):
        # A language or a user may have put another function in its place.
        if (getter := getters.get(IDS[name])) is LEX_ATTRS[IDS[name]]:
            getters[IDS[name]] = _BUILT_IN.get(name) or ByLook(getter)


def _rules_of(tokenizer: Tokenizer) -> dict[str, Any]:
    return {name: getattr(tokenizer, name) for name in (*_RULES, "faster_heuristics")}


class _QuickTokenizer(Tokenizer):
    find_prefix = AtEdge("prefix_search", narrowed_at_edge, is_last=False)
    find_suffix = AtEdge("suffix_search", narrowed_at_edge, is_last=True)

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._uncached = Tally()
        super().__init__(*arguments, **keywords)
        self.max_cache_size = CACHE_SIZE

    def find_infix(self, string: str) -> list[Any]:
        # After a text's first special case, such as a line break, spaCy caches nothing more of it.
        # It asks this of every word that it has not cached, so one that recurs is given alone.
        if self._uncached.recurs(string):
            Tokenizer.__call__(self, string)
        find = self.infix_finditer
        if string.isascii():
            alphabet = LETTERS if string.isalpha() else ASCII if string.strip(NUMBERS) else NUMBERS
            find = narrowed(find, alphabet)
        return list(find(string)) if find else []


class CachingTokenizer(_QuickTokenizer):
    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        self._stand_in: _StandIn | None = None
        super().__init__(*arguments, **keywords)
        _hasten_new_words(self.vocab)

    @classmethod
    def like(cls, tokenizer: Any) -> Any:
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
        self.vocab = Vocab()
        self._tokenizer = _QuickTokenizer(self.vocab, **rules)
        self._most_words = len(self.vocab) + CACHE_SIZE

    def serves(self, rules: dict[str, Any]) -> bool:
        is_current = all(rules[name] is value for name, value in self._rules.items())
        return is_current and len(self.vocab) < self._most_words

    def tokenize(self, text: str, vocab: Vocab) -> Doc:
        orths, spaces, norms = self._tokenizer(text).to_array([ORTH, SPACY, NORM]).T
        # A Doc is made sooner from hashes than from words, so only the new words are spelled.
        words, strings = orths.tolist(), self.vocab.strings
        for orth in filterfalse(vocab.__contains__, set(words)):
            vocab.strings.add(strings[orth])
        doc = Doc(vocab, words, spaces.tolist())
        # This vocabulary has no norms, so any that is set comes from a special case.
        for index in norms.nonzero()[0].tolist():
            doc[index].norm_ = strings[int(norms[index])]
        return doc


def speed_up(nlp: Language) -> None:
    """Other kinds of tokenizer are left alone."""
    if type(nlp.tokenizer) is Tokenizer:
        nlp.tokenizer = CachingTokenizer.like(nlp.tokenizer)
