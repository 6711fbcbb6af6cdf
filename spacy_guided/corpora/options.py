"""The settings shared by `convert`, `read_docs` and the corpus reader."""

import io
import re
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from ..errors import check_choice, check_flag, check_number, suggest
from .findings import CorpusError, quote

FORMATS = ("conllu", "columns", "csv", "slash", "mrg", "pos", "jsonl", "docbin")
SCHEMES = ("iob1", "iob2", "ioe", "ioe1", "ioe2", "bioes", "bilou", "bare")
ANNOTATION_ROLES = ("tag", "pos", "morph", "lemma", "chunk", "ent")
ROLES = ("word", *ANNOTATION_ROLES, "id", "sentence", "doc", "misc", "_")
DELIMITERS = {"tab": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


@dataclass
class ReadOptions:
    """None leaves a setting to be found from the file."""

    format: str | None = None
    encoding: str | None = None
    columns: str | Sequence[str] | None = None
    delimiter: str | None = None
    header_line: int | None = None
    scheme: str | None = None
    blank_is_outside: bool = False
    lang: str | None = None
    sentences_per_doc: int | None = None
    tag_with_morph: bool = False
    files: str | None = None
    sections: str | int | None = None
    part: str | None = None
    split_contractions: bool = False

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "ReadOptions":
        known = [field.name for field in fields(cls)]
        for name in keywords:
            if name not in known:
                raise CorpusError(f"There is no option '{name}'. {suggest(name, known)}")
        return cls(**keywords)

    def __post_init__(self) -> None:
        for name, choices in ("format", FORMATS), ("scheme", SCHEMES), ("delimiter", DELIMITERS):
            if (value := getattr(self, name)) is not None:
                setattr(self, name, str(value).lower())
                check_choice(name, getattr(self, name), choices)
        for name, lowest in ("sentences_per_doc", 1), ("header_line", 0):
            if (value := getattr(self, name)) is not None:
                check_number(name, value, lowest, 10**9, whole=True)
        for name in "tag_with_morph", "blank_is_outside", "split_contractions":
            check_flag(name, getattr(self, name))
        if self.encoding is not None:
            _check_encoding(self.encoding)
        self.roles = None if self.columns is None else _parse_roles(self.columns)
        self.percents = None if self.part is None else _parse_part(self.part)
        self.articles = None if self.sections is None else _parse_sections(self.sections)


def _check_encoding(encoding: str) -> None:
    try:
        io.TextIOWrapper(io.BytesIO(), encoding)
    except (LookupError, TypeError, ValueError):
        raise CorpusError(
            f"There is no encoding {quote(encoding)}. Try utf-8, utf-16, cp1252 or latin-1."
        ) from None


def _parse_roles(columns: str | Sequence[str]) -> list[str]:
    names = columns.split(",") if isinstance(columns, str) else columns
    roles = [str(name).strip().lower() for name in names]
    for role in roles:
        check_choice("columns", role, ROLES)
        if role != "_" and roles.count(role) > 1:
            raise CorpusError(f"'columns' names '{role}' twice. Write _ for a column to skip.")
    if "word" not in roles:
        raise CorpusError("'columns' must include 'word', as in word,tag,chunk,ent.")
    return roles


def _parse_part(part: str) -> tuple[int, int]:
    match = re.fullmatch(r"(\d{1,3})-(\d{1,3})", str(part).strip())
    if not match or not int(match[1]) < int(match[2]) <= 100:
        raise CorpusError(f"Set 'part' to a range of percents such as 0-80, not {quote(part)}.")
    return int(match[1]), int(match[2])


def _parse_sections(sections: str | int) -> set[int]:
    """The numbers of the Treebank files chosen: section 2 is wsj_0200 to wsj_0299."""
    articles: set[int] = set()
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
        articles.update(chosen)
    return articles
