"""brat's standoff format: https://brat.nlplab.org/standoff.html"""

import re
from itertools import pairwise

from ...errors import CorpusError, quote
from ...storage.escapes import unescape_brat_type
from ..containers.json_files import MAX_CHARACTERS
from ..containers.text_file import TextFile
from .bad_records import BadRecordLog
from .item_types import NO_SPANS_WARNING, AnnotatedText, Items, TextSpan, UnreadItem
from .span_notations import coverage_error

_OFFSET_PAIR = "[0-9]{1,12} [0-9]{1,12}"
_SPAN_LINE = re.compile(rf"T\S*\s+(\S+) ({_OFFSET_PAIR}(?:;{_OFFSET_PAIR})*)(?:\s(.*))?")
_UNREAD_LINE_TYPES = dict.fromkeys("R*", "relations") | dict.fromkeys("AM", "attributes")
_UNREAD_LINE_TYPES |= {"E": "events", "N": "normalisations", "#": "notes"}
_EXPECTED_FORM = "'T1<tab>LABEL START END<tab>words'"
BRAT_SPAN_LINE = re.compile(r"T[0-9]+\t\S+ [0-9]+ [0-9]+[\t;]")


def read_brat(file: TextFile) -> Items:
    """Read one brat .ann file, and the text in the .txt file beside it."""
    if file.source.companion is None:
        raise CorpusError(
            f"{file.name}: looks like brat's annotation, which needs the name .ann and "
            f"its text in a .txt file of the same name beside it."
        )
    text = file.companion().whole_text(MAX_CHARACTERS)
    if "\0" in text:
        raise CorpusError(f"{file.source.companion.name}: {file.decoding_error}")
    spans, bad_records = [], BadRecordLog()
    n_bytes = len(text.encode())  # the smallest unit that offsets may count in
    for number, line in file.lines():
        if line[:1] in _UNREAD_LINE_TYPES:
            yield number, UnreadItem(_UNREAD_LINE_TYPES[line[0]])
        elif line.strip():
            with bad_records.count_record(file, number):
                if not (match := _SPAN_LINE.fullmatch(line)):
                    raise file.error(number, f"{quote(line)} is not of the form {_EXPECTED_FORM}.")
                line_spans = _parse_spans(match, text)
                if not all(span.start < min(span.end, n_bytes) for span in line_spans):
                    raise file.error(number, f"{quote(line)} is empty or outside the text.")
                spans += line_spans
    bad_records.report(file.diagnostics)
    if error := coverage_error(spans, text):
        raise file.error(1, error)
    if text and not spans:  # brat makes an empty file for each text, before anyone has seen it
        yield 1, NO_SPANS_WARNING
    if text:
        yield 1, AnnotatedText(text, spans)


def _parse_spans(match: re.Match[str], text: str) -> list[TextSpan]:
    """The spans on one .ann line. Fragments separated only by whitespace are joined into one."""
    label, offsets, words = unescape_brat_type(match[1]), match[2], match[3]
    pieces = [tuple(map(int, piece.split())) for piece in offsets.split(";")]
    if not any(text[left[1] : right[0]].strip() for left, right in pairwise(pieces)):
        return [TextSpan(pieces[0][0], pieces[-1][1], label, words)]
    return [TextSpan(a, b, label, is_uncertain=True, piece=i) for i, (a, b) in enumerate(pieces, 1)]
