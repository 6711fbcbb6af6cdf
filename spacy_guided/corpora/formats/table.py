"""Tables with one token a row, such as CoNLL's column files, and those with one record a row."""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...errors import quote
from ..containers.json_files import parse_whole
from ..containers.literals import BadLiteral
from ..containers.rows import (
    Container,
    PlainRows,
    TableLayout,
    as_text,
    named_rows,
    read_rows,
    read_runs,
)
from ..diagnostics import BadRecord, LineError, Severity
from ..options import ANNOTATION_ROLES, DELIMITERS
from ..schemes import BLANKS, OUTSIDE, is_span_label, split_label
from ..sentences import Sentence
from ..surface_text import TEXT_COMMENT, TextComment, with_own_text
from .cells import ColumnStats, SentenceMaker
from .conllu import NEWDOC
from .records import TEXT_KEYS, key_of

TOKEN_KEYS = ("word", "words", "token", "tokens", "form")
DOCSTART = re.compile(r'[ \t,;"]*-DOCSTART-(?![^ \t,;|"])', re.IGNORECASE)
LIST_START = re.compile(r"""\s*(\[\s*(\]$|[\[({"']|u['"]|-?\d+[\s,\]])|\{\s*["'])""")
METADATA = re.compile(r"#\s*(?:newdoc|newpar)\b(?!\t)|# +[\w.-]+ *=|#[\w.-]+ *=\S*$", re.IGNORECASE)
_SUSPICIOUS_LENGTH = 2000
DELIMITER_NAMES = {character: name for name, character in DELIMITERS.items()}


class TokenSurvey(NamedTuple):
    columns: list[ColumnStats]
    marks_docs: bool
    has_empty_lines: bool
    numbered: list[int]  # columns guessed to be ids, whose every cell must be a number


def row_values(file: Container, layout: TableLayout) -> Iterator[tuple[int, Any]]:
    """Each row as a record. A cell may hold a list, as JSON, Python or numpy writes it."""
    for number, row in named_rows(file, layout):
        try:
            record = {x: _value(x, y) for x, y in row.items()} if isinstance(row, dict) else row
        except BadLiteral as error:
            record = BadRecord(f"its list of tokens is broken: {error}.")
        yield number, record


def _value(name: str, cell: Any) -> Any:
    """A cell's value, parsed if it is a list. A text that only starts like a list stays a text."""
    if not isinstance(cell, str) or not LIST_START.match(cell):
        return cell if isinstance(cell, list | dict) else as_text(cell)
    try:
        value = parse_whole(cell.strip(), is_cell=True)
    except BadLiteral:
        if key_of(name) in TOKEN_KEYS:
            raise
        return cell
    is_listed = isinstance(value, list) and value and all(isinstance(x, str | dict) for x in value)
    return cell if key_of(name) in TEXT_KEYS and not is_listed else value


def read_table(file: Container, layout: TableLayout, survey: TokenSurvey) -> Iterator[Sentence]:
    roles = file.options.roles or []
    maker = SentenceMaker(file, roles, survey.columns)
    starts_doc = survey.marks_docs or "doc" in roles
    cells: list[str] = []
    line_numbers: list[int] = []
    text = next_text = None
    for event in _events(file, layout, roles, survey):
        if isinstance(event, TextComment):
            next_text = event
            continue
        if isinstance(event, PlainRows):
            if not line_numbers:
                text, next_text = next_text, None
            line_numbers += range(
                event.first_line, event.first_line + len(event.cells) // len(roles)
            )
            cells += event.cells
            continue
        if line_numbers:
            if len(line_numbers) > _SUSPICIOUS_LENGTH:
                problem = f"Sentences of over {_SUSPICIOUS_LENGTH:,} tokens (are breaks missing?)"
                file.warn(line_numbers[0], problem, harm=Severity.DOUBT)
            if sentence := maker.make(by_column(cells, len(roles)), line_numbers):
                sentence.starts_doc, starts_doc = starts_doc, False
                sentence = with_own_text(file, sentence, text) if text else sentence
                sentence.provenance = file.provenance(line_numbers[0])
                yield sentence
            cells, line_numbers = [], []
        starts_doc = starts_doc or event == "doc"
    maker.report()


