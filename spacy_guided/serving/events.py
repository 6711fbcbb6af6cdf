"""From Label Studio's webhook events to the entries of the store."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..corpora.formats.item_types import has_surrogate
from ..corpora.formats.tools import CORRECTS
from ..errors import GuidedError, quote
from ..inference.label_studio import Control
from ..storage.annotations import CANCELLED, CREATED, DELETED, UPDATED, Record
from .schemas import Annotation, ProjectPayload, Task, WebhookEvent

WRITES = ("ANNOTATION_CREATED", "ANNOTATIONS_CREATED", "ANNOTATION_UPDATED")


def deletions(event: WebhookEvent) -> list[Record]:
    """A tombstone for each annotation or task that the event deletes."""
    field, named = {
        "ANNOTATIONS_DELETED": ("annotation_id", event.annotations),
        "TASKS_DELETED": ("task", event.tasks),
    }.get(event.action, ("", []))
    return [{DELETED: field, field: item.id, **_names_of(event.project)} for item in named]


def writes(event: WebhookEvent, controls: Sequence[Control]) -> list[Record]:
    """A record for each text of each annotation. A cancelled annotation has an entry with none."""
    annotations, tasks = _listed(event.annotation), _listed(event.task)
    if not annotations or not tasks:
        raise GuidedError(f"{event.action} needs its 'annotation' and its 'task'.")
    by_id = {task.id: task for task in tasks}
    revision = UPDATED if event.action == "ANNOTATION_UPDATED" else CREATED
    entries = []
    for annotation in annotations:
        if not (task := tasks[0] if len(tasks) == 1 else by_id.get(annotation.task)):
            raise GuidedError(f"The event lacks the task of annotation {annotation.id}.")
        names = names_of(annotation, task.id, event.project)
        if annotation.was_cancelled:
            entries.append(names | {"revision": CANCELLED})
            continue
        for part, record in enumerate(_records(annotation, task, controls)):
            entries.append(record | names | {"part": part, "revision": revision})
    return entries


def names_of(annotation: Annotation, task_id: int | None, project: ProjectPayload) -> Record:
    """The fields that say which version of which annotation an entry is."""
    time = annotation.updated_at
    return {
        "annotation_id": annotation.id,
        "updated_at": time and time.isoformat(),
        "ground_truth": annotation.ground_truth,
        "task": task_id,
        **_names_of(project),
    }


def _names_of(project: ProjectPayload) -> Record:
    return {"project": project.id, "project_created": project.created_at}


def _listed(given: Any) -> list[Any]:
    if given is None:
        return []
    return given if isinstance(given, list) else [given]


def _records(annotation: Annotation, task: Task, controls: Sequence[Control]) -> Iterator[Record]:
    """An annotation's records: one for each text that its task shows."""
    for to_name in dict.fromkeys(control.to_name for control in controls):
        of_text = [x.for_task(task.data) for x in controls if x.to_name == to_name]
        text = of_text[0].text_in(task.data)
        spans = [
            span | {"label": control.label_for(span["label"])}
            for control in of_text
            for result in annotation.result or ()
            if result.get("from_name") == control.name
            for span in spans_in(result.get("value"), text)
        ]
        record = record_of(annotation, task.id, text, spans)
        choices = [choice for control in of_text for choice in control.choices]
        if choices:
            types = {name for choice in choices for name in choice.stands_for}
            record["types"] = sorted((types | {span["label"] for span in spans}) - {""})
        if aliases := {x.value: x.stands_for[0] for x in choices if x.value != x.stands_for[0]}:
            record["aliases"] = aliases
        if has_surrogate("".join(record.get("types", ()))):
            raise GuidedError("A label of the labelling config holds half of a surrogate pair.")
        yield record


def record_of(annotation: Annotation, task_id: int | None, text: str, spans: list[Any]) -> Record:
    if has_surrogate("".join([text, *(span["label"] for span in spans)])):
        raise GuidedError(f"Annotation {annotation.id} holds half of a surrogate pair.")
    return {"id": f"task {task_id}", "text": text, "spans": spans, CORRECTS: "yes"}


def spans_in(value: Any, text: str) -> Iterator[dict[str, Any]]:
    """A result's spans. One with no label yet gets "", which leaves its words unannotated."""
    match value:
        case {"start": int(start), "end": int(end)} if 0 <= start <= end <= len(text):
            labels = value.get("labels")
            for label in (labels if isinstance(labels, list) else []) or [""]:
                if start < end:
                    yield {"start": start, "end": end, "label": str(label)}
        case _:
            raise GuidedError(f"The result {quote(value)} is no span of its task's text.")
