"""The live folder: events, `--data` and the base, with no server process."""

import csv
import json
import os
import shutil
from contextlib import closing
from itertools import count
from types import SimpleNamespace

import pytest
import spacy
import srsly
from helpers import ROOT, entities, records, write_records
from hypothesis import given, settings
from hypothesis import strategies as st
from servers import CONFIG, TEXT, annotated, deleted, region, stored
from spacy.vocab import Vocab

from spacy_guided import GuidedError
from spacy_guided.corpora import read_docs
from spacy_guided.corpora.options import ReadOptions
from spacy_guided.serving import store as store_module
from spacy_guided.serving.app import Routes
from spacy_guided.serving.base_pipeline import is_stand_in, record_origin
from spacy_guided.serving.initial_data import add_data, read_data
from spacy_guided.serving.schemas import WebhookEvent
from spacy_guided.serving.store import AnnotationStore
from spacy_guided.storage.live_folder import LiveFolder
from spacy_guided.training.live.untuned import corpus_of, fit_untuned

FOOD, PLACE = ("borscht", "FOOD"), ("Oslo", "Place")
OSLO = ("Oslo", "LOC")
UPDATE = {"action": "ANNOTATION_UPDATED"}
_numbers = count()


def day(number):
    return f"2024-01-{number:02}T00:00:00Z"


class Live:
    """A server's routes over a real store."""

    def __init__(self, path):
        self.path, self.said = path, []
        self._open()

    def _open(self):
        self.store = AnnotationStore(self.path)
        record_origin(self.store, None, None, None, self.said.append)
        learner = SimpleNamespace(store=self.store, wake=lambda: None)
        self._routes = Routes(None, learner, self.said.append)

    def restart(self):
        self.store.close()
        self._open()

    def send(self, body):
        return self._routes.webhook(WebhookEvent(**body))["stored"]

    def add(self, *paths):
        add_data(read_data(paths, ReadOptions(), self.said.append), self.store, self.said.append)
        return self.said[-1]

    @property
    def labels(self):
        pairs = ((x["text"], x["spans"]) for x in self.store.folder.records())
        return [[(t[x["start"] : x["end"]], x["label"]) for x in spans] for t, spans in pairs]


@pytest.fixture
def live(tmp_path):
    live = Live(tmp_path / "live")
    yield live
    live.store.close()


@pytest.fixture
def data(tmp_path):
    def write(name, *marked):
        write_records(tmp_path / name, *marked)
        return tmp_path / name

    return write


def test_updates_skips_and_deletions(live):
    for number in range(1, 5):
        assert live.send(annotated(number, f"{TEXT} {number}", PLACE, updated_at=day(1)))
    live.send(annotated(1, f"{TEXT} 1", FOOD, updated_at=day(3), **UPDATE))
    assert not live.send(annotated(1, f"{TEXT} 1", updated_at=day(2), **UPDATE))
    assert stored(live.path) == stored(live.path / "annotations.jsonl") == [[FOOD], *3 * [[OSLO]]]
    live.send(annotated(2, TEXT, was_cancelled=True, updated_at=day(1)))
    live.send(deleted("annotations", 3))
    live.send(deleted("tasks", 101, project={"created_at": day(1)}))  # of another server
    live.send(deleted("tasks", 101, project={"id": 2}))
    live.send(deleted("tasks", 104))
    assert stored(live.path) == [[FOOD]] and live.store.annotations.count() == 1
    live.restart()
    for number in 3, 4:  # late updates
        assert not live.send(annotated(number, TEXT, PLACE, updated_at=day(9), **UPDATE))
    content = b"".join(path.read_bytes() for path in live.path.iterdir())
    assert b"hush" not in content and content.count(b"We had") == 1


def test_times_are_compared_as_times(live):
    live.send(annotated(1, TEXT, PLACE, updated_at="2024-01-01T10:00:00Z"))
    assert live.send(annotated(1, TEXT, FOOD, updated_at="2024-01-01T10:00:00.500000Z"))
    assert not live.send(annotated(1, TEXT, updated_at="2024-01-01T11:00:00+02:00"))
    assert live.labels == [[FOOD]]


