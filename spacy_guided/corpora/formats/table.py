"""Reading tables with one token a row, such as CoNLL column files, or with one record a row."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import quote
from ..containers.json_files import parse_single_value
from ..containers.literals import BadLiteral
from ..containers.rows import (
    PlainRows,
    TableLayout,
    TextOrSheet,
    cell_to_str,
    read_dict_rows,
    read_row_blocks,
    read_rows,
)
from ..diagnostics import BadRecord, LineError, Severity
from ..options import ANNOTATION_ROLES, DELIMITERS
from ..schemes import BLANK_LABELS, O_LABELS, is_span_label, split_label
from ..sentences import Sentence
from ..surface_text import TEXT_COMMENT, TextComment, apply_text_comment
from .cells import ColumnStats, SentenceBuilder
from .conllu import NEWDOC
from .field_keys import TEXT_KEYS, TOKEN_KEYS, norm_key

DOCSTART = re.compile(r'[ \t,;"]*-DOCSTART-(?![^ \t,;|"])', re.IGNORECASE)
LIST_START = re.compile(r"""\s*(\[\s*(\]$|[\[({"']|u['"]|-?\d+[\s,\]])|\{\s*["'])""")
METADATA_COMMENT = re.compile(r"(?i)#\s*(?:newdoc|newpar)\b(?!\t)|# +[\w.-]+ *=|#[\w.-]+ *=\S*$")
_MAX_SENTENCE_LENGTH = 2000
DELIMITER_NAMES = {character: name for name, character in DELIMITERS.items()}


class TableStats(NamedTuple):
    """What a first pass found in a table with one token a row.

    roles: What each column holds, such as "word" or "ent".
    id_columns: The indices of columns guessed to be ids, whose every cell must be a number.
    """

    roles: list[str]
    columns: list[ColumnStats]
    has_doc_markers: bool
    has_empty_lines: bool
    id_columns: list[int]


def rows_as_dicts(file: TextOrSheet, layout: TableLayout) -> Iterator[tuple[int, Any]]:
    """Yield (number, dict) for each table row, parsing any JSON, Python or numpy list cells."""
    for number, row in read_dict_rows(file, layout):
        try:
            if isinstance(row, dict):
                row = {name: _parse_cell(name, cell) for name, cell in row.items()}
        except BadLiteral as error:
            row = BadRecord(f"its list of tokens is broken: {error}.")
        yield number, row


def _parse_cell(name: str, cell: Any) -> Any:
    """Parse a table cell that holds a list or a dict. Prose that starts like one stays text."""
    if not isinstance(cell, str) or not LIST_START.match(cell):
        return cell if isinstance(cell, list | dict) else cell_to_str(cell)
    try:
        value = parse_single_value(cell.strip(), is_cell=True)
    except BadLiteral:
        if norm_key(name) in TOKEN_KEYS:
            raise
        return cell
    is_listed = isinstance(value, list) and value and all(isinstance(x, str | dict) for x in value)
    return cell if norm_key(name) in TEXT_KEYS and not is_listed else value


def read_table(file: TextOrSheet, layout: TableLayout, stats: TableStats) -> Iterator[Sentence]:
    """Read the sentences of a table with one token a row."""
    roles = stats.roles
    builder = SentenceBuilder(file, roles, stats.columns)
    starts_doc = stats.has_doc_markers or "doc" in roles
    cells: list[str] = []
    line_numbers: list[int] = []
    text = next_text = None
    for event in _iter_rows_and_breaks(file, layout, roles, stats):
        if isinstance(event, TextComment):
            next_text = event
            continue
        if isinstance(event, PlainRows):
            if not line_numbers:
                text, next_text = next_text, None
            n_rows = len(event.cells) // len(roles)
            line_numbers += range(event.first_line, event.first_line + n_rows)
            cells += event.cells
            continue
        if line_numbers:
            if len(line_numbers) > _MAX_SENTENCE_LENGTH:
                problem = f"Sentences of over {_MAX_SENTENCE_LENGTH:,} tokens (are breaks missing?)"
                file.warn(line_numbers[0], problem, severity=Severity.SUSPECT)
            if sentence := builder.build(split_columns(cells, len(roles)), line_numbers):
                sentence.starts_doc, starts_doc = starts_doc, False
                sentence = apply_text_comment(file, sentence, text) if text else sentence
                sentence.provenance = file.provenance(line_numbers[0])
                yield sentence
            cells, line_numbers = [], []
        starts_doc = starts_doc or event == "doc"
    builder.report()


def split_columns(cells: list[str], width: int) -> list[list[str]]:
    """Split a flat list of cells, in row order, into `width` columns."""
    return [cells[index::width] for index in range(width)]


def is_doc_marker(line: str, cells: list[str]) -> bool:
    """Whether a row starts a new document, as `-DOCSTART-` and `# newdoc` do."""
    is_newdoc = "#" in line and NEWDOC.match(line) and METADATA_COMMENT.match(line)
    return bool(is_newdoc) or ("-" in line and any(map(DOCSTART.match, cells[:3])))


def _iter_rows_and_breaks(
    file: TextOrSheet, layout: TableLayout, roles: list[str], stats: TableStats
) -> Iterator[PlainRows | TextComment | str]:
    """Yield a table's token rows and `# text` comments, with "sentence" or "doc" at each break."""
    keys = {role: roles.index(role) for role in ("doc", "sentence") if role in roles}
    current = dict.fromkeys(keys, "")
    columns, word = stats.columns, roles.index("word")
    # A row with no word is a space if tokens are single characters, or if the script has no
    # spaces and sentence breaks are shown in another way.
    are_characters = all(len(token) <= 1 for token in columns[word].counts)
    has_spaces = are_characters or (stats.has_empty_lines and columns[word].is_unspaced)
    has_spaces = has_spaces or "sentence" in keys
    in_sentence, last_id = False, ""
    # If a column marks the sentence breaks or numbers the words, rows must be read one by one.
    for row in (read_rows if keys or "id" in roles else read_row_blocks)(file, layout):
        if isinstance(row, PlainRows):
            in_sentence = True
            yield row
            continue
        number, line, cells = row
        if isinstance(cells, BadRecord):
            raise file.error(number, str(cells))
        is_space = line[:1].isspace() and line[0] != "\t" and word == 0 and any(cells)
        if is_space and len(cells) == layout.width - 1 and columns[word].is_unspaced:
            cells = ["", *cells]
        if not cells or cells == layout.header:  # Joined files repeat their header.
            if "sentence" not in keys:
                in_sentence = False
                yield "sentence"
        elif is_doc_marker(line, cells):
            in_sentence = False
            yield "doc"
        elif line[:1] == "#" and _is_comment(line, cells, layout, stats, in_sentence):
            if text := TEXT_COMMENT.match(line):
                yield TextComment(number, text[1])
            elif not METADATA_COMMENT.match(line):
                file.warn(number, "Comment lines skipped")
        elif len(cells) != layout.width:
            raise uneven_row_error(file, layout, number, line, len(cells))
        elif not (cells[word] or has_spaces or is_space or _has_label(cells, roles)):
            in_sentence = False
            yield "sentence"
        else:
            if layout.delimiter == "\t" and "\t" not in line and layout.width > 1:
                file.warn(number, "Lines split at spaces in a tab-separated file")
            elif number == 1 and len(cells) > 1 and not any(cells[1:]):
                file.warn(number, "Unlabelled first rows read as words, though perhaps titles")
            for role, index in keys.items():
                # Some tables name a sentence on its first row only.
                if cells[index] and cells[index] != current[role]:
                    current[role] = cells[index]
                    yield role
            for index in stats.id_columns:
                if cells[index] and not cells[index].isdigit():
                    cause = f"expected a number in column {index + 1}, found {quote(cells[index])}."
                    raise file.error(number, f"{cause} See --header-line and --columns.")
            if "id" in roles and not keys:
                word_id = cells[roles.index("id")]
                if word_id in ("0", "1") and last_id not in ("0", word_id):
                    yield "sentence"
                last_id = word_id
            in_sentence = True
            yield PlainRows(number, cells)
    yield "sentence"


def uneven_row_error(
    file: TextOrSheet, layout: TableLayout, number: int, line: str, width: int
) -> LineError:
    """The error, with advice, for a table row that has the wrong number of columns."""
    if width == 1:
        advice = "If it marks a sentence's end, replace it with an empty line."
    elif width > layout.width and is_span_label(line.split()[-1]):
        advice = "If it has nested labels, join them, as in B-ORG|B-LOC."
    else:
        advice = "Give every row the same columns, with _ in an empty one, or see --delimiter."
    columns = f"{layout.width} {DELIMITER_NAMES[layout.delimiter]}-separated columns"
    cause = f"expected {columns}, found {width} in {quote(line)}. {advice}"
    return file.error(number, f"{cause} The simplest row is 'Ada B-PER'.")


def _has_label(cells: list[str], roles: list[str]) -> bool:
    """Whether a row has a label other than O. If it has no word, that was lost or is whitespace."""
    labels = (cell for cell, role in zip(cells, roles, strict=True) if role in ANNOTATION_ROLES)
    return any(label not in O_LABELS | BLANK_LABELS for label in labels)


def _is_comment(
    line: str, cells: list[str], layout: TableLayout, stats: TableStats, in_sentence: bool
) -> bool:
    """Whether a line that starts with # is a comment, and not the word `#` or a hashtag."""
    if stats.roles[0] == "id":
        return True
    fits = len(cells) == layout.width and (layout.delimiter == " " or layout.delimiter in line)
    if METADATA_COMMENT.match(line):
        return layout.delimiter == " " or not fits
    if in_sentence or line[1:2] not in ("", " ", "\t", "#"):
        return False
    return not fits or any(
        role in ("ent", "chunk", "nested")
        and not (cell in column.counts or cell in O_LABELS | BLANK_LABELS or split_label(cell))
        for role, cell, column in zip(stats.roles, cells, stats.columns, strict=True)
    )
