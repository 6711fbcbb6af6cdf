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
from ..surface_text import TEXT_COMMENT, TextComment, Written, contracted, with_own_text
from .cells import ColumnStats, SentenceMaker

NEWDOC = re.compile(r"#\s*newdoc\b", re.IGNORECASE)
ROLES = ["id", "word", "lemma", "pos", "tag", "morph", "_", "_", "_", "misc"]
NAMES = ["ID", "FORM", "LEMMA", "UPOS", "XPOS", "FEATS", "HEAD", "DEPREL", "DEPS", "MISC"]
_DECLARATION = re.compile(r"#\s*global\.columns\s*=([^\r\n]*)")
_MOST_UNREAD = 30
_HEAD = 6
_ID = re.compile(r"([0-9]{1,9})(?:([-.])([0-9]{1,9}))?")
# `Entity=(e1-person` is coreference in CorefUD, and no label of a single token.
SPANS_IN_MISC = {
    "ent": re.compile(r"(?:^|\|)(?:ner?|name|entity(?!=[^|]*[()]))=([^|]*)", re.IGNORECASE),
    "chunk": re.compile(r"(?:^|\|)Chunk=(O(?![^|])|[BI]-[^|]*)"),
    "nested": re.compile(r"(?:^|\|)Nested=(O(?![^|/])[^|]*|[BI]-[^|]*)"),
}
_NO_SPACE = re.compile(r"(?:^|\|)SpaceAfter=No(?:\||$)", re.IGNORECASE)


@dataclass
class _Block:
    """The lines of one sentence."""

    starts_doc: bool = False
    text: TextComment | None = None
    rows: list[list[str]] = field(default_factory=list)
    line_numbers: list[int] = field(default_factory=list)
    # For each multiword token: its first word's index, its end, its line number and its cells.
    multiwords: list[tuple[int, int, int, list[str]]] = field(default_factory=list)


def looks_like_conllu(line: str) -> bool:
    cells = split_row(line, len(ROLES))
    return (
        len(cells) == len(ROLES)
        and bool(_ID.fullmatch(cells[0]))
        and (cells[_HEAD] == "_" or cells[_HEAD].isdigit())
    )


def declared_columns(file: TextFile) -> list[str]:
    """The columns that CoNLL-U Plus declares: https://universaldependencies.org/ext-format.html"""
    declaration = _DECLARATION.match(file.start())
    return declaration[1].split() if declaration else []


def read_conllu(file: TextFile) -> Iterator[Sentence]:
    names = declared_columns(file) or NAMES
    roles = list(file.options.roles or ROLES)
    if roles[0] != "id" or "word" not in roles:
        raise CorpusError(
            f"{file.name}: --columns for CoNLL-U must start with id and have word, as in "
            f"{','.join(ROLES)}"
        )
    width = len(roles)
    marks_docs, labels = _survey(file, roles)
    misc = roles.index("misc") if "misc" in roles else None
    head = names.index("HEAD") if "HEAD" in names and len(names) == width else None
    in_misc = [role for role in SPANS_IN_MISC if role not in roles and labels[role]]
    roles += in_misc
    maker = SentenceMaker(file, roles, [ColumnStats(labels.get(role, Counter())) for role in roles])
    for index, block in enumerate(_blocks(file, width)):
        _check(file, block, roles.index("word"))
        if head is not None and block.rows[0][head].isdigit():
            file.diagnostics.not_read("dependencies")
        if misc is not None:
            for role in in_misc:
                _append_span_labels(block, misc, role)
        if sentence := maker.make(list(zip(*block.rows, strict=True)), block.line_numbers):
            sentence = _as_written(file, sentence, block, roles.index("word"), misc)
            sentence.starts_doc = block.starts_doc or (marks_docs and index == 0)
            sentence.provenance = file.provenance(block.line_numbers[0])
            yield sentence
    maker.report()


def split_row(line: str, width: int) -> list[str]:
    cells = line.split("\t")
    if len(cells) == width and all(cells):
        return [cell.strip(" ") or cell for cell in cells] if " " in line else cells
    # An editor may have turned tabs into spaces, or left some at either end.
    line = line.strip(" \t")
    for separator in r"\t", r"[ \t]{2,}|\t", r"[ \t]+":
        if len(respaced := re.split(separator, line)) == width:
            return [cell.strip(" ") for cell in respaced]
    return cells if "\t" in line else respaced


