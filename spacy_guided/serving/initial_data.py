"""The labelled files of `serve --data`, which are added to what the --learn folder holds."""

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
from ..corpora.summary import CorpusSummary
from ..errors import Echo, GuidedError, printable
from ..storage.adjudication import (
    add_markable_types,
    casefold_types,
    collect_labels,
    group_by_text,
    priority_key,
)
from ..storage.annotations import Record, get_update_time, recency_key
from ..storage.sources import find_files
from ..tokenization.detokenization import ensure_text
from ..training.reading.corpus import Split
from ..training.reporting.messages import print_lines
from . import exports
from .store import AnnotationStore


@dataclass
class InitialData:
    """The labelled data that `serve --data` names.

    It is all read before the --learn folder is changed, so that a bad file does no harm.

    records (list[Record]): The labelled texts from ordinary corpus files.
    modified (dict[str, float]): Each file's modification time, by the name in a record's `file`.
    tasks (list[exports.Row]): The tasks from Label Studio exports.
    entries (list[Record]): The annotation store's entries for those tasks.
    """

    records: list[Record]
    modified: dict[str, float]
    tasks: list[exports.Row]
    entries: list[Record]


def read_initial_data(paths: Sequence[Path], read_options: ReadOptions, echo: Echo) -> InitialData:
    """Read the labelled files of `serve --data`, and print a summary of them."""
    # Only character offsets are kept, so any tokenizer will do.
    read_options = replace(read_options, lang=None)
    split = Split.read("training", paths, read_options, spacy.blank("xx"))
    summary, docs_by_file = CorpusSummary(), defaultdict(list)
    for doc in split.docs:
        summary.add(doc)
        docs_by_file[provenance.get_for_token(doc, 0).source].append(doc)
    warnings = [("Warning", line) for line in split.diagnostics.warnings()]
    print_lines(echo, [*summary.rows(split.diagnostics), *warnings])
    initial = InitialData([], {}, [], [])
    with ExitStack() as archives:
        for source in choose_sources(paths, read_options, Diagnostics(), archives):
            if tasks := exports.read_exported_tasks(source, read_options):
                docs = docs_by_file.pop(source.name, [])
                texts = {provenance.get_for_token(doc, 0).id: doc.text for doc in docs}
                initial.tasks += tasks
                initial.entries += exports.entries_from_tasks(source.name, tasks, texts)
    for path in paths:
        names = [x for x in docs_by_file if x.startswith(str(path)) or path == paths[-1]]
        docs = [doc for name in names for doc in docs_by_file.pop(name)]
        records = [record for doc in docs if (record := _doc_to_record(ensure_text(doc)))]
        types = collect_labels(records)
        initial.records += [x | {"types": types, "file": path.name} for x in records]
        files = find_files(path) if path.is_dir() else [path]
        initial.modified[path.name] = max(file.stat().st_mtime for file in files)
    if not initial.records and not initial.entries:
        raise GuidedError("--data has no entities or spans to begin from.")
    return initial


def _doc_to_record(doc: Doc) -> Record | None:
    """Convert a Doc to a record of its text and spans, or to None if it has no annotation.

    Each run of unannotated tokens becomes a span with an empty label.
    """
    layer = ENTITIES if ENTITIES.is_in(doc) else SPANS
    if not any(known := layer.annotated_mask(doc).tolist()):
        return None
    runs = groupby(doc, key=lambda token: known[token.i])
    unknown = [list(tokens) for is_known, tokens in runs if not is_known]
    spans = [*layer.gold_spans(doc), *(doc[run[0].i : run[-1].i + 1] for run in unknown)]
    span_records = [{"start": x.start_char, "end": x.end_char, "label": x.label_} for x in spans]
    return {"text": doc.text, "spans": span_records}


def add_initial_data(initial: InitialData, store: AnnotationStore, echo: Echo) -> None:
    """Merge the `--data` files into the store, and print how many texts are new or corrected."""
    before = _spans_by_text(store)
    entries = store.annotations.entries()
    annotations = group_by_text(add_markable_types(store.annotations.current(), entries))
    data = add_markable_types(store.folder.data())
    stored = group_by_text(data)
    for _, file_records in groupby(initial.records, key=lambda record: record["file"]):
        for text, group in group_by_text(file_records).items():
            # A file cannot be the correction of an annotation that was made after it.
            modified = initial.modified[group[0]["file"]]
            older = [record for record in annotations[text] if get_update_time(record) < modified]
            added = list(_new_versions(group, stored[text], older))
            stored[text] += added
            data += added
    if data:
        store.set_data(data)
    deletions = exports.find_missed_deletions(initial.tasks, store.annotations.current())
    store.add([*initial.entries, *deletions])
    after = _spans_by_text(store)
    outcomes = Counter[str]()
    with_texts = (record for record in initial.records + initial.entries if "text" in record)
    for text, records in group_by_text(with_texts).items():
        if text not in before:
            outcomes["new"] += text in after
        elif before[text] != after.get(text):
            outcomes["corrected"] += 1
        elif all(_span_offsets(x["spans"]) != _span_offsets(before[text]) for x in records):
            outcomes["keep the folder's labels, which are later or ground truth"] += 1
    counts = "".join(f"; {name}: {count:,}" for name, count in (+outcomes).items())
    echo(printable(f"{'Stored':<15}{len(after):,} texts in all{counts}"))


def _spans_by_text(store: AnnotationStore) -> dict[str, list[Any]]:
    return {record["text"]: record["spans"] for record in store.folder.records()}


def _span_offsets(spans: list[dict[str, Any]]) -> set[tuple[int, int]]:
    """The spans' offsets without their labels, which a labelling config may have renamed."""
    return {(span["start"], span["end"]) for span in spans}


def _new_versions(
    group: list[Record], stored: list[Record], annotations: list[Record]
) -> Iterator[Record]:
    """Yield one file's records of one text, versioned to replace the older ones, if they are new.

    Labels that were stored before are skipped, or each restart would undo every later correction.
    The exception is a file that has been edited back to those labels.

    group (list[Record]): The file's records of the text.
    stored (list[Record]): The records of the text from earlier `--data` files.
    annotations (list[Record]): The Label Studio annotations of the text that predate the file.
    """
    best_rank = max(map(priority_key, stored), default=None)
    latest = [record for record in stored if priority_key(record) == best_rank]
    is_edited = any(record.get("file") == group[0]["file"] for record in latest)
    known = [record["spans"] for record in (latest if is_edited else stored)]
    if all(record["spans"] in known for record in group):
        return
    earlier, types = [*stored, *annotations], set(group[0]["types"])
    version: Record = {"revision": 0}
    if earlier:
        last = max(earlier, key=recency_key)
        version = {"updated_at": last.get("updated_at"), "revision": last.get("revision", 0) + 1}
    # A few corrections may lack a type by chance, and must still remove its wrong spans.
    keys = casefold_types(types)
    for other in earlier:
        if not keys or keys & casefold_types(other["types"]):
            types.update(other["types"])
    for record in group:
        yield record | version | {"types": sorted(types)}
