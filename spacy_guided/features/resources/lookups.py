"""What the tables of `spacy-lookups-data` know about words."""

import warnings
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import numpy as np
from spacy.util import load_language_data, registry

from ...errors import GuidedError
from ...tokens.spelling import standard
from ..batch import Batch
from ..columns import ChoiceColumn, Choices
from ..text import Text
from .base import Materials, Resource
from .phrases import Phrases

# Rarer words would add megabytes to a model and hardly ever be met.
N_COMMON_WORDS = 300_000


def read_table(lang: str, name: str) -> dict[str, Any]:
    """Empty if the language has no such table."""
    if "en" not in registry.lookups:
        raise GuidedError(
            f"The templates need the table '{name}'. Run `pip install spacy-lookups-data`."
        )
    path = registry.lookups.get(lang).get(name) if lang in registry.lookups else None
    return dict(load_language_data(path)) if path else {}


def language_of(materials: Materials) -> str:
    if materials.nlp is None:
        raise GuidedError("Word tables need the language: initialise through nlp.initialize().")
    return str(materials.nlp.lang)


def warn_of_gap(lang: str, what: str) -> None:
    message = f"spacy-lookups-data has no {what} for the language '{lang}'. Training without."
    warnings.warn(message, stacklevel=3)


def usual_case(lang: str) -> dict[str, str]:
    """The log odds that a word is written with capitals, from -4 to 4."""
    logs = read_table(lang, "lexeme_prob")
    floor = min(logs.values(), default=0) - 1
    odds = {}
    for word in {word.lower() for word in sorted(logs, key=logs.__getitem__)[-N_COMMON_WORDS:]}:
        capitals = max(logs.get(word.title(), floor), logs.get(word.upper(), floor))
        odds[word] = str(min(max(round(capitals - logs.get(word, floor)), -4), 4))
    return odds


def word_classes(lang: str) -> dict[str, str]:
    """The classes that the rule lemmatizer could give a word: "adj/verb+ed" for `tired`."""
    classes = defaultdict(set)
    rules, attested = read_table(lang, "lemma_rules"), read_table(lang, "lexeme_prob")
    for name, lemmas in read_table(lang, "lemma_index").items():
        for lemma in lemmas:
            classes[lemma].add(name)
            for ending, stem in rules.get(name, ()):
                form = lemma[: len(lemma) - len(stem)] + ending
                if lemma.endswith(stem) and form in attested:
                    classes[form].add(f"{name}+{ending[-1:]}")
    for name, forms in read_table(lang, "lemma_exc").items():
        for form in forms:
            classes[form].add(f"{name}+irregular")
    return {word: "/".join(sorted(names)) for word, names in classes.items()}


LOOKUP_COLUMNS = {"usual_case": usual_case, "word_classes": word_classes}


class LookupColumn(ChoiceColumn, Resource):
    """Some text for each lower-cased word."""

    by_word = True

    def __init__(self, read: Callable[[str], dict[str, str]]) -> None:
        self._read = read
        self._set([], Phrases.of({}))

    def _set(self, names: list[str], words: Phrases) -> None:
        self._words = words
        self._choices = Choices([*names, "unknown" if names else None])

    def initialize(self, materials: Materials) -> None:
        values = self._read(language_of(materials))
        if not values:
            warn_of_gap(language_of(materials), self._read.__name__.replace("_", " "))
        ids = {name: index for index, name in enumerate(sorted(set(values.values())))}
        # Of several spellings the last wins: the standard one, if the table has it.
        lowers = {word: standard(word).lower for word in values if word == word.lower()}
        words = sorted(lowers, key=lambda word: (word == lowers[word], word))
        self._set(list(ids), Phrases.of({(lowers[word],): ids[values[word]] for word in words}))

    def choose(self, text: Text, batch: Batch, training: bool) -> tuple[np.ndarray, Choices]:
        return self._words.look_up(batch.lowers), self._choices

    def to_state(self) -> dict[str, Any]:
        return {"names": self._choices.names[:-1], "words": self._words.to_state()}

    def load_state(self, state: dict[str, Any]) -> None:
        self._set(state["names"], Phrases.from_state(state["words"]))
