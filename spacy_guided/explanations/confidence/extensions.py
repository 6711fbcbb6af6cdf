"""`token._.tag_confidence` and `span._.label_confidence`.

The values go straight into `doc.user_data`, under the keys that spaCy's extensions use. That
is several times quicker than setting them through `._`, and DocBin keeps them all the same.
"""

from collections.abc import Iterable
from itertools import repeat
from typing import Any

from spacy.tokens import Doc, Span, Token

TAG_CONFIDENCE = "tag_confidence"
LABEL_CONFIDENCE = "label_confidence"


def store_tags(doc: Doc, offsets: Iterable[int], confidences: Iterable[float]) -> None:
    keys: Any = zip(repeat("._."), repeat(TAG_CONFIDENCE), offsets, repeat(None))
    doc.user_data.update(zip(keys, confidences, strict=True))


def _span_key(span: Span) -> Any:
    # The label is part of the key, since an entity and a chunk often cover the same tokens.
    return "._.", f"{LABEL_CONFIDENCE}.{span.label_}", span.start_char, span.end_char


def store_span(span: Span, confidence: float) -> None:
    span.doc.user_data[_span_key(span)] = confidence


def _read_span(span: Span) -> float | None:
    return span.doc.user_data.get(_span_key(span))


def register() -> None:
    if not Token.has_extension(TAG_CONFIDENCE):
        Token.set_extension(TAG_CONFIDENCE, default=None)
    if not Span.has_extension(LABEL_CONFIDENCE):
        Span.set_extension(LABEL_CONFIDENCE, getter=_read_span, setter=store_span)
