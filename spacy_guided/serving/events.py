"""Convert Label Studio's webhook events to entries for the annotation store."""

from collections.abc import Iterator, Sequence
from typing import Any

from ..corpora.formats.item_types import has_surrogate
from ..corpora.formats.tools import CORRECTION_KEY
from ..errors import GuidedError, quote
from ..inference.label_studio import LabelsControl
from ..storage.annotations import CANCELLED, CREATED, DELETED, UPDATED, Record
from .schemas import Annotation, ProjectPayload, Task, WebhookEvent

WRITE_ACTIONS = ("ANNOTATION_CREATED", "ANNOTATIONS_CREATED", "ANNOTATION_UPDATED")
Controls = Sequence[LabelsControl]


def deletion_entries(event: WebhookEvent) -> list[Record]:
    """A tombstone entry for each annotation or task that a Label Studio event deletes."""
    field, deleted = {
        "ANNOTATIONS_DELETED": ("annotation_id", event.annotations),
        "TASKS_DELETED": ("task", event.tasks),
    }.get(event.action, ("", []))
    return [{DELETED: field, field: x.id, **_project_metadata(event.project)} for x in deleted]


def annotation_entries(event: WebhookEvent, controls: Controls) -> list[Record]:
    """The entries to store for a Label Studio event that creates or updates annotations.

    There is one for each text of each annotation. A cancelled annotation gets one with no text.
    """
    annotations, tasks = _as_list(event.annotation), _as_list(event.task)
    if not annotations or not tasks:
        raise GuidedError(f"{event.action} needs its 'annotation' and its 'task'.")
    by_id = {task.id: task for task in tasks}
    revision = UPDATED if event.action == "ANNOTATION_UPDATED" else CREATED
    entries = []
    for annotation in annotations:
        task = tasks[0] if len(tasks) == 1 else by_id.get(annotation.task)
        if not task:
            raise GuidedError(f"The event lacks the task of annotation {annotation.id}.")
        metadata = version_metadata(annotation, task.id, event.project)
        if annotation.was_cancelled:
            entries.append(metadata | {"revision": CANCELLED})
            continue
        for part, record in enumerate(_text_records(annotation, task, controls)):
            entries.append(record | metadata | {"part": part, "revision": revision})
    return entries


def version_metadata(
    annotation: Annotation, task_id: int | None, project: ProjectPayload
) -> Record:
    """The fields that identify a stored annotation and its version: ids, project and time."""
    time = annotation.updated_at
    return {
        "annotation_id": annotation.id,
        "updated_at": time and time.isoformat(),
        "ground_truth": annotation.ground_truth,
        "task": task_id,
        **_project_metadata(project),
    }


def _project_metadata(project: ProjectPayload) -> Record:
    return {"project": project.id, "project_created": project.created_at}


def _as_list(value: Any) -> list[Any]:
    if value is None:
        return []
    return value if isinstance(value, list) else [value]


def _text_records(annotation: Annotation, task: Task, controls: Controls) -> Iterator[Record]:
    """Yield an annotation's training records, one for each text that its task shows."""
    for to_name in dict.fromkeys(control.to_name for control in controls):
        text_controls = [x.for_task(task.data) for x in controls if x.to_name == to_name]
        text = text_controls[0].task_text(task.data)
        spans = [
            span | {"label": control.label_for(span["label"])}
            for control in text_controls
            for result in annotation.result or ()
            if result.get("from_name") == control.name
            for span in parse_result_spans(result.get("value"), text)
        ]
        record = make_record(annotation, task.id, text, spans)
        choices = [choice for control in text_controls for choice in control.choices]
        if choices:
            types = {name for choice in choices for name in choice.model_labels}
            record["types"] = sorted((types | {span["label"] for span in spans}) - {""})
        if aliases := {value: labels[0] for value, labels in choices if value != labels[0]}:
            record["aliases"] = aliases
        if has_surrogate("".join(record.get("types", ()))):
            raise GuidedError("A label of the labelling config holds half of a surrogate pair.")
        yield record


def make_record(annotation: Annotation, task_id: int | None, text: str, spans: list[Any]) -> Record:
    """Build the training record for one annotated text, and refuse text that is invalid Unicode."""
    if has_surrogate("".join([text, *(span["label"] for span in spans)])):
        raise GuidedError(f"Annotation {annotation.id} holds half of a surrogate pair.")
    return {"id": f"task {task_id}", "text": text, "spans": spans, CORRECTION_KEY: "yes"}


def parse_result_spans(value: Any, text: str) -> Iterator[dict[str, Any]]:
    """Yield the spans in the value of a Label Studio result, one for each label.

    A span with no label yet gets the label "", which leaves its words unannotated.
    """
    match value:
        case {"start": int(start), "end": int(end)} if 0 <= start <= end <= len(text):
            labels = value.get("labels")
            for label in (labels if isinstance(labels, list) else []) or [""]:
                if start < end:
                    yield {"start": start, "end": end, "label": str(label)}
        case _:
            raise GuidedError(f"The result {quote(value)} is no span of its task's text.")