def test_ground_truth_wins_and_then_the_latest(live):
    first = annotated(2, TEXT, PLACE, task=9, updated_at=day(1))
    for event in first, annotated(1, TEXT, FOOD, task=9, updated_at=day(2)), first:
        live.send(event)
    assert live.labels == [[FOOD]] and live.store.annotations.count() == 2
    live.send(annotated(3, TEXT, task=9, updated_at=day(1), ground_truth=True))
    assert live.labels == [[]]
    live.send(deleted("annotations", 3))
    assert live.labels == [[FOOD]]


def only(label):
    labels = f'<Labels name="names" toName="body"><Label value="{label}"/></Labels>'
    return f'<View><Text name="body" value="$passage"/>{labels}</View>'


def test_two_projects_on_one_text_each_decide_their_own_types(live, data):
    live.add(data("a.jsonl", "🎉 [We PER] had borscht in [Oslo ORG]."))
    live.send(annotated(1, TEXT, FOOD, project={"label_config": only("FOOD")}))
    live.send(annotated(2, TEXT, OSLO, project={"id": 2, "label_config": only("LOC")}))
    assert sorted(*live.labels) == [OSLO, ("We", "PER"), FOOD]
    assert live.store.folder.records()[0]["types"] == ["FOOD", "LOC", "ORG", "PER"]


def test_a_task_with_two_texts_gives_two_records(live):
    second = '<Text name="b" value="$more"/><Labels name="l" toName="b"><Label value="X"/></Labels>'
    config = {"label_config": CONFIG.replace("</View>", f"{second}</View>")}
    body = annotated(1, TEXT, FOOD, project=config, updated_at=day(1))
    body["task"]["data"]["more"] = "a b"
    body["annotation"]["result"].append(region("a b", "b", "X", "l", "b"))
    live.send(body)
    live.restart()
    assert live.labels == [[FOOD], [("b", "X")]] and live.store.annotations.count() == 1
    live.send(annotated(1, TEXT, was_cancelled=True, updated_at=day(2)))
    assert live.labels == []


