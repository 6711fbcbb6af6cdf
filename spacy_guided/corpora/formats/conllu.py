"""CoNLL-U: https://universaldependencies.org/format.html

The `conllu` package is not used because it gives no line numbers and accepts short lines.
"""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field

from ...errors import CorpusError, quote
from ...tokenization.multiwords import WORD_FIELDS, Multiword
from ..containers.text_file import TextFile
from ..schemes import spread_label
from ..sentences import Sentence
from ..surface_text import (
    TEXT_COMMENT,
    SurfaceToken,
    TextComment,
    apply_text_comment,
    merge_contractions,
)
from .cells import ColumnStats, SentenceBuilder

NEWDOC = re.compile(r"#\s*newdoc\b", re.IGNORECASE)
DEFAULT_ROLES = ["id", "word", "lemma", "pos", "tag", "morph", "_", "_", "_", "misc"]
COLUMN_NAMES = ["ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC"]
_GLOBAL_COLUMNS = re.compile(r"#\s*global\.columns\s*=([^\r\n]*)")
_MAX_UNREAD_REPORTED = 30
_HEAD_COLUMN = 6
_WORD_ID = re.compile(r"([0-9]{1,9})(?:([-.])([0-9]{1,9}))?")
# `Entity=(e1-person` is coreference in CorefUD, not a token's entity label.
MISC_SPAN_PATTERNS = {
    "ent": re.compile(r"(?:^|\|)(?:ner?|name|entity(?!=[^|]*[()]))=([^|]*)", re.IGNORECASE),
    "chunk": re.compile(r"(?:^|\|)Chunk=(O(?![^|])|[BI]-[^|]*)"),
    "nested": re.compile(r"(?:^|\|)Nested=(O(?![^|/])[^|]*|[BI]-[^|]*)"),
}
_NO_SPACE_AFTER = re.compile(r"(?:^|\|)SpaceAfter=No(?:\||$)", re.IGNORECASE)


@dataclass
class _SentenceRows:
    """The CoNLL-U lines of one sentence.

    multiwords: For each multiword token, its first word's index, its end, its line number and its
        cells.
    """

    starts_doc: bool = False
    text: TextComment | None = None
    rows: list[list[str]] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)
    multiwords: list[tuple[int, int, int, list[str]]] = field(default_factory=list)


def looks_like_conllu(line: str) -> bool:
    """Whether a line has CoNLL-U's ten columns, with a valid ID and HEAD."""
    cells = split_row(line, len(DEFAULT_ROLES))
    if len(cells) != len(DEFAULT_ROLES) or not _WORD_ID.fullmatch(cells[0]):
        return False
    return cells[_HEAD_COLUMN] == "_" or cells[_HEAD_COLUMN].isdigit()


def declared_columns(file: TextFile) -> list[str]:
    """The columns that CoNLL-U Plus declares: https://universaldependencies.org/ext-format.html"""
    declaration = _GLOBAL_COLUMNS.match(file.read_head())
    return declaration[1].split() if declaration else []


def read_conllu(file: TextFile) -> Iterator[Sentence]:
    """Read the sentences of a CoNLL-U or CoNLL-U Plus file."""
    names = declared_columns(file) or COLUMN_NAMES
    roles = list(file.options.roles or DEFAULT_ROLES)
    if roles[0] != "id" or "word" not in roles:
        cause = "--columns for CoNLL-U must start with id and have word"
        raise CorpusError(f"{file.name}: {cause}, as in {','.join(DEFAULT_ROLES)}")
    width = len(roles)
    has_doc_markers, labels = _scan_labels(file, roles)
    misc = roles.index("misc") if "misc" in roles else None
    head = names.index("HEAD") if "HEAD" in names and len(names) == width else None
    in_misc = [role for role in MISC_SPAN_PATTERNS if role not in roles and labels[role]]
    roles += in_misc
    builder = SentenceBuilder(file, roles, [ColumnStats(labels.get(x, Counter())) for x in roles])
    for index, block in enumerate(_iter_sentence_rows(file, width)):
        _validate_sentence_rows(file, block, roles.index("word"))
        if head is not None and block.rows[0][head].isdigit():
            file.diagnostics.note_unread("dependencies")
        if misc is not None:
            for role in in_misc:
                _append_span_labels(block, misc, role)
        if sentence := builder.build(list(zip(*block.rows, strict=True)), block.line_numbers):
            sentence = _to_surface_form(file, sentence, block, roles.index("word"), misc)
            sentence.starts_doc = block.starts_doc or (has_doc_markers and index == 0)
            sentence.provenance = file.provenance(block.line_numbers[0])
            yield sentence
    builder.report()


