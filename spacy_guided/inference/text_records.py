"""The texts in one file, each with its id."""

import json
import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache, partial
from itertools import islice
from math import isfinite
from typing import Any, NamedTuple

from spacy.vocab import Vocab

from ..corpora.containers.json_files import has_one_a_line, json_values
from ..corpora.containers.rows import Container, as_text, for_texts, named_rows, possible_headers
from ..corpora.containers.sheets import open_sheets
from ..corpora.containers.text_file import TextFile
from ..corpora.detection.unsupported import unreadable_kind
from ..corpora.diagnostics import BadRecord, Diagnostics
from ..corpora.formats.docbin import read_docbin
from ..corpora.formats.item_types import checked_string
from ..corpora.formats.records import unwrapped, words_in
from ..corpora.input_file import InputFile, Place
from ..corpora.options import ReadOptions
from ..errors import CorpusError, quote
from ..storage.sources import Source
from ..tokenization.detokenization import text_of, with_text
from .options import LabelOptions

Id = str | int | float | None
Values = Callable[[], Iterator[tuple[Place, Any]]]
_LINES_SAMPLED = 20
_NOT_PROSE = {
    r"(?i)\A\s*(<\?xml|<!doctype|<html)|</(p|div|body|td|li)>": "HTML or XML",
    r"\A\{\\rtf": "RTF",
    r'\A\s*(\[\s*)?\{\s*"': "JSON",
}


class TextRecord(NamedTuple):
    id: Id
    blocks: Iterator[str]  # its text, in blocks


def records_in(
    source: Source, encoding: str | None, options: LabelOptions, diagnostics: Diagnostics
) -> Iterator[TextRecord | CorpusError]:
    """The file's texts. A bad record's error is yielded, and a bad file's error is raised."""
    suffix, reading = source.path.suffix, ReadOptions(encoding=encoding)
    if suffix == ".spacy":
        for number, doc in enumerate(read_docbin(source, Vocab(), diagnostics), start=1):
            yield TextRecord(number, iter([text_of(with_text(doc))]))
    elif (sheets := open_sheets(source, reading, diagnostics)) is not None:
        with_field = [sheet for sheet in sheets if _header(sheet, options)] or sheets[:1]
        for number, sheet in enumerate(sheets, start=1):
            if sheet in with_field:
                yield from _from_table(sheet, options, f"{number}:" if with_field[1:] else "")
            else:
                diagnostics.warn(f"Sheets skipped as having no {quote(options.field)}", sheet.name)
    elif (kind := unreadable_kind(source)) and "RTF" not in kind[0]:
        is_document = re.search("PDF|Word|OpenDocument", kind[0])
        advice = "Extract its text first, or save a sheet as .xlsx." if is_document else kind[1]
        raise CorpusError(f"{source.name}: looks like {kind[0]}, which cannot be read. {advice}")
    else:
        yield from _from_text_file(TextFile(source, reading, diagnostics), options)


def _from_text_file(file: TextFile, options: LabelOptions) -> Iterator[TextRecord | CorpusError]:
    suffix, start = file.source.path.suffix, file.start()
    has_field = re.search(re.escape(json.dumps(options.field)) + " ?:", start)
    holds_field = has_field and re.match(r"\s*(\[\s*)?\{", start)
    if suffix in (".csv", ".tsv"):
        yield from _from_table(file, options)
    elif suffix in (".json", ".jsonl", ".ndjson") or holds_field:
        yield from _from_values(file, partial(_json_records, file), options)
    else:
        if kind := _not_prose(start):
            advice = "name a table .csv or .tsv" if kind == "a table" else "extract the text first"
            file.diagnostics.warn(
                f"Files that look like {kind}, labelled as prose ({advice})", file.name
            )
        if not options.lines:
            yield TextRecord(None, file.blocks())
        for number, line in file.lines_with_ends() if options.lines else ():
            if "\0" in line:
                yield file.error(number, str(file.bad_bytes))
            elif line.strip():
                yield TextRecord(number, iter([line.rstrip("\r\n")]))


def _not_prose(start: str) -> str | None:
    lines = [line for line in start.splitlines()[:_LINES_SAMPLED] if line.strip()]
    for delimiter in "\t,;|" if len(lines) > 2 else ():
        counts = [re.sub(r'"[^"]*"', "", line).count(delimiter) for line in lines]
        is_tight = delimiter == "\t" or f"{delimiter} " not in lines[0].strip() + " "
        is_inside = delimiter in lines[0].strip().rstrip(delimiter)
        if is_tight and is_inside and counts.count(counts[0]) > 0.8 * len(counts):
            return "a table"
    return next((kind for pattern, kind in _NOT_PROSE.items() if re.search(pattern, start)), None)


