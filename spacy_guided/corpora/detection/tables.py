"""How a table is laid out: its delimiter, header and quoting, and what each row holds."""

import re
from collections import Counter
from dataclasses import replace
from itertools import groupby, islice
from typing import Any

from ...errors import CorpusError
from ..containers.rows import (
    QUOTED_CELL,
    WORD,
    Container,
    PlainRows,
    TableLayout,
    for_texts,
    possible_headers,
    read_runs,
    trial_split,
)
from ..containers.sheets import Sheet
from ..containers.text_file import TextFile
from ..diagnostics import BadRecord, LineError, Severity
from ..formats.cells import ColumnStats
from ..formats.conllu import declared_columns
from ..formats.markup import has_markup
from ..formats.records import TEXT_KEYS, WORD_KEYS, key_of
from ..formats.table import (
    DELIMITER_NAMES,
    DOCSTART,
    LIST_START,
    METADATA,
    TOKEN_KEYS,
    TokenSurvey,
    by_column,
    is_doc_mark,
    row_values,
    uneven_row,
)
from ..label_numbers import are_numbers
from ..options import DELIMITERS
from ..schemes import OUTSIDE, is_span_label, outside_labels, split_label
from .roles import guess_roles, is_header, name_numbers

MAX_COLUMNS = 1000
_LINES_SAMPLED, _ROWS_SAMPLED, _ROWS_PER_BATCH = 500, 50, 2000
_FEWEST_WORDS = 3
_BARE_GAP = re.compile(r"[^ \t,;|] +[^ \t,;|]")  # Unlike the space in `Oslo, B-LOC`.


def _delimiters(file: Container, usual: str) -> str:
    return DELIMITERS.get(file.options.delimiter or "", usual)


def _note(file: Container, layout: TableLayout, format: str | None) -> None:
    found: Any = {"header_line": layout.header_line}
    if isinstance(file, TextFile):
        quotes = None if layout.quoted is None else "csv" if layout.quoted else "bare"
        found |= {
            "format": format,
            "delimiter": DELIMITER_NAMES.get(layout.delimiter),
            "quotes": quotes,
        }
    if not file.has_names:
        file.options = replace(file.options, **found)


def layout_of_records(file: Container) -> TableLayout | None:
    """The layout of a table with a whole text or sentence in each row, or None for other tables."""
    given, trial = file.options, file.muted()
    if given.roles or given.format == "columns":
        return None
    by_line = groupby(possible_headers(file, _delimiters(file, "\t,;|")), lambda x: x.header_line)
    rows = [max(own, key=lambda layout: layout.width) for _, own in by_line]
    if given.header_line or file.has_names:
        layouts = rows[-1:]
    else:
        headers = [x for x in rows if x.width > 1 and all(map(_is_name, x.header or ()))]
        named = [x for x in headers if any(key_of(y) in WORD_KEYS for y in x.header or ())]
        layouts = named[:1] or headers[:2]
        layouts = layouts * (given.header_line is None) + _without_header(file) * (
            not named or given.header_line == 0
        )
    for layout in layouts:
        sample = islice(
            row_values(trial, replace(layout, of_texts=True, quoted=True)), _ROWS_SAMPLED
        )
        if given.text_field or given.spans_field or _are_records([row for _, row in sample]):
            _note(file, layout := for_texts(file, layout), "csv")
            return layout
    return None


def _without_header(file: Container) -> list[TableLayout]:
    """Candidate layouts for a table with no header, whose columns are named 1, 2 and so on."""
    unheaded = file.muted()
    unheaded.options = replace(file.options, header_line=1)
    firsts = possible_headers(unheaded, _delimiters(file, "\t,;|"))
    return [
        TableLayout(x.delimiter, x.width, [str(number + 1) for number in range(x.width)])
        for x in firsts
        if x.width > 1
    ]


def _is_name(cell: str) -> bool:
    words = cell.split()
    are_labels = len(words) > 1 and all(map(is_span_label, words))
    return (
        len(words) <= 5 and not are_labels and not LIST_START.match(cell) and not has_markup(cell)
    )


def _are_records(rows: list[Any]) -> bool:
    """Whether the rows hold whole texts. A few spans suffice, as the first may be unlabelled."""
    records = [row for row in rows if isinstance(row, dict) and _is_record(row)]
    cells = [cell for row in records for cell in row.values()]
    has_spans = any(isinstance(x, list) and x and isinstance(x[0], dict | list) for x in cells)
    n_marked = sum(isinstance(cell, str) and has_markup(cell) for cell in cells)
    n_sound = sum(isinstance(row, dict) for row in rows)
    return (
        2 * len(records) > len(rows)
        or has_spans
        or (5 * n_marked >= len(rows) > 0 and n_sound > 0.8 * len(rows))
    )


