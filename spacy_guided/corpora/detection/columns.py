"""Detecting what each column holds in CoNLL-U files, and each part of a word in `word/TAG` text."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, islice

from ...errors import quote
from ..containers.text_file import TextFile
from ..formats import conllu
from ..formats.cells import ColumnStats
from ..formats.slash import tagged_words_by_line
from ..options import TAG_SEPARATORS, ReadOptions
from .roles import guess_label_roles

_ROWS_SAMPLED, _ITEMS_SAMPLED = 5000, 2000
_MAX_LABELS_PER_WORD = 4


def detect_conllu_options(file: TextFile) -> ReadOptions:
    """Return a CoNLL-U file's read options, with each column's role filled in.

    A non-standard column is read only if it has a kind of span label that no other column has.
    """
    if file.options.roles:
        return file.options
    standard_roles = dict(zip(conllu.COLUMN_NAMES, conllu.DEFAULT_ROLES, strict=True))
    names = conllu.declared_columns(file) or conllu.COLUMN_NAMES
    roles = [standard_roles.get(name, "_") for name in names]
    rows = (conllu.split_row(x, len(names)) for _, x in file.lines() if not x.startswith("#"))
    rows = (row for row in rows if len(row) == len(names))
    sample = list(islice(rows, _ROWS_SAMPLED))
    for index, name in enumerate(names):
        if name == "FEATS" and all(row[index] in "_" for row in chain(sample, rows)):
            roles[index] = "_"
        elif name not in standard_roles:
            column = ColumnStats()
            column.add(tuple(row[index] for row in sample))
            (role,) = guess_label_roles([name.rpartition(":")[2]], [column], ColumnStats())
            # PARSEME numbers its spans, as in 1:PER.
            is_numbered = any(value[0].isdigit() for value in column.values)
            if role in conllu.MISC_SPAN_PATTERNS and role not in roles and not is_numbered:
                roles[index] = role
            else:
                file.diagnostics.note_unread(f"the column {quote(name)}", file.name)
    return replace(file.options, columns=",".join(roles))


def find_separator(items: Sequence[str]) -> str | None:
    """The separator in `word/TAG` items, such as "/", or None if the items are not of that form.

    Over 60% of the items must have it, since up to half of a table's cells may have one too.
    """
    for separator in TAG_SEPARATORS.values():
        if sum(separator in item[1:-1] for item in items) > 0.6 * len(items):
            return separator
    return None


def scan_slash_columns(file: TextFile) -> list[ColumnStats]:
    """Count the values in each part of a file's `word/TAG` items, the word first.

    Also stores the detected separator and the role of each part in `file.options`.
    """
    options = file.options
    tagged_words = (item for _, items in tagged_words_by_line(file) for item in items)
    sample = list(islice(tagged_words, _ITEMS_SAMPLED))
    separator = TAG_SEPARATORS.get(options.delimiter or "") or find_separator(sample) or "/"
    # A word may contain the separator too, so use the count that 90% of the items reach.
    counts = sorted(item[1:].count(separator) for item in sample)
    n_labels = min(max(counts[len(counts) // 10], 1), _MAX_LABELS_PER_WORD) if counts else 1
    n_labels = max(len(options.roles) - 1, 1) if options.roles else n_labels
    columns = [ColumnStats() for _ in range(1 + n_labels)]
    for _, items in tagged_words_by_line(file):
        rows = [row for item in items if len(row := item.rsplit(separator, n_labels)) > n_labels]
        for column, cells in zip(columns, zip(*rows, strict=True), strict=False):
            column.add(cells)
    roles = ["word", *guess_label_roles(["label"] * n_labels, columns[1:], columns[0])]
    if n_labels == 1 and roles[1] not in ("ent", "chunk"):
        roles[1] = "tag"
    if "_" in roles and not options.roles:
        file.diagnostics.note_unread(f"field {roles.index('_') + 1} of each word", file.name)
    name = next(name for name, char in TAG_SEPARATORS.items() if char == separator)
    roles = [*options.roles, "_"][: len(columns)] if options.roles else roles
    file.options = replace(options, delimiter=name, columns=",".join(roles))
    return columns
