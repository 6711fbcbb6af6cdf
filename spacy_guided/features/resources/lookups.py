"""Word features from the tables of `spacy-lookups-data`: usual case, and possible word classes."""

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
from ...storage.cache import load_cached
from ...tokenization.normalization import normalize_lower
from ...util.garbage_collection import raised_gc_threshold
from ..batch import Batch
from ..columns import CategoricalColumn, Categories, CategoryValues
from ..token_table import TokenTable
from .base import InitResources, Resource
from .phrase_map import PhraseMap

LOOKUP_COLUMNS = ("usual_case", "word_classes")
# Rarer words would add megabytes to a model and hardly ever occur.
MAX_TABLE_WORDS = 300_000


def read_lookups_table(lang: str, name: str) -> dict[str, Any]:
    """Read a table of `spacy-lookups-data`. The result is empty if the language lacks the table."""
    if "en" not in registry.lookups:
        raise GuidedError(
            f"The templates need the table '{name}'. Run `pip install spacy-lookups-data`."
        )
    path = registry.lookups.get(lang).get(name) if lang in registry.lookups else None
    table: Any = load_language_data(path) if path else {}
    return table


def require_language(init_resources: InitResources) -> str:
    """Return the pipeline's language code. Raise an error if no pipeline was supplied."""
    if init_resources.nlp is None:
        raise GuidedError("Word tables need the language: initialise through nlp.initialize().")
    return str(init_resources.nlp.lang)


def warn_missing_table(lang: str, table_name: str) -> None:
    message = f"spacy-lookups-data has no {table_name} for the language '{lang}'. Training without."
    warnings.warn(message, stacklevel=3)


def has_word_tables(lang: str) -> bool:
    """Return whether `spacy-lookups-data` has word probabilities for the language."""
    return lang in registry.lookups and "lexeme_prob" in registry.lookups.get(lang)


def _capitalization_odds(log_probs: dict[str, float]) -> dict[str, str]:
    """Map each common word to the log odds that it is capitalised, rounded, from "-4" to "4"."""
    spellings = np.array(list(log_probs), object)
    values = np.fromiter(log_probs.values(), float, len(log_probs))
    common = spellings[values.argsort(kind="stable")[-MAX_TABLE_WORDS:]]
    words = list(dict.fromkeys(map(str.lower, common)))
    floor = values.min(initial=0) - 1

    def log_probs_of(forms: Iterable[str]) -> np.ndarray:
        return np.fromiter(map(log_probs.get, forms, repeat(floor)), float, len(words))

    capitals = np.maximum(log_probs_of(map(str.title, words)), log_probs_of(map(str.upper, words)))
    odds = np.clip(np.round(capitals - log_probs_of(words)), -4, 4).astype(int)
    names = {number: str(number) for number in range(-4, 5)}
    return dict(zip(words, map(names.__getitem__, odds.tolist()), strict=True))


def _word_classes(lang: str, attested: Container[str]) -> dict[str, str]:
    """Map words to the classes that the rule lemmatizer allows: "adj/verb+ed" for "tired"."""
    classes = defaultdict(set)
    rules = read_lookups_table(lang, "lemma_rules")
    for name, lemmas in read_lookups_table(lang, "lemma_index").items():
        for lemma in lemmas:
            classes[lemma].add(name)
        for ending, stem in rules.get(name, ()):
            stems = (lemma.removesuffix(stem) for lemma in lemmas if lemma.endswith(stem))
            for form in filter(attested.__contains__, (start + ending for start in stems)):
                classes[form].add(f"{name}+{ending[-1:]}")
    for name, forms in read_lookups_table(lang, "lemma_exc").items():
        for form in forms:
            classes[form].add(f"{name}+irregular")
    return {word: "/".join(sorted(names)) for word, names in classes.items()}


def _encode_word_table(values: dict[str, str]) -> tuple[list[str], dict[str, Any]]:
    """Return a word table's distinct values, and a packed map from words to their indices."""
    ids = {name: index for index, name in enumerate(sorted(set(values.values())))}
    normalized: dict[str, int] = {}
    others: dict[str, int] = {}
    for word, value in values.items():
        if word == word.lower():
            (normalized if word == normalize_lower(word) else others)[word] = ids[value]
    # Of several spellings the last wins: the normalized one, if the table has it.
    variants = {normalize_lower(word): others[word] for word in sorted(others)}
    return list(ids), PhraseMap.from_words(variants | normalized).to_state()


def build_with_disk_cache(name: str, lang: str, make: Callable[[str], Any]) -> Any:
    """Return `make(lang)`, cached on disk since building from the lookup tables takes seconds."""
    tables = registry.lookups.get(lang).values() if lang in registry.lookups else ()
    files = [file for path in map(Path, tables) for file in path.parent.glob(f"{path.name}*")]
    code = [Path(function.__code__.co_filename) for function in (make, normalize_lower)]
    with raised_gc_threshold():
        return load_cached(f"{name}-{lang}", [*files, *code], partial(make, lang))


def _make_word_tables(lang: str) -> dict[str, Any]:
    log_probs = read_lookups_table(lang, "lexeme_prob")
    tables = _capitalization_odds(log_probs), _word_classes(lang, log_probs)
    return dict(zip(LOOKUP_COLUMNS, map(_encode_word_table, tables), strict=True))


@lru_cache(maxsize=2)
def word_tables(lang: str) -> dict[str, tuple[list[str], PhraseMap]]:
    """Return each lookup column's values and word index. Cross-validation folds share them."""
    tables = build_with_disk_cache("words", lang, _make_word_tables)
    return {key: (names, PhraseMap.from_state(words)) for key, (names, words) in tables.items()}


class LookupColumn(CategoricalColumn, Resource):
    """A feature column that looks up the lower-cased word in a `spacy-lookups-data` table."""

    is_word_level = True

    def __init__(self, name: str) -> None:
        self._name = name
        self._set_table([], PhraseMap.empty())

    def _set_table(self, names: list[str], words: PhraseMap) -> None:
        self._words = words
        self._categories = CategoryValues([*names, "unknown" if names else None])

    def initialize(self, init_resources: InitResources) -> None:
        names, words = word_tables(require_language(init_resources))[self._name]
        if not names:
            warn_missing_table(require_language(init_resources), self._name.replace("_", " "))
        self._set_table(names, words)

    def categorize(self, tokens: TokenTable, batch: Batch, training: bool) -> Categories:
        return self._words.look_up(batch.lowers), self._categories

    def to_state(self) -> dict[str, Any]:
        return {"names": self._categories.names[:-1], "words": self._words.to_state()}

    def load_state(self, state: dict[str, Any]) -> None:
        self._set_table(state["names"], PhraseMap.from_state(state["words"]))