def _is_record(row: dict[str, Any]) -> bool:
    """Whether a row holds a whole text, and not one token with its sentence quoted beside it."""
    words = (cell for name, cell in row.items() if key_of(name) in TOKEN_KEYS)
    if any(isinstance(cell, str) and " " not in cell for cell in words):
        return False
    if any(isinstance(cell, list | dict) for cell in row.values()):
        return True
    if any(map(has_markup, row.values())):
        return True
    long = {name: cell for name, cell in row.items() if len(cell.split()) >= _FEWEST_WORDS}
    has_labels = any(2 * sum(map(is_span_label, x.split())) > len(x.split()) for x in long.values())
    has_twins = len({len(cell.split()) for cell in long.values()}) < len(long)
    return has_labels or has_twins or any(key_of(x) in TEXT_KEYS for x in long)


def layout_of_tokens(file: Container) -> TableLayout:
    options, delimiters = file.options, _delimiters(file, "".join(DELIMITERS.values()))
    layout = _from_header(file, delimiters)
    if isinstance(file, Sheet):
        widths = (x.width for x in possible_headers(file.muted(), ""))
        first = (len(row) for _, row in islice(file.rows(), _LINES_SAMPLED))
        layout = layout or TableLayout(
            "\t", max(widths, default=0) or max(first, default=1), quoted=True
        )
    else:
        layout = layout or _from_rows(file, delimiters)
    if layout.width > MAX_COLUMNS:
        raise file.error(
            layout.header_line or 1, f"has more than {MAX_COLUMNS:,} columns. See --format."
        )
    if options.roles and layout.header and len(options.roles) != layout.width:
        raise file.error(
            layout.header_line,
            f"the header has {layout.width} columns, but --columns names {len(options.roles)}.",
        )
    if options.roles:
        layout.width = len(options.roles)
    if options.quotes:
        layout.quoted = options.quotes == "csv"
    elif isinstance(file, TextFile) and layout.delimiter != " " and options.format != "columns":
        layout.quoted = _is_quoted(file, layout)
    return layout


def _from_header(file: Container, delimiters: str) -> TableLayout | None:
    wanted, title = file.options.header_line, 0
    for layout in possible_headers(file, delimiters):
        number, names = layout.header_line, layout.header or []
        has_title = title not in (0, number)
        title = title or number
        is_found = is_header(names) if wanted is None else number == wanted and len(names) > 1
        # A space-delimited "header" may well be a comment, or a title that mentions words and tags.
        is_doubtful = (
            wanted is None and layout.delimiter == " " and (has_title or names[0][0:1] == "#")
        )
        if (is_found and not is_doubtful) or file.has_names:
            if has_title:
                file.warn(title, "Titles above a header, skipped")
            return layout
    if wanted:
        raise file.error(wanted, "--header-line points here, but this is no row of column names.")
    return None


def _from_rows(file: TextFile, delimiters: str) -> TableLayout:
    content = (line for _, line in file.lines() if line.strip() and not DOCSTART.match(line))
    lines = list(islice(content, _LINES_SAMPLED))
    lines = [line for line in lines if not line.startswith(("# ", "##"))] or lines
    layouts: dict[str, TableLayout] = {}
    support: dict[str, int] = {}
    # On a tie, white space wins: tags such as NN|Sing put other delimiters on every line.
    for delimiter in sorted(delimiters, key=lambda delimiter: not delimiter.isspace()):
        rows = [trial_split(line, delimiter) for line in lines]
        if delimiter == "\t":
            rows = _without_padding(rows)
        if widths := Counter(len(row) for row in rows if len(row) > 1):
            layouts[delimiter] = TableLayout(delimiter, widths.most_common(1)[0][0])
            support[delimiter] = sum(_holds(line, delimiter) for line in lines)
    if not layouts:
        return TableLayout(delimiters[0], 1)
    best = layouts[max(support, key=support.__getitem__)]
    # Where every line mixes tabs and spaces alike, the spaces are no part of a word.
    if best.delimiter == "\t" and " " in layouts and len(lines) > 2:
        width = layouts[" "].width
        if width > best.width and all(len(WORD.findall(line)) == width for line in lines):
            return layouts[" "]
    return best


def _holds(line: str, delimiter: str) -> bool:
    if delimiter == " ":
        return bool(_BARE_GAP.search(line))
    return delimiter in line


def _without_padding(rows: list[list[str]]) -> list[list[str]]:
    filled = [[cell for cell in row if cell] for row in rows]
    return filled if len({len(row) for row in filled}) == 1 else rows


def _is_quoted(file: TextFile, layout: TableLayout) -> bool | None:
    """True if quotation marks are as in CSV, False if bare, None if the file does not show."""
    expected = layout.delimiter != "\t" or file.options.format == "csv"
    quoted = expected
    for _, line in islice(file.lines(), layout.header_line, None):
        if '"' not in line or line.startswith("# "):
            continue
        cells = layout.cells(line)
        if len(cells) != layout.width:
            continue
        for cell in cells:
            if cell.startswith('"') and QUOTED_CELL.fullmatch(cell):
                quoted = quoted or cell in ('""""', '","', '"O"') or cell is cells[-1]
            elif cell == '"' or (cell.startswith('"') and not expected):
                return False
    return quoted or None


