"""Read the texts to label from one file of any supported format, each with its record id."""

import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from math import isfinite
from typing import Any, NamedTuple

from spacy.vocab import Vocab

from ..corpora.containers import rows
from ..corpora.containers.json_files import is_json_lines, read_json_values
from ..corpora.containers.sheets import open_sheets
from ..corpora.containers.text_file import TextFile
from ..corpora.detection.unsupported import detect_unsupported_format
from ..corpora.diagnostics import BadRecord, Diagnostics
from ..corpora.formats.docbin import read_docbin
from ..corpora.formats.item_types import check_string
from ..corpora.formats.records import as_word_list, find_record_lists
from ..corpora.input_file import InputFile, LineRef
from ..corpora.options import ReadOptions
from ..errors import CorpusError, quote
from ..storage.sources import Source
from ..tokenization.detokenization import ensure_text, text_of
from . import kept_columns
from .options import LabelOptions

RecordId = str | int | float | None
ValueReader = Callable[[], Iterator[tuple[LineRef, Any]]]
_N_SAMPLE_LINES = 20
_HTML_SUFFIXES = (".html", ".htm", ".xhtml")
_HTML_KIND = "HTML or XML"
_HTML_PATTERN = r"(?i)\A\s*(<\?xml|<!doctype|<html)|</(p|div|body|td|li|a|b|i|em|strong|span)>"
_NON_PROSE_ADVICE = {"a table": "name a table .csv or .tsv", _HTML_KIND: "give --html"}
_MARKUP_PATTERNS = {
    _HTML_PATTERN: _HTML_KIND,
    r"\A\{\\rtf": "RTF",
    r'\A\s*(\[\s*)?\{\s*"': "JSON",
}


class TextRecord(NamedTuple):
    """One input text with its record id. The text is streamed as consecutive `blocks`.

    kept (Sequence[Any]): Its values for the columns of --keep, if its file has columns.
    """

    id: RecordId
    blocks: Iterator[str]
    kept: Sequence[Any] = ()


RecordsOrErrors = Iterator[TextRecord | CorpusError]


def is_html(source: Source, options: LabelOptions) -> bool:
    """Whether a file's texts are to be read as HTML."""
    return options.html or source.path.suffix in _HTML_SUFFIXES


def read_text_records(
    source: Source, encoding: str | None, options: LabelOptions, diagnostics: Diagnostics
) -> RecordsOrErrors:
    """Yield a file's texts. A bad record's error is yielded, and a bad file's error is raised."""
    suffix, read_options = source.path.suffix, ReadOptions(encoding=encoding)
    if suffix == ".spacy":
        _warn_of_no_columns(source.name, options, diagnostics)
        for number, doc in enumerate(read_docbin(source, Vocab(), diagnostics), start=1):
            yield TextRecord(number, iter([text_of(ensure_text(doc))]))
    elif (sheets := open_sheets(source, read_options, diagnostics)) is not None:
        with_field = [sheet for sheet in sheets if _find_header(sheet, options)] or sheets[:1]
        for number, sheet in enumerate(sheets, start=1):
            if sheet in with_field:
                yield from _read_table(sheet, options, f"{number}:" if with_field[1:] else "")
            else:
                diagnostics.warn(f"Sheets skipped as having no {quote(options.field)}", sheet.name)
    elif (kind := detect_unsupported_format(source)) and "RTF" not in kind[0]:
        is_document = re.search("PDF|Word|OpenDocument", kind[0])
        advice = "Extract its text first, or save a sheet as .xlsx." if is_document else kind[1]
        raise CorpusError(f"{source.name}: looks like {kind[0]}, which cannot be read. {advice}")
    else:
        yield from _read_text_file(TextFile(source, read_options, diagnostics), options)


def _warn_of_no_columns(name: str, options: LabelOptions, diagnostics: Diagnostics) -> None:
    if options.keep:
        diagnostics.warn("Files that have no columns for --keep", name)


