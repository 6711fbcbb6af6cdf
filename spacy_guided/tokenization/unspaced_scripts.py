"""Scripts that are written without spaces between words, such as Chinese, Japanese and Thai."""

import re
from collections.abc import Sequence
from itertools import pairwise

# Thai, Lao, Tibetan and Burmese; Khmer; the marks of Chinese and Japanese, kana and Han; and the
# full-width forms.
_UNSPACED_RE = re.compile(
    "[\u0e00-\u109f\u1780-\u17ff\u3001-\u30ff\u3400-\u9fff\uf900-\ufaff\uff01-\uff9f"
    "\U00020000-\U0003ffff]"
)
# spaCy has no Lao, Burmese or Khmer.
_SCRIPTS = {"ja": "[\u3041-\u30ff]", "th": "[\u0e00-\u0e7f]", "xx": "[\u0e80-\u17ff]"}
UNSPACED_LANGS = ("zh", "ja", "th")
_MIN_UNSPACED_SHARE = 0.3
# Of the words of a Chinese or Japanese text, about half have one character.
_MIN_SINGLE_CHAR_SHARE = 0.9


def is_unspaced(character: str) -> bool:
    """Return whether the character belongs to a script written without spaces, such as Chinese."""
    return _UNSPACED_RE.match(character) is not None


def is_mostly_unspaced(text: str) -> bool:
    """Return whether the text is Chinese, Japanese or Thai, and not just quoting one of them."""
    return not text.isascii() and len(_UNSPACED_RE.findall(text)) > _MIN_UNSPACED_SHARE * len(text)


def language_of_script(text: str) -> str | None:
    """Guess spaCy's language code for a text in a script without spaces. None for other texts."""
    if not is_mostly_unspaced(text):
        return None
    min_count = len(_UNSPACED_RE.findall(text)) / 10
    langs = (lang for lang, script in _SCRIPTS.items() if len(re.findall(script, text)) > min_count)
    return next(langs, "zh")


def are_single_chars(tokens: Sequence[str]) -> bool:
    """Return whether nearly all the tokens in a script such as Chinese are single characters."""
    lengths = [len(token) for token in tokens if is_unspaced(token[0])]
    return lengths.count(1) >= _MIN_SINGLE_CHAR_SHARE * len(lengths)


def character_cuts(text: str, lang: str) -> list[int]:
    """Return the offsets at which to split a text into characters, or an empty list.

    A text is split if its script has no spaces but the tokenizer of `lang` expects them.
    """
    is_unsegmented = lang not in UNSPACED_LANGS and is_mostly_unspaced(text)
    return list(range(len(text))) if is_unsegmented else []


def guess_spaces(words: Sequence[str]) -> list[bool]:
    """Guess whether a space follows each word of a text in a script such as Chinese.

    Only two words of a spaced script, such as Latin, get a space between them.
    """

    def is_spaced(left: str, right: str) -> bool:
        junction = left[-1] + right[0]
        is_foreign = junction.isalnum() and not any(map(is_unspaced, junction))
        return is_foreign and len(left) + len(right) > 2

    return [*(is_spaced(left, right) for left, right in pairwise(words)), False]
