"""Finds the cache that gives a pipeline's tokens as arrays, if we know its kind of tokenizer."""

from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

from spacy.language import Language
from spacy.tokenizer import Tokenizer

from .character_tokenizer import character_cache, splits_characters
from .run_cache import RunCache
from .tokenizer import CachingTokenizer, RuleCache


class _RulesCopy(NamedTuple):
    """A cache for one of spaCy's own tokenizers, whose special cases can change in place."""

    cache: RuleCache
    special_cases: dict[str, Any]


_copies: WeakKeyDictionary[Language, _RulesCopy] = WeakKeyDictionary()
_CHARACTERS = character_cache()


def find_run_cache(nlp: Language) -> RunCache | None:
    """Return a cache with the very tokens of `nlp.make_doc`, or None if they need a Doc."""
    tokenizer: Any = nlp.tokenizer
    if getattr(nlp.make_doc, "__func__", None) is not Language.make_doc:
        return None
    if type(tokenizer).__call__ is CachingTokenizer.__call__:
        return tokenizer.run_cache()
    if splits_characters(tokenizer):
        return _CHARACTERS
    if type(tokenizer) is not Tokenizer:
        return None
    copy = _copies.get(nlp)
    if not copy or not copy.cache.is_up_to_date(tokenizer) or copy.special_cases != tokenizer.rules:
        cache = RuleCache(tokenizer, None, is_exact=True)
        copy = _copies[nlp] = _RulesCopy(cache, dict(tokenizer.rules))
    return copy.cache
