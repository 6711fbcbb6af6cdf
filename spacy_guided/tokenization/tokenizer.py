"""spaCy's rule-based tokenizer with a cache of its own, which gives the same tokens sooner."""

from collections.abc import Iterable, Sequence
from operator import attrgetter, is_, itemgetter
from typing import Any

import srsly
from spacy.attrs import IDS, ORTH
from spacy.lang.lex_attrs import LEX_ATTRS
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc
from spacy.util import compile_infix_regex, compile_prefix_regex, compile_suffix_regex
from spacy.vocab import Vocab

from ..kernel.memos import ByLook
from ..kernel.runs import RunCache
from ..util.garbage_collection import raised_gc_threshold
from .cuts import compiled, cutter
from .splitter import Amendment, Splitter, is_plain_token

# spaCy stops at 10,000 runs of characters. One takes 100 to 200 bytes.
CACHE_SIZE = 200_000
LONGEST_TEXT = 2**30 - 1  # that spaCy takes
_SETTINGS = (
    *("rules", "prefix_search", "suffix_search", "infix_finditer"),
    *("token_match", "url_match", "faster_heuristics"),
)
_settings_of = attrgetter(*_SETTINGS)
# The attributes that spaCy's own functions give alike to "Paris" and "Tokyo".
_OF_LOOKS = [
    *("SHAPE", "LIKE_EMAIL", "LIKE_URL", "IS_PUNCT", "IS_LEFT_PUNCT", "IS_RIGHT_PUNCT"),
    *("IS_BRACKET", "IS_QUOTE", "IS_CURRENCY"),
]
# And those for which they only call one of Python's.
_BUILT_IN = {
    "LOWER": str.lower,
    "PREFIX": itemgetter(0),
    "SUFFIX": itemgetter(slice(-3, None)),
    "IS_ALPHA": str.isalpha,
    "IS_ASCII": str.isascii,
    "IS_DIGIT": str.isdigit,
    "IS_SPACE": str.isspace,
    "IS_LOWER": str.islower,
    "IS_UPPER": str.isupper,
    "IS_TITLE": str.istitle,
}


def _hasten_new_words(vocab: Vocab) -> None:
    """spaCy calls two dozen Python functions for each word that it has not met."""
    getters = vocab.lex_attr_getters  # type: ignore[attr-defined]
    for name in (*_OF_LOOKS, *_BUILT_IN):
        # A language or a user may have put another function in its place.
        if (getter := getters.get(IDS[name])) is LEX_ATTRS[IDS[name]]:
            getters[IDS[name]] = _BUILT_IN.get(name) or ByLook(getter)


class _DocMaker:
    """Makes Docs by the rules that a tokenizer has now."""

    def __init__(self, tokenizer: Tokenizer, amend: Amendment | None) -> None:
        self._settings, self._splitter = _settings_of(tokenizer), Splitter(tokenizer, amend)
        self._cache = self._new_cache()

    def is_for(self, tokenizer: Tokenizer) -> bool:
        return all(map(is_, self._settings, _settings_of(tokenizer)))

    def _new_cache(self) -> RunCache:
        return RunCache(self._splitter.split, self._splitter.links, CACHE_SIZE)

    def words_in(self, texts: Iterable[str]) -> list[list[str]]:
        cache = self._new_cache()  # the lasting one holds hashes in place of words
        return [cache.read(text, None)[0] for text in texts]

    def read(self, text: str, vocab: Any) -> Doc:
        # A Doc is made sooner from hashes than from words, but a memory zone frees their strings.
        intern = None if vocab.in_memory_zone else vocab.strings.add
        words, spaces, norms = self._cache.read(text, intern)
        if self._cache.is_full:
            self._cache = self._new_cache()
        doc = Doc(vocab, words, spaces)
        for index, norm in norms:
            doc[index].norm_ = norm
        return doc


