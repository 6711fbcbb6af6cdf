"""Detecting a file's format, mainly from its content, and choosing the reader for it."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import islice, zip_longest
from statistics import fmean
from typing import Any

from ...errors import CorpusError
from ..containers.json_files import PYTHON_ASSIGNMENT, read_json_values
from ..containers.rows import TextOrSheet
from ..containers.sheets import Sheet
from ..containers.text_file import TextFile
from ..formats import markup, span_rows, webanno
from ..formats.brat import BRAT_SPAN_LINE, read_brat
from ..formats.conllu import declared_columns, looks_like_conllu, read_conllu
from ..formats.item_types import Items
from ..formats.items import read_items
from ..formats.records import Values, iter_records, parse_records
from ..formats.slash import is_ptb_markup, read_ptb_pos, read_slash
from ..formats.table import read_table, rows_as_dicts
from ..formats.texts import Tokenizer
from ..formats.trees import read_trees
from ..input_file import InputFile
from ..sentences import Sentence
from . import tables
from .columns import detect_conllu_options, find_separator, scan_slash_columns
from .duplicates import DuplicateTexts
from .fields import detect_fields
from .item_stats import scan_items
from .unsupported import check_content, explain_table_failure

Reader = Callable[[Tokenizer], Iterator[Sentence]]
_LINES_SAMPLED, _CHARACTERS_SAMPLED = 200, 2000
_FORMAT_BY_EXTENSION = {".conllu": "conllu", ".jsonl": "jsonl", ".ndjson": "jsonl", ".mrg": "mrg"}
_FORMAT_BY_EXTENSION |= {".ann": "brat"}
# An object's first key, or a list or pair whose first item is a list, a pair or a string.
_JSON_START = re.compile(
    r"""[\[(\s]*(\{\s*u?(["'])[^"']*\2\s*:|[\[(]\s*u?(["']).*\3\s*[,\]]\s*[\[{,])|\[\s*\]$|\{\s*\}$"""
)
_TREE_LEAF = re.compile(r"\([^\s()]+[ \t]+[^\s()]+\s*\)")


def detect_reader(file: TextOrSheet, duplicates: DuplicateTexts) -> Reader:
    """Detect a file's format and layout, and return a function that reads its sentences.

    The detected settings are stored in `file.options`, and reported as command-line flags.

    duplicates (DuplicateTexts): The deduplicator that all the corpus's files share.
    RETURNS (Reader): A function that takes a tokenizer and yields the file's sentences.
    """
    if isinstance(file, Sheet):
        reader = _table_reader(file, duplicates)
    else:
        reader = _text_file_reader(file, duplicates)
    file.diagnostics.note_detected("Read as", file.options.as_flags())
    return reader


def _text_file_reader(file: TextFile, duplicates: DuplicateTexts) -> Reader:
    """Choose the reader for a text file, by the format that was set or is detected."""
    name = file.options.format or _detect_format(file)
    if name in ("columns", "csv"):
        return _table_reader(file, duplicates)
    if file.options.roles and name not in ("conllu", "slash"):
        cause = f"--columns does not apply to the {name} format. See --format."
        raise CorpusError(f"{file.name}: {cause}")
    file.diagnostics.note_detected("Format", name)
    file.options = replace(file.options, format=name)
    match name:
        case "conllu":
            file.options = detect_conllu_options(file)
            return lambda _: read_conllu(file)
        case "slash":
            columns = scan_slash_columns(file)
            return lambda _: read_slash(file, columns)
        case "pos" | "mrg":
            return lambda _: (read_ptb_pos if name == "pos" else read_trees)(file)
        case "brat":
            return _items_reader(file, list(read_brat(file)).__iter__, duplicates)
        case "webanno":
            return _items_reader(file, partial(webanno.read_webanno, file), duplicates)
        case "lines":
            return records_reader(file, partial(_line_records, file), duplicates)
    return records_reader(file, partial(read_json_values, file), duplicates)


def records_reader(
    file: InputFile, values: Callable[[], Values], duplicates: DuplicateTexts
) -> Reader:
    """Detect the fields of JSON-like records, and return a function that reads their sentences.

    values (Callable[[], Values]): Returns the (place, value) pairs afresh, for each pass.
    """
    file.options, in_tokens = detect_fields(file, iter_records(values(), file.options))
    return _items_reader(file, lambda: parse_records(values(), file.options), duplicates, in_tokens)


def _items_reader(
    file: InputFile, items: Callable[[], Items], duplicates: DuplicateTexts, in_tokens: bool = False
) -> Reader:
    """Scan a file's parsed records once, and return a function that reads them as sentences.

    items (Callable[[], Items]): Returns the parsed records afresh, for each pass.
    in_tokens (bool): Whether the spans' offsets count tokens.
    """
    stats = scan_items(file, items(), in_tokens, duplicates)
    return lambda tokenizer: read_items(file, items(), stats, tokenizer)


def _line_records(file: TextFile) -> Values:
    """Yield a record for each line: its text, or its labels with the companion file's tokens."""
    has_token_file = file.source.companion
    texts = file.companion() if has_token_file else file
    lines = zip_longest(texts.lines_with_ends(), file.lines_with_ends())
    for number, (text, labels) in enumerate(lines, start=1):
        if text is None or labels is None:
            if (text or labels)[1].strip():
                raise file.error(number, f"it and {texts.name} differ in their numbers of lines.")
        elif "\0" in text[1] + labels[1]:
            yield number, file.decoding_error
        elif has_token_file and (text[1].strip() or labels[1].strip()):
            yield number, {"tokens": text[1].split(), "labels": labels[1].split()}
        elif text[1].strip():
            yield number, {"text": text[1].strip()}


def _table_reader(file: TextOrSheet, duplicates: DuplicateTexts) -> Reader:
    """Choose the reader for a table, which may have a span, a record or a token in each row."""
    if layout := span_rows.detect_span_sheet(file):
        items = list(span_rows.read_span_sheet(file, layout))
        return _items_reader(file, items.__iter__, duplicates)
    if layout := tables.detect_record_layout(file):
        file.note_text_format("Format", "csv, one record a row")
        return records_reader(file, partial(rows_as_dicts, file, layout), duplicates)
    is_guessed = isinstance(file, TextFile) and not file.options.format and not file.options.roles
    layout = tables.detect_token_layout(file)

    def explain_errors(work: Callable[[], Any]) -> Iterator[Any]:
        """Yield from `work()`. If that fails because the file is not a table, say so instead."""
        try:
            yield from work()
        except CorpusError:
            if is_guessed and isinstance(file, TextFile) and not layout.header:
                explain_table_failure(file.name, _sample_lines(file))
            raise

    (stats,) = explain_errors(lambda: [tables.scan_token_table(file, layout)])
    return lambda _: explain_errors(partial(read_table, file, layout, stats))


def _sample_lines(file: TextFile) -> list[str]:
    """A sample of the file's first lines, stripped, without blank lines and comments."""
    if len(start := file.read_head()) > _CHARACTERS_SAMPLED and "\n" not in start:
        return [start.strip()[:_CHARACTERS_SAMPLED]]  # reading it all might exceed the line limit
    stripped = (line.strip()[:_CHARACTERS_SAMPLED] for _, line in file.lines_with_ends())
    content = (line for line in stripped if line and not line.startswith(("# ", "*x*")))
    return list(islice(content, _LINES_SAMPLED))


def _detect_format(file: TextFile) -> str:
    """Detect a text file's format from its extension or first lines. Returns a `--format` name."""
    suffix = file.source.path.suffix
    if suffix in _FORMAT_BY_EXTENSION:
        return _FORMAT_BY_EXTENSION[suffix]
    if file.source.companion:
        return "lines"
    lines = _sample_lines(file)
    if not lines:
        return "columns"
    check_content(file.name, lines)
    if lines[0].startswith(webanno.SIGNATURE):
        return "webanno"
    if BRAT_SPAN_LINE.match(lines[0]):
        return "brat"
    is_named_json = suffix == ".json" and lines[0][0] in "[{"
    if is_named_json or PYTHON_ASSIGNMENT.match(lines[0]) or _JSON_START.match("".join(lines[:6])):
        return "json"
    if lines[0].startswith("(") and fmean(bool(_TREE_LEAF.search(x)) for x in lines) > 0.3:
        return "mrg"
    if fmean(map(looks_like_conllu, lines)) > 0.5 or declared_columns(file)[:1] == ["ID"]:
        return "conllu"
    is_prose = fmean(" " in line or not line.isascii() for line in lines) > 0.5
    if file.options.markup or (is_prose and fmean(map(markup.has_markup, lines)) >= 0.2):
        return "csv" if tables.detect_record_layout(file) else "lines"
    items = [item for line in lines for item in line.partition(" <=> ")[0].split()]
    words = [item for item in items if not is_ptb_markup(item)]
    separator = find_separator(words)
    # With one item a line, pipes divide the columns of a table.
    has_pipes = separator == "|" and len(items) <= 2 * len(lines)
    if separator and not has_pipes and not _are_csv_rows(lines, separator):
        return "pos" if len(words) < len(items) and separator == "/" else "slash"
    return "columns"


def _are_csv_rows(lines: list[str], separator: str) -> bool:
    """Whether lines that resemble `word_TAG` or `word:TAG` are CSV rows with B_PER or ids."""
    has_delimiter = any(all(delimiter in line for line in lines) for delimiter in ",;")
    return separator in "_:" and has_delimiter and not any(" " in line for line in lines)
