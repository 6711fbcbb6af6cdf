"""The folder of `serve --learn` as events change it, with no server process."""

import os
import shutil
from itertools import count

import pytest
from helpers import ROOT, write_records
from hypothesis import given, settings
from hypothesis import strategies as st
from live_server import FOOD, OSLO, PLACE, UPDATE, LiveServer, day
from servers import CONFIG, TEXT, annotation_event, deletion_event, region, stored_entities

from spacy_guided import GuidedError
from spacy_guided.serving import store as store_module
from spacy_guided.serving.store import AnnotationStore

_numbers = count()


def test_updates_skips_and_deletions(live):
    for number in range(1, 5):
        assert live.send(annotation_event(number, f"{TEXT} {number}", PLACE, updated_at=day(1)))
    live.send(annotation_event(1, f"{TEXT} 1", FOOD, updated_at=day(3), **UPDATE))
    assert not live.send(annotation_event(1, f"{TEXT} 1", updated_at=day(2), **UPDATE))
    assert (
        stored_entities(live.path)
        == stored_entities(live.path / "annotations.jsonl")
        == [[FOOD], *3 * [[OSLO]]]
    )
    live.send(annotation_event(2, TEXT, was_cancelled=True, updated_at=day(1)))
    live.send(deletion_event("annotations", 3))
    live.send(deletion_event("tasks", 101, project={"created_at": day(1)}))  # of another server
    live.send(deletion_event("tasks", 101, project={"id": 2}))
    live.send(deletion_event("tasks", 104))
    assert stored_entities(live.path) == [[FOOD]] and live.store.annotations.count() == 1
    live.restart()
    for number in 3, 4:  # late updates
        assert not live.send(annotation_event(number, TEXT, PLACE, updated_at=day(9), **UPDATE))
    content = b"".join(path.read_bytes() for path in live.path.iterdir())
    assert b"hush" not in content and content.count(b"We had") == 1


def test_times_are_compared_as_times(live):
    live.send(annotation_event(1, TEXT, PLACE, updated_at="2024-01-01T10:00:00Z"))
    assert live.send(annotation_event(1, TEXT, FOOD, updated_at="2024-01-01T10:00:00.500000Z"))
    assert not live.send(annotation_event(1, TEXT, updated_at="2024-01-01T11:00:00+02:00"))
    assert live.labels == [[FOOD]]


def test_ground_truth_wins_and_then_the_latest(live):
    first = annotation_event(2, TEXT, PLACE, task=9, updated_at=day(1))
    for event in first, annotation_event(1, TEXT, FOOD, task=9, updated_at=day(2)), first:
        live.send(event)
    assert live.labels == [[FOOD]] and live.store.annotations.count() == 2
    live.send(annotation_event(3, TEXT, task=9, updated_at=day(1), ground_truth=True))
    assert live.labels == [[]]
    live.send(deletion_event("annotations", 3))
    assert live.labels == [[FOOD]]


def config_with_label(label):
    labels = f'<Labels name="names" toName="body"><Label value="{label}"/></Labels>'
    return f'<View><Text name="body" value="$passage"/>{labels}</View>'


def test_two_projects_on_one_text_each_decide_only_their_types(live, data):
    live.add(data("a.jsonl", "🎉 [We PER] had borscht in [Oslo ORG]."))
    live.send(annotation_event(1, TEXT, FOOD, project={"label_config": config_with_label("FOOD")}))
    live.send(
        annotation_event(2, TEXT, OSLO, project={"id": 2, "label_config": config_with_label("LOC")})
    )
    assert sorted(*live.labels) == [OSLO, ("We", "PER"), FOOD]
    assert live.store.folder.records()[0]["types"] == ["FOOD", "LOC", "ORG", "PER"]


def test_a_task_with_two_texts_gives_two_records(live):
    second = '<Text name="b" value="$more"/><Labels name="l" toName="b"><Label value="X"/></Labels>'
    config = {"label_config": CONFIG.replace("</View>", f"{second}</View>")}
    body = annotation_event(1, TEXT, FOOD, project=config, updated_at=day(1))
    body["task"]["data"]["more"] = "a b"
    body["annotation"]["result"].append(region("a b", "b", "X", "l", "b"))
    live.send(body)
    live.restart()
    assert live.labels == [[FOOD], [("b", "X")]] and live.store.annotations.count() == 1
    live.send(annotation_event(1, TEXT, was_cancelled=True, updated_at=day(2)))
    assert live.labels == []