def by_column(cells: list[str], width: int) -> list[list[str]]:
    return [cells[index::width] for index in range(width)]


def is_doc_mark(line: str, cells: list[str]) -> bool:
    return bool("#" in line and NEWDOC.match(line) and METADATA.match(line)) or (
        "-" in line and any(map(DOCSTART.match, cells[:3]))
    )


def _events(
    file: Container, layout: TableLayout, roles: list[str], survey: TokenSurvey
) -> Iterator[PlainRows | TextComment | str]:
    """The tokens, each `# text`, and "sentence" or "doc" at each break."""
    keys = {role: roles.index(role) for role in ("doc", "sentence") if role in roles}
    current = dict.fromkeys(keys, "")
    columns, word = survey.columns, roles.index("word")
    # Among single characters, a row with no word is a space.
    are_characters = all(len(own) <= 1 for own in columns[word].counts)
    # So it is in a script without spaces, if sentences end in another way.
    has_spaces = are_characters or (survey.has_empty_lines and columns[word].is_unspaced)
    has_spaces = has_spaces or "sentence" in keys
    in_sentence, last_id = False, ""
    # If a column marks the sentence breaks or numbers the words, rows must be read one by one.
    for row in (read_rows if keys or "id" in roles else read_runs)(file, layout):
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
        elif is_doc_mark(line, cells):
            in_sentence = False
            yield "doc"
        elif line[:1] == "#" and _is_comment(line, cells, layout, roles, columns, in_sentence):
            if text := TEXT_COMMENT.match(line):
                yield TextComment(number, text[1])
            elif not METADATA.match(line):
                file.warn(number, "Comment lines skipped")
        elif len(cells) != layout.width:
            raise uneven_row(file, layout, number, line, len(cells))
        elif not (cells[word] or has_spaces or is_space or _goes_on(cells, roles)):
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
            for index in survey.numbered:
                if cells[index] and not cells[index].isdigit():
                    raise file.error(
                        number,
                        f"expected a number in column {index + 1}, found {quote(cells[index])}. "
                        "See --header-line and --columns.",
                    )
            if "id" in roles and not keys:
                word_id = cells[roles.index("id")]
                if word_id in ("0", "1") and last_id not in ("0", word_id):
                    yield "sentence"
                last_id = word_id
            in_sentence = True
            yield PlainRows(number, cells)
    yield "sentence"


def uneven_row(
    file: Container, layout: TableLayout, number: int, line: str, width: int
) -> LineError:
    if width == 1:
        advice = "If it marks a sentence's end, replace it with an empty line."
    elif width > layout.width and is_span_label(line.split()[-1]):
        advice = "If it has nested labels, join them, as in B-ORG|B-LOC."
    else:
        advice = "Give every row the same columns, with _ in an empty one, or see --delimiter."
    columns = f"{layout.width} {DELIMITER_NAMES[layout.delimiter]}-separated columns"
    cause = f"expected {columns}, found {width} in {quote(line)}. {advice}"
    return file.error(number, f"{cause} The simplest row is 'Ada B-PER'.")


def _goes_on(cells: list[str], roles: list[str]) -> bool:
    """Whether a row with no word is labelled, so that its word was lost or is whitespace."""
    labels = (cell for cell, role in zip(cells, roles, strict=True) if role in ANNOTATION_ROLES)
    return any(label not in OUTSIDE | BLANKS for label in labels)


def _is_comment(
    line: str,
    cells: list[str],
    layout: TableLayout,
    roles: list[str],
    columns: list[ColumnStats],
    in_sentence: bool,
) -> bool:
    """Whether a line that starts with # is a comment, and not the word `#` or a hashtag."""
    if roles[0] == "id":
        return True
    fits = len(cells) == layout.width and (layout.delimiter == " " or layout.delimiter in line)
    if METADATA.match(line):
        return layout.delimiter == " " or not fits
    if in_sentence or line[1:2] not in ("", " ", "\t", "#"):
        return False
    return not fits or any(
        role in ("ent", "chunk", "nested")
        and not (cell in column.counts or cell in OUTSIDE | BLANKS or split_label(cell))
        for role, cell, column in zip(roles, cells, columns, strict=True)
    )
