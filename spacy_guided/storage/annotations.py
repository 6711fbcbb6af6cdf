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
# An entry's `revision` orders versions with equal times. Data that corrects nothing has 0.
CREATED, UPDATED, CANCELLED = 1, 2, 3
DELETED = "deleted"  # a tombstone's key for the field that it matches: "annotation_id" or "task"


class Project(NamedTuple):
    """Identifies a Label Studio project by its id and creation time, since ids recur on servers.

    Either may be None. An export lacks the creation time.
    """

    id: int | None
    created: str | None

    @classmethod
    def from_entry(cls, entry: Record) -> "Project":
        """The project that a stored annotation or deletion names."""
        return cls(entry.get("project"), entry.get("project_created"))

    def may_contain(self, entry: Record) -> bool:
        """Whether a stored entry could belong to this project. Unknown fields match anything."""
        for known, claimed in zip(self, Project.from_entry(entry), strict=True):
            if known is not None and claimed is not None and known != claimed:
                return False
        if entry.get("project_created") is None and get_update_time(entry) > -inf:
            return get_update_time(entry) >= parse_timestamp(self.created)
        return True

    def count_in(self, records: list[Record]) -> int:
        """Count this project's annotations in the records. One over several texts counts once."""
        return sum(self.may_contain(record) and not record.get("part") for record in records)


def parse_timestamp(text: str | None) -> float:
    """Parse an ISO 8601 time, by default in UTC, into seconds. Invalid text gives -inf."""
    try:
        time = datetime.fromisoformat(str(text).replace("Z", "+00:00"))
    except ValueError:
        return -inf
    return time.replace(tzinfo=time.tzinfo or timezone.utc).timestamp()


def get_update_time(entry: Record) -> float:
    """When a stored entry was last updated, in seconds, or -inf if that is unknown."""
    return parse_timestamp(entry.get("updated_at"))


def recency_key(entry: Record) -> tuple[float, int]:
    """A sort key that is higher for a later version of an annotation."""
    return get_update_time(entry), entry.get("revision", 0)


def _version_key(entry: Record) -> tuple[float, int, str]:
    """Sort versions by time, and break ties by content, so that arrival order cannot matter."""
    return *recency_key(entry), json.dumps(entry, sort_keys=True)


class MergedAnnotations:
    """The current Label Studio annotations, merged from versions and deletions in any order.

    Adding an entry takes time only in proportion to the annotations that it affects.
    """

    def __init__(self, entries: Iterable[Record] = ()) -> None:
        # By annotation id: the best version from each source, and the versions that are current.
        self._versions: dict[Hashable, dict[Hashable, Record]] = defaultdict(dict)
        self._current: dict[Hashable, list[Record]] = {}
        self._ids_by_task: dict[Any, set[Hashable]] = defaultdict(set)
        self._tombstones: dict[tuple[str, Any], dict[Project, Record]] = defaultdict(dict)
        self._counts = {Project(None, None): 0}
        for entry in entries:
            self.add(entry)

    def is_new_entry(self, entry: Record) -> bool:
        """Whether adding this annotation version or deletion would change what is stored."""
        if field := entry.get(DELETED):
            return Project.from_entry(entry) not in self._tombstones.get((field, entry[field]), ())
        if self._is_deleted(entry):
            return False
        stored = self._versions.get(_annotation_key(entry), {}).get(_source_key(entry))
        return stored is None or _version_key(entry) > _version_key(stored)

    def add(self, entry: Record) -> None:
        """Merge in an annotation version or a deletion, unless it is outdated or already known."""
        if not self.is_new_entry(entry):
            return
        if field := entry.get(DELETED):
            self._tombstones[field, entry[field]][Project.from_entry(entry)] = entry
            ids = self._ids_by_task.get(entry[field], ()) if field == "task" else [entry[field]]
        else:
            ids = [_annotation_key(entry)]
            self._versions[ids[0]][_source_key(entry)] = entry
            self._ids_by_task[entry.get("task")].update(ids)
            if entry.get("project_created"):
                self.count(Project.from_entry(entry))
        for annotation_id in ids:
            self._update_current(annotation_id)

    def _is_deleted(self, entry: Record) -> bool:
        keys = ((field, entry.get(field)) for field in ("annotation_id", "task"))
        return any(x.may_contain(entry) for key in keys for x in self._tombstones.get(key, ()))

    def _update_current(self, annotation_id: Hashable) -> None:
        """Recompute one annotation's current versions, and update each project's count."""
        stored = self._versions[annotation_id]
        for source in [x for x, entry in stored.items() if self._is_deleted(entry)]:
            del stored[source]
        before, versions = self._current.get(annotation_id, []), list(stored.values())
        with_text = (entry for entry in versions if "text" in entry)
        after = [old for old in with_text if not any(_supersedes(new, old) for new in versions)]
        self._current[annotation_id] = after
        for project in self._counts:
            self._counts[project] += project.count_in(after) - project.count_in(before)

    def count(self, project: Project | None = None) -> int:
        """The number of annotations in a project, or in all. The count is cached and updated."""
        project = project or Project(None, None)
        if project not in self._counts:
            self._counts[project] = sum(map(project.count_in, self._current.values()))
        return self._counts[project]

    def current(self) -> list[Record]:
        """A record for each text of each annotation that is neither deleted nor cancelled."""
        return _sort_entries(record for records in self._current.values() for record in records)

    def entries(self) -> list[Record]:
        """The versions and deletions that must be saved, in an order set by their content alone."""
        tombstones = (x for by_project in self._tombstones.values() for x in by_project.values())
        return _sort_entries([*self._needed_versions(), *tombstones])

    def _needed_versions(self) -> Iterator[Record]:
        for annotation_id, stored in self._versions.items():
            for entry in stored.values():
                # An event's outdated version still has the types of its labelling config.
                is_outdated = "text" in entry and entry not in self._current[annotation_id]
                if entry.get("project_created") or not is_outdated:
                    yield entry


def _annotation_key(entry: Record) -> Hashable:
    """The entry's annotation id, or its text if a user added the line by hand and it has no id."""
    annotation_id = entry.get("annotation_id")
    return entry["text"] if annotation_id is None else annotation_id


def _source_key(entry: Record) -> Hashable:
    """A key for the project and task text that a version of an annotation came from.

    Exports do not name their server, so their texts tell them apart.
    """
    exported_text = entry.get("exported") and entry.get("text")
    return Project.from_entry(entry), entry.get("part", 0), exported_text


def _supersedes(new: Record, old: Record) -> bool:
    """Whether two entries with the same id are versions of one annotation, and `new` is later."""
    if recency_key(new) <= recency_key(old):
        return False
    if not Project.from_entry(new).may_contain(old) or not Project.from_entry(old).may_contain(new):
        return False
    if new.get("exported") or old.get("exported"):
        return new.get("text", old["text"]) == old["text"]
    return True


def _sort_entries(entries: Iterable[Record]) -> list[Record]:
    """Sort entries by project, annotation, task and part, and then by content."""

    def key(entry: Record) -> tuple[Any, ...]:
        numbers = (entry.get(name) or 0 for name in ("project", "annotation_id", "task", "part"))
        return *numbers, json.dumps(entry, sort_keys=True)

    return sorted(entries, key=key)
