"""brat's standoff format: https://brat.nlplab.org/standoff.html"""

import re

from ...errors import CorpusError, quote
from ...storage.escapes import unescape_brat_type
from ..containers.json_files import MAX_CHARACTERS
from ..containers.text_file import TextFile
from ..diagnostics import Severity
from .bad_records import BadRecordLog
from .item_types import Items, Mark, MarkedText, Remark, Unread
from .span_notations import coverage_fault

_SPAN = re.compile(
    r"T\S*\s+(\S+) ([0-9]{1,12} [0-9]{1,12}(?:;[0-9]{1,12} [0-9]{1,12})*)(?:\s(.*))?"
)
_OTHER_KINDS = dict.fromkeys("R*", "relations") | dict.fromkeys("AM", "attributes")
_OTHER_KINDS |= {"E": "events", "N": "normalisations", "#": "notes"}
_FORM = "'T1<tab>LABEL START END<tab>words'"
ANNOTATION_LINE = re.compile(r"T[0-9]+\t\S+ [0-9]+ [0-9]+[\t;]")


def brat_items(file: TextFile) -> Items:
    """The items of one .ann file, whose companion holds the text."""
    if file.source.companion is None:
        raise CorpusError(
            f"{file.name}: looks like brat's annotation, which needs the name .ann and "
            f"its text in a .txt file of the same name beside it."
        )
    text = file.companion().whole_text(MAX_CHARACTERS)
    if "\0" in text:
        raise CorpusError(f"{file.source.companion.name}: {file.bad_bytes}")
    marks, faults = [], BadRecordLog()
    n_bytes = len(text.encode())  # the smallest unit that offsets may count in
    for number, line in file.lines():
        if line[:1] in _OTHER_KINDS:
            yield number, Unread(_OTHER_KINDS[line[0]])
        elif line.strip():
            with faults.counting(file, number):
                if not (span := _SPAN.fullmatch(line)):
                    raise file.error(number, f"{quote(line)} is not of the form {_FORM}.")
                own = _marks(span, text)
                if not all(mark.start < min(mark.end, n_bytes) for mark in own):
                    raise file.error(number, f"{quote(line)} is empty or outside the text.")
                marks += own
    faults.report(file.diagnostics)
    if fault := coverage_fault(marks, text):
        raise file.error(1, fault)
    if text and not marks:  # brat makes an empty file for each text, before anyone has seen it
        yield 1, Remark("Files with no spans, read as having no entities", Severity.DOUBT)
    if text:
        yield 1, MarkedText(text, marks)


def _marks(span: re.Match[str], text: str) -> list[Mark]:
    """A line's marks. Pieces divided only by whitespace, as at line ends, are joined into one."""
    label, offsets, words = unescape_brat_type(span[1]), span[2], span[3]
    pieces = [tuple(map(int, piece.split())) for piece in offsets.split(";")]
    gaps = (text[left[1] : right[0]] for left, right in zip(pieces, pieces[1:], strict=False))
    if any(gap.strip() for gap in gaps):
        return [Mark(a, b, label, is_doubtful=True, piece=i) for i, (a, b) in enumerate(pieces, 1)]
    return [Mark(pieces[0][0], pieces[-1][1], label, words)]
