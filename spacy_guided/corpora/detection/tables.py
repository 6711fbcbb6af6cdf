"""Detecting a table's layout: its delimiter, header and quoting, and what each row holds."""

import re
from collections import Counter
from dataclasses import replace
from itertools import groupby, islice
from typing import Any

from ...errors import CorpusError
from ..containers.rows import (
    NON_SPACE_RUN,
    QUOTED_CELL,
    PlainRows,
    TableLayout,
    TextOrSheet,
    configure_for_texts,
    iter_header_layouts,
    read_row_blocks,
    split_roughly,
)
from ..containers.sheets import Sheet
from ..containers.text_file import TextFile
from ..diagnostics import BadRecord, LineError, Severity
from ..formats import table
from ..formats.cells import ColumnStats
from ..formats.conllu import declared_columns
from ..formats.field_keys import TEXT_KEYS, TOKEN_KEYS, WORD_KEYS, norm_key
from ..formats.markup import has_markup
from ..formats.table import DELIMITER_NAMES, TableStats, rows_as_dicts, split_columns
from ..label_numbers import are_integer_labels
from ..options import DELIMITERS
from ..schemes import O_LABELS, find_outside_labels, is_span_label, split_label
from .roles import guess_roles, is_header, name_numeric_labels

MAX_COLUMNS = 1000
_LINES_SAMPLED, _ROWS_SAMPLED, _ROWS_PER_BATCH = 500, 50, 2000
_MIN_TEXT_WORDS = 3
_DELIMITING_SPACE = re.compile(r"[^ \t,;|] +[^ \t,;|]")  # Unlike the space in `Oslo, B-LOC`.


def _store_layout(file: TextOrSheet, layout: TableLayout, format: str | None) -> None:
    """Store a table's detected header line, format, delimiter and quoting in `file.options`."""
    detected: dict[str, Any] = {"header_line": layout.header_line}
    if isinstance(file, TextFile):
        detected["quotes"] = {True: "csv", False: "bare", None: None}[layout.quoted]
        detected.update(format=format, delimiter=DELIMITER_NAMES.get(layout.delimiter))
    if not file.has_header_row:
        file.options = replace(file.options, **detected)


def detect_record_layout(file: TextOrSheet) -> TableLayout | None:
    """The layout of a table with a whole text or sentence in each row, or None for other tables."""
    options, trial = file.options, file.silent_copy()
    if options.roles or options.format == "columns":
        return None
    delimiters = DELIMITERS.get(options.delimiter or "", "\t,;|")
    by_line = groupby(iter_header_layouts(file, delimiters), lambda layout: layout.header_line)
    rows = [max(group, key=lambda layout: layout.width) for _, group in by_line]
    if options.header_line or file.has_header_row:
        layouts = rows[-1:]
    else:
        headers = [x for x in rows if x.width > 1 and all(map(_is_column_name, x.header or ()))]
        named = [x for x in headers if any(norm_key(y) in WORD_KEYS for y in x.header or ())]
        layouts = named[:1] or [*headers[:2], *_headerless_layouts(file, delimiters)]
    for layout in layouts:
        values = rows_as_dicts(trial, replace(layout, has_texts=True, quoted=True))
        sample = (row for _, row in islice(values, _ROWS_SAMPLED))
        if options.text_field or options.spans_field or _are_text_rows(list(sample)):
            _store_layout(file, layout := configure_for_texts(file, layout), "csv")
            return layout
    return None


def _headerless_layouts(file: TextOrSheet, delimiters: str) -> list[TableLayout]:
    """Candidate layouts for a table with no header, whose columns are named 1, 2 and so on."""
    unheaded = file.silent_copy()
    unheaded.options = replace(file.options, header_line=1)
    firsts = [layout for layout in iter_header_layouts(unheaded, delimiters) if layout.width > 1]
    return [TableLayout(x.delimiter, x.width, [str(i + 1) for i in range(x.width)]) for x in firsts]


def _is_column_name(cell: str) -> bool:
    """Whether a cell could be a column heading: it is short, and has no labels, list or markup."""
    words = cell.split()
    are_labels = len(words) > 1 and all(map(is_span_label, words))
    is_literal = table.LIST_START.match(cell) or "[{" in cell  # as a wrong delimiter would cut it
    return not (len(words) > 5 or are_labels or is_literal or has_markup(cell))


def _are_text_rows(rows: list[Any]) -> bool:
    """Whether a table's rows hold whole texts. One with spans is enough, as most may have none."""
    records = [row for row in rows if isinstance(row, dict) and _is_text_row(row)]
    cells = [cell for row in records for cell in row.values()]
    has_spans = any(isinstance(x, list) and x and isinstance(x[0], dict | list) for x in cells)
    n_marked = sum(isinstance(cell, str) and has_markup(cell) for cell in cells)
    n_valid = sum(isinstance(row, dict) for row in rows)
    is_marked_up = 5 * n_marked >= len(rows) > 0 and n_valid > 0.8 * len(rows)
    return 2 * len(records) > len(rows) or has_spans or is_marked_up


