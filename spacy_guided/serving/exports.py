"""Label Studio's exports as `--data`. Their annotations keep their ids and times, as in events."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from ..corpora.containers.json_files import json_values
from ..corpora.containers.text_file import TextFile
from ..corpora.detection.tables import layout_of_records
from ..corpora.diagnostics import Diagnostics
from ..corpora.formats.table import row_values
from ..corpora.formats.tools import is_label_studio
from ..corpora.options import ReadOptions
from ..errors import GuidedError, printable
from ..storage.annotations import CANCELLED, DELETED, Record, time_of, timestamp
from ..storage.annotations import Project as StoredProject
from ..storage.sources import Source
from .events import names_of, record_of, spans_in
from .schemas import Annotation, ProjectPayload

Row = dict[str, Any]


def tasks_in(source: Source, options: ReadOptions) -> list[Row]:
    """The tasks of an export, in the shape of the full JSON format. Empty for any other file."""
    file, suffix = TextFile(source, options, Diagnostics()), source.path.suffix
    if suffix == ".json":
        values = [value for _, value in json_values(file)]
    elif suffix in (".csv", ".tsv") and (layout := layout_of_records(file)):
        values = [row for _, row in row_values(file, layout)]
    else:
        return []
    rows = [x for value in values for x in (value if isinstance(value, list) else [value])]
    tasks = [task for row in rows if isinstance(row, dict) and (task := _as_task(row))]
    has_ids = all("id" in x for task in tasks for x in (task, *task["annotations"]))
    return tasks if has_ids else []


def _as_task(row: Row) -> Row | None:
    if is_label_studio(row):
        return row | {"annotations": row.get("annotations") or row.get("completions") or []}
    if not {"id", "annotation_id", "annotator"} <= row.keys() or row["annotation_id"] in (None, ""):
        return None
    # The short formats have a row for each annotation, with a list of values for each control.
    values = [x for cell in row.values() if isinstance(cell, list) for x in cell]
    result = [{"value": x} for x in values if isinstance(x, dict) and "labels" in x]
    annotation = {"id": row["annotation_id"], "result": result}
    annotation["updated_at"] = row.get("updated_at") or None
    return {"id": row["id"], "annotations": [annotation], "is_short": True}


def entries_of(name: str, tasks: Sequence[Row], texts: Mapping[str, str]) -> Iterator[Record]:
    """`texts` has the text that the corpus reader found for each task's id."""
    for task in tasks:
        try:
            yield from _entries(task, texts.get(str(task["id"])))
        except (ValidationError, GuidedError) as error:
            cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
            raise GuidedError(printable(f"{name}, task {task['id']}: {cause}")) from None


def _entries(task: Row, text: str | None) -> Iterator[Record]:
    task_id = int(task["id"]) if str(task["id"]).isdecimal() else None
    for annotation in map(Annotation.model_validate, task["annotations"]):
        names = names_of(annotation, task_id, ProjectPayload(id=task.get("project")))
        names["exported"] = True
        if annotation.was_cancelled:
            yield names | {"revision": CANCELLED}
        elif text is not None:
            results = (x for x in annotation.result or () if x.get("type", "labels") == "labels")
            spans = [span for result in results for span in spans_in(result.get("value"), text)]
            yield record_of(annotation, task_id, text, spans) | names | {"part": 0, "revision": 0}


def missed_deletions(tasks: Sequence[Row], stored: Sequence[Record]) -> Iterator[Record]:
    """Tombstones for the stored annotations that their tasks had lost by the time of the export."""
    by_id = {task["id"]: task for task in tasks if not task.get("is_short")}
    for record in stored:
        task = by_id.get(record.get("task"))
        if task is None or record["text"] not in task["data"].values():
            continue
        project = StoredProject.of(record)
        if project.id != task.get("project") or time_of(record) >= timestamp(
            task.get("updated_at")
        ):
            continue
        if all(annotation["id"] != record["annotation_id"] for annotation in task["annotations"]):
            names = {name: record[name] for name in ("annotation_id", "project", "project_created")}
            yield {DELETED: "annotation_id", **names}
