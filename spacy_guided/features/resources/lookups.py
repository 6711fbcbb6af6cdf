"""What the tables of `spacy-lookups-data` know about words."""

import warnings
from collections import defaultdict
from collections.abc import Callable, Container, Iterable
from functools import lru_cache, partial
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
from spacy.util import load_language_data, registry

from ...errors import GuidedError
from ...storage.cache import remembered
from ...tokenization.normalization import standard_lower
from ...util.garbage_collection import raised_gc_threshold
from ..batch import Batch
from ..columns import CategoricalColumn, CategoryValues
from ..token_table import TokenTable
from .base import InitResources, Resource
from .phrase_map import PhraseMap

# Rarer words would add megabytes to a model and hardly ever be met.
N_COMMON_WORDS = 300_000


def read_table(lang: str, name: str) -> dict[str, Any]:
    """A table of `spacy-lookups-data`, which is empty if the language lacks it."""
    if "en" not in registry.lookups:
        raise GuidedError(
            f"The templates need the table '{name}'. Run `pip install spacy-lookups-data`."
        )
    path = registry.lookups.get(lang).get(name) if lang in registry.lookups else None
    table: Any = load_language_data(path) if path else {}
    return table


def language_of(init_resources: InitResources) -> str:
    if init_resources.nlp is None:
        raise GuidedError("Word tables need the language: initialise through nlp.initialize().")
    return str(init_resources.nlp.lang)


def warn_of_gap(lang: str, what: str) -> None:
    message = f"spacy-lookups-data has no {what} for the language '{lang}'. Training without."
    warnings.warn(message, stacklevel=3)


def has_word_tables(lang: str) -> bool:
    return lang in registry.lookups and "lexeme_prob" in registry.lookups.get(lang)


def _usual_case(logs: dict[str, float]) -> dict[str, str]:
    """The log odds that a word is written with capitals, from -4 to 4."""
    spellings, values = np.array(list(logs), object), np.fromiter(logs.values(), float, len(logs))
    common = spellings[values.argsort(kind="stable")[-N_COMMON_WORDS:]]
    words = list(dict.fromkeys(map(str.lower, common)))
    floor = values.min(initial=0) - 1

    def logs_of(respelled: Iterable[str]) -> np.ndarray:
        return np.fromiter(map(logs.get, respelled, repeat(floor)), float, len(words))

    capitals = np.maximum(logs_of(map(str.title, words)), logs_of(map(str.upper, words)))
    odds = np.clip(np.round(capitals - logs_of(words)), -4, 4).astype(int)
    names = {number: str(number) for number in range(-4, 5)}
    return dict(zip(words, map(names.__getitem__, odds.tolist()), strict=True))


def _word_classes(lang: str, attested: Container[str]) -> dict[str, str]:
    """The classes that the rule lemmatizer could give a word: "adj/verb+ed" for `tired`."""
    classes = defaultdict(set)
    rules = read_table(lang, "lemma_rules")
    for name, lemmas in read_table(lang, "lemma_index").items():
        for lemma in lemmas:
            classes[lemma].add(name)
        for ending, stem in rules.get(name, ()):
            stems = (lemma.removesuffix(stem) for lemma in lemmas if lemma.endswith(stem))
            for form in filter(attested.__contains__, (start + ending for start in stems)):
                classes[form].add(f"{name}+{ending[-1:]}")
    for name, forms in read_table(lang, "lemma_exc").items():
        for form in forms:
            classes[form].add(f"{name}+irregular")
    return {word: "/".join(sorted(names)) for word, names in classes.items()}


def _index(values: dict[str, str]) -> tuple[list[str], dict[str, Any]]:
    ids = {name: index for index, name in enumerate(sorted(set(values.values())))}
    plain: dict[str, int] = {}
    others: dict[str, int] = {}
    for word, value in values.items():
        if word == word.lower():
            (plain if word == standard_lower(word) else others)[word] = ids[value]
    # Of several spellings the last wins: the standard one, if the table has it.
    respelled = {standard_lower(word): others[word] for word in sorted(others)}
    return list(ids), PhraseMap.of_words(respelled | plain).to_state()


LOOKUP_COLUMNS = ("usual_case", "word_classes")


def made_from_tables(name: str, lang: str, make: Callable[[str], Any]) -> Any:
    """What `make` makes from a language's tables. That takes seconds, so it is cached."""
    tables = registry.lookups.get(lang).values() if lang in registry.lookups else ()
    files = [file for path in map(Path, tables) for file in path.parent.glob(f"{path.name}*")]
    code = [Path(function.__code__.co_filename) for function in (make, standard_lower)]
    with raised_gc_threshold():
        return remembered(f"{name}-{lang}", [*files, *code], partial(make, lang))


def _make_word_tables(lang: str) -> dict[str, Any]:
    logs = read_table(lang, "lexeme_prob")
    tables = _usual_case(logs), _word_classes(lang, logs)
    return dict(zip(LOOKUP_COLUMNS, map(_index, tables), strict=True))


@lru_cache(maxsize=2)
def word_tables(lang: str) -> dict[str, tuple[list[str], PhraseMap]]:
    """Each column's values and its words, which every fold shares."""
    tables = made_from_tables("words", lang, _make_word_tables)
    return {
        column: (names, PhraseMap.from_state(words)) for column, (names, words) in tables.items()
    }


class LookupColumn(CategoricalColumn, Resource):
    """Some text for each lower-cased word."""

    by_word = True

    def __init__(self, name: str) -> None:
        self._name = name
        self._set([], PhraseMap.of({}))

    def _set(self, names: list[str], words: PhraseMap) -> None:
        self._words = words
        self._choices = CategoryValues([*names, "unknown" if names else None])

    def initialize(self, init_resources: InitResources) -> None:
        names, words = word_tables(language_of(init_resources))[self._name]
        if not names:
            warn_of_gap(language_of(init_resources), self._name.replace("_", " "))
        self._set(names, words)

    def choose(
        self, text: TokenTable, batch: Batch, training: bool
    ) -> tuple[np.ndarray, CategoryValues]:
        return self._words.look_up(batch.lowers), self._choices

    def to_state(self) -> dict[str, Any]:
        return {"names": self._choices.names[:-1], "words": self._words.to_state()}

    def load_state(self, state: dict[str, Any]) -> None:
        self._set(state["names"], PhraseMap.from_state(state["words"]))
