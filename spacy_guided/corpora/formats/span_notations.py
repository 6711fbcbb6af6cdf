"""The ways in which a record says where its spans are: by offsets, by names, or in segments."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from ...errors import quote
from ...tokenization.unspaced_scripts import is_unspaced
from ..diagnostics import BadRecord, Severity
from .item_types import Mark, Remark, checked_string

MAX_COVERAGE = 1000
_MOST_LEVELS = 4
_WHOLE_NUMBER = re.compile(r"-?[0-9]{1,12}(\.0)?")
_APPROVAL = re.compile(r"(is_?)?(correct|accepted|approved|valid)", re.IGNORECASE)
_REJECTION = re.compile(r"(is_?)?(reject|ignore|delete|discard|decline)(e?d)?", re.IGNORECASE)
_VERDICTS = ("answer", "status", "state", "review", "review_status", "decision", "verdict")
# Names of lists that hold the pieces of one span. Others, such as "mentions", hold whole spans.
_NAMES_PIECES = re.compile("fragment|piece|offsets|location|range|segment|part", re.IGNORECASE)
# The key for a piece's number, which is wrapped in a tuple so as not to be taken for an offset.
_PIECE = "piece of a span"
Span = dict[str, Any]
# The key for each part of a span: start, end, length, label and words.
Keys = Mapping[str, str]


def is_whole(offset: Any) -> bool:
    """Whether a value is a whole number. Data frames and spreadsheets turn 12 into 12.0 or "12"."""
    return isinstance(offset, int | float | str) and bool(_WHOLE_NUMBER.fullmatch(str(offset)))


def flat_spans(value: Any, outer: Span | None = None, depth: int = 0) -> Iterator[Span]:
    """Each span as one plain dict, however the tool has nested it.

    [[0, 3, "PER"]]              {"0": 0, "1": 3, "2": "PER"}
    [{"span": [0, 3], ...}]      {"span.0": 0, "span.1": 3, ...}
    {"PER": ["Ada"]}             {"key1": "PER", "0": "Ada"}
    {"start": [0], "end": [3]}   {"start": 0, "end": 3}
    """
    outer = outer or {}
    if depth > _MOST_LEVELS:
        return
    if isinstance(value, dict) and _are_columns(list(value.values())):
        value = [dict(zip(value, row, strict=True)) for row in zip(*value.values(), strict=True)]
    if isinstance(value, dict):
        for key, inner in value.items():
            yield from flat_spans(inner, {**outer, f"key{len(outer) + 1}": key}, depth + 1)
        return
    for span in value if isinstance(value, list) else [value] * (value is not None):
        if isinstance(span, list) and all(isinstance(x, list | dict) for x in span):
            yield from flat_spans(span, outer, depth + 1)  # a list for each sentence
        else:
            yield from _flattened(span, dict(outer))


def _are_columns(values: list[Any]) -> bool:
    if not all(isinstance(x, list) and len(x) == len(values[0]) for x in values):
        return False
    return sum(all(type(cell) is int for cell in column) for column in values) >= 2


def _is_pair(value: Any) -> bool:
    return isinstance(value, list) and len(value) == 2 and all(type(x) is int for x in value)


def _flattened(span: Any, flat: Span) -> Iterator[Span]:
    pieces: list[Span] = []
    given = span if isinstance(span, dict | list) else [span]
    for key, value in given.items() if isinstance(given, dict) else enumerate(given):
        value = value[0] if isinstance(value, list) and len(value) == 1 else value
        if _is_pair(value):
            value = dict(enumerate(value))
        elif isinstance(value, list) and value and all(map(_is_pair, value)):
            value = [dict(enumerate(pair)) for pair in value]
        if isinstance(value, dict):
            flat.update((f"{key}.{name}", inner) for name, inner in value.items())
        elif isinstance(value, list) and value and all(isinstance(x, dict) for x in value):
            pieces = [{f"{key}.{name}": inner for name, inner in x.items()} for x in value]
            if _NAMES_PIECES.search(str(key)):
                pieces = [{**piece, _PIECE: (number,)} for number, piece in enumerate(pieces, 1)]
        else:
            flat[str(key)] = value
    has_offsets = pieces and sum(map(is_whole, flat.values())) >= 2
    yield from ({**flat, **piece} for piece in pieces) if pieces and not has_offsets else [flat]


def offsets_of(span: Span, keys: Keys) -> tuple[int, int] | None:
    first, second = span.get(keys["start"]), span.get(keys.get("end") or keys["length"])
    if type(first) is not int or type(second) is not int:
        if not is_whole(first) or not is_whole(second):
            return None
        first, second = int(float(str(first))), int(float(str(second)))
    return first, second if "end" in keys else first + second


def _labels_of(span: Span, keys: Keys) -> list[str]:
    given = span.get(keys["label"])
    labels = given if isinstance(given, list) else [given]
    names = [str(x).strip() for x in labels if isinstance(x, str | int | float)]
    return [checked_string(name, "a label") for name in names if name]


def _is_rejected(span: Span) -> bool:
    return any(
        (_REJECTION if value else _APPROVAL).fullmatch(key)
        if isinstance(value, bool)
        else key in _VERDICTS and _REJECTION.fullmatch(str(value))
        for key, value in span.items()
    )


def _entities_in(value: Any) -> Iterator[Span]:
    """The spans, without the candidates that a model has judged to be no entity."""
    for span in flat_spans(value):
        if str(span.get("is_entity", span.get("isEntity"))).lower() not in ("false", "no", "0"):
            yield span


def by_offsets(value: Any, choices: Sequence[Keys], text: str) -> list[Mark]:
    """The marks of spans that have offsets. Each is read with the first of `choices` that fits."""
    marks = []
    for span in _entities_in(value):
        usable = (x for x in choices if x["label"] in span and offsets_of(span, x))
        if (keys := next(usable, None)) is None:
            shown = quote(span if "0" not in span else list(span.values()))
            raise BadRecord(f"{shown} is not a span: it needs a whole start, end and a label.")
        start, end = offsets_of(span, keys) or (0, 0)
        words = _quoted_words(span, keys, text)
        labels = _labels_of(span, keys)
        piece = span[_PIECE][0] if isinstance(span.get(_PIECE), tuple) else 0
        is_doubtful = not labels or _is_rejected(span) or piece > 0
        marks += [
            Mark(start, end, x, None if piece else words, is_doubtful, piece)
            for x in labels or [""]
        ]
    if fault := coverage_fault(marks, text):
        raise BadRecord(fault)
    return marks


def _quoted_words(span: Span, keys: Keys, text: str) -> str | None:
    """The text that a span quotes, or None if it may be a normal form, as "New York" for "NYC"."""
    words = span.get(keys["words"]) if "words" in keys else None
    is_text = isinstance(words, str) and words.strip()
    return words if is_text and (keys["words"].endswith("text") or str(words) in text) else None


def coverage_fault(marks: list[Mark], text: str) -> str | None:
    if sum(max(mark.end - mark.start, 1) for mark in marks) > MAX_COVERAGE * len(text):
        return f"the spans cover the text more than {MAX_COVERAGE:,} times over."
    return None


def by_segments(value: Any, keys: Keys) -> tuple[str, list[Mark]]:
    text, marks = "", []
    for segment in flat_spans(value):
        words = checked_string(segment.get(keys.get("words", "text")), "a segment's text")
        marks += [Mark(len(text), len(text + words), x, words) for x in _labels_of(segment, keys)]
        text += words
    return text, marks


def places_of(name: str, text: str) -> list[tuple[int, int]]:
    """Where a name occurs: as whole words, else in any case, else (if caseless) inside words."""
    pattern = r"\s+".join(map(re.escape, name.split()))
    edges = [x.isalnum() and not is_unspaced(x) for x in (name.strip()[:1], name.strip()[-1:])]
    neighbour = r"[^\W\u0e00-\u0e7f\u3001-\u9fff_]"
    whole = f"(?<!{neighbour})" * edges[0] + pattern + f"(?!{neighbour})" * edges[1]
    has_no_case = name.lower() == name.upper() and not any(map(str.isdigit, name))
    for form in [whole, f"(?i){whole}", *[pattern] * has_no_case] if pattern else ():
        if found := [match.span() for match in re.finditer(form, text)]:
            return found
    return []


def by_names(value: Any, keys: Keys, text: str) -> tuple[list[Mark], list[Remark]]:
    listed: dict[str, list[str]] = defaultdict(list)
    for span in _entities_in(value):
        name, labels = span.get(keys["words"]), _labels_of(span, keys)
        if not isinstance(name, str | int) or not labels:
            raise BadRecord(f"{quote(span)} is not a name with its label.")
        listed[str(name)] += [] if _is_rejected(span) else labels[:1]
    marks, remarks, taken = [], [], bytearray(len(text))
    for name in sorted(filter(listed.get, listed), key=len, reverse=True):
        every, labels = places_of(name, text), listed[name]
        # The "York" of "New York" counts only if "York" occurs nowhere else.
        places = [x for x in every if taken.find(1, *x) < 0] or every
        is_unclear = len(places) != len(labels) and len(set(labels)) > 1
        if not places:
            remarks.append(Remark("Names that are absent from their text, skipped"))
        elif is_unclear:
            remarks.append(Remark("Names that are ambiguous between labels, left unannotated"))
        elif len(places) > len(labels):
            problem = "Names that are ambiguous, since their text repeats them, marked each time"
            remarks.append(Remark(problem, Severity.SLIGHT))
        for (start, end), label in zip(places, labels + labels[:1] * len(places), strict=False):
            marks.append(Mark(start, end, label, text[start:end], is_unclear))
            taken[start:end] = b"\1" * (end - start)
    return marks, remarks