def _json_records(file: TextFile) -> Iterator[tuple[Place, Any]]:
    """Each record as (place, value). In an array, the place includes the record's number."""
    count, is_by_line = 0, has_one_a_line(file)
    for number, value in json_values(file):
        is_texts = isinstance(value, list) and all(isinstance(x, str) for x in value)
        inner = value if is_texts else [x for own in unwrapped(value).values() for x in own]
        for record in inner or [value]:
            count += 1
            yield number if is_by_line and not inner else (number, count), record


def _header(file: Container, options: LabelOptions) -> Any:
    """The first row that names the field, with the delimiter that gives it most columns."""
    usual = "\t" if file.name.lower().endswith(".tsv") else ","
    layouts = [
        layout
        for layout in possible_headers(file, usual + ",;\t|")
        if options.field.lower() in (name.lower() for name in layout.header or ())
    ]
    return min(layouts, key=lambda layout: (layout.header_line, -layout.width), default=None)


def _from_table(
    file: Container, options: LabelOptions, prefix: str = ""
) -> Iterator[TextRecord | CorpusError]:
    if not (layout := _header(file, options)):
        rows = list(possible_headers(file, ",;\t|"))
        first = min(rows, key=lambda x: (x.width < 2, x.header_line, -x.width), default=None)
        if first is None:
            return
        raise file.error(first.header_line, _lacking(options.field, "--field", first.header))
    wanted = {name.lower(): name for name in (options.field, options.id_field or "id")}
    layout.header = [wanted.get(name.lower(), name) for name in layout.header]
    yield from _from_values(
        file, partial(named_rows, file, for_texts(file, layout)), options, prefix
    )


def _lacking(name: str, flag: str, names: Any) -> str:
    return f"has no {quote(name)}. Set {flag} to one of: {quote(', '.join(names))}."


def _from_values(
    file: InputFile, values: Values, options: LabelOptions, prefix: str = ""
) -> Iterator[TextRecord | CorpusError]:
    @cache
    def has_numbered_ids() -> bool:
        ids = (
            _fields_of(value, options).get(options.id_field or "id")
            for _, value in _until_error(values())
        )
        return any(re.fullmatch(r"[\d.]+", str(own).strip()) for own in ids)

    first = [
        _fields_of(value, options) for _, value in islice(_until_error(values()), _LINES_SAMPLED)
    ]
    for name, flag in (options.field, "--field"), (options.id_field, "--id-field"):
        if name and any(first) and not any(name in fields for fields in first):
            raise CorpusError(f"{file.name}: {_lacking(name, flag, next(filter(None, first)))}")
    for place, value in values():
        fields = _fields_of(value, options)
        try:
            text, own_id = _text_and_id(value, fields, options, is_typed=file.unit == "row")
        except BadRecord as error:
            yield file.error(place, str(error))
            continue
        if own_id is None:
            unit, number = ("record", place[1]) if isinstance(place, tuple) else (file.unit, place)
            # A bare number must not pass for another record's id.
            own_id = f"{unit} {prefix}{number}" if prefix or has_numbered_ids() else number
        yield TextRecord(own_id, iter([text]))


def _until_error(values: Iterator[Any]) -> Iterator[Any]:
    with suppress(CorpusError):  # the error is raised again when the file is really read
        yield from values


def _fields_of(value: Any, options: LabelOptions) -> dict[str, Any]:
    match value:
        case str(text) | [str(text), list() | dict()]:
            return {options.field: text}
        case {"data": dict(data)}:  # a task of Label Studio
            return {**data, **value}
    return value if isinstance(value, dict) else {}


def _text_and_id(
    value: Any, fields: dict[str, Any], options: LabelOptions, is_typed: bool
) -> tuple[str, Id]:
    if isinstance(value, BadRecord):
        raise value
    if options.field not in fields:
        cause = _lacking(options.field, "--field", fields) if fields else "is not a JSON object."
        raise BadRecord(cause)
    text, own_id = fields[options.field], fields.get(options.id_field or "id")
    if (words := words_in(text)) is not None:
        text = " ".join(words)
    elif is_typed and not isinstance(text, dict | list | bytes):
        text = as_text(text)
    checked_string(text, f"its {quote(options.field)}")
    if own_id in (None, "") or own_id != own_id:
        return text, None
    is_plain = type(own_id) in (str, int) or (type(own_id) is float and isfinite(own_id))
    checked_string(str(own_id), "its id")
    return text, own_id if is_plain else json.dumps(own_id, default=str).strip('"')