def _is_text_row(row: dict[str, Any]) -> bool:
    """Whether a table row holds a whole text, and not one token with its sentence beside it."""
    words = (cell for name, cell in row.items() if norm_key(name) in TOKEN_KEYS)
    if any(isinstance(cell, str) and " " not in cell for cell in words):
        return False
    if any(isinstance(cell, list | dict) or has_markup(cell) for cell in row.values()):
        return True
    long = {name: cell for name, cell in row.items() if len(cell.split()) >= _MIN_TEXT_WORDS}
    has_labels = any(2 * sum(map(is_span_label, x.split())) > len(x.split()) for x in long.values())
    has_equal_lengths = len({len(cell.split()) for cell in long.values()}) < len(long)
    return has_labels or has_equal_lengths or any(norm_key(x) in TEXT_KEYS for x in long)


def detect_token_layout(file: TextOrSheet) -> TableLayout:
    """Detect the delimiter, width, header and quoting of a table with one token a row."""
    options = file.options
    delimiters = DELIMITERS.get(options.delimiter or "", "".join(DELIMITERS.values()))
    layout = _layout_from_header(file, delimiters)
    if isinstance(file, Sheet):
        widths = (x.width for x in iter_header_layouts(file.silent_copy(), ""))
        first = (len(row) for _, row in islice(file.rows(), _LINES_SAMPLED))
        if not layout:
            layout = TableLayout("\t", max(widths, default=0) or max(first, default=1), quoted=True)
    else:
        layout = layout or _layout_from_rows(file, delimiters)
    if layout.width > MAX_COLUMNS:
        cause = f"has more than {MAX_COLUMNS:,} columns. See --format."
        raise file.error(layout.header_line or 1, cause)
    if options.roles and layout.header and len(options.roles) != layout.width:
        cause = f"the header has {layout.width} columns, but --columns names {len(options.roles)}."
        raise file.error(layout.header_line, cause)
    if options.roles:
        layout.width = len(options.roles)
    if options.quotes:
        layout.quoted = options.quotes == "csv"
    elif isinstance(file, TextFile) and layout.delimiter != " " and options.format != "columns":
        layout.quoted = _detect_quoting(file, layout)
    return layout


def _layout_from_header(file: TextOrSheet, delimiters: str) -> TableLayout | None:
    """A table's layout from its header row, or None if no row near the top is a header."""
    wanted, title = file.options.header_line, 0
    for layout in iter_header_layouts(file, delimiters):
        number, names = layout.header_line, layout.header or []
        has_title = title not in (0, number)
        title = title or number
        is_found = is_header(names) if wanted is None else number == wanted and len(names) > 1
        # A space-delimited "header" may well be a comment, or a title that mentions words and tags.
        if wanted is None and layout.delimiter == " " and (has_title or names[0].startswith("#")):
            is_found = False
        if is_found or file.has_header_row:
            if has_title:
                file.warn(title, "Titles above a header, skipped")
            return layout
    if wanted:
        raise file.error(wanted, "--header-line points here, but this is no row of column names.")
    return None


def _layout_from_rows(file: TextFile, delimiters: str) -> TableLayout:
    """A headerless table's layout, using the delimiter that occurs on the most lines."""
    content = (line for _, line in file.lines() if line.strip() and not table.DOCSTART.match(line))
    lines = list(islice(content, _LINES_SAMPLED))
    lines = [line for line in lines if not line.startswith(("# ", "##"))] or lines
    layouts: dict[str, TableLayout] = {}
    support: dict[str, int] = {}
    # On a tie, white space wins: tags such as NN|Sing put other delimiters on every line.
    for delimiter in sorted(delimiters, key=lambda delimiter: not delimiter.isspace()):
        rows = [split_roughly(line, delimiter) for line in lines]
        if delimiter == "\t":
            rows = _drop_padding_cells(rows)
        if widths := Counter(len(row) for row in rows if len(row) > 1):
            layouts[delimiter] = TableLayout(delimiter, widths.most_common(1)[0][0])
            support[delimiter] = sum(_has_delimiter(line, delimiter) for line in lines)
    if not layouts:
        return TableLayout(delimiters[0], 1)
    best = layouts[max(support, key=support.__getitem__)]
    # Where every line mixes tabs and spaces alike, the spaces are not part of a word.
    if best.delimiter == "\t" and " " in layouts and len(lines) > 2:
        width = layouts[" "].width
        if width > best.width and all(len(NON_SPACE_RUN.findall(line)) == width for line in lines):
            return layouts[" "]
    return best


def _has_delimiter(line: str, delimiter: str) -> bool:
    return bool(_DELIMITING_SPACE.search(line)) if delimiter == " " else delimiter in line


def _drop_padding_cells(rows: list[list[str]]) -> list[list[str]]:
    """Drop the empty cells that alignment tabs create, if all the rows then have the same width."""
    filled = [[cell for cell in row if cell] for row in rows]
    return filled if len({len(row) for row in filled}) == 1 else rows


def _detect_quoting(file: TextFile, layout: TableLayout) -> bool | None:
    """True if a table quotes cells as in CSV, False if quotes are literal, None if unclear."""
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


