"""A faster version of spaCy's rule-based tokenizer, which gives the same tokens."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from operator import attrgetter, itemgetter
from typing import Any

import srsly
from spacy.attrs import IDS, ORTH
from spacy.lang.lex_attrs import LEX_ATTRS
from spacy.language import Language
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc
from spacy.util import compile_infix_regex, compile_prefix_regex, compile_suffix_regex
from spacy.vocab import Vocab

from ..errors import check_flag
from ..kernel.memos import WordShapeCache
from ..kernel.records import to_strings
from ..util.garbage_collection import raised_gc_threshold
from .cuts import make_cutter
from .run_cache import RunCache
from .splitter import Postprocessor, RuleSplitter, has_only_orth_and_norm

MAX_TEXT_CHARS = 2**30 - 1  # spaCy's limit
_RULE_ATTRS = (
    *("rules", "prefix_search", "suffix_search", "infix_finditer"),
    *("token_match", "url_match", "faster_heuristics"),
)
_settings_of = attrgetter(*_RULE_ATTRS)
# The attributes that depend on a word's shape alone, and so are equal for "Paris" and "Tokyo".
_SHAPE_ONLY_ATTRS = [
    *("SHAPE", "LIKE_EMAIL", "LIKE_URL", "IS_PUNCT", "IS_LEFT_PUNCT", "IS_RIGHT_PUNCT"),
    *("IS_BRACKET", "IS_QUOTE", "IS_CURRENCY"),
]
# The attributes whose spaCy getters only wrap a Python built-in.
_BUILT_IN_GETTERS = {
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


def _use_fast_lex_attr_getters(vocab: Vocab) -> None:
    """Replace the vocabulary's default lexical attribute getters with faster equivalents.

    spaCy calls two dozen Python functions for each new word.
    """
    getters = vocab.lex_attr_getters  # type: ignore[attr-defined]
    for name in (*_SHAPE_ONLY_ATTRS, *_BUILT_IN_GETTERS):
        # A language or a user may have put another function in its place.
        if (getter := getters.get(IDS[name])) is LEX_ATTRS[IDS[name]]:
            getters[IDS[name]] = _BUILT_IN_GETTERS.get(name) or WordShapeCache(getter)


class RuleCache(RunCache):
    """A cache of the tokens that a snapshot of a spaCy tokenizer's rules gives.

    The arguments are those of `RuleSplitter`.
    """

    def __init__(
        self, tokenizer: Tokenizer, postprocess: Postprocessor | None, is_exact: bool = False
    ) -> None:
        self._settings = _settings_of(tokenizer)
        splitter = RuleSplitter(tokenizer, postprocess, is_exact)
        super().__init__(splitter.split, splitter.links)

    def is_up_to_date(self, tokenizer: Tokenizer) -> bool:
        """Return whether the tokenizer still has the rules that this object was built from."""
        return self._settings == _settings_of(tokenizer)


class CachingTokenizer(Tokenizer):
    """A drop-in replacement for spaCy's `Tokenizer`, with a larger cache and faster rules.

    The base class stores, validates and saves the rules, and a `RuleCache` applies them.
    """

    _rule_cache: RuleCache | None = None
    cuts: Sequence[str] = ()  # see `tokenization.cuts`
    split_invisible = False  # whether zero-width spaces and direction marks are tokens of their own

    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        _use_fast_lex_attr_getters(self.vocab)

    @classmethod
    def from_tokenizer(cls, tokenizer: Any) -> Any:
        """Create a tokenizer with the vocabulary and rules of an existing spaCy `Tokenizer`."""
        copy = cls(tokenizer.vocab, **{name: getattr(tokenizer, name) for name in _RULE_ATTRS})
        copy.split_invisible = getattr(tokenizer, "split_invisible", False)
        return copy

    @classmethod
    def for_language(
        cls, nlp: Language, cuts: Sequence[str] = (), split_invisible: bool = False
    ) -> "CachingTokenizer":
        """Create a tokenizer with the language's default rules, as `spacy.Tokenizer.v1` does.

        It does not fill spaCy's internal tables, which would take seconds.

        nlp (Language): The pipeline, which supplies the vocabulary and the language's defaults.
        cuts (Sequence[str]): Zero-width regular expressions at which tokens are split further.
        split_invisible (bool): Whether zero-width spaces, direction marks and BOMs end a token.
        RETURNS (CachingTokenizer): The tokenizer.
        """
        check_flag("split_invisible", split_invisible)
        defaults = nlp.Defaults
        tokenizer = cls(
            nlp.vocab,
            defaults.tokenizer_exceptions,
            compile_prefix_regex(defaults.prefixes).search if defaults.prefixes else None,
            compile_suffix_regex(defaults.suffixes).search if defaults.suffixes else None,
            compile_infix_regex(defaults.infixes).finditer if defaults.infixes else None,
            defaults.token_match,
            defaults.url_match,
        )
        tokenizer.split_invisible = split_invisible
        tokenizer.set_cuts(cuts)
        return tokenizer

    def set_cuts(self, cuts: Sequence[str]) -> None:
        """Set the zero-width regular expressions at which tokens are split further.

        This also sets `cut_abbreviations`, the abbreviations whose full stop they split off.
        """
        cut = make_cutter(cuts)  # first, so that a bad pattern is refused at once
        self.cuts, self._rule_cache = list(cuts), None
        dotted = [word for word in self.rules if word.endswith(".")] if cuts else []
        # A single letter ends a sentence as often as it is an initial, as in "protein C."
        stems = (word[:-1] for word in dotted if len(word) > 2 and cut([word])[-1] == ".")
        self.cut_abbreviations = frozenset(stems)

    def _postprocessor(self) -> Postprocessor | None:
        """Return the function that changes the words after spaCy's rules have run, if any."""
        return make_cutter(self.cuts) if self.cuts else None

    def _extra_state(self) -> dict[str, Any]:
        """Return the data that is saved in addition to that of spaCy's `Tokenizer`."""
        state = {"cuts": self.cuts, "split_invisible": self.split_invisible}
        return {name: value for name, value in state.items() if value}

    def _load_extra_state(self, state: dict[str, Any]) -> None:
        self.split_invisible = state.get("split_invisible", self.split_invisible)
        self.set_cuts(state.get("cuts", self.cuts))

    def to_bytes(self, **options: Any) -> bytes:  # type: ignore[override]
        content, extra = super().to_bytes(**options), self._extra_state()
        return srsly.msgpack_dumps(srsly.msgpack_loads(content) | extra) if extra else content

    def from_bytes(self, content: bytes, **options: Any) -> Any:  # type: ignore[override]
        super().from_bytes(content, **options)
        self._load_extra_state(srsly.msgpack_loads(content))
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return *super().__reduce__()[:2], self._extra_state()

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._load_extra_state(state)

    def run_cache(self) -> RunCache:
        """Return the cache of tokens for the current rules."""
        cache = self._rule_cache
        if cache is None or not cache.is_up_to_date(self):
            cache = self._rule_cache = RuleCache(self, self._postprocessor())
        return cache

    def __call__(self, string: str) -> Doc:
        if len(string) > MAX_TEXT_CHARS:
            return super().__call__(string)  # for its error
        return self.run_cache().make_doc(string, self.vocab)

    def tokenize_to_strings(self, texts: Iterable[str]) -> list[list[str]]:
        """Return each text's tokens as strings, without making a Doc or growing the vocabulary."""
        columns, offsets, strings = self.run_cache().make_arrays(map(str, texts))
        words = to_strings(columns[ORTH], strings)
        return [words[start:stop] for start, stop in pairwise(offsets)]

    @raised_gc_threshold()
    def from_disk(self, path: Any, **options: Any) -> Any:  # type: ignore[override]
        super().from_disk(path, **options)
        self.run_cache()  # or a server's first text would wait for it
        return self

    def add_special_case(self, string: str, substrings: Any) -> None:
        """Validate and store a tokenizer exception, without filling spaCy's unused internal tables.

        string (str): The text to tokenise specially.
        substrings (Iterable[dict]): The attributes of each token: ORTH, and optionally NORM.
        """
        tokens = list(substrings)
        is_simple = all(map(has_only_orth_and_norm, tokens))
        if not is_simple or "".join([token[ORTH] for token in tokens]) != string:
            self._validate_special_case(string, tokens)  # type: ignore[attr-defined]
        self.rules[string], self._rule_cache = tokens, None


def speed_up_tokenizer(nlp: Language) -> None:
    """Replace the pipeline's tokenizer with a faster one, if it is spaCy's rule-based kind."""
    if type(nlp.tokenizer) is Tokenizer:
        nlp.tokenizer = CachingTokenizer.from_tokenizer(nlp.tokenizer)
