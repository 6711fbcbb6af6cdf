"""A last check on any reading, against the misreadings that no reader foresaw."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NoReturn

from spacy.glossary import GLOSSARY

from ...annotation.layers import SPANS
from ...errors import CorpusError, quote
from ...tokenization.unspaced_scripts import is_mostly_unspaced
from ..diagnostics import SIMPLEST_RECORD
from ..formats.span_notations import is_whole
from ..input_file import InputFile
from ..options import ReadOptions
from ..schemes import is_span_label
from ..sentences import Sentence

TOKENS_CHECKED, WORDS_CHECKED, MOST_LABELS_CHECKED = 3000, 300, 10_000
WORDS_OF_A_SENTENCE, UNSPACED_CHARACTERS_OF_A_SENTENCE = 4, 12
# With fewer tags or spans than these, a large label set may well show no repeats.
FEWEST_TAGS, FEWEST_SPANS = 40, 20
# Fewer words may all be numbers, abbreviations or names by chance.
MIN_WORDS_LIKE_TAGS, MIN_WORDS_OF_ONE_TYPE = 8, 20
NEARLY_ALL, MIN_SHARE_OF_PLACEHOLDERS = 0.9, 0.02
ID = re.compile(r"(?i)(?=.*\d)[0-9a-f]{8,}(-[0-9a-f]{4,})*|c[a-z0-9]*\d[a-z0-9]{15,}")
_PLACEHOLDER = re.compile(r"(?i)[\W_]*(o|none|null|nan|n/a|no[nt]?[\W_]?(an_)?ent(ity)?)[\W_]*")
_START, _END = re.compile("(?i)start|begin"), re.compile("(?i)end|stop|length")


def guarded(
    file: InputFile, sentences: Iterator[Sentence], given: ReadOptions
) -> Iterator[Sentence]:
    """Pass sentences on, after checking the first. Reads further while labels hardly repeat."""
    first: list[Sentence] = []
    n_tokens, limit = 0, TOKENS_CHECKED
    while not given.as_is:
        while n_tokens < limit and (sentence := next(sentences, None)):
            first.append(sentence)
            n_tokens += len(sentence.words)
        if cause := _odd_words(first, given) or _odd_types(first, given):
            refuse(file, f"as it was read, {cause}")
        tags = [tag for sentence in first for tag in sentence.values.get("tag", ()) if tag]
        types = [label for x in first if x.ents for _, _, label in x.ents.ranges]
        odd = _if_all_different(tags, FEWEST_TAGS) or _if_all_different(types, FEWEST_SPANS)
        if not odd or given.many_labels:
            break
        if n_tokens < limit or len(odd) > MOST_LABELS_CHECKED:
            shown = f"such as {quote(odd[0])} and {quote(odd[-1])}"
            cause = f"nearly every label is different, {shown}. They may be ids, offsets or words"
            refuse(file, f"as it was read, {cause}", "--many-labels")
        limit *= 2
    return chain(first, sentences)


def refuse(file: InputFile, cause: str, flag: str | None = "--as-is") -> NoReturn:
    advice = f" To accept this reading, pass {flag}." if flag else ""
    raise CorpusError(f"{file.name}: {cause}. {SIMPLEST_RECORD} See docs/data.md.{advice}")


def _is_sentence(word: str) -> bool:
    if len(word) >= UNSPACED_CHARACTERS_OF_A_SENTENCE and is_mostly_unspaced(word):
        return True
    return len(word.split()) >= WORDS_OF_A_SENTENCE


def _odd_words(sentences: list[Sentence], given: ReadOptions) -> str | None:
    counts = Counter(islice(chain.from_iterable(x.words for x in sentences), WORDS_CHECKED))
    long = list(filter(_is_sentence, counts))
    if 2 * sum(map(counts.__getitem__, long)) > counts.total():
        return f"its tokens are whole sentences, such as {quote(long[0])}"
    words = [word for word in counts if any(map(str.isalnum, word))]
    n_words = sum(map(counts.__getitem__, words))
    tags = [x for x in words if (x.isupper() and x in GLOSSARY) or is_span_label(x)]
    numbers = [x for x in words if x.isdecimal() and not given.columns and not given.text_field]
    for kind, odd in ("tags", tags), ("offsets or ids", numbers):
        is_common = sum(map(counts.__getitem__, odd)) >= NEARLY_ALL * n_words
        if is_common and n_words >= MIN_WORDS_LIKE_TAGS and len(odd) > 1:
            return f"its words look like {kind}, such as {quote(odd[0])} and {quote(odd[1])}"
    strangers = [sentence for sentence in sentences if sentence.unspelled_text]
    if 2 * len(strangers) > len(sentences):
        shown, text = quote(" ".join(strangers[0].words)), quote(strangers[0].unspelled_text)
        return f"its words, such as {shown}, do not spell the text beside them, {text}"
    return None


def _odd_types(sentences: list[Sentence], given: ReadOptions) -> str | None:
    n_spans, n_tokens = Counter[str](), Counter[str]()
    for sentence in sentences:
        for start, stop, label in sentence.ents.ranges if sentence.ents else ():
            n_spans[label] += 1
            n_tokens[label] += sum(map(str.isalnum, sentence.words[start:stop]))
    for label, count in n_spans.items():
        if _PLACEHOLDER.fullmatch(label) and count >= MIN_SHARE_OF_PLACEHOLDERS * n_spans.total():
            return f"the type {quote(label)} is a placeholder, and no name of a type"
    words = [word for sentence in sentences for word in sentence.words if word.isalnum()]
    is_name_list = 2 * sum(map(str.istitle, words)) > len(words)  # read rightly, and `train` warns
    for label, count in n_tokens.most_common(1):
        if not given.many_labels and all(map(ID.fullmatch, n_spans)):
            return f"its types are ids, such as {quote(label)}. Give each span its type's name"
        if count >= max(NEARLY_ALL * len(words), MIN_WORDS_OF_ONE_TYPE) and not is_name_list:
            return f"the type {quote(label)} covers nearly every token. For names, see --terms"
    inner = {span[2] for x in sentences if (group := x.group(SPANS.key)) for span in group.ranges}
    tags = filter(is_span_label, {tag for x in sentences for tag in x.values.get("tag", ())})
    names = sorted(name for name in inner.union(tags) - {"O"} if not is_whole(name))
    if n_spans and names and all(map(is_whole, n_spans)):
        return f"its types are numbers, though another column has names such as {quote(names[0])}"
    return None


def _if_all_different(labels: list[str], fewest: int) -> list[str]:
    return labels if len(labels) >= fewest and len(set(labels)) > NEARLY_ALL * len(labels) else []


def quotes_part_of(value: Any, text: str) -> bool:
    """Whether a value lists a few names from the text, and not all its words."""
    if not isinstance(value, list) or not all(isinstance(x, str) and x in text for x in value):
        return False
    return 0 < 2 * len("".join(value)) < len(text)


def holds_labels(value: Any, text: str) -> bool:
    """Whether any part of a value is plainly offsets with a label, IOB labels, or quoted names."""
    if not isinstance(value, dict | list):
        return False
    parts = list(value.values()) if isinstance(value, dict) else value
    strings = [part for part in parts if isinstance(part, str) and not is_whole(part)]
    if isinstance(value, dict):
        numbers = " ".join(str(key) for key, part in value.items() if is_whole(part))
        is_span = bool(_START.search(numbers) and _END.search(numbers))
    else:
        is_span = len(parts) <= 4 and sum(type(part) is int for part in parts) == 2
        if quotes_part_of(value, text) or any(x != "O" and is_span_label(x) for x in strings):
            return True
    return bool(is_span and strings) or any(holds_labels(part, text) for part in parts)
