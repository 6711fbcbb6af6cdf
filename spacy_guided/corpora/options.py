"""The options for reading a corpus, shared by `convert`, `read_docs` and the registered reader."""

import csv
import io
import re
import shlex
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from ..annotation.type_map import TypeMap
from ..errors import CorpusError, check_choice, did_you_mean, quote
from ..settings import Settings, one_of, optional, setting, whole_number

_TOKEN_FORMATS = ("conllu", "columns", "csv", "slash", "mrg", "pos")
FORMATS = (*_TOKEN_FORMATS, "json", "jsonl", "lines", "brat", "webanno", "docbin")
SCHEMES = ("iob1", "iob2", "ioe", "ioe1", "ioe2", "bioes", "bilou", "bare", "whole")
ANNOTATION_ROLES = ("tag", "pos", "morph", "lemma", "chunk", "ent", "nested")
COLUMN_ROLES = ("word", *ANNOTATION_ROLES, "id", "sentence", "doc", "start", "end", "misc", "_")
REPEATABLE_ROLES = ("nested", "_")
DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}
TAG_SEPARATORS = {"slash": "/", "pipe": "|", "underscore": "_", "colon": ":"}  # as in word/TAG
OFFSET_UNITS = ("characters", "utf-16", "lf", "crlf", "bytes", "tokens")  # the likelier ones first
_UNIT_LIST = ", ".join(OFFSET_UNITS)
SPAN_REPAIRS = ("trim", "move", "complete", "split", "cut", "recount", "join", "respell")
MARKUP_STYLES = ("xml", "opennlp", "slots", "links", "brackets")
_SPAN_KEYS = ("start", "end", "length", "words", "label")
_TABLE_OPTIONS = ("delimiter", "quotes", "header_line", "columns", "scheme")
_RECORD_OPTIONS = ("text_field", "spans_field", "span_keys", "label_fields", "markup")
_DETECTED_OPTIONS = ("format", "encoding", *_TABLE_OPTIONS, *_RECORD_OPTIONS, "offsets", "repairs")


def check_encoding(_: str, encoding: str) -> None:
    """Raise `CorpusError` unless `encoding` names a text encoding that Python knows."""
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except (LookupError, TypeError, ValueError):
        advice = "Try utf-8, utf-16, cp1252 or latin-1."
        raise CorpusError(f"There is no encoding {quote(encoding)}. {advice}") from None


def _choice_setting(subject: str, choices: Collection[str]) -> Any:
    """Declare an optional setting that takes one of `choices`, which its help text lists."""
    return setting(None, f"{subject}: {', '.join(choices)}.", optional(one_of(choices)))


