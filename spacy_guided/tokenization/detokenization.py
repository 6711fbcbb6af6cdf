"""A likely text for tokens that came without one, as those of a column file do."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any, NamedTuple
from unicodedata import category, normalize

from spacy.attrs import ORTH, SPACY
from spacy.tokens import Doc, Span
from spacy.tokens.doc import DOCBIN_ALL_ATTRS

from .normalization import TokenKind, standard, unescaped
from .quotes import opening_quotes

_CLOSING = re.compile(r"[.,;:!?%)、。،؛؟।]+|'[^\W\d]{1,2}|n't")
_OPENING = re.compile(r"[(¿¡]")
_ELIDED = re.compile(r"[^\W\d]+'")
_CURLY = {"``": "“", "''": "”", "`": "‘"}
_ANNOTATION: list[Any] = [x for x in DOCBIN_ALL_ATTRS if x not in ("ORTH", "NORM", "SPACY")]


class _Word(NamedTuple):
    text: str
    lower: str
    kind: TokenKind
    clings_left: bool
    clings_right: bool


def lacks_text(doc: Doc) -> bool:
    """No one writes a space after every token, so such a Doc was made from the tokens alone."""
    return doc.has_unknown_spaces or bool(doc.to_array(SPACY).all())


def join_words(tokens: Sequence[str]) -> tuple[list[str], list[bool]]:
    """The words as a writer would spell them, and whether a space would follow each."""
    words = [_describe(token) for token in tokens]
    spaces = [_is_spaced(left, right) for left, right in pairwise(words)] + [False] * bool(words)
    kinds = [word.kind for word in words]
    quotes = [i for i, kind in enumerate(kinds) if TokenKind.DOUBLE_QUOTE <= kind < TokenKind.SPACE]
    opening = set(opening_quotes(quotes, kinds, [True] * len(words), [0, len(words)]))
    for quote in quotes:
        if quote in opening or quote > 0:
            spaces[quote if quote in opening else quote - 1] = False
    return [word.text for word in words], spaces


def with_text(gold: Doc) -> Doc:
    """The Doc itself, or if it lacks a text, a copy with a likely one and the same annotation."""
    if not lacks_text(gold):
        return gold
    words, spaces = join_words(words_of(gold))
    written = Doc(gold.vocab, words=words, spaces=spaces)
    # The spacing is only a guess, so nothing must be learnt from it.
    written.has_unknown_spaces = True
    attributes = [name for name in _ANNOTATION if gold.has_annotation(name)]
    if attributes:
        written.from_array(attributes, gold.to_array(attributes))  # type: ignore[arg-type]
    for key, spans in gold.spans.items():
        written.spans[key] = [Span(written, x.start, x.end, x.label, kb_id=x.kb_id) for x in spans]
    written.cats = dict(gold.cats)
    # Under other keys than texts, spaCy keeps values by their offsets, which have changed.
    written.user_data.update({k: v for k, v in gold.user_data.items() if isinstance(k, str)})
    return written


def bare_copy(gold: Doc) -> Doc:
    words, spaces = gold.to_array([ORTH, SPACY]).T.tolist()
    return Doc(gold.vocab, words=words, spaces=spaces)


def words_of(doc: Doc) -> list[str]:
    """Several times quicker than asking each token. A word that recurs is one object."""
    strings, orths = doc.vocab.strings, doc.to_array(ORTH).tolist()
    words = {orth: strings[orth] for orth in set(orths)}
    return list(map(words.__getitem__, orths))


def text_of(doc: Doc) -> str:
    """As `doc.text`, and likewise quicker."""
    spaces = map(("", " ").__getitem__, doc.to_array(SPACY).tolist())
    return "".join(chain.from_iterable(zip(words_of(doc), spaces, strict=True)))


@lru_cache(maxsize=65_536)
def _describe(token: str) -> _Word:
    _, lower, kind = standard(token)
    is_space = kind >= TokenKind.SPACE and token.isspace()
    return _Word(
        _CURLY.get(token) or unescaped(token),
        lower,
        kind,
        clings_left=is_space or bool(_CLOSING.fullmatch(lower)),
        clings_right=is_space or bool(_OPENING.fullmatch(lower)),
    )


def _is_spaced(left: _Word, right: _Word) -> bool:
    if right.clings_left:
        # A writer would not double the stop of "Inc.", and a tokenizer would take the two for one.
        return left.lower.endswith(".") and right.lower.startswith(".")
    if left.kind == TokenKind.MARK:
        is_price = category(left.lower[-1]) == "Sc" and right.lower[0].isdigit()
        return not (left.clings_right or is_price)
    if left.lower.endswith("'") and _ELIDED.fullmatch(left.lower):
        return normalize("NFD", right.lower)[0] not in "aehiouy"
    return not left.clings_right
