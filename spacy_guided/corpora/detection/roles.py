"""Guessing the role of each table column, such as "word", "tag" or "ent", from name and values."""

import re
from collections import Counter
from functools import lru_cache
from itertools import pairwise, product

from spacy.parts_of_speech import IDS as UNIVERSAL_POS

from ...errors import CorpusError
from ..formats.cells import MORPH_FEATURES, ColumnStats
from ..input_file import InputFile
from ..label_numbers import are_integer_labels, name_integer_labels
from ..options import ANNOTATION_ROLES, REPEATABLE_ROLES
from ..schemes import BLANK_LABELS, O_LABELS, find_outside_labels, split_label

# People call tags, chunks and entities by the same names, so the values decide this role.
_ANY_LABEL = "label"
_NAMES_BY_ROLE = {
    "word": "word words token tokens form text wordform tokentext orth",
    "sentence": "sentence sent sentenceid sentid sentenceno sentno sentenceidx sentidx sid "
    "sentencenumber sentencenum sentnum sentenceindex",
    "doc": "doc document docid documentid article articleid",
    "id": "id tokenid wordid index idx position",
    "lemma": "lemma lemmas",
    "pos": "upos upostag upostags",
    "tag": "xpos xpostag xpostags",
    "morph": "morph feats morphology",
    "chunk": "chunk chunks chunktag chunktags",
    "ent": "ent ents entity entities ne ner nertag nertags netag nerlabel entitytype enttype "
    "nerlabels entitytags entitylabels namedentity",
    "nested": "nested nestedner nestednertags nestedtags nestedlabels nenested",
    _ANY_LABEL: "tag tags label labels pos postag postags partofspeech bio iob biotag iobtag "
    "biotags iobtags biolabels wordlabels tokenlabels tagids labelids",
}
_ROLE_BY_NAME = {name: role for role, names in _NAMES_BY_ROLE.items() for name in names.split()}
LABEL_ROLES = ("tag", "pos", "chunk", "ent", _ANY_LABEL)
_CHUNK_TYPES = re.compile(r"NP|VP|PP|ADJP|ADVP|SBAR|PRT|CONJP|INTJ|LST|UCP|[NVP]C", re.IGNORECASE)
_ENTITY_TYPES = re.compile(r"PER(SON)?|LOC(ATION)?|ORG(ANI[SZ]ATION)?|MISC|GPE", re.IGNORECASE)


@lru_cache(maxsize=1024)
def role_from_name(name: str) -> str | None:
    """The role that a column or field name suggests, such as "ent" for "ner_tags", or None."""
    return _ROLE_BY_NAME.get(re.sub(r"[\W_]", "", name.lower()))


def is_header(names: list[str]) -> bool:
    """Whether a row's cells are known column names: one for the words, and at least one other."""
    roles = [role_from_name(name) for name in names]
    return "word" in roles and len(set(roles) - {None}) > 1


def name_numeric_labels(file: InputFile, headings: list[str], columns: list[ColumnStats]) -> None:
    """Replace integer label ids with label names in the columns' statistics, where names are known.

    `--label-names` applies to the entity column, or else to the last numeric one.
    """
    numeric = [index for index, column in enumerate(columns) if are_integer_labels(column.values)]
    roles = [role_from_name(heading) for heading in headings]
    chosen = max(numeric, key=lambda i: (roles[i] == "ent", roles[i] in LABEL_ROLES, i), default=-1)
    for index in numeric:
        column, stored = columns[index], file.label_names.get(headings[index])
        names = file.options.label_name_list if index == chosen else None
        column.names = name_integer_labels(file, column.counts, names or stored)
        if column.names:
            counts, column.counts = column.counts, Counter()
            for number, count in counts.items():
                column.counts[column.names[number]] += count


def guess_label_roles(
    names: list[str], columns: list[ColumnStats], words: ColumnStats
) -> list[str]:
    """Guess what each list of per-token labels holds, from its field name and its values.

    names (list[str]): The name of each label field.
    columns (list[ColumnStats]): The values of each label field.
    words (ColumnStats): The tokens, which are needed to recognise lemmas.
    RETURNS (list[str]): A role such as "tag" or "ent" for each field, or "_" to skip it.
    """
    roles = []
    for name, column in zip(names, columns, strict=True):
        role = _initial_role(name, column)
        if role == _ANY_LABEL or (role == "pos" and not column.values <= UNIVERSAL_POS.keys()):
            role = _guess_span_role(column) or _guess_token_role(column, words)
        is_read = role in ANNOTATION_ROLES or role == "?"
        roles.append(role if is_read and not are_integer_labels(column.values) else "_")
    roles = ["tag" if role == "?" else role for role in roles]
    _resolve_duplicate_roles(roles, columns)
    return [x if x in REPEATABLE_ROLES or roles.index(x) == i else "_" for i, x in enumerate(roles)]


