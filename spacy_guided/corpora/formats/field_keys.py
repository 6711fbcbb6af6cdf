"""The usual names of the fields in annotated records, in the form that `norm_key` gives."""

import re
from functools import lru_cache

TEXT_KEYS = ("text", "content", "sentence", "sentences", "rawtext", "fulltext", "data", "document")
WORD_KEYS = ("tokens", "words", "token", "word", "tokenizedtext", *TEXT_KEYS)
TOKEN_KEYS = ("word", "words", "token", "tokens", "form")
SPAN_KEYS = ("entities", "ents", "annotations", "annotation", "label", "labels", "spans")
UNREAD_KEYS = ("relations", "cats", "accept", "links", "heads", "deps", "intent")


@lru_cache(maxsize=1024)
def norm_key(name: str) -> str:
    """Normalize a field name for comparison: its last dotted part, lower-cased, unpunctuated."""
    return re.sub(r"[\W_]", "", name.rstrip(".").rpartition(".")[2].lower())