class CachingTokenizer(Tokenizer):
    """spaCy's own class keeps, checks and saves the rules, and a `_DocMaker` applies them."""

    _reader: _DocMaker | None = None
    cuts: Sequence[str] = ()  # see `tokens.cuts`

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        super().__init__(*arguments, **keywords)
        _hasten_new_words(self.vocab)

    @classmethod
    def like(cls, tokenizer: Any) -> Any:
        return cls(tokenizer.vocab, **{name: getattr(tokenizer, name) for name in _SETTINGS})

    @classmethod
    def for_language(cls, nlp: Language, cuts: Sequence[str] = ()) -> "CachingTokenizer":
        """With the rules of `spacy.Tokenizer.v1`, whose own tables would take seconds to fill."""
        own = nlp.Defaults
        tokenizer = cls(
            nlp.vocab,
            own.tokenizer_exceptions,
            compile_prefix_regex(own.prefixes).search if own.prefixes else None,
            compile_suffix_regex(own.suffixes).search if own.suffixes else None,
            compile_infix_regex(own.infixes).finditer if own.infixes else None,
            own.token_match,
            own.url_match,
        )
        tokenizer.set_cuts(cuts)
        return tokenizer

    def set_cuts(self, cuts: Sequence[str]) -> None:
        compiled(cuts)  # so that a slip is refused at once
        self.cuts, self._reader = list(cuts), None
        dotted = [word for word in self.rules if word.endswith(".")] if cuts else []
        # A single letter ends a sentence as often as it is an initial, as in "protein C."
        stems = (word[:-1] for word in dotted if len(word) > 2 and cutter(cuts)([word])[-1] == ".")
        self.cut_abbreviations = frozenset(stems)

    def _amendment(self) -> Amendment | None:
        return cutter(self.cuts) if self.cuts else None

    def _own_fields(self) -> dict[str, Any]:
        """What is saved beside spaCy's."""
        return {"cuts": self.cuts} if self.cuts else {}

    def _load_own_fields(self, fields: dict[str, Any]) -> None:
        self.set_cuts(fields.get("cuts", self.cuts))

    def to_bytes(self, **options: Any) -> bytes:  # type: ignore[override]
        content, own = super().to_bytes(**options), self._own_fields()
        return srsly.msgpack_dumps(srsly.msgpack_loads(content) | own) if own else content

    def from_bytes(self, content: bytes, **options: Any) -> Any:  # type: ignore[override]
        super().from_bytes(content, **options)
        self._load_own_fields(srsly.msgpack_loads(content))
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__()[:2], self._own_fields()

    def __setstate__(self, fields: dict[str, Any]) -> None:
        self._load_own_fields(fields)

    def _current_reader(self) -> _DocMaker:
        reader = self._reader
        if reader is None or not reader.is_for(self):
            reader = self._reader = _DocMaker(self, self._amendment())
        return reader

    def __call__(self, string: str) -> Doc:
        if len(string) > LONGEST_TEXT:
            return super().__call__(string)  # for its error
        return self._current_reader().read(string, self.vocab)

    def words_in(self, texts: Iterable[str]) -> list[list[str]]:
        """Each text's tokens, with no Doc made and nothing added to the vocabulary."""
        return self._current_reader().words_in(texts)

    @raised_gc_threshold()
    def from_disk(self, path: Any, **options: Any) -> Any:  # type: ignore[override]
        super().from_disk(path, **options)
        self._current_reader()  # or a server's first text would wait for it
        return self

    def add_special_case(self, string: str, substrings: Any) -> None:
        """Check and keep the rule. spaCy would also fill tables that our `_DocMaker` never reads."""
        tokens = list(substrings)
        if not all(map(is_plain_token, tokens)) or "".join([x[ORTH] for x in tokens]) != string:
            self._validate_special_case(string, tokens)  # type: ignore[attr-defined]
        self.rules[string], self._reader = tokens, None


def speed_up(nlp: Language) -> None:
    """Replace spaCy's rule-based tokenizer with ours. Other kinds are left alone."""
    if type(nlp.tokenizer) is Tokenizer:
        nlp.tokenizer = CachingTokenizer.like(nlp.tokenizer)
