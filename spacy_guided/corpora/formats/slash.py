"""`word/TAG` text: one sentence a line, or laid out as in the Treebank's `.pos` files."""

import re
from collections.abc import Iterator
from itertools import filterfalse

from ..file_choice import article_number
from ..findings import quote
from ..sentences import Sentence
from ..text_file import TextFile

_ITEM = re.compile(r"[^ \t]+")
_RULE = "====="
_CLOSING_TAGS = ("''", ")")


def is_pos_markup(item: str) -> bool:
    return item in ("[", "]") or (item.startswith(_RULE) and "/" not in item)


def read_slash(file: TextFile) -> Iterator[Sentence]:
    one_word_a_line = all(len(line.split(maxsplit=1)) < 2 for _, line in file.lines())
    pairs: list[tuple[str, str]] = []
    for number, line in file.lines():
        items = _ITEM.findall(line.strip())
        if items and items[0] == "#":
            file.warn(number, "Comment lines skipped")
            continue
        pairs.extend(_word_and_tag(file, number, item) for item in items)
        if pairs and not (one_word_a_line and items):
            yield tagged_sentence(pairs)
            pairs = []
    if pairs:
        yield tagged_sentence(pairs)


def read_pos(file: TextFile) -> Iterator[Sentence]:
    starts_doc = article_number(file.source) is not None
    pairs: list[tuple[str, str]] = []
    previous, after_gap, after_break = "", False, False
    for number, line in file.lines():
        items = _ITEM.findall(line.strip())
        if not items or items[0].startswith("*x*"):  # The copyright notice.
            after_gap = True
            continue
        is_rule = items[0].startswith(_RULE) and is_pos_markup(items[0])
        # An empty line also stands between any two noun phrases in a row.
        if is_rule or (after_gap and (previous, items[0]) != ("]", "[")):
            after_break = True
        previous, after_gap = items[-1], False
        for item in filterfalse(is_pos_markup, items):
            word, tag = _word_and_tag(file, number, item)
            if "|" in tag[1:]:
                file.warn(number, "Words with a choice of tags, given the first")
                tag = tag[: tag.index("|", 1)]
            # The break is written straight after a full stop, before any closing marks.
            if after_break and tag not in _CLOSING_TAGS:
                if pairs:
                    yield tagged_sentence(pairs, starts_doc)
                    pairs, starts_doc = [], False
                after_break = False
            pairs.append((word, tag))
    if pairs:
        yield tagged_sentence(pairs, starts_doc)


def tagged_sentence(pairs: list[tuple[str, str]], starts_doc: bool = False) -> Sentence:
    tags = ["" if tag == "_" else tag for _, tag in pairs]
    return Sentence([word for word, _ in pairs], values={"tag": tags}, starts_doc=starts_doc)


def _word_and_tag(file: TextFile, line_number: int, item: str) -> tuple[str, str]:
    word, _, tag = item.rpartition("/")
    # In 1\/2 the slash belongs to the word, so the tag is missing. A lone backslash is a word.
    if not word or not tag or (word.endswith("\\") and word.strip("\\") and tag.isdigit()):
        raise file.error(line_number, f"{quote(item)} is not of the form word/TAG.")
    return word, tag
