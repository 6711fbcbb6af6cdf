"""Text of `word/TAG`, `word_TAG` or `word|TAG|label`, and the Treebank's `.pos` files."""

import re
from collections.abc import Iterator
from itertools import filterfalse

from ...errors import quote
from ..containers.text_file import TextFile
from ..file_choice import article_number
from ..options import SEPARATORS
from ..sentences import Sentence
from .cells import ColumnStats, SentenceMaker

_ITEM = re.compile(r"[^ \t]+")
_RULE = "====="
_CLOSING_TAGS = ("''", ")")


def is_pos_markup(item: str) -> bool:
    return item in ("[", "]") or (item.startswith(_RULE) and "/" not in item)


def read_slash(file: TextFile, columns: list[ColumnStats]) -> Iterator[Sentence]:
    roles, separator = file.options.roles or [], SEPARATORS[file.options.delimiter or "slash"]
    n_labels = len(roles) - 1
    maker = SentenceMaker(file, roles, columns)
    for block in _sentences(file):
        rows = [_fields(file, *item, separator, n_labels) for item in block]
        if sentence := maker.make(list(zip(*rows, strict=True)), [number for number, _ in block]):
            sentence.provenance = file.provenance(block[0][0])
            yield sentence
    maker.report()


def _items(line: str) -> list[str]:
    """The line's items, without the " <=> intent" that slot-filling corpora end a line with."""
    return _ITEM.findall(line.partition(" <=> ")[0].strip())


def items_by_line(file: TextFile) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and items, skipping comment lines."""
    split = ((number, _items(line)) for number, line in file.lines())
    return ((number, items) for number, items in split if items[:1] != ["#"])


def _sentences(file: TextFile) -> Iterator[list[tuple[int, str]]]:
    """Each sentence's items, with their line numbers."""
    one_word_a_line = all(len(items) < 2 for _, items in items_by_line(file))
    block: list[tuple[int, str]] = []
    for number, line in file.lines():
        items = _items(line)
        if items[:1] == ["#"]:
            file.warn(number, "Comment lines skipped")
            continue
        block += [(number, item) for item in items]
        if block and not (one_word_a_line and items):
            yield block
            block = []
    if block:
        yield block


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
            word, tag = _fields(file, number, item)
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


def _fields(
    file: TextFile, number: int, item: str, separator: str = "/", n_labels: int = 1
) -> list[str]:
    word, *labels = item.rsplit(separator, n_labels)
    # In 1\/2 the slash belongs to the word, so the tag is missing. A lone backslash is a word.
    is_escaped = word.endswith("\\") and word.strip("\\") and item[-1].isdigit()
    if not word or len(labels) < n_labels or not all(labels) or is_escaped:
        form = separator.join(["word", *["TAG"] * n_labels])
        raise file.error(number, f"{quote(item)} is not of the form {form}.")
    return [word, *labels]
