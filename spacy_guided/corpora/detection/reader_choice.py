"""Choosing the reader for a file, and filling in its options. Content decides, not its name."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from statistics import fmean
from typing import Any

from ...errors import CorpusError
from ..containers.json_files import ASSIGNMENT, json_values
from ..containers.rows import Container
from ..containers.sheets import Sheet
from ..containers.text_file import TextFile
from ..formats import markup, span_rows, webanno
from ..formats.brat import ANNOTATION_LINE, brat_items
from ..formats.conllu import declared_columns, looks_like_conllu, read_conllu
from ..formats.item_types import Items
from ..formats.items import read_items
from ..formats.records import items_of, records_of
from ..formats.slash import is_pos_markup, read_pos, read_slash
from ..formats.table import read_table, row_values
from ..formats.texts import Tokenizer
from ..formats.trees import read_trees
from ..input_file import InputFile
from ..sentences import Sentence
from . import tables
from .columns import conllu_options, find_separator, slash_columns
from .duplicates import DuplicateTexts
from .fields import detect_fields
from .item_stats import survey_items
from .unsupported import check_content, check_failed_table

Reader = Callable[[Tokenizer], Iterator[Sentence]]
_LINES_SAMPLED = 200
_CHARACTERS_SAMPLED = 2000
_BY_EXTENSION = {".conllu": "conllu", ".jsonl": "jsonl", ".ndjson": "jsonl", ".mrg": "mrg"}
_BY_EXTENSION |= {".ann": "brat"}
# An object's first key, or a list or pair whose first item is a list, a pair or a string.
_JSON_START = re.compile(
    r"""[\[(\s]*(\{\s*u?(["'])[^"']*\2\s*:|[\[(]\s*u?(["']).*\3\s*[,\]]\s*[\[{,])|\[\s*\]$|\{\s*\}$"""
)
_TREE_LEAF = re.compile(r"\([^\s()]+[ \t]+[^\s()]+\s*\)")


def detect(file: Container, tasks: DuplicateTexts) -> Reader:
    """The reader for a file. Its guesses are stored in `file.options` and reported as flags."""
    reader = _table(file, tasks) if isinstance(file, Sheet) else _text_file(file, tasks)
    file.diagnostics.found("Read as", file.options.as_flags())
    return reader


def _text_file(file: TextFile, tasks: DuplicateTexts) -> Reader:
    name = file.options.format or _detect_format(file)
    if name in ("columns", "csv"):
        return _table(file, tasks)
    if file.options.roles and name not in ("conllu", "slash"):
        cause = f"--columns does not apply to the {name} format. See --format."
        raise CorpusError(f"{file.name}: {cause}")
    file.diagnostics.found("Format", name)
    file.options = replace(file.options, format=name)
    match name:
        case "conllu":
            file.options = conllu_options(file)
            return lambda _: read_conllu(file)
        case "slash":
            columns = slash_columns(file)
            return lambda _: read_slash(file, columns)
        case "pos" | "mrg":
            return lambda _: (read_pos if name == "pos" else read_trees)(file)
        case "brat":
            return of_items(file, list(brat_items(file)).__iter__, tasks)
        case "webanno":
            return of_items(file, partial(webanno.webanno_items, file), tasks)
        case "lines":
            return of_values(file, partial(_line_values, file), tasks)
    return of_values(file, partial(json_values, file), tasks)


def of_values(
    file: InputFile, values: Callable[[], Iterable[Any]], tasks: DuplicateTexts
) -> Reader:
    file.options, counts_tokens = detect_fields(file, records_of(values(), file.options))

    def items() -> Items:
        return items_of(records_of(values(), file.options), file.options)

    return of_items(file, items, tasks, counts_tokens)


def of_items(
    file: InputFile, items: Callable[[], Items], tasks: DuplicateTexts, counts_tokens: bool = False
) -> Reader:
    survey = survey_items(file, items(), counts_tokens, tasks)
    return lambda tokenizer: read_items(file, items(), survey, tokenizer)


def _line_values(file: TextFile) -> Iterator[tuple[int, Any]]:
    """A record for each line: a text, or the companion file's tokens with this file's labels."""
    words = file.source.companion
    texts = file.companion() if words else file
    lines = zip_longest(texts.lines_with_ends(), file.lines_with_ends())
    for number, (text, labels) in enumerate(lines, start=1):
        if text is None or labels is None:
            if (text or labels)[1].strip():
                raise file.error(number, f"it and {texts.name} differ in their numbers of lines.")
        elif "\0" in text[1] + labels[1]:
            yield number, file.bad_bytes
        elif words and (text[1].strip() or labels[1].strip()):
            yield number, {"tokens": text[1].split(), "labels": labels[1].split()}
        elif text[1].strip():
            yield number, {"text": text[1].strip()}


def _table(file: Container, tasks: DuplicateTexts) -> Reader:
    if layout := span_rows.layout_of(file):
        return of_items(file, list(span_rows.items_of(file, layout)).__iter__, tasks)
    if layout := tables.layout_of_records(file):
        file.describe("Format", "csv, one record a row")
        return of_values(file, partial(row_values, file, layout), tasks)
    is_open = isinstance(file, TextFile) and not file.options.format and not file.options.roles
    layout = tables.layout_of_tokens(file)

    def explained(work: Callable[[], Any]) -> Iterator[Any]:
        """Run `work`. If it fails because the file is no table at all, report that instead."""
        try:
            yield from work()
        except CorpusError:
            if is_open and isinstance(file, TextFile) and not layout.header:
                check_failed_table(file.name, first_lines(file))
            raise

    (survey,) = explained(lambda: [tables.survey_tokens(file, layout)])
    return lambda _: explained(partial(read_table, file, layout, survey))


def first_lines(file: TextFile) -> list[str]:
    """A sample of the file's first lines, stripped, without blank lines and comments."""
    if len(start := file.start()) > _CHARACTERS_SAMPLED and "\n" not in start:
        return [start.strip()[:_CHARACTERS_SAMPLED]]  # reading it all might exceed the line limit
    stripped = (line.strip()[:_CHARACTERS_SAMPLED] for _, line in file.lines_with_ends())
    content = (line for line in stripped if line and not line.startswith(("# ", "*x*")))
    return list(islice(content, _LINES_SAMPLED))


def _detect_format(file: TextFile) -> str:
    suffix = file.source.path.suffix
    if suffix in _BY_EXTENSION:
        return _BY_EXTENSION[suffix]
    if file.source.companion:
        return "lines"
    lines = first_lines(file)
    if not lines:
        return "columns"
    check_content(file.name, lines)
    if lines[0].startswith(webanno.SIGNATURE):
        return "webanno"
    if ANNOTATION_LINE.match(lines[0]):
        return "brat"
    is_named_json = suffix == ".json" and lines[0][0] in "[{"
    if is_named_json or ASSIGNMENT.match(lines[0]) or _JSON_START.match("".join(lines[:6])):
        return "json"
    if lines[0].startswith("(") and fmean(bool(_TREE_LEAF.search(x)) for x in lines) > 0.3:
        return "mrg"
    if fmean(map(looks_like_conllu, lines)) > 0.5 or declared_columns(file)[:1] == ["ID"]:
        return "conllu"
    if file.options.markup or (
        fmean(map(markup.has_markup, lines)) >= 0.2
        and fmean(" " in x or not x.isascii() for x in lines) > 0.5
    ):
        return "csv" if tables.layout_of_records(file) else "lines"
    items = [item for line in lines for item in line.partition(" <=> ")[0].split()]
    words = [item for item in items if not is_pos_markup(item)]
    separator = find_separator(words)
    # With one item a line, bars divide the columns of a table.
    has_bars = separator == "|" and len(items) <= 2 * len(lines)
    if separator and not has_bars and not _is_table(lines, separator):
        return "pos" if len(words) < len(items) and separator == "/" else "slash"
    return "columns"


def _is_table(lines: list[str], separator: str) -> bool:
    """Whether the lines are CSV rows whose "_" or ":" comes from labels like B_PER, or from ids."""
    return (
        separator in "_:"
        and any(all(x in line for line in lines) for x in ",;")
        and not any(" " in line for line in lines)
    )
