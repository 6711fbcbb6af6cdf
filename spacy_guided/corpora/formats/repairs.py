"""Repairing wrong span offsets.

Each repair needs evidence, and is reported. A span that cannot be repaired is left unannotated.
"""

from collections.abc import Callable, Container

from ...errors import quote
from ..diagnostics import BadRecord, Severity
from ..schemes import split_label
from .item_types import AnnotatedText, TextSpan
from .offset_units import OUT_OF_RANGE, is_mid_word, shared_edges, span_error, to_char_offsets

Warn = Callable[..., None]
# A span that overruns its text by at most this many characters probably lost trailing whitespace.
MAX_OVERRUN_CHARS = 2
# How far from a span's offsets to search for the words that it quotes.
MAX_MOVE_CHARS = 200
OTHER_UNIT = {"characters": "utf-16", "utf-16": "characters"}
_UNREPAIRED_WARNINGS = {
    "move": "Spans whose own words are not at their offsets, left unannotated",
    "cut": "Spans whose offsets run past the end of their text, left unannotated",
    "trim": "Spans that start or end with whitespace, left unannotated",
    "split": "Spans that miss token boundaries in mid-word, left unannotated (see --repairs split)",
}


def try_other_unit(item: AnnotatedText, spans: list[TextSpan], unit: str) -> list[TextSpan] | None:
    """Re-read offsets as UTF-16 units instead of characters, or the reverse, since files mix them.

    RETURNS (list[TextSpan] | None): The spans in character offsets if all are then valid, or None.
    """
    other = to_char_offsets(OTHER_UNIT[unit], item.text, None, spans) if unit in OTHER_UNIT else []
    edges = shared_edges(other)
    return other if other and not any(span_error(item.text, x, edges) for x in other) else None


def can_truncate(text: str, span: TextSpan) -> bool:
    """Whether a span that overruns its text can be cut back: it just overshoots a final word."""
    return span.end <= len(text) + MAX_OVERRUN_CHARS and text.rstrip()[-1:].isalnum()


class SpanRepairer:
    """Converts a file's span offsets to characters, and repairs those that do not fit their text.

    unit (str): What the file's offsets count.
    repairs (Container[str]): The names of the allowed repairs, as in `--repairs`.
    span_texts (Container[str]): The texts of the file's valid spans.
    """

    def __init__(self, unit: str, repairs: Container[str], span_texts: Container[str]) -> None:
        self._unit, self._repairs, self._span_texts = unit, repairs, span_texts

    def resolve_offsets(
        self, record: AnnotatedText, raw_spans: list[TextSpan], edges: set[int], warn: Warn
    ) -> list[TextSpan]:
        """Convert a record's spans to character offsets, and repair them where needed.

        edges (set[int]): The character offsets of the token boundaries.
        """
        text, spans = record.text, to_char_offsets(self._unit, record.text, record.words, raw_spans)
        valid_edges = edges | shared_edges(spans)
        if not any(span_error(text, span, valid_edges) for span in spans):
            return spans
        if "recount" in self._repairs and (other := try_other_unit(record, raw_spans, self._unit)):
            warn("Records whose offsets count in another unit than the rest")
            return other
        pairs = zip(spans, raw_spans, strict=True)
        repaired = (self._repair_span(text, span, raw, valid_edges, warn) for span, raw in pairs)
        return [span for span in repaired if span]

    def _repair_span(
        self, text: str, span: TextSpan, raw: TextSpan, valid_edges: set[int], warn: Warn
    ) -> TextSpan | None:
        """Repair a span until its offsets are valid, or else flag it as uncertain.

        raw (TextSpan): The same span with the file's original offsets.
        RETURNS (TextSpan | None): The span, or None if it covers only whitespace.
        """
        while (error := span_error(text, span, valid_edges)) and error != OUT_OF_RANGE:
            if error == "trim" and text[span.start : span.end].isspace():
                warn("Spans of whitespace alone, skipped")
                return None
            repaired, warning = self._try_repair(error, text, span, raw)
            if not repaired:
                warn(_UNREPAIRED_WARNINGS[error], severity=Severity.LOSS)
                span = span._replace(is_uncertain=True)
                break
            if warning:
                warn(warning)
            span = repaired
        is_past_end = span.end > len(text) + MAX_OVERRUN_CHARS
        if is_past_end or not 0 <= span.start < min(span.end, len(text)):
            raise BadRecord(
                f"the span {quote(list(raw[:3]))} is empty or outside the text, which has "
                f"{len(text):,} characters. If its offsets count something else, see --offsets."
            )
        return span._replace(end=min(span.end, len(text)))

    def _try_repair(
        self, error: str, text: str, span: TextSpan, raw: TextSpan
    ) -> tuple[TextSpan | None, str]:
        """Repair one error in a span's offsets. Returns the new span, or None, and a warning."""
        (start, end), covered = span[:2], text[span.start : span.end]
        if error == "split":
            if "split" in self._repairs or covered in self._span_texts:
                return span._replace(words=covered), ""  # the token's split is reported later
            return self._snap_to_word(text, span), "Spans moved by one letter to the edge of a word"
        if error not in self._repairs:
            return None, ""
        if error == "trim":
            start, end = end - len(covered.lstrip()), start + len(covered.rstrip())
            return span._replace(start=start, end=end), "Spans trimmed of whitespace"
        if error == "cut":
            cut = span._replace(end=len(text)) if can_truncate(text, span) else None
            return cut, "Spans that run past the end of their text, cut back"
        words = (span.words or "").strip()
        near = min(start if start >= 0 else raw.start, len(text))
        before = text.rfind(words, max(near - MAX_MOVE_CHARS, 0), near + len(words))
        after = text.find(words, near, near + MAX_MOVE_CHARS + len(words))
        start = min((x for x in (before, after) if x >= 0), key=lambda x: abs(x - near), default=-1)
        moved = span._replace(start=start, end=start + len(words)) if start >= 0 else None
        return moved, "Spans moved to where their own words stand"

    def _snap_to_word(self, text: str, span: TextSpan) -> TextSpan | None:
        """Move a span's mid-word edges by one letter, if the file annotates that text elsewhere."""
        starts, ends = ([x - 1, x + 1] if is_mid_word(text, x) else [x] for x in span[:2])
        near = (span._replace(start=start, end=end) for start in starts for end in ends)
        known = (x for x in near if text[x.start : x.end] in self._span_texts)
        valid = (x for x in known if not span_error(text, x))
        return next(valid, None) if "complete" in self._repairs else None


def join_iob_pieces(text: str, spans: list[TextSpan]) -> list[TextSpan]:
    """Join adjacent spans with labels such as B-PER and I-PER into whole entities."""
    result: list[TextSpan] = []
    is_open = False
    for span in sorted(spans, key=lambda span: span[:2]):
        if span.label == "O":
            continue
        prefix, name = split_label(span.label) or ("S", span.label)
        prefix, name = (prefix.upper(), name) if name else ("S", span.label)
        last = result[-1] if is_open and prefix in "IMEL" else None
        if last and last.label == name and not text[last.end : span.start].strip():
            is_uncertain = last.is_uncertain or span.is_uncertain
            result[-1] = last._replace(end=span.end, is_uncertain=is_uncertain)
        else:
            result.append(span._replace(label=name))
        is_open = prefix in "BIM"
    return result