def _read_text_file(file: TextFile, options: LabelOptions) -> RecordsOrErrors:
    """Read a text-based file as CSV, JSON or prose, depending on its suffix and content."""
    suffix, start = file.source.path.suffix, file.read_head()
    has_field = re.search(re.escape(json.dumps(options.field)) + " ?:", start)
    holds_field = has_field and re.match(r"\s*(\[\s*)?\{", start)
    if suffix in (".csv", ".tsv"):
        yield from _read_table(file, options)
    elif suffix in (".json", ".jsonl", ".ndjson") or holds_field:
        yield from _read_values(file, partial(_json_records, file), options)
    else:
        _warn_of_no_columns(file.name, options, file.diagnostics)
        if not is_html(file.source, options) and (kind := _detect_non_prose(start)):
            advice = _NON_PROSE_ADVICE.get(kind, "extract the text first")
            warning = f"Files that look like {kind}, labelled as prose ({advice})"
            file.diagnostics.warn(warning, file.name)
        if not options.lines:
            yield TextRecord(None, file.blocks())
            return
        for number, line in file.lines_with_ends():
            if "\0" in line:
                yield file.error(number, str(file.decoding_error))
            elif line.strip():
                yield TextRecord(number, iter([line.rstrip("\r\n")]))


def _detect_non_prose(start: str) -> str | None:
    """Name the format that a file's first characters suggest, such as JSON, or None for prose."""
    lines = [line for line in start.splitlines()[:_N_SAMPLE_LINES] if line.strip()]
    if len(lines) > 2:
        for delimiter in "\t,;|":
            counts = [re.sub(r'"[^"]*"', "", line).count(delimiter) for line in lines]
            is_unspaced = delimiter == "\t" or f"{delimiter} " not in lines[0].strip() + " "
            is_inside = delimiter in lines[0].strip().rstrip(delimiter)
            if is_unspaced and is_inside and counts.count(counts[0]) > 0.8 * len(counts):
                return "a table"
    return next((kind for regex, kind in _MARKUP_PATTERNS.items() if re.search(regex, start)), None)


def _json_records(file: TextFile) -> Iterator[tuple[LineRef, Any]]:
    """Yield each JSON record as (place, value). In an array, the place includes its number."""
    count, is_by_line = 0, is_json_lines(file)
    for number, value in read_json_values(file):
        is_texts = isinstance(value, list) and all(isinstance(x, str) for x in value)
        inner = (
            value if is_texts else [x for part in find_record_lists(value).values() for x in part]
        )
        for record in inner or [value]:
            count += 1
            yield number if is_by_line and not inner else (number, count), record


def _find_header(file: rows.TextOrSheet, options: LabelOptions) -> rows.TableLayout | None:
    """Find a table's first row that names the text field, split into the most columns."""
    default = "\t" if file.name.lower().endswith(".tsv") else ","
    candidates = rows.iter_header_layouts(file, default + ",;\t|")
    layouts = [x for x in candidates if options.field.lower() in map(str.lower, x.header or ())]
    return min(layouts, key=lambda layout: (layout.header_line, -layout.width), default=None)


def _read_table(file: rows.TextOrSheet, options: LabelOptions, prefix: str = "") -> RecordsOrErrors:
    if not (layout := _find_header(file, options)):
        layouts = rows.iter_header_layouts(file, ",;\t|")
        first = min(layouts, key=lambda x: (x.width < 2, x.header_line, -x.width), default=None)
        if first is None:
            return
        message = _missing_field_message(options.field, "--field", first.header or ())
        raise file.error(first.header_line, message)
    wanted = {name.lower(): name for name in (options.field, options.id_field or "id")}
    layout.header = [wanted.get(name.lower(), name) for name in layout.header or ()]
    values = partial(rows.read_dict_rows, file, rows.configure_for_texts(file, layout))
    yield from _read_values(file, values, options, prefix)


def _missing_field_message(name: str, flag: str, names: Iterable[str]) -> str:
    return f"has no {quote(name)}. Set {flag} to one of: {quote(', '.join(names))}."


