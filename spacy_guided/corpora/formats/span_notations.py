"""Reading the spans in a record, whether given by offsets, by listed names, or as text segments."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...errors import quote
from ..diagnostics import BadRecord, Severity
from .alignment import find_occurrences
from .item_types import TextSpan, WarningItem, check_string

MAX_SPAN_COVERAGE = 1000
_MAX_NESTING = 4
_INTEGER = re.compile(r"-?[0-9]{1,12}(\.0)?")
_ACCEPTED_KEY = re.compile(r"(is_?)?(correct|accepted|approved|valid)", re.IGNORECASE)
_REJECTED_WORD = re.compile(r"(is_?)?(reject|ignore|delete|discard|decline)(e?d)?", re.IGNORECASE)
_STATUS_KEYS = ("answer", "status", "state", "review", "review_status", "decision", "verdict")
# Names of lists that hold the pieces of one span. Others, such as "mentions", hold whole spans.
_FRAGMENT_LIST_NAME = re.compile("(?i)fragment|piece|offsets|location|range|segment|part")
# The key for a piece's number, which is wrapped in a tuple so as not to be taken for an offset.
_PIECE_KEY = "piece of a span"
SpanDict = dict[str, Any]
# The key in a `SpanDict` for each part of a span: start, end, length, label and words.
SpanKeys = Mapping[str, str]
DEFAULT_SPAN_KEYS = {"start": "start", "end": "end", "label": "label"}


def is_integer(value: Any) -> bool:
    """Whether a value is an integer, allowing for spreadsheets that turn 12 into 12.0 or "12"."""
    return isinstance(value, int | float | str) and bool(_INTEGER.fullmatch(str(value)))


def flatten_spans(value: Any, outer: SpanDict | None = None, depth: int = 0) -> Iterator[SpanDict]:
    """Yield each span in a JSON value as one flat dict, however the annotation tool nested it.

    [[0, 3, "PER"]]              {"0": 0, "1": 3, "2": "PER"}
    [{"span": [0, 3], ...}]      {"span.0": 0, "span.1": 3, ...}
    {"PER": ["Ada"]}             {"key1": "PER", "0": "Ada"}
    {"start": [0], "end": [3]}   {"start": 0, "end": 3}
    """
    outer = outer or {}
    if value is None or depth > _MAX_NESTING:
        return
    if isinstance(value, dict) and _are_parallel_lists(list(value.values())):
        value = [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from flatten_spans(inner, {**outer, f"key{len(outer) + 1}": key}, depth + 1)
        return
    for span in value if isinstance(value, list) else [value]:
        if isinstance(span, list) and all(isinstance(x, list | dict) for x in span):
            yield from flatten_spans(span, outer, depth + 1)  # a list for each sentence
        else:
            yield from _flatten_span(span, dict(outer))


def _are_parallel_lists(values: list[Any]) -> bool:
    """Whether the values are parallel lists of equal length, at least two of them of integers."""
    if not all(isinstance(x, list) and len(x) == len(values[0]) for x in values):
        return False
    return sum(all(type(cell) is int for cell in column) for column in values) >= 2


def _is_offset_pair(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 2 and all(type(x) is int for x in value)


def _flatten_span(span: Any, flat: SpanDict) -> Iterator[SpanDict]:
    """Add a span's fields to `flat` and yield it, once for each piece if the span has pieces."""
    pieces: list[SpanDict] = []
    parts = span if isinstance(span, dict | list) else [span]
    for key, value in parts.items() if isinstance(parts, dict) else enumerate(parts):
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
        if _is_offset_pair(value):
            value = dict(enumerate(value))
        elif isinstance(value, list) and value and all(map(_is_offset_pair, value)):
            value = [dict(enumerate(pair)) for pair in value]
        if isinstance(value, dict):
            flat.update((f"{key}.{name}", inner) for name, inner in value.items())
        elif isinstance(value, list) and value and all(isinstance(x, dict) for x in value):
            pieces = [{f"{key}.{name}": inner for name, inner in x.items()} for x in value]
            if _FRAGMENT_LIST_NAME.search(str(key)):
                pieces = [{**piece, _PIECE_KEY: (i,)} for i, piece in enumerate(pieces, 1)]
        else:
            flat[str(key)] = value
    has_offsets = pieces and sum(map(is_integer, flat.values())) >= 2
    yield from ({**flat, **piece} for piece in pieces) if pieces and not has_offsets else [flat]


def get_offsets(span: SpanDict, keys: SpanKeys) -> tuple[int, int] | None:
    """A span's (start, end) under the given keys, or None if they are not both integers."""
    first, second = span.get(keys["start"]), span.get(keys.get("end") or keys["length"])
    if type(first) is not int or type(second) is not int:
        if not is_integer(first) or not is_integer(second):
            return None
        first, second = int(float(str(first))), int(float(str(second)))
    return first, second if "end" in keys else first + second


