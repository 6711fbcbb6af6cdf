"""Reading a gazetteer's file. It is tokenised and hashed once, however many models use it."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import srsly
from spacy.language import Language
from spacy.schemas import validate_token_pattern

from ...errors import GuidedError, check_flag
from ...kernel.words import hash_text
from ...tokenization.normalization import standard
from ...tokenization.tokenizer import CachingTokenizer
from ...util.garbage_collection import raised_gc_threshold
from .list_files import numbered_lines, read_lines
from .phrase_map import PhraseMap

TokenPattern = list[dict[str, Any]]
Words = Sequence[str]


class TermTables(NamedTuple):
    """Literal entries go in hash tables. Other token patterns go to spaCy's slower Matcher."""

    labels: list[str]
    cased: PhraseMap
    caseless: PhraseMap
    patterns: list[list[Any]]  # each as [the index of its label, the pattern]


def read_tables(name: str, given: Any, nlp: Language) -> TermTables:
    """`given` is a gazetteer's setting: a path, or a mapping with a path and `ignore_case`."""
    settings = dict(given) if isinstance(given, Mapping) else {"path": given}
    path, ignore_case = settings.pop("path", None), settings.pop("ignore_case", False)
    if settings or not isinstance(path, str | Path):
        raise GuidedError(
            f"Set the gazetteer '{name}' to a path, or to "
            f'{{"path": ..., "ignore_case": true}}, not {given!r}.'
        )
    check_flag("ignore_case", ignore_case)
    return TermFile(Path(path), name, nlp).tables(ignore_case)


class TermFile:
    def __init__(self, path: Path, name: str, nlp: Language) -> None:
        # The labels and words of the literal entries: those that heed case, and those that do not.
        self._literal: list[tuple[list[str], list[Words]]] = [([], []), ([], [])]
        self._patterns: list[tuple[str, TokenPattern]] = []
        with raised_gc_threshold():
            self.entries = _entries(path, name)
            names = [entry for _, entry in self.entries if isinstance(entry, str)]
            tokenised = iter(_tokenised(names, nlp))
            for label, entry in self.entries:
                if isinstance(entry, str):
                    self._add_name(label, next(tokenised), entry.split())
                else:
                    self._add_pattern(label, entry)
            words = set(chain.from_iterable(x for _, phrases in self._literal for x in phrases))
            self._spellings = {word: standard(word) for word in words}

    def _add_name(self, label: str, tokens: Words, runs: Words) -> None:
        labels, phrases = self._literal[False]
        labels.append(label)
        phrases.append(tokens)
        if runs != tokens:  # a corpus may keep together what we split, such as Baden-Baden
            labels.append(label)
            phrases.append(runs)

    def _add_pattern(self, label: str, pattern: TokenPattern) -> None:
        keys = {key.upper() for token in pattern for key in token}
        words = [word for token in pattern for word in token.values()]
        is_plain = all(len(x) == 1 for x in pattern) and all(isinstance(x, str) for x in words)
        if is_plain and (keys <= {"ORTH", "TEXT"} or keys == {"LOWER"}):
            labels, phrases = self._literal[keys == {"LOWER"}]
            labels.append(label)
            phrases.append(words)
        else:
            self._patterns.append((label, pattern))

    def tables(self, ignore_case: bool) -> TermTables:
        (labels, phrases), (lower_labels, lower_phrases) = self._literal
        if ignore_case:
            lower_labels, lower_phrases = labels + lower_labels, phrases + lower_phrases
            labels, phrases = [], []
        ids: dict[str, int] = {}
        with raised_gc_threshold():
            cased = self._table(labels, phrases, "word", ids)
            caseless = self._table(lower_labels, lower_phrases, "lower", ids)
        patterns = [[ids.setdefault(label, len(ids)), x] for label, x in self._patterns]
        return TermTables(list(ids), cased, caseless, patterns)

    def _table(
        self, labels: list[str], phrases: list[Words], form: str, ids: dict[str, int]
    ) -> PhraseMap:
        """A phrase with several labels gets one that joins them. New labels are added to `ids`."""
        if not phrases:
            return PhraseMap.of({})
        hashes = {word: hash_text(getattr(x, form)) for word, x in self._spellings.items()}
        hashed = [tuple(map(hashes.__getitem__, words)) for words in phrases]
        if len(set(labels)) > 1:
            by_phrase = defaultdict(set)
            for phrase, label in zip(hashed, labels, strict=True):
                by_phrase[phrase].add(label)
            hashed, labels = list(by_phrase), ["/".join(sorted(x)) for x in by_phrase.values()]
        for label in dict.fromkeys(labels):
            ids.setdefault(label, len(ids))
        return PhraseMap.of_hashes(zip(hashed, map(ids.__getitem__, labels), strict=True))


def _tokenised(names: Sequence[str], nlp: Language) -> list[Words]:
    if isinstance(nlp.tokenizer, CachingTokenizer):
        split = nlp.tokenizer.words_in(names)
    else:
        # The zone keeps the entries' words out of the pipeline's saved vocabulary.
        with nlp.memory_zone():
            split = [[token.text for token in nlp.make_doc(name)] for name in names]
    return [[word for word in words if not word.isspace()] for words in split]


def _entries(path: Path, name: str) -> list[tuple[str, str | TokenPattern]]:
    """Each entry of the file as (label, name or token pattern)."""
    if path.suffix.lower() == ".jsonl":
        return list(_patterns(path, name))
    lines = filter(None, read_lines(path, "gazetteer"))
    if path.suffix.lower() == ".csv":
        names = (next(csv.reader([line]))[0] for line in lines)
    else:
        names = (line.partition("\t")[0] for line in lines)
    return [(name, entry) for entry in names if entry.strip()]


def _patterns(path: Path, name: str) -> Iterator[tuple[str, str | TokenPattern]]:
    for place, line in numbered_lines(path, "gazetteer"):
        try:
            record = srsly.json_loads(line)
            label, pattern = str(record.get("label", name)), record["pattern"]
        except (ValueError, KeyError, AttributeError):
            raise GuidedError(f'{place}: expected {{"label": ..., "pattern": ...}}.') from None
        if isinstance(pattern, str):
            problems = [] if pattern.strip() else ["it is empty"]
        else:
            problems = validate_token_pattern(pattern)
        if problems:
            raise GuidedError(f"{place}: bad pattern: {problems[0]}")
        yield label, pattern