def split_row(line: str, width: int) -> list[str]:
    """Split a CoNLL-U line into `width` cells if possible, tolerating spaces in place of tabs."""
    cells = line.split("\t")
    if len(cells) == width and all(cells):
        return [cell.strip(" ") or cell for cell in cells] if " " in line else cells
    # An editor may have turned tabs into spaces, or left some at either end.
    line = line.strip(" \t")
    for separator in r"\t", r"[ \t]{2,}|\t", r"[ \t]+":
        if len(respaced := re.split(separator, line)) == width:
            return [cell.strip(" ") for cell in respaced]
    return cells if "\t" in line else respaced


def _scan_labels(file: TextFile, roles: list[str]) -> tuple[bool, dict[str, Counter[str]]]:
    """Find whether a CoNLL-U file has `# newdoc` lines, and count its span labels by role."""
    has_doc_markers = False
    labels: dict[str, Counter[str]] = {role: Counter() for role in MISC_SPAN_PATTERNS}
    scanned = [(i, role) for i, role in enumerate(roles) if role in (*labels, "misc")]
    without_column = [role for role in labels if role not in roles]
    for number, line in file.lines():
        if line.lstrip().startswith("#"):
            has_doc_markers = has_doc_markers or bool(NEWDOC.match(line.lstrip()))
        elif line and len(cells := split_row(line, len(roles))) == len(roles):
            for index, role in scanned:
                if (cell := cells[index]) in ("_", ""):
                    continue
                if role != "misc":
                    labels[role][cell] += 1
                elif cell != "SpaceAfter=No":
                    _report_unread_misc(file, number, cell)
                    for misc_role in without_column:
                        if label := _misc_span_label(cell, misc_role):
                            labels[misc_role][label] += 1
    return has_doc_markers, labels


def _iter_sentence_rows(file: TextFile, width: int) -> Iterator[_SentenceRows]:
    """Group the lines of a CoNLL-U file by sentence."""
    block = _SentenceRows()
    for number, line in file.lines():
        content = line.strip()
        if block.rows and (not content or NEWDOC.match(content)):
            yield block
            block = _SentenceRows()
        if content.startswith("#"):
            block.starts_doc = block.starts_doc or bool(NEWDOC.match(content))
            if text := TEXT_COMMENT.match(content):
                block.text = TextComment(number, text[1])
        elif content:
            _add_row(file, block, number, line, width)
    if block.rows or block.multiwords:
        yield block


def _add_row(file: TextFile, block: _SentenceRows, number: int, line: str, width: int) -> None:
    """Add a CoNLL-U word or multiword token line to its sentence, checking its width and ID."""
    cells = split_row(line, width)
    if len(cells) != width:
        cause = f"expected {width} tab-separated CoNLL-U columns, found {len(cells)}."
        raise file.error(number, f"{cause} If the file is not CoNLL-U, set --format.")
    expected = len(block.rows) + 1
    if cells[0] != str(expected):
        match = _WORD_ID.fullmatch(cells[0])
        if match and match[2] == ".":  # An empty node is not in the text.
            return
        if match and match[2] and int(match[1]) == expected <= int(match[3]):
            if block.multiwords and block.multiwords[-1][1] >= expected:
                raise file.error(number, "this multiword token overlaps the one before it.")
            block.multiwords.append((expected - 1, int(match[3]), number, cells))
            return
        hint = " Is an empty line missing above it?" if cells[0] == "1" else ""
        raise file.error(number, f"expected word ID {expected}, found {quote(cells[0])}.{hint}")
    block.rows.append(cells)
    block.line_numbers.append(number)