ids = st.integers(1, 3)
projects = st.sampled_from([{}, {"id": 2, "label_config": only("FOOD")}, {"created_at": day(1)}])
writes = st.builds(
    lambda number, marks, **more: annotated(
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
deletions = st.builds(deleted, st.sampled_from(["annotations", "tasks"]), ids, projects)


@settings(max_examples=60)
@given(st.lists(st.one_of(writes, writes, deletions), min_size=2, max_size=8), st.data())
def test_any_order_or_repetition_of_events_leaves_the_same_files(tmp_path_factory, events, draws):
    def outcome(order):
        live = Live(tmp_path_factory.getbasetemp() / f"live-{next(_numbers)}")
        for event in order:
            live.send(event) if event else live.restart()
        current = live.store.folder.records(), live.store.annotations.count()
        live.store.close()
        return current, {x.name: x.read_bytes() for x in live.path.glob("*.jsonl")}

    repeats = draws.draw(st.lists(st.sampled_from([*events, None]), max_size=4))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(os, "fsync", lambda descriptor: None)  # for speed
        assert outcome(draws.draw(st.permutations([*events, *repeats]))) == outcome(events)


def test_an_event_only_appends_its_own_line(live):
    live.send(annotated(2, TEXT, FOOD))
    before = (file := live.path / "annotations.jsonl").read_bytes(), file.stat().st_ino
    live.send(annotated(1, TEXT, PLACE))
    first, _ = file.read_bytes().splitlines(keepends=True)
    assert (first, file.stat().st_ino) == before


def test_a_write_that_fails_or_is_cut_short_harms_no_other(live, monkeypatch):
    live.send(annotated(1, "a borscht", FOOD))
    with monkeypatch.context() as patch, pytest.raises(OSError):
        patch.setattr(store_module.os, "fsync", lambda _: os.close(-1))
        live.send(annotated(2, "b borscht", FOOD))
    assert len(stored(live.path)) == 1 and live.send(annotated(2, "b borscht", FOOD))
    live.store.close()
    whole = (file := live.path / "annotations.jsonl").read_bytes()
    file.write_bytes(whole + b'{"text": "c bor')
    live._open()
    live.send(annotated(3, "c borscht", FOOD))
    assert live.labels == 3 * [[FOOD]]
    file.write_bytes(whole + b'{"text": "c bor\n')
    with pytest.raises(GuidedError, match="annotations.jsonl, line 3: is no entry"):
        stored(live.path)


def test_a_span_outside_its_text_is_refused(live):
    body = annotated(1, TEXT, PLACE)
    body["task"]["data"]["passage"] = "short"
    with pytest.raises(GuidedError, match="no span of its task's text"):
        live.send(body)


def test_one_server_to_a_folder(live):
    with pytest.raises(GuidedError, match="Another server"):
        AnnotationStore(live.path)


def test_a_persons_own_annotations_file_is_not_taken_for_the_servers(tmp_path):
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


def test_data_is_added_to_what_the_folder_has(live, data):
    first = data("a.jsonl", "[Ada PER] ate", "[Bo PER] ate [rice FOOD]", "[Ada PER] ate")
    assert "2 texts in all; new: 2" in live.add(first)
    second = data("b.jsonl", "[Bo PER] ate rice", "[Cy PER] ate")
    assert "3 texts in all; corrected: 1; new: 1" in live.add(second)
    expected = [*2 * [[("Ada", "PER")]], [("Bo", "PER")], [("Cy", "PER")]]
    assert live.labels == stored(live.path) == expected
    assert "keep the folder's labels, which are later or ground truth: 1" in live.add(first)
    assert live.labels == expected
    live.add(data("b.jsonl", "[Bo PER] ate [rice FOOD]"))  # edited back
    assert live.labels[2] == [("Bo", "PER"), ("rice", "FOOD")]


def test_files_that_mark_other_types_complete_each_other(live, data):
    files = data("a.jsonl", "[Bo PER] ate rice"), data("b.jsonl", "Bo ate [rice FOOD]")
    for paths in files, files[:1]:
        live.add(*paths)
        assert sorted(*live.labels) == [("Bo", "PER"), ("rice", "FOOD")]


def test_the_later_of_an_annotation_and_a_file_wins(live, data):
    live.add(old := data("a.jsonl", "[We PER] ate"))
    live.send(annotated(1, "We ate", ("ate", "FOOD"), updated_at=day(2)))
    live.add(old)
    os.utime(older := data("older.jsonl", "[We LOC] ate"), (1e9, 1e9))
    live.add(older)
    assert live.labels == [[("ate", "FOOD")]]
    live.add(data("newer.jsonl", "[We ORG] ate"))
    assert live.labels == [[("We", "ORG")]]
    live.send(annotated(1, "We ate", updated_at=day(3), **UPDATE))
    assert live.labels == [[]]


def test_unannotated_words_of_the_data_stay_so(live, tmp_path):
    (tmp_path / "a.conll").write_text("Bo B-PER\nsaw O\nAl _\n")
    live.add(tmp_path / "a.conll")
    with pytest.warns():
        assert [x.ent_iob_ for x in next(read_docs(live.path, Vocab()))] == ["B", "O", ""]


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
        return annotated(number, text, *marks, updated_at=day(time), project=project, **more)

    live.send(event(1, FOOD, time=1, total=1))
    assert not live.said
    live.send(fourth := event(4, FOOD, time=4, total=4))
    assert "has 4 annotations" in live.said[0] and "the 2 that the server missed" in live.said[0]
    missed = event(1, PLACE, time=2), event(2, FOOD, time=2, task=2), event(3, time=3, task=2)
    live.restart()
    live.add(export(tmp_path, kind, *missed, fourth))
    assert live.labels == [[OSLO], [], [FOOD]]
    live.said.clear()
    live.send(deleted("annotations", 3, project={"total_annotations_number": 3}))
    assert live.labels == [[OSLO], [FOOD], [FOOD]] and not live.said
    live.send(deleted("tasks", 2, project={"total_annotations_number": 1}))
    assert "may have been deleted" in live.said[0]
    live.add(export(tmp_path, kind, *missed, fourth))  # it revives nothing
    assert live.labels == [[OSLO], [FOOD]]


def test_an_export_shows_what_a_task_lost_and_another_server_cannot_delete_it(live, tmp_path):
    kept = annotated(1, TEXT, FOOD, task=5, updated_at=day(1))
    live.send(annotated(2, TEXT, PLACE, task=5, updated_at=day(2)))
    live.add(export(tmp_path, "JSON", kept))
    live.send(deleted("annotations", 1, project={"created_at": day(5)}))
    assert live.labels == [[FOOD]] and live.store.annotations.count() == 1


def test_the_base_and_the_language_are_recorded(live, model, tmp_path):
    def start(*origin):
        record_origin(live.store, *origin, live.said.append)
        return live.store.folder.manifest()

    assert start(None, "de", None).lang == start(None, None, None).lang == "de"
    first = start(str(model), None, None)
    assert (
        start(str(live.path / "model-best"), None, None) == first == start(str(model), None, None)
    )
    assert "guided_ner" in spacy.load(live.store.folder.base()).pipe_names
    with pytest.raises(GuidedError, match="language is 'xx'"):
        start(str(model), "de", None)
    assert start("blank:xx", None, tmp_path / "own.py").base_digest != first.base_digest
    assert "in place of its earlier base" in live.said[-1]
    with pytest.raises(GuidedError, match="begun with --code own.py"):
        start(None, None, None)
    (live.path / "live.json").write_text('{"format": 3}')
    with pytest.raises(GuidedError, match="later release"):
        live.store.folder.manifest()


def test_a_pipeline_beside_data_is_no_base_unless_the_folder_has_one(live, model, data):
    assert is_stand_in(live.store, str(model), True) and not is_stand_in(live.store, "x", False)
    live.add(data("a.jsonl", "[We PER] ate"))
    assert is_stand_in(live.store, str(model), False)
    record_origin(live.store, str(model), None, None, live.said.append)
    assert not is_stand_in(live.store, str(model), True)


def test_a_label_takes_the_spelling_of_the_base_or_the_data(live, model, data):
    live.send(annotated(1, TEXT, ("Oslo", "org"), FOOD))
    live.add(data("a.jsonl", "[rice Food] and [Acme Org]"))
    assert live.labels[1] == [("Oslo", "Org"), ("borscht", "Food")]
    record_origin(live.store, str(model), None, None, live.said.append)
    assert live.labels[1] == [("Oslo", "ORG"), ("borscht", "Food")]


def test_a_folder_of_format_1_opens_whole(tmp_path):
    folder = shutil.copytree(ROOT / "tests/storage/formats/1-live", tmp_path / "live")
    expected = [[("ate", "FOOD")], [("Bo", "PER")], [FOOD, OSLO], [("b", "X")]]
    assert stored(folder) == expected
    live = Live(folder)
    live.restart()
    assert stored(folder) == expected and live.store.annotations.count() == 2
    live.send(deleted("annotations", 1))
    assert stored(folder) == [[("We", "PER")], *expected[1:]]
    live.store.close()


@pytest.mark.parametrize("is_gone", [False, True])
def test_format_1_gets_its_base_back_from_its_pipeline(model, tmp_path, is_gone):
    base, folder = str(shutil.copytree(model, tmp_path / "base")), tmp_path / "live"
    nlp = fit_untuned(corpus_of(records("a [b FOOD]"), None, base), base)
    nlp.meta["learnt_from"] = "spacy-guided 0123456789"
    folder.mkdir()
    nlp.to_disk(folder / "model-best")
    (folder / "annotations.jsonl").touch()
    if is_gone:
        shutil.rmtree(base)
    assert LiveFolder(folder).base() == (str(folder / "model-best") if is_gone else base)
    with closing(Live(folder).store):
        assert entities(spacy.load(folder / "base")("Marie Curie left.")) == [
            ("Marie Curie", "PER")
        ]
