import os
import pickle
import struct
from pathlib import Path

import pytest
import spacy
import srsly
from helpers import example, label_sample, make_pipeline, tags, train, train_on
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_guided import GuidedError
from spacy_guided.features.presets import PRESETS
from spacy_guided.storage import model_file


@pytest.fixture(scope="module")
def tiny():
    nlp = make_pipeline("guided_tagger")
    return train(nlp, [example(nlp, "a cat sat", tags="DT NN VBD")]).get_pipe("guided_tagger")


def test_disk_bytes_and_pickle_keep_the_model_whole(trained, tmp_path):
    expected = label_sample(trained)
    trained.to_disk(tmp_path)
    for copy in (spacy.load(tmp_path), pickle.loads(pickle.dumps(trained))):
        assert label_sample(copy) == expected
        for name, pipe in trained.pipeline:
            assert copy.get_pipe(name).to_bytes() == pipe.to_bytes()


def test_a_loaded_model_knows_its_training_words(trained):
    sequence_model = trained.get_pipe("guided_tagger").sequence_model
    words = sequence_model.features.read(
        sequence_model.features.token_table([trained.make_doc("the zork")])
    ).words
    assert sequence_model.training_vocab.count_word_labels(words).tolist() == [1, 0]


def test_search_settings_can_change_at_load_time(trained, tmp_path):
    trained.to_disk(tmp_path)
    eager = spacy.load(tmp_path, config={"components.guided_ner.model.recall_bias": 200})
    counts = [sum(len(ents) for _, ents in label_sample(nlp)) for nlp in (trained, eager)]
    assert counts[1] > counts[0]


def test_a_saved_model_keeps_its_templates_when_a_preset_changes(tiny, monkeypatch):
    monkeypatch.setitem(PRESETS, "tagger", ["shape[0]"])
    nlp = make_pipeline("guided_tagger")
    nlp.get_pipe("guided_tagger").from_bytes(tiny.to_bytes())
    assert tags(nlp("a cat sat")) == "DT NN VBD"


def test_the_thinc_model_saves_its_weights(tiny):
    nlp = make_pipeline("guided_tagger")
    other = train(nlp, [example(nlp, "a cat sat", tags="VBD DT NN")]).get_pipe("guided_tagger")
    assert tags(nlp("a cat sat")) == "VBD DT NN"
    other.model.from_bytes(tiny.model.to_bytes())
    assert tags(nlp("a cat sat")) == "DT NN VBD"


def test_an_interrupted_save_leaves_the_old_model(trained, tmp_path, monkeypatch):
    trained.to_disk(tmp_path)
    expected = label_sample(trained)
    train_on(trained, [example(trained, "the cat", tags="X X", ents="B-X I-X")])

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(os, "fsync", interrupt)
    with pytest.raises(KeyboardInterrupt):
        trained.to_disk(tmp_path)
    assert label_sample(spacy.load(tmp_path)) == expected
    assert [path.name for path in (tmp_path / "guided_tagger").iterdir()] == ["model"]


@given(st.data())
def test_any_cut_or_changed_byte_is_noticed(tiny, data):
    content = tiny.to_bytes()
    at = data.draw(st.integers(0, 70) | st.integers(0, len(content) - 1))
    changed = (
        content[:at] + bytes([content[at] ^ data.draw(st.integers(1, 255))]) + content[at + 1 :]
    )
    for damaged in (content[:at], changed, content + b"\0"):
        with pytest.raises(GuidedError, match="damaged|not a spacy-guided model|Upgrade"):
            tiny.from_bytes(damaged)
    assert tiny.to_bytes() == content


@settings(max_examples=30)
@given(st.sampled_from(["keys", "counts", "labels", "weights"]), st.lists(st.binary(), max_size=4))
def test_nonsense_under_a_good_checksum_is_refused(tiny, name, planes):
    state = srsly.msgpack_loads(tiny.to_bytes()[model_file.HEADER.size :])
    state["learners"][0][name] = planes
    with pytest.raises(GuidedError, match="damaged"):
        tiny.from_bytes(model_file.pack_state(state))


def test_errors_name_the_file(tiny, tmp_path):
    with pytest.raises(GuidedError, match="model is missing"):
        tiny.from_disk(tmp_path)
    content = tiny.to_bytes()
    (tmp_path / "model").write_bytes(content[:12] + struct.pack("<I", 99) + content[16:])
    with pytest.raises(GuidedError, match="format 99.*Upgrade spacy-guided") as error:
        tiny.from_disk(tmp_path)
    assert str(Path(tmp_path, "model")) in str(error.value)


def test_a_model_of_another_kind_is_refused(tiny):
    for nlp in (make_pipeline("guided_ner"), make_pipeline("guided_tagger", attributes=["pos"])):
        with pytest.raises(GuidedError, match="trained as.*Use the config"):
            nlp.pipeline[0][1].from_bytes(tiny.to_bytes())