def survey_tokens(file: Container, layout: TableLayout) -> TokenSurvey:
    """Survey a table of tokens, and fill in its layout, columns and scheme in `file.options`."""
    given, (columns, marks_docs, has_empty_lines, uneven) = file.options, _columns(file, layout)
    name_numbers(file, layout.header or given.roles or [""] * layout.width, columns)
    roles = given.roles
    if roles is None and not columns[0].counts:
        roles = ["word", *["_"] * (layout.width - 1)]
    names = layout.header or (declared_columns(file) if isinstance(file, TextFile) else None)
    try:
        roles = roles or guess_roles(file.name, names, columns)
    except CorpusError as error:
        raise uneven or error from None  # --columns would not mend an uneven row
    _describe(file, layout, roles, columns)
    scheme = given.scheme or _scheme_without_prefixes(dict(zip(roles, columns, strict=True)))
    file.options = replace(file.options, columns=",".join(roles), scheme=scheme)
    is_guessed = not given.roles and not layout.header
    numbered = [i for i, role in enumerate(roles) if is_guessed and role in ("id", "sentence")]
    return TokenSurvey(columns, marks_docs, has_empty_lines, numbered)


def _scheme_without_prefixes(columns: dict[str, ColumnStats]) -> str | None:
    """The scheme for unprefixed labels: "whole" if many rows hold several words, else "bare"."""
    spans = [columns[role] for role in ("ent", "chunk") if role in columns]
    labels = [label for x in spans for label in x.values - outside_labels(x.counts)]
    if not labels or any(map(split_label, labels)):
        return None
    n_labelled = sum(x.counts[label] for x in spans for label in set(labels))
    n_phrases = sum(count for word, count in columns["word"].counts.items() if " " in word)
    return "whole" if 5 * n_phrases >= n_labelled else "bare"


def _columns(
    file: Container, layout: TableLayout
) -> tuple[list[ColumnStats], bool, bool, LineError | None]:
    columns = [ColumnStats() for _ in range(layout.width)]
    marks_docs, has_empty_lines, uneven = False, False, None
    hash_cells: list[str] = []
    most_hash_cells = _ROWS_PER_BATCH * layout.width
    rows = read_runs(file, layout)
    while batch := list(islice(rows, _ROWS_PER_BATCH)):
        kept: list[str] = []
        for row in batch:
            if isinstance(row, PlainRows):
                kept += row.cells
                continue
            number, line, cells = row
            if isinstance(cells, BadRecord):
                continue
            if is_doc_mark(line, cells):
                marks_docs = True
            elif not cells or cells == layout.header:
                has_empty_lines = has_empty_lines or not cells
            elif len(cells) != layout.width:
                if not uneven and not line.startswith("#"):
                    uneven = uneven_row(file, layout, number, line, len(cells))
            elif not line.startswith("#"):
                kept += cells
            elif len(hash_cells) < most_hash_cells and not METADATA.match(line):
                hash_cells += cells
        for column, own in zip(columns, by_column(kept, layout.width), strict=True):
            column.add(own)
    # Rows that start with # may be comments, so they count only if there is nothing else.
    if not columns[0].counts:
        for column, own in zip(columns, by_column(hash_cells, layout.width), strict=True):
            column.add(own)
    return columns, marks_docs, has_empty_lines, uneven


def _describe(
    file: Container, layout: TableLayout, roles: list[str], columns: list[ColumnStats]
) -> None:
    is_csv = layout.header or layout.quoted or layout.delimiter not in " \t"
    format = file.options.format or ("csv" if is_csv else "columns")
    file.describe("Format", format)
    file.describe("Delimiter", DELIMITER_NAMES.get(layout.delimiter, layout.delimiter))
    file.diagnostics.found("Columns", ",".join(roles))
    if file.options.roles is None:
        for index, role in enumerate(roles):
            if layout.header and layout.header[index].endswith("_confidence"):
                continue  # as `label` writes it
            place = f"{file.name}, column {index + 1}"
            if role == "tag" and are_numbers(columns[index].values):
                problem = "Columns of numbers, read as tags (see --label-names)"
                file.diagnostics.warn(problem, place, harm=Severity.DOUBT)
            if role == "_" and not all(v.isdigit() or v in OUTSIDE for v in columns[index].values):
                file.diagnostics.warn(
                    "Columns not read (see --columns)", place, harm=Severity.DOUBT
                )
    # If the quoting is unknown, record no format, since either format would imply a quoting.
    _note(file, layout, None if layout.quoted is None else format)
