"""Chooses the subword pieces to keep for a language, and the words to run through an encoder.

The lists of common words come from wordfreq, by Robyn Speer. Its data is under CC BY-SA 4.0.
"""

import unicodedata
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from random import Random

from spacy.util import get_lang_class

from ....tokenization.normalization import normalize_word
from ....tokenization.unspaced_scripts import is_unspaced

MAX_LIST_WORDS = 200_000
# A script belongs to a language if this share of its commonest words start with one of its letters.
N_WORDS_FOR_SCRIPTS, MIN_SCRIPT_SHARE = 20_000, 0.005
# spaCy's codes that wordfreq has under another name.
_WORDFREQ_CODES = {"hr": "sh", "tl": "fil"}
_MAX_PSEUDO_WORD_ENDINGS = 3


def common_words(lang: str) -> list[str]:
    """Return a language's words in lower case, the commonest first. Empty if there is no list."""
    import wordfreq

    code = _WORDFREQ_CODES.get(lang, lang)
    if code not in wordfreq.available_languages():  # it would take the nearest language instead
        return []
    entries = islice(wordfreq.iter_wordlist(code), MAX_LIST_WORDS)
    # wordfreq writes every digit as 0, and ends no Greek word in its final sigma.
    words = (word for word in entries if word[0].isalpha() and "0" not in word)
    return [word[:-1] + "ς" if word.endswith("σ") else word for word in words]


@cache
def _script(character: str) -> str:
    """The first word of a character's Unicode name, such as LATIN, KATAKANA or CJK."""
    return unicodedata.name(character, "").replace("-", " ").partition(" ")[0]


def pieces_of_language(pieces: Iterable[str], lang: str, words: Sequence[str]) -> list[str]:
    """Keep the subword pieces in the language's scripts, and every single character.

    words (Sequence[str]): Its commonest words. Without any, spaCy's stop words show the scripts.
    """
    sample = words[:N_WORDS_FOR_SCRIPTS]
    if not sample:
        with suppress(ImportError):  # a user's own language class has no module in spaCy
            sample = list(get_lang_class(lang).Defaults.stop_words)
    counts = Counter(_script(word[0]) for word in sample if word[:1].isalpha())
    scripts = {name for name, n in counts.items() if n >= MIN_SCRIPT_SHARE * len(sample)}
    if not scripts:
        return list(pieces)
    return [
        piece
        for piece in pieces
        if len(piece.lstrip()) == 1 or scripts.issuperset(map(_script, filter(str.isalpha, piece)))
    ]


def distinct_forms(words: Iterable[str], with_capitals: bool) -> list[str]:
    """Normalize words and drop repeats. `with_capitals` adds each one's capitalised form."""
    if with_capitals:
        words = (form for word in words for form in (word, word.capitalize()))
    return list(dict.fromkeys(normalize_word(word).word for word in words))


def name_pieces(pieces: Iterable[str]) -> list[str]:
    """Return the pieces that may be names by themselves: those that start with a capital."""
    return [piece[1:] for piece in pieces if piece[0] == " " and piece[1:2].isupper()]


def pseudo_words(words: Sequence[str], pieces: Sequence[str], random: Random) -> Iterator[str]:
    """Yield words with random endings in their own script, which stand in for rare words.

    In a script without spaces the endings are words too, as in a compound. Elsewhere they are the
    pieces that continue a word.
    """
    endings = defaultdict(list)
    for ending in (*pieces, *(word for word in words if is_unspaced(word[0]))):
        if ending[0].isalpha():
            endings[_script(ending[0])].append(ending)
    stems = [word for word in words if _script(word[0]) in endings]
    while stems:
        stem = random.choice(stems)
        n_endings = random.randint(1, _MAX_PSEUDO_WORD_ENDINGS)
        yield stem + "".join(random.choices(endings[_script(stem[0])], k=n_endings))
