"""Choosing the reader for a file. Content decides, because extensions are used loosely."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from ...errors import CorpusError
from ..options import DELIMITERS
from ..records.json_files import ASSIGNMENT, json_values
from ..records.reading import items_of, read_items
from ..records.rows import find_row_layout, row_values
from ..records.texts import Tokenizer
from ..sentences import Sentence
from ..text_file import TextFile
from . import webanno
from .brat import ANNOTATION_LINE, brat_items
from .conllu import declared_columns, looks_like_conllu, read_conllu
from .slash import find_separator, is_pos_markup, read_pos, read_slash
from .table import read_table
from .trees import read_trees
from .unreadable import check_content, check_failed_table

_LINES_SAMPLED = 200
_CHARACTERS_SAMPLED = 2000
_BY_EXTENSION = {".conllu": "conllu", ".jsonl": "jsonl", ".ndjson": "jsonl", ".mrg": "mrg"}
_BY_EXTENSION |= {".ann": "brat"}
# An object's first key, or a list or pair whose first item is a list, a pair or a string.
_JSON_START = re.compile(
    r"""[\[(\s]*(\{\s*u?(["'])[^"']*\2\s*:|[\[(]\s*u?(["']).*\3\s*[,\]]\s*[\[{,])|\[\s*\]$|\{\s*\}$"""
)
_TREE_LEAF = re.compile(r"\([^\s()]+[ \t]+[^\s()]+\s*\)")
_READERS = {"conllu": read_conllu, "slash": read_slash, "pos": read_pos, "mrg": read_trees}


def read_text_file(file: TextFile, tokenizer: Tokenizer) -> Iterator[Sentence]:
    name = "csv" if file.unit == "row" else file.options.format or _detect_format(file)
    if name in ("columns", "csv"):
        return _read_table(file, tokenizer)
    if file.options.roles and name != "conllu":
        raise CorpusError(
            f"{file.name}: --columns does not apply to the {name} format. See --format."
        )
    file.findings.found("Format", name)
    if name in _READERS:
        return _READERS[name](file)
    if name == "brat":
        return read_items(file, list(brat_items(file)).__iter__, tokenizer)
    if name == "webanno":
        return read_items(file, lambda: webanno.webanno_items(file), tokenizer)
    return read_items(file, lambda: items_of(json_values(file)), tokenizer)


def _read_table(file: TextFile, tokenizer: Tokenizer) -> Iterator[Sentence]:
    options = file.options
    delimiters = DELIMITERS[options.delimiter] if options.delimiter else "\t,;|"
    may_hold_records = not options.roles and options.format != "columns"
    if may_hold_records and (layout := find_row_layout(file, delimiters)):
        file.describe("Format", "csv, one record a row")
        yield from read_items(file, lambda: items_of(row_values(file, layout)), tokenizer)
        return
    try:
        yield from read_table(file)
    except CorpusError:
        if not options.format and not options.roles:
            check_failed_table(file.name, _first_lines(file))
        raise


def _first_lines(file: TextFile) -> list[str]:
    """Without blank lines and comments."""
    if len(start := next(file.blocks(), "")) > _CHARACTERS_SAMPLED and "\n" not in start:
        return [start.strip()[:_CHARACTERS_SAMPLED]]  # the line may be longer than a line may be
    stripped = (line.strip()[:_CHARACTERS_SAMPLED] for _, line in file.lines())
    content = (line for line in stripped if line and not line.startswith(("# ", "*x*")))
    return list(islice(content, _LINES_SAMPLED))


def _detect_format(file: TextFile) -> str:
    suffix = file.source.path.suffix
    if suffix in _BY_EXTENSION:
        return _BY_EXTENSION[suffix]
    lines = _first_lines(file)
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
    if lines[0].startswith("(") and _share(bool(_TREE_LEAF.search(x)) for x in lines) > 0.3:
        return "mrg"
    if _share(map(looks_like_conllu, lines)) > 0.5 or declared_columns(file)[:1] == ["ID"]:
        return "conllu"
    items = [item for line in lines for item in line.split()]
    words = [item for item in items if not is_pos_markup(item)]
    separator = find_separator(words)
    # With one item a line, bars divide the columns of a table.
    has_bars = separator == "|" and len(items) <= 2 * len(lines)
    if separator and not has_bars and not _is_table(lines, separator):
        return "pos" if len(words) < len(items) and separator == "/" else "slash"
    return "columns"


def _is_table(lines: list[str], separator: str) -> bool:
    """Labels such as B_PER, and sentence ids, put underscores in the rows of a CSV file."""
    return (
        separator == "_"
        and any(all(x in line for line in lines) for x in ",;")
        and not any(" " in line for line in lines)
    )


def _share(tests: Iterable[bool]) -> float:
    results = list(tests)
    return sum(results) / max(len(results), 1)
