"""The roles of the columns in CoNLL-U, and of the parts of `word/TAG`."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, islice

from ...errors import quote
from ..containers.text_file import TextFile
from ..formats.cells import ColumnStats
from ..formats.conllu import NAMES, ROLES, SPANS_IN_MISC, declared_columns, split_row
from ..formats.slash import items_by_line
from ..options import SEPARATORS, ReadOptions
from .roles import roles_of_lists

_ROWS_SAMPLED, _ITEMS_SAMPLED = 5000, 2000
_MOST_LABELS = 4


def conllu_options(file: TextFile) -> ReadOptions:
    """The options with column roles filled in. Extra columns are read only for new span labels."""
    if file.options.roles:
        return file.options
    names = declared_columns(file) or NAMES
    roles = [ROLES[NAMES.index(name)] if name in NAMES else "_" for name in names]
    rows = (split_row(line, len(names)) for _, line in file.lines() if not line.startswith("#"))
    rows = (row for row in rows if len(row) == len(names))
    sample = list(islice(rows, _ROWS_SAMPLED))
    for index, name in enumerate(names):
        if name == "FEATS" and all(row[index] in "_" for row in chain(sample, rows)):
            roles[index] = "_"
        elif name not in NAMES:
            column = ColumnStats()
            column.add(tuple(row[index] for row in sample))
            (role,) = roles_of_lists([name.rpartition(":")[2]], [column], ColumnStats())
            # PARSEME numbers its spans, as in 1:PER.
            is_numbered = any(value[0].isdigit() for value in column.values)
            if role in SPANS_IN_MISC and role not in roles and not is_numbered:
                roles[index] = role
            else:
                file.diagnostics.not_read(f"the column {quote(name)}", file.name)
    return replace(file.options, columns=",".join(roles))


def find_separator(items: Sequence[str]) -> str | None:
    """The word/TAG separator, if over 60% of items hold one. Up to half may do so in a table."""
    for separator in SEPARATORS.values():
        if sum(separator in item[1:-1] for item in items) > 0.6 * len(items):
            return separator
    return None


def slash_columns(file: TextFile) -> list[ColumnStats]:
    """The values in each part of `word/TAG`. Sets the delimiter and columns in `file.options`."""
    given = file.options
    sample = list(islice((x for _, items in items_by_line(file) for x in items), _ITEMS_SAMPLED))
    separator = SEPARATORS.get(given.delimiter or "") or find_separator(sample) or "/"
    # A word may contain the separator too, so use the count that 90% of the items reach.
    counts = sorted(item[1:].count(separator) for item in sample)
    n_labels = min(max(counts[len(counts) // 10], 1), _MOST_LABELS) if counts else 1
    n_labels = max(len(given.roles) - 1, 1) if given.roles else n_labels
    columns = [ColumnStats() for _ in range(1 + n_labels)]
    for _, items in items_by_line(file):
        rows = [row for item in items if len(row := item.rsplit(separator, n_labels)) > n_labels]
        for column, cells in zip(columns, zip(*rows, strict=True), strict=False):
            column.add(cells)
    roles = ["word", *roles_of_lists(["label"] * n_labels, columns[1:], columns[0])]
    if n_labels == 1 and roles[1] not in ("ent", "chunk"):
        roles[1] = "tag"
    if "_" in roles and not given.roles:
        file.diagnostics.not_read(f"field {roles.index('_') + 1} of each word", file.name)
    name = next(name for name, own in SEPARATORS.items() if own == separator)
    roles = [*given.roles, "_"][: len(columns)] if given.roles else roles
    file.options = replace(given, delimiter=name, columns=",".join(roles))
    return columns
