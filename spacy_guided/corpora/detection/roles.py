"""Guessing what each column of a table holds, from its name and its values."""

import re
from collections import Counter
from functools import lru_cache
from itertools import pairwise, product

from spacy.parts_of_speech import IDS as UNIVERSAL_POS

from ...errors import CorpusError
from ..formats.cells import FEATURES, ColumnStats
from ..input_file import InputFile
from ..label_numbers import are_numbers, names_of_numbers
from ..options import ANNOTATION_ROLES, REPEATED_ROLES
from ..schemes import BLANKS, OUTSIDE, outside_labels, split_label

# People call tags, chunks and entities all by these names, so the values must decide.
_SOME_LABEL = "label"
_NAMES = {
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
    _SOME_LABEL: "tag tags label labels pos postag postags partofspeech bio iob biotag iobtag "
    "biotags iobtags biolabels wordlabels tokenlabels tagids labelids",
}
_ROLE_BY_NAME = {name: role for role, names in _NAMES.items() for name in names.split()}
LABEL_ROLES = ("tag", "pos", "chunk", "ent", _SOME_LABEL)
_PHRASES = re.compile(r"NP|VP|PP|ADJP|ADVP|SBAR|PRT|CONJP|INTJ|LST|UCP|[NVP]C", re.IGNORECASE)
_ENTITIES = re.compile(r"PER(SON)?|LOC(ATION)?|ORG(ANI[SZ]ATION)?|MISC|GPE", re.IGNORECASE)


@lru_cache(maxsize=1024)
def role_of_name(name: str) -> str | None:
    return _ROLE_BY_NAME.get(re.sub(r"[\W_]", "", name.lower()))


def is_header(names: list[str]) -> bool:
    roles = [role_of_name(name) for name in names]
    return "word" in roles and len(set(roles) - {None}) > 1


def name_numbers(file: InputFile, headings: list[str], columns: list[ColumnStats]) -> None:
    """Give numeric labels names. --label-names applies to the entity column, or else the last."""
    numeric = [index for index, column in enumerate(columns) if are_numbers(column.values)]
    roles = [role_of_name(heading) for heading in headings]
    chosen = max(numeric, key=lambda i: (roles[i] == "ent", roles[i] in LABEL_ROLES, i), default=-1)
    for index in numeric:
        column, given = columns[index], file.options.names if index == chosen else None
        column.names = names_of_numbers(
            file, column.counts, given or file.label_names.get(headings[index])
        )
        if column.names:
            counts, column.counts = column.counts, Counter()
            for number, count in counts.items():
                column.counts[column.names[number]] += count


def roles_of_lists(names: list[str], columns: list[ColumnStats], words: ColumnStats) -> list[str]:
    """The role of each list of labels beside a list of words, or "_" for one not to be read."""
    roles = []
    for name, column in zip(names, columns, strict=True):
        role = role_of_name(name) or (_SOME_LABEL if _has_prefixes(column) else "_")
        if role == _SOME_LABEL or (role == "pos" and not column.values <= UNIVERSAL_POS.keys()):
            role = _span_role(column) or _token_role(column, words)
        is_read = role in ANNOTATION_ROLES or role == "?"
        roles.append(role if is_read and not are_numbers(column.values) else "_")
    roles = ["tag" if role == "?" else role for role in roles]
    _settle_rivals(roles, columns)
    return [x if x in REPEATED_ROLES or roles.index(x) == i else "_" for i, x in enumerate(roles)]


def guess_roles(name: str, header: list[str] | None, columns: list[ColumnStats]) -> list[str]:
    if header and len(header) == len(columns) and is_header(header):
        roles = _from_names(header, columns)
    else:
        roles = _from_positions(columns)
    _find_offsets(roles, columns)
    _prefer_names_to_ids(roles, columns)
    words = columns[roles.index("word")] if "word" in roles else ColumnStats()
    for index, column in enumerate(columns):
        if roles[index] == _SOME_LABEL:
            roles[index] = _span_role(column) or _token_role(column, words)
    _settle_rivals(roles, columns)

    doubts = [f"column {i} could hold tags or entities" for i, r in enumerate(roles, 1) if r == "?"]
    doubts += [
        f"more than one column looks like '{role}'"
        for role, count in Counter(roles).items()
        if count > 1 and role not in (*REPEATED_ROLES, "?")
    ]
    if "word" not in roles:
        doubts.append("no column looks like words")
    elif len(columns) == 1:
        doubts.append("there is only one column, or the --format or --delimiter is another")
    if doubts:
        raise CorpusError(
            f"{name}: {doubts[0]}. Name the columns with --columns, as in word,tag,chunk,ent, "
            f"with _ for one to skip. They look like: {','.join(roles)}"
        )
    return roles


def _from_names(header: list[str], columns: list[ColumnStats]) -> list[str]:
    roles = [
        role_of_name(name) or (_SOME_LABEL if _has_prefixes(column) else "_")
        for name, column in zip(header, columns, strict=True)
    ]
    if "sentence" not in roles and "id" in roles and _repeats(columns[roles.index("id")]):
        roles[roles.index("id")] = "sentence"
    if roles.count("word") > 1:  # Beside the words, `text` is the whole sentence.
        roles = ["_" if n.lower() == "text" else r for n, r in zip(header, roles, strict=True)]
    return ["_" if role == "id" else role for role in roles]


