"""Choosing one set of spans for each text where annotators, projects and initial data disagree.

A record's `types` are the span types that its annotator could mark. The record is no evidence
about any other type.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from .annotations import Project, Record, recency_key


def adjudicate(
    data: Sequence[Record], annotations: Sequence[Record], entries: Sequence[Record]
) -> Iterator[Record]:
    """Merge the records of each text into the record to train on.

    data (Sequence[Record]): The labelled data that the server was started with.
    annotations (Sequence[Record]): The current Label Studio annotations.
    entries (Sequence[Record]): All stored entries, which give the projects' labelling configs.
    YIELDS (Record): A text with its spans and its annotated types.
    """
    records = [*add_markable_types(data), *add_markable_types(annotations, entries)]
    for versions in group_by_text(records).values():
        versions.sort(key=priority_key, reverse=True)
        # Data may hold a text several times, and those records are not versions of each other.
        n_best = 1
        if "annotation_id" not in versions[0]:
            n_best = sum(priority_key(record) == priority_key(versions[0]) for record in versions)
        for best in versions[:n_best]:
            yield _merge_records(best, versions[n_best:])


def group_by_text(records: Iterable[Record]) -> dict[str, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[record["text"]].append(record)
    return groups


def priority_key(record: Record) -> tuple[Any, ...]:
    """A sort key for records of one text: ground truth is highest, and then the latest."""
    return bool(record.get("ground_truth")), *recency_key(record), record.get("annotation_id") or 0


def casefold_types(types: Iterable[str]) -> set[str]:
    """Case-fold span types for comparison, since a labelling config's "org" is a model's ORG."""
    return {name.casefold() for name in types}


def collect_labels(records: Iterable[Record]) -> list[str]:
    """The sorted, distinct labels of the records' spans."""
    return sorted({span["label"] for record in records for span in record["spans"]} - {""})


def normalize_label_case(records: Iterable[Record], known: Sequence[str]) -> Iterator[Record]:
    """Give each span label its first spelling in `known`, so that "org" is not new beside ORG."""
    spellings = {name.casefold(): name for name in reversed(known)}
    for record in records:
        labels = (spellings.get(x["label"].casefold(), x["label"]) for x in record["spans"])
        spans = [x | {"label": label} for x, label in zip(record["spans"], labels, strict=True)]
        yield record | {"spans": spans}


def add_markable_types(records: Sequence[Record], entries: Sequence[Record] = ()) -> list[Record]:
    """Give each record `types`, the span types that its annotator could mark, if it lacks them.

    They come from its project's latest labelling config in `entries`, whose label aliases are
    applied too. If that config is unknown, the labels that the project has used stand in.
    """
    configs: dict[Project, Record] = {}
    for entry in sorted((x for x in entries if "types" in x), key=recency_key):
        configs.pop(Project.from_entry(entry), None)
        configs[Project.from_entry(entry)] = entry
    untyped = defaultdict(list)
    for record in records:
        if "types" not in record:
            untyped[Project.from_entry(record)].append(record)
    labels = {project: collect_labels(group) for project, group in untyped.items()}

    def add_types(record: Record) -> Record:
        if "types" in record:
            return record
        used = labels[Project.from_entry(record)]
        matching = [config for project, config in configs.items() if project.may_contain(record)]
        if record.get("project") is None:  # a short export does not name its project
            matching = [x for x in matching if casefold_types(used) <= casefold_types(x["types"])]
        if not matching:
            return record | {"types": used, "lacks_config": True}
        aliases = matching[-1].get("aliases", {})
        spans = [x | {"label": aliases.get(x["label"], x["label"])} for x in record["spans"]]
        return record | {"spans": spans, "types": sorted({*used, *matching[-1]["types"]})}

    return list(map(add_types, records))


def _overrides_all_types(best: Record, other: Record) -> bool:
    """Whether the record `best` overrides `other` even for span types that `best` lacks.

    With no labelling config, a missing type may be one whose last span the annotator removed.
    """
    if not best.get("lacks_config"):
        return False
    keys = casefold_types(best["types"])
    is_other_project = best.get("exported") and keys and not keys & casefold_types(other["types"])
    return not is_other_project


def _merge_records(best: Record, others: Sequence[Record]) -> Record:
    """Merge records of one text. Each span type comes from the best record that could mark it."""
    spans, types = list(best["spans"]), set(best["types"])
    for other in others:
        if _overrides_all_types(best, other):
            types.update(other["types"])
        undecided = casefold_types(other["types"]) - casefold_types(types)
        taken = {(span["start"], span["end"]) for span in spans}
        for span in other["spans"]:
            if span["label"].casefold() in undecided and (span["start"], span["end"]) not in taken:
                spans.append(span)
        types.update(name for name in other["types"] if name.casefold() in undecided)
    identity: Record = {name: best[name] for name in ("id", "corrects") if name in best}
    return {**identity, "text": best["text"], "spans": spans, "types": sorted(types)}
