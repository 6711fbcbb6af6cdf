"""Format-independent checks on the sentences read from a file, to catch a wrong detection."""

import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NoReturn

from spacy.glossary import GLOSSARY

from ...annotation.layers import SPANS
from ...errors import CorpusError, quote
from ...tokenization.unspaced_scripts import is_mostly_unspaced
from ..diagnostics import RECORD_FORMAT_HINT
from ..formats.span_notations import is_integer
from ..input_file import InputFile
from ..options import ReadOptions
from ..schemes import is_span_label
from ..sentences import Sentence

N_TOKENS_CHECKED, N_WORDS_CHECKED, MAX_LABELS_CHECKED = 3000, 300, 10_000
MIN_SENTENCE_WORDS, MIN_UNSPACED_SENTENCE_CHARS = 4, 12
# With fewer tags or spans than these, a large label set may well show no repeats.
MIN_TAGS_FOR_REPEATS, MIN_SPANS_FOR_REPEATS = 40, 20
# Fewer words may all be numbers, abbreviations or names by chance.
MIN_WORDS_LIKE_TAGS, MIN_WORDS_OF_ONE_TYPE = 8, 20
NEARLY_ALL_SHARE, MIN_NULL_LABEL_SHARE = 0.9, 0.02
OPAQUE_ID = re.compile(r"(?i)(?=.*\d)[0-9a-f]{8,}(-[0-9a-f]{4,})*|c[a-z0-9]*\d[a-z0-9]{15,}")
_NULL_LABEL = re.compile(r"(?i)[\W_]*(o|none|null|nan|n/a|no[nt]?[\W_]?(an_)?ent(ity)?)[\W_]*")
_START_KEY, _END_KEY = re.compile("(?i)start|begin"), re.compile("(?i)end|stop|length")


def check_sentences(
    file: InputFile, sentences: Iterator[Sentence], options: ReadOptions
) -> Iterator[Sentence]:
    """Return a file's sentences, after checking that the first ones do not look misread.

    If nearly all the labels so far are different, more sentences are checked before deciding.

    options (ReadOptions): The options that the user set, without the detected ones.
    """
    first: list[Sentence] = []
    n_tokens, limit = 0, N_TOKENS_CHECKED
    while not options.as_is:
        while n_tokens < limit and (sentence := next(sentences, None)):
            first.append(sentence)
            n_tokens += len(sentence.words)
        if cause := _find_word_problem(first, options) or _find_type_problem(first, options):
            reject_file(file, f"as it was read, {cause}")
        tags = [tag for sentence in first for tag in sentence.values.get("tag", ()) if tag]
        types = [label for x in first if x.ents for _, _, label in x.ents.ranges]
        labels = tags if _are_mostly_unique(tags, MIN_TAGS_FOR_REPEATS) else types
        if options.many_labels or not _are_mostly_unique(labels, MIN_SPANS_FOR_REPEATS):
            break
        if n_tokens < limit or len(labels) > MAX_LABELS_CHECKED:
            shown = f"such as {quote(labels[0])} and {quote(labels[-1])}"
            cause = f"nearly every label is different, {shown}. They may be ids, offsets or words"
            reject_file(file, f"as it was read, {cause}", "--many-labels")
        limit *= 2
    return chain(first, sentences)


def reject_file(file: InputFile, cause: str, flag: str | None = "--as-is") -> NoReturn:
    """Raise `CorpusError` for a file that looks misread, naming the flag that overrides this."""
    advice = f" To accept this reading, pass {flag}." if flag else ""
    raise CorpusError(f"{file.name}: {cause}. {RECORD_FORMAT_HINT} See docs/data.md.{advice}")


def _looks_like_sentence(word: str) -> bool:
    if len(word) >= MIN_UNSPACED_SENTENCE_CHARS and is_mostly_unspaced(word):
        return True
    return len(word.split()) >= MIN_SENTENCE_WORDS