def _survey(file: TextFile, roles: list[str]) -> tuple[bool, dict[str, Counter[str]]]:
    marks_docs = False
    labels: dict[str, Counter[str]] = {role: Counter() for role in SPANS_IN_MISC}
    surveyed = [(i, role) for i, role in enumerate(roles) if role in (*labels, "misc")]
    without_column = [role for role in labels if role not in roles]
    for number, line in file.lines():
        if line.lstrip().startswith("#"):
            marks_docs = marks_docs or bool(NEWDOC.match(line.lstrip()))
        elif line and len(cells := split_row(line, len(roles))) == len(roles):
            for index, role in surveyed:
                if (cell := cells[index]) in ("_", ""):
                    continue
                if role != "misc":
                    labels[role][cell] += 1
                elif cell != "SpaceAfter=No":
                    _note_unread(file, number, cell)
                    for hidden in without_column:
                        if label := _span_label(cell, hidden):
                            labels[hidden][label] += 1
    return marks_docs, labels


def _blocks(file: TextFile, width: int) -> Iterator[_Block]:
    block = _Block()
    for number, line in file.lines():
        content = line.strip()
        if block.rows and (not content or NEWDOC.match(content)):
            yield block
            block = _Block()
        if content.startswith("#"):
            block.starts_doc = block.starts_doc or bool(NEWDOC.match(content))
            if text := TEXT_COMMENT.match(content):
                block.text = TextComment(number, text[1])
        elif content:
            _add_row(file, block, number, split_row(line, width), width)
    if block.rows or block.multiwords:
        yield block


def _add_row(file: TextFile, block: _Block, number: int, cells: list[str], width: int) -> None:
    if len(cells) != width:
        raise file.error(
            number,
            f"expected {width} tab-separated CoNLL-U columns, found {len(cells)}. "
            "If the file is not CoNLL-U, set --format.",
        )
    expected = len(block.rows) + 1
    if cells[0] != str(expected):
        match = _ID.fullmatch(cells[0])
        if match and match[2] == ".":  # An empty node is no word of the text.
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


def _check(file: TextFile, block: _Block, word: int) -> None:
    if block.multiwords and block.multiwords[-1][1] > len(block.rows):
        raise file.error(block.multiwords[-1][2], "this multiword token runs past its sentence.")
    for number, row in zip(block.line_numbers, block.rows, strict=True):
        if not row[word]:
            raise file.error(number, "the word is empty.")


def _note_unread(file: TextFile, number: int, misc: str) -> None:
    for attribute in misc.split("|"):
        name = attribute.partition("=")[0]
        is_read = name.lower() == "spaceafter" or any(
            _span_label(attribute, x) for x in SPANS_IN_MISC
        )
        if "=" in attribute and not is_read and len(file.diagnostics.unread) < _MOST_UNREAD:
            place = file.place(number) if name.lower() == "entity" else None
            file.diagnostics.not_read(f"{name[:30]}= in MISC", place)


def _span_label(misc: str, role: str) -> str:
    match = SPANS_IN_MISC[role].search(misc)
    return match[1].strip() if match else ""


def _append_span_labels(block: _Block, misc: int, role: str) -> None:
    for row in block.rows:
        row.append(_span_label(row[misc], role))
    for start, end, _, cells in block.multiwords:
        labels = spread_label(_span_label(cells[misc], role), end - start)
        for row, label in zip(block.rows[start:end], labels, strict=True):
            row[-1] = row[-1] or label


def _as_written(
    file: TextFile, sentence: Sentence, block: _Block, word: int, misc: int | None
) -> Sentence:
    # "do" and "n't" spell "don't", but "de" and "el" do not spell "del".
    contractions = [
        Written(cells[word], start, end)
        for start, end, _, cells in block.multiwords
        if "".join(sentence.words[start:end]) != cells[word]
    ]
    if misc is not None:
        sentence.spaces = _spaces(block, misc, contractions)
    if contractions and file.options.split_contractions:
        return sentence
    contracted_at = {contraction.start for contraction in contractions}
    sentence.multiwords = [
        Multiword(start, end, _words(sentence, start, end) if start in contracted_at else ())
        for start, end, _, _ in block.multiwords
    ]
    if contractions:
        sentence = contracted(sentence, contractions)
    return with_own_text(file, sentence, block.text) if block.text else sentence


def _words(sentence: Sentence, start: int, end: int) -> list[tuple[str, ...]]:
    columns = {"form": sentence.words, **sentence.values}
    fields = (columns[x][start:end] if x in columns else [""] * (end - start) for x in WORD_FIELDS)
    return list(zip(*fields, strict=True))


def _spaces(block: _Block, misc: int, contractions: list[Written]) -> list[bool]:
    spaces = [row[misc] == "_" or not _NO_SPACE.search(row[misc]) for row in block.rows]
    contracted_at = {contraction.start for contraction in contractions}
    for start, end, _, cells in block.multiwords:
        spaces[start : end - 1] = [start in contracted_at] * (end - start - 1)
        spaces[end - 1] = spaces[end - 1] and not _NO_SPACE.search(cells[misc])
    return spaces