@dataclass(frozen=True)
class ReadOptions(Settings):
    """How to read a corpus. A setting that is None is detected from the file."""

    format: str | None = _choice_setting("The files' format", FORMATS)
    encoding: str | None = setting(None, "Such as utf-8 or cp1251.", optional(check_encoding))
    columns: str | Sequence[str] | None = setting(
        None, f"Each column's role, as in word,tag,_,ent. From: {', '.join(COLUMN_ROLES)}."
    )
    delimiter: str | None = _choice_setting("What divides the columns", DELIMITERS | TAG_SEPARATORS)
    header_line: int | None = setting(
        None, "The line number of a table's header; 0 for none.", optional(whole_number(0, 10**9))
    )
    scheme: str | None = _choice_setting("How the labels mark spans", SCHEMES)
    blank_is_outside: bool = setting(False, "Read a blank entity label as O, not as unannotated.")
    lang: str | None = setting(None, "The language, whose tokenizer splits raw text.")
    sentences_per_doc: int | None = setting(
        None,
        "Group this many sentences, whatever the file marks.",
        optional(whole_number(1, 10**9)),
    )
    tag_with_morph: bool = setting(False, "Make each tag from XPOS and FEATS, joined by |.")
    files: str | None = setting(None, "Read only the files that match, as in '*train*'.")
    sections: str | int | None = setting(
        None, "Treebank sections, as in 0-18, or file numbers, as in 0001-0159."
    )
    part: str | None = setting(None, "A range of the documents in percent, as in 0-80.")
    split_contractions: bool = setting(False, 'Read "del" as the two words "de el".')
    label_names: str | Sequence[str] | None = setting(
        None, "The names of labels that are numbers, from 0 up, as in O,B-PER,I-PER."
    )
    quotes: str | None = _choice_setting("Whether a table's cells are quoted", ("csv", "bare"))
    text_field: str | None = setting(None, "The field of a record with its text or its tokens.")
    spans_field: str | None = setting(None, "The field of a record with its spans.")
    span_keys: str | None = setting(
        None, f"As in start=from,end=to,label=kind. From: {', '.join(_SPAN_KEYS)}."
    )
    label_fields: str | None = setting(
        None, "The fields with a label for each token, and their roles, as in ner=ent,pos=tag."
    )
    markup: str | None = _choice_setting("How spans are marked inside the text", MARKUP_STYLES)
    offsets: str | None = setting(
        None,
        f"What offsets count: {_UNIT_LIST}. Add -inclusive if a span includes its end.",
        optional(one_of([unit + end for unit in OFFSET_UNITS for end in ("", "-inclusive")])),
    )
    repairs: str | None = setting(None, f"Those allowed, or none. From: {', '.join(SPAN_REPAIRS)}.")
    many_labels: bool = setting(False, "Accept a file in which nearly every label is different.")
    checked: bool = setting(False, "Read the model's guesses in doccano's export, changed or not.")
    as_is: bool = setting(False, "Accept a reading whose words or labels look misread.")
    types: str | Sequence[str] | None = setting(
        None, "Keep only these entity types, and rename some, as in PER,LOC,GPE=LOC."
    )

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "ReadOptions":
        """Make the options from keyword arguments, refusing unknown names with a suggestion."""
        known = [field.name for field in fields(cls)]
        for name in keywords:
            if name not in known:
                raise CorpusError(f"There is no option '{name}'. {did_you_mean(name, known)}")
        return cls(**keywords)

    def __post_init__(self) -> None:
        for name in "format", "scheme", "delimiter":
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, str(value).lower())
        super().__post_init__()
        # Parse these now, so that a bad value is refused at once.
        _ = self.roles, self.label_name_list, self.percent_range, self.treebank_numbers
        _ = self.type_map
        _ = (
            self.span_key_maps,
            self.label_roles,
            self.allowed_repairs,
            self.text_fields,
            self.spans_fields,
        )

    def as_flags(self) -> str:
        """The detected or given format options, as command-line flags that repeat the reading."""
        words: list[str] = []
        for name in _DETECTED_OPTIONS:
            if (value := getattr(self, name)) is not None:
                text = str(value) if isinstance(value, str | int) else ",".join(value)
                words += ["--" + name.replace("_", "-"), text]
        return shlex.join(words)

    @cached_property
    def text_fields(self) -> list[str]:
        """The fields that may hold the text. Each record uses the first of them that it has."""
        return _split_names("text_field", self.text_field)

    @cached_property
    def spans_fields(self) -> list[str]:
        """The names of the record fields that hold spans, parsed from `spans_field`."""
        return _split_names("spans_field", self.spans_field)

    @cached_property
    def span_key_maps(self) -> list[dict[str, str]]:
        """The alternatives in `span_keys`. Each maps "start", "label" etc. to a span's keys."""
        alternatives = str(self.span_keys).split(";") if self.span_keys else []
        choices = list(map(_parse_span_keys, alternatives))
        if len({"start" in keys for keys in choices}) > 1:
            raise CorpusError("Either all the alternatives in 'span_keys' have a start, or none.")
        return choices

    @cached_property
    def label_roles(self) -> dict[str, str]:
        """The role, such as "ent" or "tag", of each field in `label_fields`, or "" if not given."""
        parts = (field.rpartition("=") for field in _split_names("label_fields", self.label_fields))
        roles = {name or role: role if name else "" for name, _, role in parts}
        for role in filter(None, roles.values()):
            check_choice("label_fields", role, ANNOTATION_ROLES)
        return roles

    @cached_property
    def allowed_repairs(self) -> list[str]:
        """The names of the repairs that may be made to misaligned spans, parsed from `repairs`."""
        for name in (names := _split_names("repairs", self.repairs)):
            check_choice("repairs", name, (*SPAN_REPAIRS, "none"))
        return names

    @cached_property
    def roles(self) -> list[str] | None:
        """What each column holds, such as "word" or "tag", parsed from `columns`."""
        return None if self.columns is None else _parse_column_roles(self.columns)

    @cached_property
    def label_name_list(self) -> list[str] | None:
        """The names of the integer labels, from 0 up, parsed from `label_names`."""
        value = self.label_names
        if value is None:
            return None
        names = value.split(",") if isinstance(value, str) else value
        if not isinstance(names, Sequence) or not all(str(name).strip() for name in names):
            raise CorpusError(f"Set 'label_names' as in O,B-PER,I-PER, not to {quote(value)}.")
        return [str(name).strip() for name in names]

    @cached_property
    def type_map(self) -> TypeMap | None:
        """The new name of each entity type that is kept, parsed from `types`."""
        return None if self.types is None else TypeMap.parse(self.types)

    @cached_property
    def percent_range(self) -> tuple[int, int] | None:
        """The start and end of the documents to read, in percent, parsed from `part`."""
        return None if self.part is None else _parse_percent_range(self.part)

    @cached_property
    def treebank_numbers(self) -> set[int] | None:
        """The numbers of the Penn Treebank files to read, parsed from `sections`."""
        return None if self.sections is None else _parse_sections(self.sections)


