"""Scripts that are written without spaces between words, such as Chinese, Japanese and Thai."""

import re
from collections.abc import Sequence
from itertools import pairwise

# Thai, Lao, Tibetan and Burmese; Khmer; the marks of Chinese and Japanese, kana and Han; and the
# full-width forms.
_UNSPACED = re.compile(
    "[\u0e00-\u109f\u1780-\u17ff\u3001-\u30ff\u3400-\u9fff\uf900-\ufaff\uff01-\uff9f"
    "\U00020000-\U0003ffff]"
)
# spaCy has no Lao, Burmese or Khmer.
_SCRIPTS = {"ja": "[\u3041-\u30ff]", "th": "[\u0e00-\u0e7f]", "xx": "[\u0e80-\u17ff]"}
LANGUAGES = ("zh", "ja", "th")
_LEAST_SHARE = 0.3
# Of the words of a Chinese or Japanese text, about half have one character.
_LEAST_SHARE_OF_CHARACTERS = 0.9


def is_unspaced(character: str) -> bool:
    return _UNSPACED.match(character) is not None


def is_mostly_unspaced(text: str) -> bool:
    """Whether the text is Chinese, Japanese or Thai, and does not merely quote a name in one."""
    return not text.isascii() and len(_UNSPACED.findall(text)) > _LEAST_SHARE * len(text)


def language_of_script(text: str) -> str | None:
    """spaCy's code for the language of a text that has no spaces between its words, or None."""
    if not is_mostly_unspaced(text):
        return None
    least = len(_UNSPACED.findall(text)) / 10
    return next(
        (x for x, letter in _SCRIPTS.items() if len(re.findall(letter, text)) > least), "zh"
    )


def are_characters(tokens: Sequence[str]) -> bool:
    lengths = [len(token) for token in tokens if is_unspaced(token[0])]
    return lengths.count(1) >= _LEAST_SHARE_OF_CHARACTERS * len(lengths)


def character_cuts(text: str, lang: str) -> list[int]:
    """The offsets to cut at: all, if the text is unspaced and `lang`'s tokenizer expects spaces."""
    has_clauses = lang not in LANGUAGES and is_mostly_unspaced(text)
    return list(range(len(text))) if has_clauses else []


def likely_spaces(words: Sequence[str]) -> list[bool]:
    """Whether a space follows each word. Only words of other scripts get one between them."""

    def is_spaced(left: str, right: str) -> bool:
        meeting = left[-1] + right[0]
        is_foreign = meeting.isalnum() and not any(map(is_unspaced, meeting))
        return is_foreign and len(left) + len(right) > 2

    return [*(is_spaced(left, right) for left, right in pairwise(words)), False]
