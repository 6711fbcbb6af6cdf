"""One set of labels for each text of a live folder, where annotators, projects and data differ.

A record's `types` are those that its annotator could mark. It says nothing of any other type.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from .annotations import Project, Record, age_rank


def adjudicate(
    data: Sequence[Record], annotations: Sequence[Record], entries: Sequence[Record]
) -> Iterator[Record]:
    """The records to train on. `entries` are searched for the projects' labelling configs."""
    for rivals in by_text([*with_types(data), *with_types(annotations, entries)]).values():
        rivals.sort(key=rank, reverse=True)
        # Data may hold a text several times, and those records are not versions of each other.
        n_best = sum(rank(record) == rank(rivals[0]) for record in rivals)
        n_best = n_best if "annotation_id" not in rivals[0] else 1
        for best in rivals[:n_best]:
            yield _merged(best, rivals[n_best:])


def by_text(records: Iterable[Record]) -> dict[str, list[Record]]:
    groups = defaultdict(list)
    for record in records:
        groups[record["text"]].append(record)
    return groups


def rank(record: Record) -> tuple[Any, ...]:
    """Ground truth wins, and then the latest."""
    return bool(record.get("ground_truth")), *age_rank(record), record.get("annotation_id") or 0


def type_keys(types: Iterable[str]) -> set[str]:
    """A labelling config's "org" shows a model's ORG, so types are compared without case."""
    return {name.casefold() for name in types}


def labels_in(records: Iterable[Record]) -> list[str]:
    return sorted({span["label"] for record in records for span in record["spans"]} - {""})


def respelled(records: Iterable[Record], known: Sequence[str]) -> Iterator[Record]:
    """The records with each label in the first known spelling, so that "org" is no new type."""
    spellings = {name.casefold(): name for name in reversed(known)}
    for record in records:
        labels = (spellings.get(x["label"].casefold(), x["label"]) for x in record["spans"])
        spans = [x | {"label": label} for x, label in zip(record["spans"], labels, strict=True)]
        yield record | {"spans": spans}


def with_types(records: Sequence[Record], entries: Sequence[Record] = ()) -> list[Record]:
    """The records, each with its `types`.

    One that lacks them takes those of its project's latest labelling config, with its aliases.
    If no event has shown that config, the project's own labels stand in.
    """
    configs: dict[Project, Record] = {}
    for entry in sorted((x for x in entries if "types" in x), key=age_rank):
        configs.pop(Project.of(entry), None)
        configs[Project.of(entry)] = entry
    untyped = defaultdict(list)
    for record in records:
        if "types" not in record:
            untyped[Project.of(record)].append(record)
    labels = {project: labels_in(group) for project, group in untyped.items()}

    def typed(record: Record) -> Record:
        if "types" in record:
            return record
        used = labels[Project.of(record)]
        matching = [config for project, config in configs.items() if project.holds(record)]
        if record.get("project") is None:  # a short export does not name its project
            matching = [x for x in matching if type_keys(used) <= type_keys(x["types"])]
        if not matching:
            return record | {"types": used, "lacks_config": True}
        aliases = matching[-1].get("aliases", {})
        spans = [x | {"label": aliases.get(x["label"], x["label"])} for x in record["spans"]]
        return record | {"spans": spans, "types": sorted({*used, *matching[-1]["types"]})}

    return list(map(typed, records))


def _replaces_whole(best: Record, other: Record) -> bool:
    """With no config, a type that a record lacks may be one whose last span it has removed."""
    if not best.get("lacks_config"):
        return False
    keys = type_keys(best["types"])
    is_other_project = best.get("exported") and keys and keys.isdisjoint(type_keys(other["types"]))
    return not is_other_project


def _merged(best: Record, others: Sequence[Record]) -> Record:
    """Each type is decided by the best record that could mark it."""
    spans, types = list(best["spans"]), set(best["types"])
    for other in others:
        if _replaces_whole(best, other):
            types.update(other["types"])
        undecided = type_keys(other["types"]) - type_keys(types)
        taken = {(span["start"], span["end"]) for span in spans}
        for span in other["spans"]:
            if span["label"].casefold() in undecided and (span["start"], span["end"]) not in taken:
                spans.append(span)
        types.update(name for name in other["types"] if name.casefold() in undecided)
    named: Record = {name: best[name] for name in ("id", "corrects") if name in best}
    return {**named, "text": best["text"], "spans": spans, "types": sorted(types)}
