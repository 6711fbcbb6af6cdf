"""The pipeline that training starts from, and the data as that pipeline reads it."""

from collections.abc import Callable

import spacy
from spacy.language import Language

from ..errors import GuidedError, printable
from ..storage.pipelines import load_pipeline
from ..tokens.tokenizer import speed_up
from ..tokens.unspaced import LANGUAGES, language_of_characters
from .data import Split

CHARACTER_TOKENIZER = {"@tokenizers": "spacy_guided.CharacterTokenizer.v1"}
_DOCS_SAMPLED = 50


def start(
    base: str | None, lang: str | None, read: Callable[[Language], Split]
) -> tuple[Language, Split]:
    if base is not None:
        nlp = load_pipeline(base)
        if lang not in (None, nlp.lang):
            raise GuidedError(f"The base's language is '{nlp.lang}'. Leave out --lang.")
        return nlp, read(nlp)
    try:
        nlp = spacy.blank(lang or "en")
    except ImportError as error:
        # Data that is in characters needs none of the packages that find words.
        if lang in LANGUAGES and _script(data := read(nlp := _by_character(lang))):
            return nlp, data
        raise GuidedError(
            printable(f"No tokenizer for --lang {lang}; xx suits any language with spaces. {error}")
        ) from None
    speed_up(nlp)
    data = read(nlp)
    if script := _script(data):
        nlp = _by_character(lang or script)
        data = read(nlp)
    return nlp, data


def _script(data: Split) -> str | None:
    return language_of_characters([x.text for doc in data.docs[:_DOCS_SAMPLED] for x in doc])


def _by_character(lang: str) -> Language:
    return spacy.blank(lang, config={"nlp": {"tokenizer": CHARACTER_TOKENIZER}})
