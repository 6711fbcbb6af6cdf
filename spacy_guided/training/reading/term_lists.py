"""Reading the `--terms` files as gazetteers, and measuring their coverage of the data."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ...annotation import spans
from ...errors import GuidedError
from ...features.feature_set import FeatureSet
from ...features.resources.base import InitResources
from ...features.resources.gazetteers import Gazetteer
from ...features.resources.term_lists import TermFile, TermTables
from .corpus import Corpus

# Case is ignored if the list then covers this share more spans, and gains more spans than it gains
# false matches.
MIN_IGNORE_CASE_GAIN = 0.5


class TermList(NamedTuple):
    """A gazetteer from `--terms`, with its coverage of the training data.

    settings (dict[str, Any]): The gazetteer's settings for the config.
    n_covered (int): The number of gold spans that an entry matches, wholly or partly.
    n_outside (int): The number of matches that are in no gold span.
    """

    name: str
    settings: dict[str, Any]
    tables: TermTables
    n_entries: int
    n_covered: int
    n_spans: int
    n_outside: int


def read_term_lists(paths: Sequence[Path], corpus: Corpus) -> list[TermList]:
    """Read the `--terms` files, and decide for each whether to match it in any case."""
    if paths and not corpus.entity_layers:
        raise GuidedError("--terms is for entities and spans, and this run learns neither.")
    lists: list[TermList] = []
    for path in paths:
        name = re.sub(r"\W+", "_", path.stem)
        if any(name == other.name for other in lists):
            name += f"_{len(lists) + 1}"
        file = TermFile(path, name, corpus.start)
        cased, caseless = (_measure_coverage(name, path, file, x, corpus) for x in (False, True))
        terms = (entry for _, entry in file.entries if isinstance(entry, str))
        has_no_case = not any(term[:1].isupper() and not term.isupper() for term in terms)
        n_gained = caseless.n_covered - cased.n_covered
        n_false = caseless.n_outside - cased.n_outside
        is_better = n_gained > max(MIN_IGNORE_CASE_GAIN * cased.n_covered, n_false)
        lists.append(caseless if is_better or (has_no_case and not cased.n_covered) else cased)
    return lists


def _measure_coverage(
    name: str, path: Path, file: TermFile, ignore_case: bool, corpus: Corpus
) -> TermList:
    """Match a term list against the training data, and count the gold spans that it covers."""
    settings = {"path": str(path.resolve()), "ignore_case": ignore_case}
    gazetteer, tokens = Gazetteer(name), corpus.training.tokens
    tables = file.tables(ignore_case)
    gazetteer.initialize(InitResources(corpus.start, {name: tables}))
    ids, _ = gazetteer.categorize(
        tokens, FeatureSet(["bias"]).read_spelling(tokens), training=False
    )
    gold = corpus.training.items[corpus.entity_layers[-1]]
    is_gold = np.zeros(len(tokens), dtype=bool)
    for span in gold:
        is_gold[span.start : span.stop] = True
    n_covered = sum(bool(ids[span.start : span.stop].any()) for span in gold)
    n_outside = int((spans.starts_span(ids) & ~is_gold).sum())
    return TermList(name, settings, tables, len(file.entries), n_covered, len(gold), n_outside)
