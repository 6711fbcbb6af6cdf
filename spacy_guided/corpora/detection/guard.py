"""A last check on any reading, against the misreadings that no reader foresaw."""

from collections.abc import Iterator
from itertools import chain

from ...errors import CorpusError, quote
from ...tokens.unspaced import is_mostly_unspaced
from ..origin import Origin
from ..sentences import Sentence

TOKENS_CHECKED, MOST_LABELS_CHECKED = 3000, 10_000
WORDS_OF_A_SENTENCE, UNSPACED_CHARACTERS_OF_A_SENTENCE = 4, 12
# With fewer tags or spans than these, a large label set may well show no repeats.
FEWEST_TAGS, FEWEST_SPANS = 40, 20
MOST_DIFFERENT = 0.9
_ADVICE = "See docs/data.md for the forms that are read, and --format and --columns."


def guarded(file: Origin, sentences: Iterator[Sentence]) -> Iterator[Sentence]:
    """Pass sentences on, after checking the first. Reads further while labels hardly repeat."""
    first: list[Sentence] = []
    n_tokens, limit = 0, TOKENS_CHECKED
    while True:
        while n_tokens < limit and (sentence := next(sentences, None)):
            first.append(sentence)
            n_tokens += len(sentence.words)
        _check_words(file.name, [word for sentence in first for word in sentence.words])
        tags = [tag for sentence in first for tag in sentence.values.get("tag", ()) if tag]
        types = [label for x in first if x.ents for _, _, label in x.ents.ranges]
        odd = _if_all_different(tags, FEWEST_TAGS) or _if_all_different(types, FEWEST_SPANS)
        if not odd or file.options.many_labels:
            return chain(first, sentences)
        if n_tokens < limit or len(odd) > MOST_LABELS_CHECKED:
            raise CorpusError(
                f"{file.name}: as it was read, nearly every label is different, such as "
                f"{quote(odd[0])} and {quote(odd[-1])}. They may be ids, offsets or words. If they "
                f"are right, pass --many-labels. {_ADVICE}"
            )
        limit *= 2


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


def _if_all_different(labels: list[str], fewest: int) -> list[str]:
    return (
        labels if len(labels) >= fewest and len(set(labels)) > MOST_DIFFERENT * len(labels) else []
    )
