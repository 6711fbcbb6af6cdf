"""Reads a gazetteer's file. The file is tokenised and hashed once, however many models use it."""

import csv
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import srsly
from spacy.language import Language
from spacy.schemas import validate_token_pattern

from ...errors import GuidedError, check_flag
from ...kernel.words import hash_text
from ...tokenization.normalization import is_blank, normalize_word
from ...tokenization.tokenizer import CachingTokenizer
from ...util.garbage_collection import raised_gc_threshold
from .list_files import numbered_lines, read_lines
from .phrase_map import PhraseMap

TokenPattern = list[dict[str, Any]]
Words = Sequence[str]


class TermTables(NamedTuple):
    """A compiled gazetteer: hash tables of literal entries, and patterns for the slower Matcher."""

    labels: list[str]
    cased: PhraseMap
    caseless: PhraseMap
    patterns: list[list[Any]]  # each as [the index of its label, the pattern]


def read_term_tables(name: str, setting: Any, nlp: Language) -> TermTables:
    """Read and compile a gazetteer. `setting` is a path, or a dict of `path` and `ignore_case`."""
    settings = dict(setting) if isinstance(setting, Mapping) else {"path": setting}
    path, ignore_case = settings.pop("path", None), settings.pop("ignore_case", False)
    if settings or not isinstance(path, str | Path):
        raise GuidedError(
            f"Set the gazetteer '{name}' to a path, or to "
            f'{{"path": ..., "ignore_case": true}}, not {setting!r}.'
        )
    check_flag("ignore_case", ignore_case)
    return TermFile(Path(path), name, nlp).tables(ignore_case)


class TermFile:
    """The tokenised entries of a gazetteer file: plain text, CSV, or JSONL with token patterns."""

    def __init__(self, path: Path, name: str, nlp: Language) -> None:
        # The labels and words of the literal entries: first the cased, and then the caseless.
        self._literal: list[tuple[list[str], list[Words]]] = [([], []), ([], [])]
        self._patterns: list[tuple[str, TokenPattern]] = []
        with raised_gc_threshold():
            self.entries = _read_entries(path, name)
            names = [entry for _, entry in self.entries if isinstance(entry, str)]
            tokenized = iter(_tokenize_names(names, nlp))
            for label, entry in self.entries:
                if isinstance(entry, str):
                    self._add_name(label, next(tokenized), entry.split())
                else:
                    self._add_pattern(label, entry)
            words = {word for _, phrases in self._literal for phrase in phrases for word in phrase}
            self._normalized = {word: normalize_word(word) for word in words}

    def _add_name(self, label: str, tokens: Words, chunks: Words) -> None:
        labels, phrases = self._literal[False]
        labels.append(label)
        phrases.append(tokens)
        if chunks != tokens:  # a corpus may keep together what we split, such as Baden-Baden
            labels.append(label)
            phrases.append(chunks)

    def _add_pattern(self, label: str, pattern: TokenPattern) -> None:
        keys = {key.upper() for token in pattern for key in token}
        words = [word for token in pattern for word in token.values()]
        has_one_key = all(len(token) == 1 for token in pattern)
        is_literal = has_one_key and all(isinstance(word, str) for word in words)
        if is_literal and (keys <= {"ORTH", "TEXT"} or keys == {"LOWER"}):
            labels, phrases = self._literal[keys == {"LOWER"}]
            labels.append(label)
            phrases.append(words)
        else:
            self._patterns.append((label, pattern))

    def tables(self, ignore_case: bool) -> TermTables:
        """Compile the entries to hash tables. With `ignore_case`, every literal one is caseless."""
        (labels, phrases), (lower_labels, lower_phrases) = self._literal
        if ignore_case:
            lower_labels, lower_phrases = labels + lower_labels, phrases + lower_phrases
            labels, phrases = [], []
        ids: dict[str, int] = {}
        with raised_gc_threshold():
            cased = self._build_phrase_map(labels, phrases, "word", ids)
            caseless = self._build_phrase_map(lower_labels, lower_phrases, "lower", ids)
        patterns = [[ids.setdefault(label, len(ids)), rule] for label, rule in self._patterns]
        return TermTables(list(ids), cased, caseless, patterns)

    def _build_phrase_map(
        self, labels: list[str], phrases: list[Words], form: str, ids: dict[str, int]
    ) -> PhraseMap:
        """Hash the phrases, and add their new labels to `ids`.

        A phrase with several labels gets one that joins them, as in "LOC/ORG". `form` is "word" or
        "lower".
        """
        if not phrases:
            return PhraseMap.empty()
        hashes = {word: hash_text(getattr(x, form)) for word, x in self._normalized.items()}
        hashed = [tuple(map(hashes.__getitem__, words)) for words in phrases]
        if len(set(labels)) > 1:
            by_phrase = defaultdict(set)
            for phrase, label in zip(hashed, labels, strict=True):
                by_phrase[phrase].add(label)
            hashed, labels = list(by_phrase), ["/".join(sorted(x)) for x in by_phrase.values()]
        for label in dict.fromkeys(labels):
            ids.setdefault(label, len(ids))
        return PhraseMap.from_hashes(zip(hashed, map(ids.__getitem__, labels), strict=True))


def _tokenize_names(names: Sequence[str], nlp: Language) -> list[Words]:
    if isinstance(nlp.tokenizer, CachingTokenizer):
        split = nlp.tokenizer.tokenize_to_strings(names)
    else:
        # The zone keeps the entries' words out of the pipeline's saved vocabulary.
        with nlp.memory_zone():
            split = [[token.text for token in nlp.make_doc(name)] for name in names]
    return [[word for word in words if not is_blank(word)] for words in split]


def _read_entries(path: Path, name: str) -> list[tuple[str, str | TokenPattern]]:
    """Return each entry of a gazetteer file as (label, name or token pattern)."""
    if path.suffix.lower() == ".jsonl":
        return list(_read_jsonl_patterns(path, name))
    lines = filter(None, read_lines(path, "gazetteer"))
    if path.suffix.lower() == ".csv":
        names = (next(csv.reader([line]))[0] for line in lines)
    else:
        names = (line.partition("\t")[0] for line in lines)
    return [(name, entry) for entry in names if entry.strip()]


def _read_jsonl_patterns(path: Path, name: str) -> Iterator[tuple[str, str | TokenPattern]]:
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