def guess_roles(file_name: str, header: list[str] | None, columns: list[ColumnStats]) -> list[str]:
    """Guess the role of each column in a token table, or raise `CorpusError` if it is ambiguous."""
    if header and len(header) == len(columns) and is_header(header):
        roles = _roles_from_header(header, columns)
    else:
        roles = _roles_from_positions(columns)
    _assign_offset_roles(roles, columns)
    _skip_label_id_columns(roles, columns)
    words = columns[roles.index("word")] if "word" in roles else ColumnStats()
    for index, column in enumerate(columns):
        if roles[index] == _ANY_LABEL:
            roles[index] = _guess_span_role(column) or _guess_token_role(column, words)
    _resolve_duplicate_roles(roles, columns)

    if "?" in roles:
        problem = f"column {roles.index('?') + 1} could hold tags or entities"
    elif repeated := [x for x in roles if roles.count(x) > 1 and x not in REPEATABLE_ROLES]:
        problem = f"more than one column looks like '{repeated[0]}'"
    elif "word" not in roles:
        problem = "no column looks like words"
    elif len(columns) == 1:
        problem = "there is only one column, or the --format or --delimiter is another"
    else:
        return roles
    raise CorpusError(
        f"{file_name}: {problem}. Name the columns with --columns, as in word,tag,chunk,ent, "
        f"with _ for one to skip. They look like: {','.join(roles)}"
    )


def _initial_role(name: str, column: ColumnStats) -> str:
    """A column's role from its heading. With an unknown heading, only IOB labels are read."""
    return role_from_name(name) or (_ANY_LABEL if _has_iob_prefixes(column) else "_")


def _roles_from_header(header: list[str], columns: list[ColumnStats]) -> list[str]:
    roles = list(map(_initial_role, header, columns))
    if "sentence" not in roles and "id" in roles and _has_repeat_runs(columns[roles.index("id")]):
        roles[roles.index("id")] = "sentence"
    if roles.count("word") > 1:  # Beside the words, `text` is the whole sentence.
        roles = ["_" if n.lower() == "text" else r for n, r in zip(header, roles, strict=True)]
    return ["_" if role == "id" else role for role in roles]


def _roles_from_positions(columns: list[ColumnStats]) -> list[str]:
    """Provisional column roles for a table with no header: any ids, then the word, then labels."""
    roles: list[str] = []
    after_spans = False
    for index, column in enumerate(columns):
        if "word" in roles:
            # Universal NER keeps notes and annotators' names after its labels.
            is_spans = _guess_span_role(column) in ("ent", "chunk")
            is_note = after_spans and "id" in roles and not is_spans
            roles.append("_" if is_note else _ANY_LABEL)
            after_spans = after_spans or is_spans
        elif len(columns) - index > 2 and _is_mostly_numbers(column):
            roles.append("sentence" if _has_repeat_runs(column) else "id")
        elif (
            index == 0 and _has_iob_prefixes(column) and not any(map(_guess_span_role, columns[1:]))
        ):
            roles.append(_ANY_LABEL)
        else:
            roles.append("word")
    return roles


def _skip_label_id_columns(roles: list[str], columns: list[ColumnStats]) -> None:
    """Skip a column of numeric label ids, if another column has a label name for each id."""
    labelled = [i for i, role in enumerate(roles) if role in LABEL_ROLES]
    numeric = [i for i in labelled if are_integer_labels(columns[i].values)]
    others = [i for i, x in enumerate(roles) if x in (*LABEL_ROLES, "_") and i not in numeric]
    for ids, names in product(numeric, others):
        pairs = set(zip(columns[ids].first_cells, columns[names].first_cells, strict=False))
        numbers, labels = ({pair[side] for pair in pairs} for side in (0, 1))
        if 1 < len(numbers) == len(pairs) == len(labels) and not are_integer_labels(labels):
            roles[ids], roles[names] = "_", roles[ids] if roles[names] == "_" else roles[names]


