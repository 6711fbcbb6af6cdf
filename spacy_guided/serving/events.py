"""What Label Studio's webhook does to the store."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..corpora.formats.kinds import has_surrogate
from ..corpora.formats.tools import CORRECTS
from ..errors import GuidedError, quote
from ..labelling.label_studio import Control
from .messages import Annotation, Event, Project, Task
from .store import Record, Store

WRITES = ("ANNOTATION_CREATED", "ANNOTATIONS_CREATED", "ANNOTATION_UPDATED")


def delete(event: Event, store: Store) -> bool:
    """Apply an event that deletes annotations or tasks. Returns whether the store changed."""
    key, named = {
        "ANNOTATIONS_DELETED": ("annotation_id", event.annotations),
        "TASKS_DELETED": ("task", event.tasks),
    }.get(event.action, ("", []))
    ids = {own.id for own in named}
    return store.change(lambda x: x.get(key) in ids and _is_of(event.project, x), [])


def write(event: Event, controls: Sequence[Control], store: Store) -> bool:
    """Store an event's annotations, unless stale. A cancelled one deletes its earlier records."""
    annotations, tasks = _listed(event.annotation), _listed(event.task)
    if not annotations or not tasks:
        raise GuidedError(f"{event.action} needs its 'annotation' and its 'task'.")
    stored = (x for x in store.annotations if _is_of(event.project, x))
    times = {x.get("annotation_id"): x.get("updated_at") or "" for x in stored}
    fresh = [x for x in annotations if not x.updated_at or x.updated_at >= times.get(x.id, "")]
    by_id = {task.id: task for task in tasks}
    records: list[Record] = []
    for annotation in (x for x in fresh if not x.was_cancelled):
        if not (task := tasks[0] if len(tasks) == 1 else by_id.get(annotation.task)):
            raise GuidedError(f"The event lacks the task of annotation {annotation.id}.")
        records += _records(annotation, task, event.project, controls)
    ids = {annotation.id for annotation in fresh}
    return store.change(
        lambda x: x.get("annotation_id") in ids and _is_of(event.project, x), records
    )


def _listed(given: Any) -> list[Any]:
    return given if isinstance(given, list) else [given] * (given is not None)


def _is_of(project: Project, record: Record) -> bool:
    """Whether a record is this project's. Creation times count too, as ids recur across servers."""
    pairs = (project.id, record.get("project")), (project.created_at, record.get("project_created"))
    return all(given is None or stored is None or given == stored for given, stored in pairs)


def _records(
    annotation: Annotation, task: Task, project: Project, controls: Sequence[Control]
) -> Iterator[Record]:
    """An annotation's records: one for each text that its task shows."""
    for to_name, control in {control.to_name: control for control in controls}.items():
        text = control.text_in(task.data)
        spans = [
            span
            for own in controls
            for result in annotation.result or ()
            if own.to_name == to_name and result.get("from_name") == own.name
            for span in _spans(result.get("value"), own, text)
        ]
        if has_surrogate("".join([text, *(span["label"] for span in spans)])):
            raise GuidedError(f"Annotation {annotation.id} holds half of a surrogate pair.")
        yield {
            "id": f"task {task.id}",
            "text": text,
            "spans": spans,
            CORRECTS: "yes",
            "annotation_id": annotation.id,
            "updated_at": annotation.updated_at,
            "task": task.id,
            "project": project.id,
            "project_created": project.created_at,
        }


def _spans(value: Any, control: Control, text: str) -> Iterator[dict[str, Any]]:
    """A result's spans. One with no label yet gets "", which leaves its words unannotated."""
    match value:
        case {"start": int(start), "end": int(end)} if 0 <= start <= end <= len(text):
            labels = value.get("labels")
            for label in (labels if isinstance(labels, list) else []) or [""]:
                if start < end:
                    yield {"start": start, "end": end, "label": control.label_for(str(label))}
        case _:
            raise GuidedError(f"The result {quote(value)} is no span of its task's text.")