def scan_token_table(file: TextOrSheet, layout: TableLayout) -> TableStats:
    """Scan a table with one token a row, and store its layout and roles in `file.options`."""
    options = file.options
    columns, has_doc_markers, has_empty_lines, uneven = _scan_columns(file, layout)
    name_numeric_labels(file, layout.header or options.roles or [""] * layout.width, columns)
    roles = options.roles
    if roles is None and not columns[0].counts:
        roles = ["word", *["_"] * (layout.width - 1)]
    names = layout.header or (declared_columns(file) if isinstance(file, TextFile) else None)
    try:
        roles = roles or guess_roles(file.name, names, columns)
    except CorpusError as error:
        raise uneven or error from None  # --columns would not fix an uneven row
    _report_layout(file, layout, roles, columns)
    scheme = options.scheme or _scheme_without_prefixes(dict(zip(roles, columns, strict=True)))
    file.options = replace(file.options, columns=",".join(roles), scheme=scheme)
    is_guessed = not options.roles and not layout.header
    id_columns = [i for i, role in enumerate(roles) if is_guessed and role in ("id", "sentence")]
    return TableStats(roles, columns, has_doc_markers, has_empty_lines, id_columns)


def _scheme_without_prefixes(columns: dict[str, ColumnStats]) -> str | None:
    """The label scheme for span labels that have no B-/I- prefixes, or None if they have some.

    RETURNS (str | None): "whole" if many rows hold a multi-word name, and otherwise "bare".
    """
    spans = [columns[role] for role in ("ent", "chunk") if role in columns]
    labels = [label for x in spans for label in x.values - find_outside_labels(x.counts)]
    if not labels or any(map(split_label, labels)):
        return None
    n_labelled = sum(x.counts[label] for x in spans for label in set(labels))
    n_phrases = sum(count for word, count in columns["word"].counts.items() if " " in word)
    return "whole" if 5 * n_phrases >= n_labelled else "bare"


def _scan_columns(
    file: TextOrSheet, layout: TableLayout
) -> tuple[list[ColumnStats], bool, bool, LineError | None]:
    """Count the values in each column of a table with one token a row.

    RETURNS (tuple): Each column's statistics, whether the table has document markers, whether it
        has empty lines, and the error for its first row of the wrong width, if there is one.
    """
    columns = [ColumnStats() for _ in range(layout.width)]
    has_doc_markers, has_empty_lines, uneven = False, False, None
    hash_cells: list[str] = []
    max_hash_cells = _ROWS_PER_BATCH * layout.width
    rows = read_row_blocks(file, layout)
    while batch := list(islice(rows, _ROWS_PER_BATCH)):
        kept: list[str] = []
        for row in batch:
            if isinstance(row, PlainRows):
                kept += row.cells
                continue
            number, line, cells = row
            if isinstance(cells, BadRecord):
                continue
            if table.is_doc_marker(line, cells):
                has_doc_markers = True
            elif not cells or cells == layout.header:
                has_empty_lines = has_empty_lines or not cells
            elif len(cells) != layout.width:
                if not uneven and not line.startswith("#"):
                    uneven = table.uneven_row_error(file, layout, number, line, len(cells))
            elif not line.startswith("#"):
                kept += cells
            elif len(hash_cells) < max_hash_cells and not table.METADATA_COMMENT.match(line):
                hash_cells += cells
        for column, values in zip(columns, split_columns(kept, layout.width), strict=True):
            column.add(values)
    # Rows that start with # may be comments, so they count only if there is nothing else.
    if not columns[0].counts:
        for column, values in zip(columns, split_columns(hash_cells, layout.width), strict=True):
            column.add(values)
    return columns, has_doc_markers, has_empty_lines, uneven


def _report_layout(
    file: TextOrSheet, layout: TableLayout, roles: list[str], columns: list[ColumnStats]
) -> None:
    """Report a token table's format and column roles, and warn about unread or numeric columns."""
    is_csv = layout.header or layout.quoted or layout.delimiter not in " \t"
    format = file.options.format or ("csv" if is_csv else "columns")
    file.note_text_format("Format", format)
    file.note_text_format("Delimiter", DELIMITER_NAMES.get(layout.delimiter, layout.delimiter))
    file.diagnostics.note_detected("Columns", ",".join(roles))
    if file.options.roles is None:
        for index, role in enumerate(roles):
            if layout.header and layout.header[index].endswith("_confidence"):
                continue  # the `label` command writes these columns
            place = f"{file.name}, column {index + 1}"
            if role == "tag" and are_integer_labels(columns[index].values):
                problem = "Columns of numbers, read as tags (see --label-names)"
                file.diagnostics.warn(problem, place, severity=Severity.SUSPECT)
            if role == "_" and not all(v.isdigit() or v in O_LABELS for v in columns[index].values):
                problem = "Columns not read (see --columns)"
                file.diagnostics.warn(problem, place, severity=Severity.SUSPECT)
    # If the quoting is unknown, record no format, since either format would imply a quoting.
    _store_layout(file, layout, None if layout.quoted is None else format)
