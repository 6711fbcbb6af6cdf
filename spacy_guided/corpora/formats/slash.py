"""Tagged text as `word/TAG`, `word_TAG` or `word|TAG|label`, and Penn Treebank `.pos` files."""

from collections.abc import Iterator
from itertools import filterfalse

from ...errors import quote
from ..containers.rows import NON_SPACE_RUN
from ..containers.text_file import TextFile
from ..file_choice import treebank_file_number
from ..options import TAG_SEPARATORS
from ..sentences import Sentence
from .cells import ColumnStats, SentenceBuilder

_POS_DIVIDER = "====="
_CLOSING_PUNCT_TAGS = ("''", ")")


def is_ptb_markup(item: str) -> bool:
    """Whether an item in a Penn Treebank `.pos` file is a phrase bracket or a divider line."""
    return item in ("[", "]") or (item.startswith(_POS_DIVIDER) and "/" not in item)


def read_slash(file: TextFile, columns: list[ColumnStats]) -> Iterator[Sentence]:
    """Read the sentences of a `word/TAG` file. `columns` has statistics for each part of a word."""
    roles, separator = file.options.roles or [], TAG_SEPARATORS[file.options.delimiter or "slash"]
    n_labels = len(roles) - 1
    builder = SentenceBuilder(file, roles, columns)
    for block in _group_sentences(file):
        rows = [_split_tagged_word(file, *item, separator, n_labels) for item in block]
        if sentence := builder.build(
            list(zip(*rows, strict=True)), [number for number, _ in block]
        ):
            sentence.provenance = file.provenance(block[0][0])
            yield sentence
    builder.report()


def _split_line(line: str) -> list[str]:
    """Split a line into `word/TAG` items, dropping the final " <=> intent" of slot-filling data."""
    return NON_SPACE_RUN.findall(line.partition(" <=> ")[0].strip())


def tagged_words_by_line(file: TextFile) -> Iterator[tuple[int, list[str]]]:
    """Yield each line's number and its `word/TAG` items, skipping comment lines."""
    split = ((number, _split_line(line)) for number, line in file.lines())
    return ((number, items) for number, items in split if items[:1] != ["#"])


def _group_sentences(file: TextFile) -> Iterator[list[tuple[int, str]]]:
    """Yield each sentence of a `word/TAG` file as a list of (line number, item)."""
    one_word_a_line = all(len(items) < 2 for _, items in tagged_words_by_line(file))
    block: list[tuple[int, str]] = []
    for number, line in file.lines():
        items = _split_line(line)
        if items[:1] == ["#"]:
            file.warn(number, "Comment lines skipped")
            continue
        block += [(number, item) for item in items]
        if block and not (one_word_a_line and items):
            yield block
            block = []
    if block:
        yield block


def read_ptb_pos(file: TextFile) -> Iterator[Sentence]:
    """Read the tagged sentences of a Penn Treebank `.pos` file."""
    starts_doc = treebank_file_number(file.source) is not None
    pairs: list[tuple[str, str]] = []
    previous, after_gap, after_break = "", False, False
    for number, line in file.lines():
        items = NON_SPACE_RUN.findall(line.strip())
        if not items or items[0].startswith("*x*"):  # The copyright notice.
            after_gap = True
            continue
        is_divider = items[0].startswith(_POS_DIVIDER) and is_ptb_markup(items[0])
        # An empty line also stands between any two noun phrases in a row.
        if is_divider or (after_gap and (previous, items[0]) != ("]", "[")):
            after_break = True
        previous, after_gap = items[-1], False
        for item in filterfalse(is_ptb_markup, items):
            word, tag = _split_tagged_word(file, number, item)
            if "|" in tag[1:]:
                file.warn(number, "Words with a choice of tags, given the first")
                tag = tag[: tag.index("|", 1)]
            # The break is written straight after a full stop, before closing quotes or brackets.
            if after_break and tag not in _CLOSING_PUNCT_TAGS:
                if pairs:
                    yield tagged_sentence(pairs, starts_doc)
                    pairs, starts_doc = [], False
                after_break = False
            pairs.append((word, tag))
    if pairs:
        yield tagged_sentence(pairs, starts_doc)


def tagged_sentence(pairs: list[tuple[str, str]], starts_doc: bool = False) -> Sentence:
    """Build a sentence from (word, tag) pairs. The tag `_` means that a word has none."""
    tags = ["" if tag == "_" else tag for _, tag in pairs]
    return Sentence([word for word, _ in pairs], values={"tag": tags}, starts_doc=starts_doc)


def _split_tagged_word(
    file: TextFile, number: int, item: str, separator: str = "/", n_labels: int = 1
) -> list[str]:
    word, *labels = item.rsplit(separator, n_labels)
    # In 1\/2 the slash belongs to the word, so the tag is missing. A lone backslash is a word.
    is_escaped = word.endswith("\\") and word.strip("\\") and item[-1].isdigit()
    if not word or len(labels) < n_labels or not all(labels) or is_escaped:
        form = separator.join(["word", *["TAG"] * n_labels])
        raise file.error(number, f"{quote(item)} is not of the form {form}.")
    return [word, *labels]