def _validate_sentence_rows(file: TextFile, block: _SentenceRows, word: int) -> None:
    if block.multiwords and block.multiwords[-1][1] > len(block.rows):
        raise file.error(block.multiwords[-1][2], "this multiword token runs past its sentence.")
    for number, row in zip(block.line_numbers, block.rows, strict=True):
        if not row[word]:
            raise file.error(number, "the word is empty.")


def _report_unread_misc(file: TextFile, number: int, misc: str) -> None:
    """Report the attributes in a CoNLL-U MISC cell that the reader ignores."""
    for attribute in misc.split("|"):
        name = attribute.partition("=")[0]
        if name.lower() == "spaceafter" or "=" not in attribute:
            continue
        is_label = any(_misc_span_label(attribute, role) for role in MISC_SPAN_PATTERNS)
        if not is_label and len(file.diagnostics.unread) < _MAX_UNREAD_REPORTED:
            place = file.place(number) if name.lower() == "entity" else None
            file.diagnostics.note_unread(f"{name[:30]}= in MISC", place)


def _misc_span_label(misc: str, role: str) -> str:
    match = MISC_SPAN_PATTERNS[role].search(misc)
    return match[1].strip() if match else ""


def _append_span_labels(block: _SentenceRows, misc: int, role: str) -> None:
    """Append a cell to each row, with the span label for `role` from the row's MISC column."""
    for row in block.rows:
        row.append(_misc_span_label(row[misc], role))
    for start, end, _, cells in block.multiwords:
        labels = spread_label(_misc_span_label(cells[misc], role), end - start)
        for row, label in zip(block.rows[start:end], labels, strict=True):
            row[-1] = row[-1] or label


def _to_surface_form(
    file: TextFile, sentence: Sentence, block: _SentenceRows, word: int, misc: int | None
) -> Sentence:
    """Give a CoNLL-U sentence its original text, by restoring its spacing and its contractions.

    A multiword token is a contraction if its words do not spell it: "do" and "n't" spell "don't",
    but "de" and "el" do not spell "del".

    word (int): The index of the FORM column.
    misc (int | None): The index of the MISC column, if there is one.
    """
    contractions = [
        SurfaceToken(cells[word], start, end)
        for start, end, _, cells in block.multiwords
        if "".join(sentence.words[start:end]) != cells[word]
    ]
    if misc is not None:
        sentence.spaces = _read_spaces(block, misc, contractions)
    if contractions and file.options.split_contractions:
        return sentence
    contracted_at = {contraction.start for contraction in contractions}
    sentence.multiwords = [
        Multiword(start, end, _word_fields(sentence, start, end) if start in contracted_at else ())
        for start, end, _, _ in block.multiwords
    ]
    if contractions:
        sentence = merge_contractions(sentence, contractions)
    return apply_text_comment(file, sentence, block.text) if block.text else sentence


def _word_fields(sentence: Sentence, start: int, end: int) -> list[tuple[str, ...]]:
    """The form and annotation of each syntactic word in a multiword token."""
    columns = {"form": sentence.words, **sentence.values}
    fields = (columns[x][start:end] if x in columns else [""] * (end - start) for x in WORD_FIELDS)
    return list(zip(*fields, strict=True))


def _read_spaces(block: _SentenceRows, misc: int, contractions: list[SurfaceToken]) -> list[bool]:
    """Whether a space follows each word, according to `SpaceAfter=No` and the multiword tokens."""
    spaces = [row[misc] == "_" or not _NO_SPACE_AFTER.search(row[misc]) for row in block.rows]
    contracted_at = {contraction.start for contraction in contractions}
    for start, end, _, cells in block.multiwords:
        spaces[start : end - 1] = [start in contracted_at] * (end - start - 1)
        spaces[end - 1] = spaces[end - 1] and not _NO_SPACE_AFTER.search(cells[misc])
    return spaces
