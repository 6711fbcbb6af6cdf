"""`--data`: labelled files, which are added to what the folder holds already."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from itertools import groupby
from pathlib import Path
from typing import Any

import spacy
from spacy.tokens import Doc

from ..annotation.layers import ENTITIES, SPANS
from ..corpora import provenance
from ..corpora.diagnostics import Diagnostics
from ..corpora.file_choice import choose_sources
from ..corpora.options import ReadOptions
from ..corpora.summary import Summary
from ..errors import GuidedError, Say, printable
from ..storage.adjudication import by_text, labels_in, rank, type_keys, with_types
from ..storage.annotations import Record, age_rank, time_of
from ..storage.sources import folder_files
from ..tokenization.detokenization import with_text
from ..training.reading.corpus import Split
from ..training.reporting.messages import print_lines
from . import exports
from .store import AnnotationStore


@dataclass
class InitialData:
    """The content of `--data`. It is read before the folder is touched, so a slip costs nothing."""

    records: list[Record]
    modified: dict[str, float]  # by a record's `file`
    # From Label Studio's exports
    tasks: list[exports.Row]
    entries: list[Record]


def read_data(paths: Sequence[Path], reading: ReadOptions, say: Say) -> InitialData:
    # Only characters' offsets are kept, so any tokenizer will do.
    reading = replace(reading, lang=None)
    split = Split.read("training", paths, reading, spacy.blank("xx"))
    summary, docs_by_file = Summary(), defaultdict(list)
    for doc in split.docs:
        summary.add(doc)
        docs_by_file[provenance.of_token(doc, 0).source].append(doc)
    warnings = [("Warning", line) for line in split.diagnostics.warnings()]
    print_lines(say, [*summary.rows(split.diagnostics), *warnings])
    given = InitialData([], {}, [], [])
    with ExitStack() as archives:
        for source in choose_sources(paths, reading, Diagnostics(), archives):
            if tasks := exports.tasks_in(source, reading):
                docs = docs_by_file.pop(source.name, [])
                texts = {provenance.of_token(doc, 0).id: doc.text for doc in docs}
                given.tasks += tasks
                given.entries += exports.entries_of(source.name, tasks, texts)
    for path in paths:
        names = [x for x in docs_by_file if x.startswith(str(path)) or path == paths[-1]]
        docs = [doc for name in names for doc in docs_by_file.pop(name)]
        records = [record for doc in docs if (record := _as_record(with_text(doc)))]
        types = labels_in(records)
        given.records += [x | {"types": types, "file": path.name} for x in records]
        files = folder_files(path) if path.is_dir() else [path]
        given.modified[path.name] = max(file.stat().st_mtime for file in files)
    if not given.records and not given.entries:
        raise GuidedError("--data has no entities or spans to begin from.")
    return given


def _as_record(doc: Doc) -> Record | None:
    """The Doc as a record, or None if unannotated. Unannotated runs become spans with no label."""
    layer = ENTITIES if ENTITIES.is_in(doc) else SPANS
    if not any(known := layer.known(doc).tolist()):
        return None
    runs = groupby(doc, key=lambda token: known[token.i])
    unknown = [list(tokens) for is_known, tokens in runs if not is_known]
    spans = [*layer.gold_of(doc), *(doc[run[0].i : run[-1].i + 1] for run in unknown)]
    marks = [{"start": x.start_char, "end": x.end_char, "label": x.label_} for x in spans]
    return {"text": doc.text, "spans": marks}


def add_data(given: InitialData, store: AnnotationStore, say: Say) -> None:
    before = _labels_by_text(store)
    entries = store.annotations.entries()
    annotations = by_text(with_types(store.annotations.current(), entries))
    data = with_types(store.folder.data())
    stored = by_text(data)
    for _, of_file in groupby(given.records, key=lambda record: record["file"]):
        for text, group in by_text(of_file).items():
            # A file cannot be the correction of an annotation that was made after it.
            modified = given.modified[group[0]["file"]]
            older = [record for record in annotations[text] if time_of(record) < modified]
            added = list(_new_versions(group, stored[text], older))
            stored[text] += added
            data += added
    if data:
        store.set_data(data)
    store.add([*given.entries, *exports.missed_deletions(given.tasks, store.annotations.current())])
    after = _labels_by_text(store)
    outcomes = Counter[str]()
    for text, records in by_text(x for x in given.records + given.entries if "text" in x).items():
        if text not in before:
            outcomes["new"] += text in after
        elif before[text] != after.get(text):
            outcomes["corrected"] += 1
        elif all(_extents(record) != _extents({"spans": before[text]}) for record in records):
            outcomes["keep the folder's labels, which are later or ground truth"] += 1
    counts = "".join(f"; {name}: {count:,}" for name, count in (+outcomes).items())
    say(printable(f"{'Stored':<15}{len(after):,} texts in all{counts}"))


def _labels_by_text(store: AnnotationStore) -> dict[str, list[Any]]:
    return {record["text"]: record["spans"] for record in store.folder.records()}


def _extents(record: Record) -> set[tuple[int, int]]:
    """Without the labels, which a labelling config may show under other names."""
    return {(span["start"], span["end"]) for span in record["spans"]}


def _new_versions(
    group: list[Record], stored: list[Record], annotations: list[Record]
) -> Iterator[Record]:
    """The records to store for one file's records of one text.

    Labels that were given before are no news, or each restart would undo every later correction.
    The exception is a file that has been edited back to them.
    """
    best_rank = max(map(rank, stored), default=None)
    latest = [record for record in stored if rank(record) == best_rank]
    is_edited = any(record.get("file") == group[0]["file"] for record in latest)
    known = [record["spans"] for record in (latest if is_edited else stored)]
    if all(record["spans"] in known for record in group):
        return
    rivals, types = [*stored, *annotations], set(group[0]["types"])
    stamp: Record = {"revision": 0}
    if rivals:
        last = max(rivals, key=age_rank)
        stamp = {"updated_at": last.get("updated_at"), "revision": last.get("revision", 0) + 1}
    # A few corrections may lack a type by chance, and must still remove its wrong spans.
    keys = type_keys(types)
    for rival in rivals:
        if not keys or keys & type_keys(rival["types"]):
            types.update(rival["types"])
    for record in group:
        yield record | stamp | {"types": sorted(types)}
