import shutil
from contextlib import closing

import pytest
import spacy
from helpers import entities, records
from live_server import FOOD, LiveServer
from servers import TEXT, annotation_event

from spacy_guided import GuidedError
from spacy_guided.serving.base_pipeline import is_placeholder_model, update_manifest
from spacy_guided.storage.live_folder import LiveFolder
from spacy_guided.training.live.untuned import corpus_from_records, fit_untuned


def test_the_base_and_the_language_are_recorded(live, model, tmp_path):
    def start(*origin):
        update_manifest(live.store, *origin, live.messages.append)
        return live.store.folder.manifest()

    assert start(None, "de", None).lang == start(None, None, None).lang == "de"
    first = start(str(model), None, None)
    assert (
        start(str(live.path / "model-best"), None, None) == first == start(str(model), None, None)
    )
    assert "guided_ner" in spacy.load(live.store.folder.base()).pipe_names
    with pytest.raises(GuidedError, match="language is 'xx'"):
        start(str(model), "de", None)
    assert start("blank:xx", None, tmp_path / "custom.py").base_digest != first.base_digest
    assert "in place of its earlier base" in live.messages[-1]
    with pytest.raises(GuidedError, match="begun with --code custom.py"):
        start(None, None, None)
    (live.path / "live.json").write_text('{"format": 3}')
    with pytest.raises(GuidedError, match="later release"):
        live.store.folder.manifest()


def test_a_pipeline_beside_data_is_no_base_unless_the_folder_has_one(live, model, data):
    assert is_placeholder_model(live.store, str(model), True) and not is_placeholder_model(
        live.store, "x", False
    )
    live.add(data("a.jsonl", "[We PER] ate"))
    assert is_placeholder_model(live.store, str(model), False)
    update_manifest(live.store, str(model), None, None, live.messages.append)
    assert not is_placeholder_model(live.store, str(model), True)


def test_a_label_takes_the_spelling_of_the_base_or_the_data(live, model, data):
    live.send(annotation_event(1, TEXT, ("Oslo", "org"), FOOD))
    live.add(data("a.jsonl", "[rice Food] and [Acme Org]"))
    assert live.labels[1] == [("Oslo", "Org"), ("borscht", "Food")]
    update_manifest(live.store, str(model), None, None, live.messages.append)
    assert live.labels[1] == [("Oslo", "ORG"), ("borscht", "Food")]


@pytest.mark.parametrize("is_gone", [False, True])
def test_format_1_gets_its_base_back_from_its_pipeline(model, tmp_path, is_gone):
    base, folder = str(shutil.copytree(model, tmp_path / "base")), tmp_path / "live"
    nlp = fit_untuned(corpus_from_records(records("a [b FOOD]"), None, base), base)
    nlp.meta["learnt_from"] = "spacy-guided 0123456789"
    folder.mkdir()
    nlp.to_disk(folder / "model-best")
    (folder / "annotations.jsonl").touch()
    if is_gone:
        shutil.rmtree(base)
    assert LiveFolder(folder).base() == (str(folder / "model-best") if is_gone else base)
    with closing(LiveServer(folder).store):
        assert entities(spacy.load(folder / "base")("Marie Curie left.")) == [
            ("Marie Curie", "PER")
        ]