ids = st.integers(1, 3)
projects = st.sampled_from(
    [{}, {"id": 2, "label_config": config_with_label("FOOD")}, {"created_at": day(1)}]
)
writes = st.builds(
    lambda number, marks, **more: annotation_event(
        number, f"{TEXT} {number // 2}", *marks, task=1 + number // 2, **more
    ),
    ids,
    st.lists(st.sampled_from([FOOD, PLACE]), unique=True),
    action=st.sampled_from(["ANNOTATION_CREATED", "ANNOTATION_UPDATED"]),
    project=projects,
    updated_at=st.sampled_from([None, day(2), day(3), "2024-01-03T01:00:00+01:00"]),
    ground_truth=st.booleans(),
    was_cancelled=st.sampled_from([False, False, True]),
)
deletions = st.builds(deletion_event, st.sampled_from(["annotations", "tasks"]), ids, projects)


@settings(max_examples=60)
@given(st.lists(st.one_of(writes, writes, deletions), min_size=2, max_size=8), st.data())
def test_any_order_or_repetition_of_events_leaves_the_same_files(tmp_path_factory, events, draws):
    def outcome(order):
        live = LiveServer(tmp_path_factory.getbasetemp() / f"live-{next(_numbers)}")
        for event in order:
            live.send(event) if event else live.restart()
        current = live.store.folder.records(), live.store.annotations.count()
        live.store.close()
        return current, {x.name: x.read_bytes() for x in live.path.glob("*.jsonl")}

    repeats = draws.draw(st.lists(st.sampled_from([*events, None]), max_size=4))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: None)  # for speed
        assert outcome(draws.draw(st.permutations([*events, *repeats]))) == outcome(events)


def test_an_event_only_appends_one_line(live):
    live.send(annotation_event(2, TEXT, FOOD))
    before = (file := live.path / "annotations.jsonl").read_bytes(), file.stat().st_ino
    live.send(annotation_event(1, TEXT, PLACE))
    first, _ = file.read_bytes().splitlines(keepends=True)
    assert (first, file.stat().st_ino) == before


def test_a_write_that_fails_or_is_cut_short_harms_no_other(live, monkeypatch):
    live.send(annotation_event(1, "a borscht", FOOD))
    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(store_module.os, "fsync", lambda _: os.close(-1))
        live.send(annotation_event(2, "b borscht", FOOD))
    assert len(stored_entities(live.path)) == 1 and live.send(
        annotation_event(2, "b borscht", FOOD)
    )
    live.store.close()
    whole = (file := live.path / "annotations.jsonl").read_bytes()
    file.write_bytes(whole + b'{"text": "c bor')
    live.open()
    live.send(annotation_event(3, "c borscht", FOOD))
    assert live.labels == 3 * [[FOOD]]
    file.write_bytes(whole + b'{"text": "c bor\n')
    with pytest.raises(GuidedError, match="annotations.jsonl, line 3: is no entry"):
        stored_entities(live.path)


def test_a_span_outside_its_text_is_refused(live):
    body = annotation_event(1, TEXT, PLACE)
    body["task"]["data"]["passage"] = "short"
    with pytest.raises(GuidedError, match="no span of its task's text"):
        live.send(body)


def test_one_server_to_a_folder(live):
    with pytest.raises(GuidedError, match="Another server"):
        AnnotationStore(live.path)


def test_a_users_annotations_file_is_not_mistaken_for_the_servers(tmp_path):
    (mine := tmp_path / "mine").mkdir()
    write_records(mine / "annotations.jsonl", "[Oslo LOC] sleeps")
    before = (mine / "annotations.jsonl").read_bytes()
    with pytest.raises(GuidedError, match="holds other files"):
        AnnotationStore(mine)
    assert [file.read_bytes() for file in mine.iterdir()] == [before]


def test_a_pipeline_that_the_server_did_not_train_is_never_replaced(live, model, tmp_path):
    shutil.copytree(model, tmp_path / "mine/model-best")
    write_records(tmp_path / "mine/annotations.jsonl", "[Oslo LOC] sleeps")
    with pytest.raises(GuidedError, match="holds other files"):
        AnnotationStore(tmp_path / "mine")
    assert sorted(os.listdir(tmp_path / "mine")) == ["annotations.jsonl", "model-best"]
    shutil.copytree(model, live.path / "model-best")
    with pytest.raises(GuidedError, match="was not trained by serve"):
        live.restart()


def test_a_folder_of_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(ROOT / "tests/storage/formats/1-live", tmp_path / "live")
    expected = [[("ate", "FOOD")], [("Bo", "PER")], [FOOD, OSLO], [("b", "X")]]
    assert stored_entities(folder) == expected
    live = LiveServer(folder)
    live.restart()
    assert stored_entities(folder) == expected and live.store.annotations.count() == 2
    live.send(deletion_event("annotations", 1))
    assert stored_entities(folder) == [[("We", "PER")], *expected[1:]]
    live.store.close()