def _read_values(
    file: InputFile, values: ValueReader, options: LabelOptions, prefix: str = ""
) -> RecordsOrErrors:
    """Turn table rows or JSON values into text records. A record with no id gets its number.

    values (ValueReader): Reads the file's (place, value) pairs from the start, on each call.
    prefix (str): Goes before a generated id's number, to tell the sheets of a workbook apart.
    """

    def read_fields() -> Iterator[dict[str, Any]]:
        with suppress(CorpusError):  # the main loop below meets the error again
            yield from (_fields_of(value, options) for _, value in values())

    @cache
    def has_numeric_ids() -> bool:
        name = options.id_field or "id"
        if not _may_have_field(file, name):
            return False
        ids = (fields.get(name) for fields in read_fields())
        return any(re.fullmatch(r"[\d.]+", str(record_id).strip()) for record_id in ids)

    sample = list(filter(None, islice(read_fields(), _N_SAMPLE_LINES)))
    for name, flag in (options.field, "--field"), (options.id_field, "--id-field"):
        if name and sample and not any(name in fields for fields in sample):
            raise CorpusError(f"{file.name}: {_missing_field_message(name, flag, sample[0])}")
    for name in options.keep or ():
        if sample and all(kept_columns.find_column(name, x) is None for x in read_fields()):
            raise CorpusError(f"{file.name}: {_missing_field_message(name, '--keep', sample[0])}")
    if not options.html and any(
        re.search(_HTML_PATTERN, str(x.get(options.field))) for x in sample
    ):
        file.diagnostics.warn(
            "Files whose texts look like HTML, labelled as prose (give --html)", file.name
        )
    for place, value in values():
        fields = _fields_of(value, options)
        try:
            text, record_id = _text_and_id(value, fields, options, is_typed=file.unit == "row")
            kept = kept_columns.read_values(fields, options.keep) if options.keep else ()
        except BadRecord as error:
            yield file.error(place, str(error))
            continue
        if record_id is None:
            unit, number = ("record", place[1]) if isinstance(place, tuple) else (file.unit, place)
            # A bare number must not be mistaken for another record's id.
            record_id = f"{unit} {prefix}{number}" if prefix or has_numeric_ids() else number
        yield TextRecord(record_id, iter([text]), kept)


def _may_have_field(file: InputFile, name: str) -> bool:
    """Whether a field's name occurs in a JSON file, which is far quicker than parsing it again."""
    if not isinstance(file, TextFile) or file.source.path.suffix in (".csv", ".tsv"):
        return True
    if not (name.isascii() and name.isidentifier()):  # it may be escaped
        return True
    double, single = f'"{name}"', f"'{name}'"
    with suppress(CorpusError):  # the records that follow meet the error again
        return any(double in line or single in line for _, line in file.lines_with_ends())
    return True


def _fields_of(value: Any, options: LabelOptions) -> dict[str, Any]:
    """A JSON value or table row as a dict of its fields, which is empty if it has none."""
    match value:
        case str(text) | [str(text), list() | dict()]:
            return {options.field: text}
        case {"data": dict(data)}:  # a task of Label Studio
            return {**data, **value}
    return value if isinstance(value, dict) else {}


def _text_and_id(
    value: Any, fields: dict[str, Any], options: LabelOptions, is_typed: bool
) -> tuple[str, RecordId]:
    """Check and return a record's text and id.

    is_typed (bool): Whether a text may be stored as a number or date, as in a spreadsheet.
    """
    if isinstance(value, BadRecord):
        raise value
    if not fields:
        raise BadRecord("is not a JSON object.")
    if options.field not in fields:
        raise BadRecord(_missing_field_message(options.field, "--field", fields))
    text, record_id = fields[options.field], fields.get(options.id_field or "id")
    if (words := as_word_list(text)) is not None:
        text = " ".join(words)
    elif is_typed and not isinstance(text, dict | list | bytes):
        text = rows.cell_to_str(text)
    check_string(text, f"its {quote(options.field)}")
    if record_id in (None, "") or record_id != record_id:  # NaN differs from itself
        return text, None
    is_scalar = type(record_id) in (str, int) or (type(record_id) is float and isfinite(record_id))
    check_string(str(record_id), "its id")
    return text, record_id if is_scalar else json.dumps(record_id, default=str).strip('"')
