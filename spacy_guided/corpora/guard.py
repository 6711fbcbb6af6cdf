"""A last check on any reading, against the misreadings that no reader foresaw."""

from collections.abc import Iterator
from itertools import chain

from ..errors import CorpusError, quote
from ..tokens.unspaced import is_mostly_unspaced
from .sentences import Sentence

TOKENS_CHECKED = 3000
WORDS_OF_A_SENTENCE, UNSPACED_CHARACTERS_OF_A_SENTENCE = 4, 12
# Among fewer, a rich set of labels may well have no repeats.
FEWEST_TAGS, FEWEST_SPANS = 40, 20
MOST_DIFFERENT = 0.9
_ADVICE = "See docs/data.md for the forms that are read, and --format and --columns."


def guarded(name: str, sentences: Iterator[Sentence]) -> Iterator[Sentence]:
    first: list[Sentence] = []
    n_tokens = 0
    while n_tokens < TOKENS_CHECKED and (sentence := next(sentences, None)):
        first.append(sentence)
        n_tokens += len(sentence.words)
    _check_words(name, [word for sentence in first for word in sentence.words])
    tags = [tag for sentence in first for tag in sentence.values.get("tag", ()) if tag]
    _check_labels(name, tags, FEWEST_TAGS)
    labels = [label for x in first if x.ents for _, _, label in x.ents.ranges]
    _check_labels(name, labels, FEWEST_SPANS)
    return chain(first, sentences)


def _is_sentence(word: str) -> bool:
    if len(word) >= UNSPACED_CHARACTERS_OF_A_SENTENCE and is_mostly_unspaced(word):
        return True
    return len(word.split()) >= WORDS_OF_A_SENTENCE


def _check_words(name: str, words: list[str]) -> None:
    sentences = list(filter(_is_sentence, words))
    if 2 * len(sentences) > len(words):
        raise CorpusError(
            f"{name}: as it was read, its tokens are whole sentences, such as "
            f"{quote(sentences[0])}. Each word needs a label, or each span its offsets. {_ADVICE}"
        )


def _check_labels(name: str, labels: list[str], fewest: int) -> None:
    if len(labels) >= fewest and len(set(labels)) > MOST_DIFFERENT * len(labels):
        raise CorpusError(
            f"{name}: as it was read, nearly every label is different, such as {quote(labels[0])} "
            f"and {quote(labels[-1])}. They may be ids, offsets or words. {_ADVICE}"
        )
