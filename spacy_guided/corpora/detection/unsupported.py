"""Recognising unsupported file formats, so that the error can say what to use instead."""

import re
from collections.abc import Sequence

from ...errors import CorpusError
from ...storage.sources import Source
from ..diagnostics import RECORD_FORMAT_HINT
from ..file_choice import are_lines_of_labels

_EXPORT_ADVICE = f"Export it as CoNLL, or as JSON with a text and its spans. {RECORD_FORMAT_HINT}"
_UNPACK_ADVICE = "Unpack it first. Only .gz and .zip are opened."
_MAGIC_BYTES = {
    rb"%PDF-": ("a PDF document", "Annotate its text in a tool, and export that."),
    rb"\xd0\xcf\x11\xe0": ("an old Excel or Word file", "Save a sheet as .xlsx or CSV."),
    rb"(?s)PK\x03\x04.{26}mimetype": ("an OpenDocument file", "Save a sheet as .xlsx or CSV."),
    rb"PK\x03\x04": ("a Word file or an archive", "Name a sheet .xlsx, and an archive .zip."),
    rb"\{\\rtf": ("an RTF document", "Save it as plain text."),
    rb"\x80[\x02-\x05]|\(lp0\n": ("a Python pickle, which is unsafe to open", "Write it as JSON."),
    rb"SQLite format 3": ("a database", "Export from the tool: for Prodigy, with db-out."),
    rb"ARROW1|\xff\xff\xff\xff": ("an Arrow file", "Write it with dataset.to_parquet(...)."),
    rb"BZh[1-9]|\xfd7zXZ|7z\xbc\xaf|Rar!|\x28\xb5\x2f\xfd": ("a compressed file", _UNPACK_ADVICE),
    rb"\x1f\x8b": ("a gzip file", "End its name in .gz."),
    rb"(?s).{257}ustar": ("a tar archive", _UNPACK_ADVICE),
    rb"version https://git-lfs": ("a Git LFS pointer", "Fetch the real file with `git lfs pull`."),
}
_CONTENT_PATTERNS = {
    r"\A<\?xml[^\n]*\n?<xmi:XMI|\A<xmi:XMI": ("UIMA's XMI", "Export it as WebAnno TSV 3."),
    r'\A\{\s*"(%TYPES|%HEADER|_context)"': ("UIMA's JSON", "Export it as WebAnno TSV 3."),
    r"(?i)\A(<!doctype html|<html)": ("a web page", "If it shows a corpus, fetch the raw file."),
    r"\A<\?xml": ("XML", _EXPORT_ADVICE),
    r"(?m)^(nlu:$|- intent: |## intent:)": ("Rasa's training data", "Export it as Rasa's JSON."),
    r"\A\w+\|t\|.*\n\w+\|a\|": ("a PubTator file", "Convert it to brat's format, or to CoNLL."),
    r"\A# ?(de\.tudarmstadt|webanno\.custom)": ("WebAnno TSV 2", "Export it as WebAnno TSV 3."),
}
# These are tried only once a file has failed to be read as a table.
_NON_TABLE_PATTERNS = {
    r"(?i)\A(?!.*(text|sent|word|token)).*(start|begin).*(end|stop|len)": "offsets with no texts",
    r"(?i)\A(?=.*(type|label|class)).*(value|name|mention|entity)[,;\t\n]": "names with no texts",
    r"<(\w+)[^<>\n]*>[^<>]+</\1>|<START:\w+>": "XML, or text with tags (see --markup)",
    r"\[[^\[\]\n]+\][({]\S": "text with a few spans in brackets (see --markup)",
    r"(?m)^(import \w+|from [\w.]+ import |def \w+\()": "a program",
    r"(?m)\A(---\n)?(\w+:( .*)?\n)+ *- ": "YAML",
}
_MIN_PROSE_WORDS_PER_LINE = 5


def _unsupported_error(name: str, what: str, advice: str) -> CorpusError:
    return CorpusError(f"{name}: looks like {what}, which cannot be read. {advice}")


def detect_unsupported_format(source: Source) -> tuple[str, str] | None:
    """If a file's first bytes show an unsupported format, return its (description, advice)."""
    with source.open() as raw:
        start = raw.read(300)
    return next((x for signature, x in _MAGIC_BYTES.items() if re.match(signature, start)), None)


def check_signature(source: Source) -> None:
    """Raise `CorpusError` if a file's first bytes show an unsupported format, such as PDF."""
    if kind := detect_unsupported_format(source):
        raise _unsupported_error(source.name, *kind)


def check_content(name: str, lines: Sequence[str]) -> None:
    """Raise `CorpusError` if a file's first lines show an unsupported text format, such as XML."""
    text = "\n".join(lines)
    for pattern, description in _CONTENT_PATTERNS.items():
        if re.search(pattern, text):
            raise _unsupported_error(name, *description)


def explain_table_failure(name: str, lines: Sequence[str]) -> None:
    """For a file that failed to parse as a table, raise a clearer error if its kind is known."""
    if are_lines_of_labels(lines):
        raise CorpusError(f"{name}: has labels but no words. Name the file of its words beside it.")
    text = "\n".join(lines)
    for pattern, what in _NON_TABLE_PATTERNS.items():
        if re.search(pattern, text):
            raise _unsupported_error(name, what, _EXPORT_ADVICE)
    lengths = [len(line.split()) for line in lines if "\t" not in line and " B-" not in line]
    is_uneven = len(set(lengths)) > max(len(lengths) ** 0.5 / 2, 1) or text.endswith(".")
    if is_uneven and sum(lengths) >= _MIN_PROSE_WORDS_PER_LINE * len(lines) > 0:
        raise CorpusError(
            f"{name}: looks like plain text, with no labels. Annotate it in a tool and export it, "
            f"or label it with `spacy-guided label`. If another file has its labels, name both."
        )
