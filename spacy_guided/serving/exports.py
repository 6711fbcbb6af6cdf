"""Read Label Studio exports for `--data`, keeping each annotation's id and time, as events do."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from pydantic import ValidationError

from ..corpora.containers.json_files import read_json_values
from ..corpora.containers.text_file import TextFile
from ..corpora.detection.tables import detect_record_layout
from ..corpora.diagnostics import Diagnostics
from ..corpora.formats.table import rows_as_dicts
from ..corpora.formats.tools import is_label_studio
from ..corpora.options import ReadOptions
from ..errors import GuidedError, printable
from ..storage.annotations import (
    CANCELLED,
    DELETED,
    Project,
    Record,
    get_update_time,
    parse_timestamp,
)
from ..storage.sources import Source
from .events import make_record, parse_result_spans, version_metadata
from .schemas import Annotation, ProjectPayload

Row = dict[str, Any]


def read_exported_tasks(source: Source, options: ReadOptions) -> list[Row]:
    """Read a Label Studio export's tasks in the full JSON shape. Any other file gives no tasks."""
    file, suffix = TextFile(source, options, Diagnostics()), source.path.suffix
    if suffix == ".json":
        values = [value for _, value in read_json_values(file)]
    elif suffix in (".csv", ".tsv") and (layout := detect_record_layout(file)):
        values = [row for _, row in rows_as_dicts(file, layout)]
    else:
        return []
    rows = [x for value in values for x in (value if isinstance(value, list) else [value])]
    tasks = [task for row in rows if isinstance(row, dict) and (task := _row_to_task(row))]
    has_ids = all("id" in x for task in tasks for x in (task, *task["annotations"]))
    return tasks if has_ids else []


def _row_to_task(row: Row) -> Row | None:
    """Convert a row of any Label Studio export format to a task, or to None if it is not one."""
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


def entries_from_tasks(name: str, tasks: list[Row], texts: Mapping[str, str]) -> Iterator[Record]:
    """Yield the annotation store's entries for the tasks of a Label Studio export.

    name (str): The export's file name, for error messages.
    texts (Mapping[str, str]): The text that the corpus reader found for each task id.
    """
    for task in tasks:
        try:
            yield from _task_entries(task, texts.get(str(task["id"])))
        except (ValidationError, GuidedError) as error:
            cause = error.errors()[0]["msg"] if isinstance(error, ValidationError) else error
            raise GuidedError(printable(f"{name}, task {task['id']}: {cause}")) from None


def _task_entries(task: Row, text: str | None) -> Iterator[Record]:
    task_id = int(task["id"]) if str(task["id"]).isdecimal() else None
    for annotation in map(Annotation.model_validate, task["annotations"]):
        metadata = version_metadata(annotation, task_id, ProjectPayload(id=task.get("project")))
        metadata["exported"] = True
        if annotation.was_cancelled:
            yield metadata | {"revision": CANCELLED}
        elif text is not None:
            results = (x for x in annotation.result or () if x.get("type", "labels") == "labels")
            spans = [span for x in results for span in parse_result_spans(x.get("value"), text)]
            record = make_record(annotation, task_id, text, spans)
            yield record | metadata | {"part": 0, "revision": 0}


def find_missed_deletions(tasks: Sequence[Row], stored: Sequence[Record]) -> Iterator[Record]:
    """Yield a tombstone for each stored annotation that a later export shows was deleted."""
    by_id = {task["id"]: task for task in tasks if not task.get("is_short")}
    for record in stored:
        task = by_id.get(record.get("task"))
        if task is None or record["text"] not in task["data"].values():
            continue
        is_other_project = Project.from_entry(record).id != task.get("project")
        if is_other_project or get_update_time(record) >= parse_timestamp(task.get("updated_at")):
            continue
        if all(annotation["id"] != record["annotation_id"] for annotation in task["annotations"]):
            ids = {name: record[name] for name in ("annotation_id", "project", "project_created")}
            yield {DELETED: "annotation_id", **ids}
