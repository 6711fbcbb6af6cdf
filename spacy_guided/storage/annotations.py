"""Label Studio's annotations, merged so that the order and repetition of events cannot matter.

Each annotation keeps its highest-ranked version, and a deletion is a tombstone that never expires.
docs/saved-format.md lists the fields of the entries.
"""

import json
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from datetime import datetime, timezone
from math import inf
from typing import Any, NamedTuple

Record = dict[str, Any]
# An entry's `revision` orders versions that have one time. Data that corrects nothing has 0.
CREATED, UPDATED, CANCELLED = 1, 2, 3
DELETED = "deleted"  # in a tombstone, the field by which it names records


class Project(NamedTuple):
    """Ids recur across servers, so the creation time counts too. An export lacks that time."""

    id: int | None
    created: str | None

    @classmethod
    def of(cls, entry: Record) -> "Project":
        return cls(entry.get("project"), entry.get("project_created"))

    def holds(self, entry: Record) -> bool:
        """Whether the entry may be this project's. What is unknown is no evidence against that."""
        for ours, theirs in zip(self, Project.of(entry), strict=True):
            if ours is not None and theirs is not None and ours != theirs:
                return False
        if entry.get("project_created") is None and time_of(entry) > -inf:
            return time_of(entry) >= timestamp(self.created)
        return True


def timestamp(text: str | None) -> float:
    """The seconds of an ISO 8601 time, by default in UTC. Any other text is before all times."""
    try:
        time = datetime.fromisoformat(str(text).replace("Z", "+00:00"))
    except ValueError:
        return -inf
    return time.replace(tzinfo=time.tzinfo or timezone.utc).timestamp()


def time_of(entry: Record) -> float:
    return timestamp(entry.get("updated_at"))


def age_rank(entry: Record) -> tuple[float, int]:
    """Higher for a later version."""
    return time_of(entry), entry.get("revision", 0)


def _version_rank(entry: Record) -> tuple[float, int, str]:
    """As `age_rank`, but the content breaks a tie, so that the order of arrival does not."""
    return *age_rank(entry), json.dumps(entry, sort_keys=True)


class Annotations:
    """The cost of a change depends only on the annotations that it names."""

    def __init__(self, entries: Iterable[Record] = ()) -> None:
        # By annotation id: the best version from each source, and those of them that are current.
        self._versions: dict[Hashable, dict[Hashable, Record]] = defaultdict(dict)
        self._current: dict[Hashable, list[Record]] = {}
        self._ids_by_task: dict[Any, set[Hashable]] = defaultdict(set)
        self._tombstones: dict[tuple[str, Any], dict[Project, Record]] = defaultdict(dict)
        self._counts = {Project(None, None): 0}
        for entry in entries:
            self.add(entry)

    def is_news(self, entry: Record) -> bool:
        """Whether the entry would change what is stored."""
        if field := entry.get(DELETED):
            return Project.of(entry) not in self._tombstones.get((field, entry[field]), ())
        if self._is_deleted(entry):
            return False
        stored = self._versions.get(_id_of(entry), {}).get(_source_of(entry))
        return stored is None or _version_rank(entry) > _version_rank(stored)

    def add(self, entry: Record) -> None:
        if not self.is_news(entry):
            return
        if field := entry.get(DELETED):
            self._tombstones[field, entry[field]][Project.of(entry)] = entry
            ids = self._ids_by_task.get(entry[field], ()) if field == "task" else [entry[field]]
        else:
            ids = [_id_of(entry)]
            self._versions[ids[0]][_source_of(entry)] = entry
            self._ids_by_task[entry.get("task")].update(ids)
            if entry.get("project_created"):
                self.count(Project.of(entry))
        for annotation_id in ids:
            self._refresh(annotation_id)

    def _is_deleted(self, entry: Record) -> bool:
        named = ((field, entry.get(field)) for field in ("annotation_id", "task"))
        return any(x.holds(entry) for name in named for x in self._tombstones.get(name, ()))

    def _refresh(self, annotation_id: Hashable) -> None:
        stored = self._versions[annotation_id]
        for source in [x for x, entry in stored.items() if self._is_deleted(entry)]:
            del stored[source]
        before, versions = self._current.get(annotation_id, []), list(stored.values())
        after = [x for x in versions if "text" in x and not any(_outdates(y, x) for y in versions)]
        self._current[annotation_id] = after
        for project in self._counts:
            self._counts[project] += _count(after, project) - _count(before, project)

    def count(self, project: Project | None = None) -> int:
        """How many annotations the project has, or all do. Only a first call looks at each."""
        project = project or Project(None, None)
        if project not in self._counts:
            self._counts[project] = sum(_count(x, project) for x in self._current.values())
        return self._counts[project]

    def current(self) -> list[Record]:
        """The record of each text of each annotation that is neither deleted nor cancelled."""
        return _in_order(record for records in self._current.values() for record in records)

    def entries(self) -> list[Record]:
        """All that must be stored, in an order that depends on the content alone."""
        tombstones = (x for by_project in self._tombstones.values() for x in by_project.values())
        return _in_order([*self._needed_versions(), *tombstones])

    def _needed_versions(self) -> Iterator[Record]:
        for annotation_id, stored in self._versions.items():
            for entry in stored.values():
                # An event's outdated version still has the types of its labelling config.
                is_outdated = "text" in entry and entry not in self._current[annotation_id]
                if entry.get("project_created") or not is_outdated:
                    yield entry


def _id_of(entry: Record) -> Hashable:
    """A line that a person added to the file has no id."""
    annotation_id = entry.get("annotation_id")
    return entry["text"] if annotation_id is None else annotation_id


def _source_of(entry: Record) -> Hashable:
    """Exports do not say which server they are from, so their texts tell them apart."""
    return Project.of(entry), entry.get("part", 0), entry.get("exported") and entry.get("text")


def _outdates(new: Record, old: Record) -> bool:
    """Whether two entries with one id are versions of one annotation, and the first is later."""
    if age_rank(new) <= age_rank(old):
        return False
    if not Project.of(new).holds(old) or not Project.of(old).holds(new):
        return False
    if new.get("exported") or old.get("exported"):
        return new.get("text", old["text"]) == old["text"]
    return True


def _count(records: list[Record], project: Project) -> int:
    """The annotations among records that have one id. A task with two texts gives two records."""
    return sum(project.holds(record) and not record.get("part") for record in records)


def _in_order(entries: Iterable[Record]) -> list[Record]:
    def key(entry: Record) -> tuple[Any, ...]:
        numbers = (entry.get(name) or 0 for name in ("project", "annotation_id", "task", "part"))
        return *numbers, json.dumps(entry, sort_keys=True)

    return sorted(entries, key=key)