def _from_positions(columns: list[ColumnStats]) -> list[str]:
    roles: list[str] = []
    after_spans = False
    for index, column in enumerate(columns):
        if "word" in roles:
            # Universal NER keeps notes and annotators' names after its labels.
            is_spans = _span_role(column) in ("ent", "chunk")
            is_note = after_spans and "id" in roles and not is_spans
            roles.append("_" if is_note else _SOME_LABEL)
            after_spans = after_spans or is_spans
        elif len(columns) - index > 2 and _is_numbering(column):
            roles.append("sentence" if _repeats(column) else "id")
        elif index == 0 and _has_prefixes(column) and not any(map(_span_role, columns[1:])):
            roles.append(_SOME_LABEL)
        else:
            roles.append("word")
    return roles


def _prefer_names_to_ids(roles: list[str], columns: list[ColumnStats]) -> None:
    """Skip a column of label ids, if another column has a name for each."""
    numeric = [
        i for i, x in enumerate(roles) if x in LABEL_ROLES and are_numbers(columns[i].values)
    ]
    others = [i for i, x in enumerate(roles) if x in (*LABEL_ROLES, "_") and i not in numeric]
    for ids, names in product(numeric, others):
        pairs = set(zip(columns[ids].first_cells, columns[names].first_cells, strict=False))
        numbers, labels = ({pair[side] for pair in pairs} for side in (0, 1))
        if 1 < len(numbers) == len(pairs) == len(labels) and not are_numbers(labels):
            roles[ids], roles[names] = "_", roles[ids] if roles[names] == "_" else roles[names]


def _find_offsets(roles: list[str], columns: list[ColumnStats]) -> None:
    """Give the roles start and end to two adjacent columns that differ by the word's length."""
    words = columns[roles.index("word")].first_cells if "word" in roles else []
    for index, (left, right) in enumerate(pairwise(columns)):
        rows = zip(words, left.first_cells, right.first_cells, strict=False)
        n_fitting = sum(
            are_numbers(x) and int(x[1]) - int(x[0]) == len(word)
            for word, *x in rows
            if not set(x) & BLANKS
        )
        if words and 2 * n_fitting > len(words) and "word" not in roles[index : index + 2]:
            roles[index : index + 2] = "start", "end"
            return


def _is_numbering(column: ColumnStats) -> bool:
    numbers = sum(count for value, count in column.counts.items() if value.isdigit())
    return 2 * numbers > column.counts.total()


def _repeats(column: ColumnStats) -> bool:
    cells = column.first_cells
    repeats = sum(cell in (above, "") for above, cell in pairwise(cells))
    return 3 * repeats >= len(cells) - 1 > 0


def _has_prefixes(column: ColumnStats) -> bool:
    values = column.values - outside_labels(column.counts)
    typed = sum(column.counts[v] for v in values if (split := split_label(v)) and split[1])
    return 2 * typed >= sum(column.counts[value] for value in values) > 0


def _span_role(column: ColumnStats) -> str | None:
    """'ent', 'chunk', '?' where the values could be tags too, or None."""
    outsides = outside_labels(column.counts)
    labels = column.values - outsides
    filled = sum(column.counts[value] for value in column.values)
    outside = sum(column.counts[value] for value in outsides)
    has_prefixes = _has_prefixes(column)
    types: Counter[str] = Counter()
    for label in labels:
        split = split_label(label) if has_prefixes else None
        types[split[1] if split else label] += column.counts[label]
    phrases = sum(count for name, count in types.items() if _PHRASES.fullmatch(name))
    if has_prefixes or (outside and 2 * outside >= filled):
        return "chunk" if 2 * phrases > types.total() else "ent"
    if labels and (all(map(_ENTITIES.fullmatch, labels)) or (outside and labels <= {"B", "I"})):
        return "ent"
    if outside and phrases == types.total():
        return "chunk"
    # O can be an ordinary tag too: in the Twitter tag set it marks a pronoun.
    return "?" if 5 * outside > filled else None


def _token_role(column: ColumnStats, words: ColumnStats) -> str:
    if not column.values:
        return "_"
    if all(FEATURES.fullmatch(value) for value in column.values):
        return "morph"
    pairs = zip(column.first_cells, words.first_cells, strict=False)
    alike = sum(cell.isalpha() and cell.lower() == word.lower() for cell, word in pairs)
    return "lemma" if 3 * alike > len(column.first_cells) > 2 else "tag"


def _settle_rivals(roles: list[str], columns: list[ColumnStats]) -> None:
    """Where columns share a role, make universal tags `pos`, and much sparser entities `nested`."""
    n_inside = {
        index: sum(column.counts[value] for value in column.values - OUTSIDE)
        for index, column in enumerate(columns)
        if roles[index] == "ent"
    }
    for index, column in enumerate(columns):
        if roles.count(roles[index]) > 1:
            if roles[index] == "ent" and 2 * n_inside[index] <= max(n_inside.values()):
                roles[index] = "nested"
            elif roles[index] == "tag" and column.values <= UNIVERSAL_POS.keys():
                roles[index] = "pos"
