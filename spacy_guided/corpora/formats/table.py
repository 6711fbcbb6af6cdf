"""One token a row: CoNLL column files, CSV and TSV."""

import re
from collections.abc import Iterator
from itertools import islice

from ...errors import quote
from ..findings import Harm
from ..label_numbers import are_numbers
from ..options import DELIMITERS
from ..schemes import BLANKS, OUTSIDE, split_label
from ..sentences import Sentence
from ..surface import TEXT_COMMENT, TextComment, with_own_text
from ..text_file import TextFile
from .cells import SentenceMaker
from .conllu import NEWDOC, declared_columns
from .layout import DOCSTART, Layout, Run, find_layout, read_rows, read_runs
from .roles import Column, guess_roles, name_numbers

_METADATA = re.compile(
    r"#\s*(?:newdoc|newpar)\b(?!\t)|# +[\w.-]+ *=|#[\w.-]+ *=\S*$", re.IGNORECASE
)
_ROWS_PER_BATCH = 2000
_SUSPICIOUS_LENGTH = 2000
_DELIMITER_NAMES = {character: name for name, character in DELIMITERS.items()}


def read_table(file: TextFile) -> Iterator[Sentence]:
    layout = find_layout(file)
    columns, marks_docs = _survey(file, layout)
    name_numbers(file, layout.header or file.options.roles or [""] * layout.width, columns)
    roles = file.options.roles
    if roles is None and not columns[0].counts:
        roles = ["word", *["_"] * (layout.width - 1)]
    roles = roles or guess_roles(file.name, layout.header or declared_columns(file), columns)
    _describe(file, layout, roles, columns)
    maker = SentenceMaker.of_columns(file, roles, columns)
    starts_doc = marks_docs or "doc" in roles
    cells: list[str] = []
    line_numbers: list[int] = []
    text = next_text = None
    for event in _events(file, layout, roles, columns):
        if isinstance(event, TextComment):
            next_text = event
            continue
        if isinstance(event, Run):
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
                file.warn(line_numbers[0], problem, harm=Harm.DOUBT)
            if sentence := maker.make(_by_column(cells, len(roles)), line_numbers):
                sentence.starts_doc, starts_doc = starts_doc, False
                yield with_own_text(file, sentence, text) if text else sentence
            cells, line_numbers = [], []
        starts_doc = starts_doc or event == "doc"
    maker.report()
    if layout.long_rows:
        problem = "Rows with a quoted cell that spans lines (is a quotation mark missing?)"
        file.warn(min(layout.long_rows), problem, len(layout.long_rows), Harm.DOUBT)


def _by_column(cells: list[str], width: int) -> list[list[str]]:
    return [cells[index::width] for index in range(width)]


def _is_doc_mark(line: str, cells: list[str]) -> bool:
    return bool(NEWDOC.match(line) and _METADATA.match(line)) or (
        "-" in line and any(map(DOCSTART.match, cells[:3]))
    )


def _survey(file: TextFile, layout: Layout) -> tuple[list[Column], bool]:
    columns = [Column() for _ in range(layout.width)]
    marks_docs = False
    hash_cells: list[str] = []
    most_hash_cells = _ROWS_PER_BATCH * layout.width
    rows = read_runs(file, layout)
    while batch := list(islice(rows, _ROWS_PER_BATCH)):
        kept: list[str] = []
        for row in batch:
            if isinstance(row, Run):
                kept += row.cells
                continue
            _, line, cells = row
            if _is_doc_mark(line, cells):
                marks_docs = True
            elif len(cells) != layout.width or cells == layout.header:
                continue
            elif not line.startswith("#"):
                kept += cells
            elif len(hash_cells) < most_hash_cells and not _METADATA.match(line):
                hash_cells += cells
        for column, own in zip(columns, _by_column(kept, layout.width), strict=True):
            column.add(own)
    # Rows that start with # may be comments, so they count only if there is nothing else.
    if not columns[0].counts:
        for column, own in zip(columns, _by_column(hash_cells, layout.width), strict=True):
            column.add(own)
    return columns, marks_docs


def _describe(file: TextFile, layout: Layout, roles: list[str], columns: list[Column]) -> None:
    is_csv = layout.header or layout.quoted or layout.delimiter not in " \t"
    file.describe("Format", file.options.format or ("csv" if is_csv else "columns"))
    file.describe("Delimiter", _DELIMITER_NAMES[layout.delimiter])
    file.findings.found("Columns", ",".join(roles))
    if file.options.roles is None:
        for index, role in enumerate(roles):
            if layout.header and layout.header[index].endswith("_confidence"):
                continue  # as `label` writes it
            if role == "tag" and are_numbers(columns[index].values):
                problem = "Columns of numbers, read as tags (see --label-names)"
                file.findings.warn(problem, f"{file.name}, column {index + 1}", harm=Harm.DOUBT)
            if role == "_" and not all(v.isdigit() or v in OUTSIDE for v in columns[index].values):
                file.findings.warn(
                    "Columns not read (see --columns)",
                    f"{file.name}, column {index + 1}",
                    harm=Harm.DOUBT,
                )


def _events(
    file: TextFile, layout: Layout, roles: list[str], columns: list[Column]
) -> Iterator[Run | TextComment | str]:
    """The tokens, each `# text`, and "sentence" or "doc" at each break."""
    keys = {role: roles.index(role) for role in ("doc", "sentence") if role in roles}
    current = dict.fromkeys(keys, "")
    # A guess that rests on a column being numbers must hold on every row.
    guessed = not file.options.roles and not layout.header
    numbered = [i for i, role in enumerate(roles) if guessed and role in ("id", "sentence")]
    in_sentence, last_id = False, ""
    # Where a column marks the breaks or has been guessed at, each row has to be looked at.
    for row in (read_rows if keys or "id" in roles else read_runs)(file, layout):
        if isinstance(row, Run):
            in_sentence = True
            yield row
            continue
        number, line, cells = row
        if not cells or cells == layout.header:  # Joined files repeat their header.
            if "sentence" not in keys:
                in_sentence = False
                yield "sentence"
        elif _is_doc_mark(line, cells):
            in_sentence = False
            yield "doc"
        elif line[0] == "#" and _is_comment(line, cells, layout, roles, columns, in_sentence):
            if text := TEXT_COMMENT.match(line):
                yield TextComment(number, text[1])
            elif not _METADATA.match(line):
                file.warn(number, "Comment lines skipped")
        elif len(cells) != layout.width:
            raise file.error(
                number,
                f"expected {layout.width} {_DELIMITER_NAMES[layout.delimiter]}-separated columns, "
                f"found {len(cells)} in {quote(line)}. If the line is right, see --format, "
                "--delimiter and --columns.",
            )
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
            for index in numbered:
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
            yield Run(number, cells)
    yield "sentence"


def _is_comment(
    line: str,
    cells: list[str],
    layout: Layout,
    roles: list[str],
    columns: list[Column],
    in_sentence: bool,
) -> bool:
    """`#` and `#hashtag` are words wherever the rest of the line reads as their labels."""
    if roles[0] == "id":
        return True
    fits = len(cells) == layout.width and (layout.delimiter == " " or layout.delimiter in line)
    if _METADATA.match(line):
        return layout.delimiter == " " or not fits
    if in_sentence or line[1:2] not in ("", " ", "\t", "#"):
        return False
    return not fits or any(
        role in ("ent", "chunk")
        and not (cell in column.counts or cell in OUTSIDE | BLANKS or split_label(cell))
        for role, cell, column in zip(roles, cells, columns, strict=True)
    )