def _get_labels(span: SpanDict, keys: SpanKeys) -> list[str]:
    value = span.get(keys["label"])
    labels = value if isinstance(value, list) else [value]
    names = [str(x).strip() for x in labels if isinstance(x, str | int | float)]
    return [check_string(name, "a label") for name in names if name]


def _is_rejected(span: SpanDict) -> bool:
    """Whether a span has a flag or a status which says that an annotator rejected it."""
    for key, value in span.items():
        if isinstance(value, bool):
            if (_REJECTED_WORD if value else _ACCEPTED_KEY).fullmatch(key):
                return True
        elif key in _STATUS_KEYS and _REJECTED_WORD.fullmatch(str(value)):
            return True
    return False


def _iter_entities(value: Any) -> Iterator[SpanDict]:
    """Yield the spans in a JSON value, except those flagged as `is_entity: false`."""
    for span in flatten_spans(value):
        if str(span.get("is_entity", span.get("isEntity"))).lower() not in ("false", "no", "0"):
            yield span


def read_offset_spans(value: Any, choices: Sequence[SpanKeys], text: str) -> list[TextSpan]:
    """Read spans that have offsets. Each uses the first set of keys in `choices` that it has."""
    spans = []
    for span in _iter_entities(value):
        usable = (x for x in choices if x["label"] in span and get_offsets(span, x))
        if (keys := next(usable, None)) is None:
            shown = quote(span if "0" not in span else list(span.values()))
            raise BadRecord(f"{shown} is not a span: it needs a whole start, end and a label.")
        start, end = get_offsets(span, keys) or (0, 0)
        labels = _get_labels(span, keys)
        piece = span[_PIECE_KEY][0] if isinstance(span.get(_PIECE_KEY), tuple) else 0
        is_uncertain = not labels or _is_rejected(span) or piece > 0
        words = None if piece else _quoted_words(span, keys, text)
        spans += [TextSpan(start, end, x, words, is_uncertain, piece) for x in labels or [""]]
    if error := coverage_error(spans, text):
        raise BadRecord(error)
    return spans


def _quoted_words(span: SpanDict, keys: SpanKeys, text: str) -> str | None:
    """The text that a span quotes, or None if it may be normalized, as "New York" for "NYC"."""
    words = span.get(keys["words"]) if "words" in keys else None
    is_text = isinstance(words, str) and words.strip()
    return words if is_text and (keys["words"].endswith("text") or str(words) in text) else None


def coverage_error(spans: list[TextSpan], text: str) -> str | None:
    """An error message if the spans' total length is implausibly many times the text's, or None."""
    if sum(max(span.end - span.start, 1) for span in spans) > MAX_SPAN_COVERAGE * len(text):
        return f"the spans cover the text more than {MAX_SPAN_COVERAGE:,} times over."
    return None


def read_segments(value: Any, keys: SpanKeys) -> tuple[str, list[TextSpan]]:
    """Join a list of text segments, some labelled, into a text and its spans."""
    text, spans = "", []
    for segment in flatten_spans(value):
        words = check_string(segment.get(keys.get("words", "text")), "a segment's text")
        start, end = len(text), len(text) + len(words)
        spans += [TextSpan(start, end, label, words) for label in _get_labels(segment, keys)]
        text += words
    return text, spans


def read_listed_names(
    value: Any, keys: SpanKeys, text: str
) -> tuple[list[TextSpan], list[WarningItem]]:
    """Read entities that are listed by name with no offsets, by searching the text for each."""
    labels_by_name: dict[str, list[str]] = defaultdict(list)
    for span in _iter_entities(value):
        name, labels = span.get(keys["words"]), _get_labels(span, keys)
        if not isinstance(name, str | int) or not labels:
            raise BadRecord(f"{quote(span)} is not a name with its label.")
        labels_by_name[str(name)] += [] if _is_rejected(span) else labels[:1]
    spans, warnings, taken = [], [], bytearray(len(text))
    for name in sorted(filter(labels_by_name.get, labels_by_name), key=len, reverse=True):
        occurrences, labels = find_occurrences(name, text), labels_by_name[name]
        # The "York" of "New York" counts only if "York" occurs nowhere else.
        places = [x for x in occurrences if taken.find(1, *x) < 0] or occurrences
        is_ambiguous = len(places) != len(labels) and len(set(labels)) > 1
        if not places:
            warnings.append(WarningItem("Names that are absent from their text, skipped"))
        elif is_ambiguous:
            problem = "Names that are ambiguous between labels, left unannotated"
            warnings.append(WarningItem(problem))
        elif len(places) > len(labels):
            problem = "Names that are ambiguous, since their text repeats them, marked each time"
            warnings.append(WarningItem(problem, Severity.MINOR))
        for (start, end), label in zip(places, labels + labels[:1] * len(places), strict=False):
            spans.append(TextSpan(start, end, label, text[start:end], is_ambiguous))
            taken[start:end] = b"\1" * (end - start)
    return spans, warnings