def _assign_offset_roles(roles: list[str], columns: list[ColumnStats]) -> None:
    """Give the roles "start" and "end" to two adjacent columns that differ by the word's length."""
    words = columns[roles.index("word")].first_cells if "word" in roles else []
    for index, (left, right) in enumerate(pairwise(columns)):
        rows = zip(words, left.first_cells, right.first_cells, strict=False)
        n_fitting = sum(
            are_integer_labels(offsets) and int(offsets[1]) - int(offsets[0]) == len(word)
            for word, *offsets in rows
            if not set(offsets) & BLANK_LABELS
        )
        if words and 2 * n_fitting > len(words) and "word" not in roles[index : index + 2]:
            roles[index : index + 2] = "start", "end"
            return


def _is_mostly_numbers(column: ColumnStats) -> bool:
    n_numbers = sum(count for value, count in column.counts.items() if value.isdigit())
    return 2 * n_numbers > column.counts.total()


def _has_repeat_runs(column: ColumnStats) -> bool:
    """Whether a third of a column's cells are blank or repeat the one above, like sentence ids."""
    cells = column.first_cells
    repeats = sum(cell in (above, "") for above, cell in pairwise(cells))
    return 3 * repeats >= len(cells) - 1 > 0


def _has_iob_prefixes(column: ColumnStats) -> bool:
    """Whether at least half of a column's labels, other than O, have a prefix such as B- or I-."""
    values = column.values - find_outside_labels(column.counts)
    n_prefixed = sum(column.counts[v] for v in values if (split := split_label(v)) and split[1])
    return 2 * n_prefixed >= sum(column.counts[value] for value in values) > 0


def _guess_span_role(column: ColumnStats) -> str | None:
    """Classify a label column as "ent", "chunk", "?" (entities or tags) or None (not spans)."""
    outsides = find_outside_labels(column.counts)
    labels = column.values - outsides
    n_filled = sum(column.counts[value] for value in column.values)
    n_outside = sum(column.counts[value] for value in outsides)
    has_prefixes = _has_iob_prefixes(column)
    types: Counter[str] = Counter()
    for label in labels:
        split = split_label(label) if has_prefixes else None
        types[split[1] if split else label] += column.counts[label]
    n_chunks = sum(count for name, count in types.items() if _CHUNK_TYPES.fullmatch(name))
    if has_prefixes or (n_outside and 2 * n_outside >= n_filled):
        return "chunk" if 2 * n_chunks > types.total() else "ent"
    is_untyped_iob = n_outside and labels <= {"B", "I"}
    if labels and (is_untyped_iob or all(map(_ENTITY_TYPES.fullmatch, labels))):
        return "ent"
    if n_outside and n_chunks == types.total():
        return "chunk"
    # O can be an ordinary tag too: in the Twitter tag set it marks a pronoun.
    return "?" if 5 * n_outside > n_filled else None


def _guess_token_role(column: ColumnStats, words: ColumnStats) -> str:
    """Classify a column that holds no spans as "morph", "lemma" or "tag", or "_" if it is blank."""
    if not column.values:
        return "_"
    if all(MORPH_FEATURES.fullmatch(value) for value in column.values):
        return "morph"
    pairs = zip(column.first_cells, words.first_cells, strict=False)
    n_like_word = sum(cell.isalpha() and cell.lower() == word.lower() for cell, word in pairs)
    return "lemma" if 3 * n_like_word > len(column.first_cells) > 2 else "tag"


def _resolve_duplicate_roles(roles: list[str], columns: list[ColumnStats]) -> None:
    """Where columns share a role, make universal tags "pos", and much sparser entities "nested"."""
    ents = {i: column for i, column in enumerate(columns) if roles[i] == "ent"}
    n_inside = {i: sum(x.counts[label] for label in x.values - O_LABELS) for i, x in ents.items()}
    for index, column in enumerate(columns):
        if roles.count(roles[index]) > 1:
            if roles[index] == "ent" and 2 * n_inside[index] <= max(n_inside.values()):
                roles[index] = "nested"
            elif roles[index] == "tag" and column.values <= UNIVERSAL_POS.keys():
                roles[index] = "pos"
