"""The ways in which tools write one span."""

import re
from typing import Any

from ...errors import quote
from .kinds import BadRecord, Mark

MAX_COVERAGE = 1000
_START_KEYS = ("start", "start_offset", "startOffset", "start_char", "begin", "start_idx")
_END_KEYS = ("end", "end_offset", "endOffset", "end_char", "end_idx")
_LABEL_KEYS = ("label", "labels", "entity", "type", "tag", "entity_type", "entity_group")
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,12}(\.0)?")


def checked_string(value: Any, name: str) -> str:
    if not isinstance(value, str):
        raise BadRecord(f"{name} is missing, or is not a string.")
    try:
        value.encode()
    except UnicodeEncodeError:
        raise BadRecord(f"{name} holds half of a surrogate pair.") from None
    return value


def is_mark(value: Any) -> bool:
    """Whether it is meant as a span, though it may be a broken one."""
    if isinstance(value, dict):
        return any(key in value for key in (*_START_KEYS, *_END_KEYS))
    if not isinstance(value, list) or len(value) < 2:
        return False
    return _is_whole(value[0]) or (len(value) > 2 and all(type(x) is int for x in value[1:3]))


def read_marks(spans: Any, text: str) -> list[Mark]:
    if not isinstance(spans, list):
        raise BadRecord(f"{quote(spans)} is not a list of spans.")
    marks = [mark for span in spans for mark in _marks_of(span)]
    if sum(mark.end - mark.start for mark in marks) > MAX_COVERAGE * len(text):
        raise BadRecord(f"the spans cover the text more than {MAX_COVERAGE:,} times over.")
    return marks


def _marks_of(span: Any) -> list[Mark]:
    """One for each of its labels."""
    start = end = labels = words = None
    is_rejected = False
    if isinstance(span, dict):
        start, end, labels = (_first(span, x) for x in (_START_KEYS, _END_KEYS, _LABEL_KEYS))
        words = span.get("text") if isinstance(span.get("text"), str) else None
        is_rejected = span.get("answer") in ("reject", "ignore")
    elif isinstance(span, list) and len(span) >= 3:
        # The label, or the span's words, may stand before the offsets.
        is_shifted = isinstance(span[0], str) and all(type(x) is int for x in span[1:3])
        start, end, labels = [*span[1:], span[0]][:3] if is_shifted else span[:3]
    names = [str(x).strip() for x in (labels if isinstance(labels, list) else [labels])]
    has_labels = labels is not None and not isinstance(labels, dict) and names and all(names)
    if not (_is_whole(start) and _is_whole(end) and has_labels):
        raise BadRecord(f"{quote(span)} is not a span: it needs a whole start, end and a label.")
    first, stop = (int(float(str(offset))) for offset in (start, end))
    if not 0 <= first <= stop:
        raise BadRecord(f"the span {quote(span)} is empty or outside the text.")
    return [Mark(first, stop, checked_string(x, "a label"), words, is_rejected) for x in names]


def _first(span: dict[str, Any], keys: tuple[str, ...]) -> Any:
    return next((span[key] for key in keys if span.get(key) is not None), None)


def _is_whole(offset: Any) -> bool:
    """Data frames and spreadsheets turn 12 into 12.0 or "12"."""
    return isinstance(offset, int | float | str) and bool(_WHOLE_NUMBER.fullmatch(str(offset)))
