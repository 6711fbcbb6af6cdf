import csv
import json

import pytest
import srsly
from live_server import FOOD, OSLO, PLACE, day
from servers import TEXT, annotation_event, deletion_event


def export(path, kind, *events):
    """The annotations of these events, as Label Studio exports them."""
    tasks, rows = {}, []
    for event in events:
        task, annotation = event["task"], event["annotation"]
        blank = {**task, "project": 1, "updated_at": day(9), "annotations": []}
        tasks.setdefault(task["id"], blank)["annotations"].append(annotation)
        row = {"id": task["id"], **task["data"], "annotator": 1, "annotation_id": annotation["id"]}
        values = [x["value"] for x in annotation["result"]]
        rows.append(row | {"names": values, "updated_at": annotation["updated_at"]})
    if kind != "CSV":
        srsly.write_json(path := path / "e.json", list(tasks.values()) if kind == "JSON" else rows)
        return path
    with (path := path / "e.csv").open("w", newline="", encoding="utf8") as file:
        (writer := csv.DictWriter(file, rows[0])).writeheader()
        writer.writerows(row | {"names": json.dumps(row["names"])} for row in rows)
    return path


@pytest.mark.parametrize("kind", ["JSON", "JSON_MIN", "CSV"])
def test_catching_up_from_an_export(live, tmp_path, kind):
    def event(number, *marks, time, total=None, **more):
        project = {"total_annotations_number": total}
        text = f"{TEXT} {more.get('task', number)}"
        return annotation_event(number, text, *marks, updated_at=day(time), project=project, **more)

    live.send(event(1, FOOD, time=1, total=1))
    assert not live.messages
    live.send(fourth := event(4, FOOD, time=4, total=4))
    assert (
        "has 4 annotations" in live.messages[0]
        and "the 2 that the server missed" in live.messages[0]
    )
    missed = event(1, PLACE, time=2), event(2, FOOD, time=2, task=2), event(3, time=3, task=2)
    live.restart()
    live.add(export(tmp_path, kind, *missed, fourth))
    assert live.labels == [[OSLO], [], [FOOD]]
    live.messages.clear()
    live.send(deletion_event("annotations", 3, project={"total_annotations_number": 3}))
    assert live.labels == [[OSLO], [FOOD], [FOOD]] and not live.messages
    live.send(deletion_event("tasks", 2, project={"total_annotations_number": 1}))
    assert "may have been deleted" in live.messages[0]
    live.add(export(tmp_path, kind, *missed, fourth))  # it revives nothing
    assert live.labels == [[OSLO], [FOOD]]


def test_an_export_shows_what_a_task_lost_and_another_server_cannot_delete_it(live, tmp_path):
    kept = annotation_event(1, TEXT, FOOD, task=5, updated_at=day(1))
    live.send(annotation_event(2, TEXT, PLACE, task=5, updated_at=day(2)))
    live.add(export(tmp_path, "JSON", kept))
    live.send(deletion_event("annotations", 1, project={"created_at": day(5)}))
    assert live.labels == [[FOOD]] and live.store.annotations.count() == 1