def _split_names(option: str, names: str | None) -> list[str]:
    """Split a comma-separated option into names. A name with a comma is quoted, as in CSV."""
    if not isinstance(names, str | None):
        raise CorpusError(f"Set '{option}' to a text, not {quote(names)}.")
    return next(csv.reader(io.StringIO(names or "", newline="")), [])


def names_as_flag(names: Iterable[str]) -> str:
    """Join the distinct names with commas, quoted as in CSV, as the value of a flag."""
    csv.writer(line := io.StringIO(), lineterminator="").writerow(list(dict.fromkeys(names)))
    return line.getvalue()


def _parse_span_keys(value: str) -> dict[str, str]:
    """Parse one alternative of `--span-keys`, such as "start=from,end=to,label=kind"."""
    keys = {part.strip(): key for part, _, key in (x.partition("=") for x in value.split(","))}
    for part in keys:
        check_choice("span_keys", part, _SPAN_KEYS)
    locates_span = {"end", "length"} & set(keys) if "start" in keys else "words" in keys
    if not locates_span or not keys.get("label") or not all(keys.values()):
        raise CorpusError(
            f"Set 'span_keys' as in start=from,end=to,label=kind, or as in words=name,label=kind, "
            f"not to {quote(value)}."
        )
    return {part: keys[part] for part in _SPAN_KEYS if part in keys}


def span_keys_as_flag(choices: Iterable[Mapping[str, str]]) -> str:
    """Format span key mappings as the value of `--span-keys`, with ";" between alternatives."""
    return ";".join(dict.fromkeys(",".join(map("=".join, keys.items())) for keys in choices))


def _parse_column_roles(columns: str | Sequence[str]) -> list[str]:
    names = columns.split(",") if isinstance(columns, str) else columns
    roles = [str(name).strip().lower() for name in names]
    for role in roles:
        check_choice("columns", role, COLUMN_ROLES)
        if role not in REPEATABLE_ROLES and roles.count(role) > 1:
            raise CorpusError(f"'columns' names '{role}' twice. Write _ for a column to skip.")
    if "word" not in roles:
        raise CorpusError("'columns' must include 'word', as in word,tag,chunk,ent.")
    return roles


def _parse_percent_range(part: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,3})-(\d{1,3})", str(part).strip())
    if not match or not int(match[1]) < int(match[2]) <= 100:
        raise CorpusError(f"Set 'part' to a range of percents such as 0-80, not {quote(part)}.")
    return int(match[1]), int(match[2])


def _parse_sections(sections: str | int) -> set[int]:
    """The Treebank file numbers that `--sections` selects: section 2 is wsj_0200 to wsj_0299."""
    numbers: set[int] = set()
    for item in str(sections).split(","):
        chosen = range(0)
        if match := re.fullmatch(r"(\d{4})(?:-(\d{4}))?", item.strip()):
            chosen = range(int(match[1]), int(match[2] or match[1]) + 1)
        elif match := re.fullmatch(r"(\d\d?)(?:-(\d\d?))?", item.strip()):
            chosen = range(int(match[1]) * 100, int(match[2] or match[1]) * 100 + 100)
        if not chosen:
            raise CorpusError(
                "Set 'sections' to Treebank sections such as 0-18 or 22,24, or to four-digit "
                f"file numbers such as 0001-0159, not {quote(sections)}."
            )
        numbers.update(chosen)
    return numbers
