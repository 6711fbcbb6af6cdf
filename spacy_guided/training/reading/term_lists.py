"""`--terms`: lists of names as gazetteers, and how much of the data each covers."""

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
LEAST_GAIN_WITHOUT_CASE = 0.5


class TermList(NamedTuple):
    name: str
    settings: dict[str, Any]  # of its gazetteer
    tables: TermTables
    n_entries: int
    n_covered: int  # gold spans that an entry matches, whole or in part
    n_spans: int
    n_outside: int  # matches in no gold span


def read_lists(paths: Sequence[Path], corpus: Corpus) -> list[TermList]:
    if paths and not corpus.name_layers:
        raise GuidedError("--terms is for entities and spans, and this run learns neither.")
    lists: list[TermList] = []
    for path in paths:
        name = re.sub(r"\W+", "_", path.stem)
        name += f"_{len(lists) + 1}" * any(name == other.name for other in lists)
        file = TermFile(path, name, corpus.start)
        cased, caseless = (_surveyed(name, path, file, x, corpus) for x in (False, True))
        names = (entry for _, entry in file.entries if isinstance(entry, str))
        has_no_case = not any(x[:1].isupper() and not x.isupper() for x in names)
        n_gained = caseless.n_covered - cased.n_covered
        gains = n_gained > max(
            LEAST_GAIN_WITHOUT_CASE * cased.n_covered, caseless.n_outside - cased.n_outside
        )
        lists.append(caseless if gains or (has_no_case and not cased.n_covered) else cased)
    return lists


def _surveyed(
    name: str, path: Path, file: TermFile, ignores_case: bool, corpus: Corpus
) -> TermList:
    settings = {"path": str(path.resolve()), "ignore_case": ignores_case}
    gazetteer, text = Gazetteer(name), corpus.training.text
    tables = file.tables(ignores_case)
    gazetteer.initialize(InitResources(corpus.start, {name: tables}))
    ids, _ = gazetteer.choose(text, FeatureSet(["bias"]).read_spelling(text), training=False)
    gold = corpus.training.items[corpus.name_layers[-1]]
    is_gold = np.zeros(len(text), dtype=bool)
    for item in gold:
        is_gold[item.start : item.stop] = True
    n_covered = sum(bool(ids[item.start : item.stop].any()) for item in gold)
    n_outside = int((spans.opens(ids) & ~is_gold).sum())
    return TermList(name, settings, tables, len(file.entries), n_covered, len(gold), n_outside)
