"""The extension attributes for confidence, such as `token._.tag_confidence`.

The values go straight into `doc.user_data`, under the keys that spaCy's extensions use. That
is several times quicker than setting them through `._`, and DocBin keeps them all the same.
"""

from collections.abc import Iterable
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np
from spacy.tokens import Doc, Span, Token

TOKEN_CONFIDENCE_ATTRS = {
    x: f"{x}_confidence" for x in ("tag", "pos", "morph", "lemma", "sent_start")
}
LABEL_CONFIDENCE = "label_confidence"
N_CACHED_KEYS = 16_384  # one for each character offset
_EXTENSION_MARKER = "._."
# A span's label is part of its key, since an entity and a chunk often cover the same tokens.
_LABEL_PREFIX = f"{LABEL_CONFIDENCE}."


def _token_keys(attribute: str, offsets: Iterable[int]) -> Iterable[Any]:
    name = TOKEN_CONFIDENCE_ATTRS[attribute]
    return zip(repeat(_EXTENSION_MARKER), repeat(name), offsets, repeat(None))


@cache
def _cached_token_keys(attribute: str) -> np.ndarray:
    """The `user_data` key of the confidence at each of the first character offsets.

    All Docs share these, since a new key for each token would take half as long as tagging it.
    """
    return np.fromiter(_token_keys(attribute, range(N_CACHED_KEYS)), object, N_CACHED_KEYS)


def set_token_confidences(
    doc: Doc, attribute: str, offsets: np.ndarray, confidences: np.ndarray
) -> None:
    """Set the confidence in an attribute such as "tag", for tokens at sorted character offsets."""
    if len(offsets) and offsets[-1] < N_CACHED_KEYS:
        keys = _cached_token_keys(attribute).take(offsets.view(np.int64)).tolist()
    else:
        keys = _token_keys(attribute, offsets.tolist())
    doc.user_data.update(zip(keys, confidences.tolist(), strict=True))


def get_token_confidences(
    doc: Doc, attribute: str, offsets: Iterable[int]
) -> Iterable[float | None]:
    """Get the confidence in an attribute such as "tag", for tokens at these character offsets."""
    return map(doc.user_data.get, _token_keys(attribute, offsets))


def set_span_confidence(span: Span, confidence: float) -> None:
    set_confidence_at(span.doc, span.start_char, span.end_char, span.label_, confidence)


def set_confidence_at(doc: Doc, start: int, end: int, label: str, value: float) -> None:
    """Set `span._.label_confidence` for the span with these character offsets and this label."""
    user_data: dict[Any, Any] = doc.user_data
    user_data[_EXTENSION_MARKER, _LABEL_PREFIX + label, start, end] = value
    user_data[_EXTENSION_MARKER, LABEL_CONFIDENCE, start, end] = value  # where `Doc.to_json` looks


def get_span_confidence(span: Span) -> float | None:
    """Get `span._.label_confidence`, or None if it is not set."""
    return get_confidence_at(span.doc, span.start_char, span.end_char, span.label_)


def get_confidence_at(doc: Doc, start: int, end: int, label: str) -> float | None:
    key: Any = _EXTENSION_MARKER, _LABEL_PREFIX + label, start, end
    return doc.user_data.get(key)


def _get_span_records(doc: Doc) -> list[dict[str, Any]]:
    """The getter of `doc._.label_confidence`: each span's offsets, label and confidence.

    It lets `Doc.to_json` keep the spans' labels, and accept a Doc that has no span.
    """
    stored: Iterable[tuple[Any, Any]] = doc.user_data.items()
    return [
        {"start": key[2], "end": key[3], "label": key[1].removeprefix(_LABEL_PREFIX), "value": x}
        for key, x in stored
        if isinstance(key, tuple) and key[:1] == (_EXTENSION_MARKER,)
        if key[1].startswith(_LABEL_PREFIX)
    ]


def _set_span_records(doc: Doc, records: Iterable[dict[str, Any]]) -> None:
    for record in records:
        set_confidence_at(doc, **record)


# On import, so that a process which only unpickles a pipeline, or reads Docs back, has them too.
for _name in TOKEN_CONFIDENCE_ATTRS.values():
    if not Token.has_extension(_name):
        Token.set_extension(_name, default=None)
if not Span.has_extension(LABEL_CONFIDENCE):
    Span.set_extension(LABEL_CONFIDENCE, getter=get_span_confidence, setter=set_span_confidence)
if not Doc.has_extension(LABEL_CONFIDENCE):
    Doc.set_extension(LABEL_CONFIDENCE, getter=_get_span_records, setter=_set_span_records)
