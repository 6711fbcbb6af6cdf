"""Detokenization: guesses the text of tokens that came without one, as in a CoNLL file."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import chain, pairwise
from typing import Any, NamedTuple
from unicodedata import category, normalize

from spacy.attrs import ORTH, SPACY
from spacy.tokens import Doc, Span
from spacy.tokens.doc import DOCBIN_ALL_ATTRS

from ..kernel.records import to_strings
from .normalization import TokenKind, normalize_word, unescape_ptb
from .quotes import find_opening_quotes

_ATTACHES_LEFT = re.compile(r"[.,;:!?%)、。،؛؟।]+|'[^\W\d]{1,2}|n't")
_ATTACHES_RIGHT = re.compile(r"[(¿¡]")
_ELIDED_WORD = re.compile(r"[^\W\d]+'")
_TREEBANK_TO_CURLY = {"``": "“", "''": "”", "`": "‘"}
_ANNOTATION_ATTRS: list[Any] = [x for x in DOCBIN_ALL_ATTRS if x not in ("ORTH", "NORM", "SPACY")]


class _SpacingInfo(NamedTuple):
    """A token's printed form, and whether it attaches to its neighbours without a space."""

    text: str
    lower: str
    kind: TokenKind
    attaches_left: bool
    attaches_right: bool


def lacks_text(doc: Doc) -> bool:
    """Return whether the Doc was made from tokens alone, so that its original spacing is unknown.

    A space after every token counts as unknown spacing, since no one writes that way.
    """
    return doc.has_unknown_spaces or bool(doc.to_array(SPACY).all())


def detokenize(tokens: Sequence[str]) -> tuple[list[str], list[bool]]:
    """Guess how tokens were written: return the words, and whether a space follows each."""
    words = [_spacing_info(token) for token in tokens]
    spaces = [_needs_space(left, right) for left, right in pairwise(words)]
    if words:
        spaces.append(False)
    kinds = [word.kind for word in words]
    quotes = [i for i, kind in enumerate(kinds) if TokenKind.DOUBLE_QUOTE <= kind < TokenKind.SPACE]
    opening = set(find_opening_quotes(quotes, kinds, [True] * len(words), [0, len(words)]))
    for quote in quotes:
        if quote in opening:
            spaces[quote] = False
        elif quote > 0:
            spaces[quote - 1] = False
    return [word.text for word in words], spaces


def ensure_text(gold: Doc) -> Doc:
    """Return the Doc if it has its original spacing, or else a detokenized, annotated copy."""
    if not lacks_text(gold):
        return gold
    words, spaces = detokenize(words_of(gold))
    doc = Doc(gold.vocab, words=words, spaces=spaces)
    # The spacing is only a guess, so nothing must be learned from it.
    doc.has_unknown_spaces = True
    attributes = [name for name in _ANNOTATION_ATTRS if gold.has_annotation(name)]
    if attributes:
        doc.from_array(attributes, gold.to_array(attributes))  # type: ignore[arg-type]
    for key, spans in gold.spans.items():
        doc.spans[key] = [Span(doc, x.start, x.end, x.label, kb_id=x.kb_id) for x in spans]
    doc.cats = dict(gold.cats)
    # Keys that are not strings hold character offsets, which have changed.
    doc.user_data.update({k: v for k, v in gold.user_data.items() if isinstance(k, str)})
    return doc


def unannotated_copy(gold: Doc) -> Doc:
    """Return a Doc with the same words and spaces, and no annotation."""
    words, spaces = gold.to_array([ORTH, SPACY]).T.tolist()
    return Doc(gold.vocab, words=words, spaces=spaces)


def words_of(doc: Doc) -> list[str]:
    """Return the Doc's token texts, several times faster than reading `token.text`.

    Equal words share one string object.
    """
    return to_strings(doc.to_array(ORTH), doc.vocab.strings)


def text_of(doc: Doc) -> str:
    """Return `doc.text`, several times faster than spaCy does."""
    spaces = map(("", " ").__getitem__, doc.to_array(SPACY).tolist())
    return "".join(chain.from_iterable(zip(words_of(doc), spaces, strict=True)))


@lru_cache(maxsize=65_536)
def _spacing_info(token: str) -> _SpacingInfo:
    _, lower, kind = normalize_word(token)
    is_space = kind >= TokenKind.SPACE and token.isspace()
    return _SpacingInfo(
        _TREEBANK_TO_CURLY.get(token) or unescape_ptb(token),
        lower,
        kind,
        attaches_left=is_space or bool(_ATTACHES_LEFT.fullmatch(lower)),
        attaches_right=is_space or bool(_ATTACHES_RIGHT.fullmatch(lower)),
    )


def _needs_space(left: _SpacingInfo, right: _SpacingInfo) -> bool:
    """Return whether written text would have a space between these two tokens."""
    if right.attaches_left:
        # A writer would not double the stop of "Inc.", and a tokenizer would take the two for one.
        return left.lower.endswith(".") and right.lower.startswith(".")
    if left.kind == TokenKind.MARK:
        is_price = category(left.lower[-1]) == "Sc" and right.lower[0].isdigit()
        return not (left.attaches_right or is_price)
    if left.lower.endswith("'") and _ELIDED_WORD.fullmatch(left.lower):
        return normalize("NFD", right.lower)[0] not in "aehiouy"
    return not left.attaches_right