def _find_word_problem(sentences: list[Sentence], options: ReadOptions) -> str | None:
    """Describe why the tokens look misread (they are sentences, tags or ids), or return None."""
    counts = Counter(islice(chain.from_iterable(x.words for x in sentences), N_WORDS_CHECKED))
    too_long = list(filter(_looks_like_sentence, counts))
    if 2 * sum(map(counts.__getitem__, too_long)) > counts.total():
        return f"its tokens are whole sentences, such as {quote(too_long[0])}"
    words = [word for word in counts if any(map(str.isalnum, word))]
    n_words = sum(map(counts.__getitem__, words))
    tags = [x for x in words if (x.isupper() and x in GLOSSARY) or is_span_label(x)]
    numbers = [x for x in words if x.isdecimal() and not options.columns and not options.text_field]
    for kind, suspects in ("tags", tags), ("offsets or ids", numbers):
        is_common = sum(map(counts.__getitem__, suspects)) >= NEARLY_ALL_SHARE * n_words
        if is_common and n_words >= MIN_WORDS_LIKE_TAGS and len(suspects) > 1:
            return f"its words look like {kind}, such as {' and '.join(map(quote, suspects[:2]))}"
    mismatched = [sentence for sentence in sentences if sentence.mismatched_text]
    if 2 * len(mismatched) > len(sentences):
        shown, text = quote(" ".join(mismatched[0].words)), quote(mismatched[0].mismatched_text)
        return f"its words, such as {shown}, do not spell the text beside them, {text}"
    return None


def _find_type_problem(sentences: list[Sentence], options: ReadOptions) -> str | None:
    """Describe why the entity types look misread (they are ids or placeholders), or return None."""
    n_spans, n_tokens = Counter[str](), Counter[str]()
    for sentence in sentences:
        if sentence.ents:
            for start, stop, label in sentence.ents.ranges:
                n_spans[label] += 1
                n_tokens[label] += sum(map(str.isalnum, sentence.words[start:stop]))
    for label, count in n_spans.items():
        if _NULL_LABEL.fullmatch(label) and count >= MIN_NULL_LABEL_SHARE * n_spans.total():
            return f"the type {quote(label)} is a placeholder, and no name of a type"
    words = [word for sentence in sentences for word in sentence.words if word.isalnum()]
    is_name_list = 2 * sum(map(str.istitle, words)) > len(words)  # valid, though `train` warns
    for label, count in n_tokens.most_common(1):
        if not options.many_labels and all(map(OPAQUE_ID.fullmatch, n_spans)):
            return f"its types are ids, such as {quote(label)}. Give each span its type's name"
        if count >= max(NEARLY_ALL_SHARE * len(words), MIN_WORDS_OF_ONE_TYPE) and not is_name_list:
            return f"the type {quote(label)} covers nearly every token. For names, see --terms"
    inner = {span[2] for x in sentences if (group := x.group(SPANS.key)) for span in group.ranges}
    tags = filter(is_span_label, {tag for x in sentences for tag in x.values.get("tag", ())})
    names = sorted(name for name in inner.union(tags) - {"O"} if not is_integer(name))
    if n_spans and names and all(map(is_integer, n_spans)):
        return f"its types are numbers, though another column has names such as {quote(names[0])}"
    return None


def _are_mostly_unique(labels: list[str], min_count: int) -> bool:
    """Whether there are at least `min_count` labels, and nearly all of them are different."""
    return len(labels) >= min_count and len(set(labels)) > NEARLY_ALL_SHARE * len(labels)


def lists_names_in(value: Any, text: str) -> bool:
    """Whether a value is a list of substrings of the text, which cover less than half of it."""
    if not isinstance(value, list) or not all(isinstance(x, str) and x in text for x in value):
        return False
    return 0 < 2 * len("".join(value)) < len(text)


def holds_labels(value: Any, text: str) -> bool:
    """Whether a JSON value contains offsets with a label, IOB labels, or names from the text."""
    if not isinstance(value, dict | list):
        return False
    parts = list(value.values()) if isinstance(value, dict) else value
    strings = [part for part in parts if isinstance(part, str) and not is_integer(part)]
    if isinstance(value, dict):
        numbers = " ".join(str(key) for key, part in value.items() if is_integer(part))
        is_span = bool(_START_KEY.search(numbers) and _END_KEY.search(numbers))
    else:
        is_span = len(parts) <= 4 and sum(type(part) is int for part in parts) == 2
        if lists_names_in(value, text) or any(x != "O" and is_span_label(x) for x in strings):
            return True
    return bool(is_span and strings) or any(holds_labels(part, text) for part in parts)
