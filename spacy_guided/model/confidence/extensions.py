"""`token._.tag_confidence` and its like, and `span._.label_confidence`.

The values go straight into `doc.user_data`, under the keys that spaCy's extensions use. That
is several times quicker than setting them through `._`, and DocBin keeps them all the same.
"""

from collections.abc import Iterable
from functools import cache
from itertools import repeat
from typing import Any

import numpy as np
from spacy.attrs import IDX
from spacy.tokens import Doc, Span, Token

TOKEN_CONFIDENCE = {x: f"{x}_confidence" for x in ("tag", "pos", "morph", "lemma", "sent_start")}
LABEL_CONFIDENCE = "label_confidence"
N_SHARED_KEYS = 16_384  # by offset, in characters
_EXTENSION = "._."
# A span's label is part of its key, since an entity and a chunk often cover the same tokens.
_LABELLED = f"{LABEL_CONFIDENCE}."


def _token_keys(attribute: str, offsets: Iterable[int]) -> Iterable[Any]:
    return zip(repeat(_EXTENSION), repeat(TOKEN_CONFIDENCE[attribute]), offsets, repeat(None))


@cache
def _shared_keys(attribute: str) -> np.ndarray:
    """Making and freeing a key for each token would take half as long as tagging it."""
    return np.fromiter(_token_keys(attribute, range(N_SHARED_KEYS)), object, N_SHARED_KEYS)


def store_tokens(doc: Doc, attribute: str, offsets: np.ndarray, confidences: np.ndarray) -> None:
    """`offsets` are in order."""
    if len(offsets) and offsets[-1] < N_SHARED_KEYS:
        keys = _shared_keys(attribute).take(offsets.view(np.int64)).tolist()
    else:
        keys = _token_keys(attribute, offsets.tolist())
    doc.user_data.update(zip(keys, confidences.tolist(), strict=True))


def store_by_doc(text: Any, attribute: str, confidences: Any) -> None:
    """Store a value for every token of a `Text`, whose import here would load the kernel."""
    offsets = text.by_doc(text.attribute_with_spaces(IDX))
    for (doc, starts), (_, own) in zip(offsets, text.by_doc(confidences), strict=True):
        store_tokens(doc, attribute, starts, own)


def read_tokens(doc: Doc, attribute: str, offsets: Iterable[int]) -> Iterable[float | None]:
    return map(doc.user_data.get, _token_keys(attribute, offsets))


def store_span(span: Span, confidence: float) -> None:
    store_extent(span.doc, span.start_char, span.end_char, span.label_, confidence)


def store_extent(doc: Doc, start: int, end: int, label: str, value: float) -> None:
    user_data: dict[Any, Any] = doc.user_data
    user_data[_EXTENSION, _LABELLED + label, start, end] = value
    user_data[_EXTENSION, LABEL_CONFIDENCE, start, end] = value  # where `Doc.to_json` looks


def read_span(span: Span) -> float | None:
    key: Any = _EXTENSION, _LABELLED + span.label_, span.start_char, span.end_char
    return span.doc.user_data.get(key)


def _read_spans(doc: Doc) -> list[dict[str, Any]]:
    """With this, `Doc.to_json` keeps the labels, and takes a Doc that has no span."""
    stored: Iterable[tuple[Any, Any]] = doc.user_data.items()
    return [
        {"start": key[2], "end": key[3], "label": key[1].removeprefix(_LABELLED), "value": value}
        for key, value in stored
        if isinstance(key, tuple) and key[:1] == (_EXTENSION,) and key[1].startswith(_LABELLED)
    ]


def _store_spans(doc: Doc, records: Iterable[dict[str, Any]]) -> None:
    for record in records:
        store_extent(doc, **record)


# On import, so that a process which only unpickles a pipeline, or reads Docs back, has them too.
for _name in TOKEN_CONFIDENCE.values():
    if not Token.has_extension(_name):
        Token.set_extension(_name, default=None)
if not Span.has_extension(LABEL_CONFIDENCE):
    Span.set_extension(LABEL_CONFIDENCE, getter=read_span, setter=store_span)
if not Doc.has_extension(LABEL_CONFIDENCE):
    Doc.set_extension(LABEL_CONFIDENCE, getter=_read_spans, setter=_store_spans)
