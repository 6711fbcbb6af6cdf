"""Vectors from an encoder, with a small one and few words. It needs the extra `teacher`."""

import shlex
import sys
from pathlib import Path

import pytest
import spacy
from helpers import assert_reproduces, records, run, write_records

import spacy_guided
from spacy_guided import GuidedError, defaults
from spacy_guided.features.resources.vectors import encoder_table, sources, word_lists

pytestmark = pytest.mark.slow
encoder = pytest.importorskip("spacy_guided.features.resources.vectors.encoder")
SMALL = "sentence-transformers/all-MiniLM-L6-v2"
TOWNS = [
    "paris",
    "london",
    "berlin",
    "madrid",
    "rome",
    "vienna",
    "moscow",
    "tokyo",
    "dublin",
    "lisbon",
    "athens",
    "prague",
]
FOODS = [
    "bread",
    "cheese",
    "soup",
    "rice",
    "butter",
    "salad",
    "pasta",
    "fish",
    "honey",
    "pizza",
    "cake",
    "sugar",
]


def marked(towns, foods):
    return [*(f"we like [{x} LOC] a lot" for x in towns), *(f"we like {x} a lot" for x in foods)]


@pytest.fixture(autouse=True)
def few_words(monkeypatch, tmp_path):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))
    monkeypatch.setattr(sources, "_last_loaded", {})
    monkeypatch.setattr(encoder_table, "WORDS_PER_CHUNK", 1000)
    budgets = {"COMMON_WORD_TOKENS": 7500, "NAME_PIECE_TOKENS": 300, "RARE_WORD_TOKENS": 3000}
    budgets["RARE_NAME_TOKENS"] = 30
    for name, value in {"VECTOR_ENCODER": SMALL, "COMPOSER_MIN_STEPS": 60, **budgets}.items():
        monkeypatch.setattr(defaults, name, value)
    list_of = word_lists.common_words
    monkeypatch.setattr(
        word_lists, "common_words", lambda x: list_of(x) and TOWNS + FOODS + list_of(x)
    )


def test_the_command_that_train_suggests_gains_and_its_pipeline_needs_no_torch(command, tmp_path):
    write_records("my data.jsonl", *2 * marked(TOWNS[:6], FOODS[:6]))
    write_records("dev.jsonl", *marked(TOWNS[6:], FOODS[6:]))
    printed = command("train", "my data.jsonl", "--dev", "dev.jsonl", "--lang", "en", "-o", "out")
    (suggestion,) = (x for x in printed.splitlines() if "spacy-guided train" in x)
    printed = command(*shlex.split(suggestion)[1:])
    assert "Building the table for 'en'" in printed and "composed from subword pieces" in printed
    assert spacy.load("out-vectors/model-best").meta["performance"]["ents_f"] > 0.9
    assert 'vectors = "auto"' in Path("out-vectors/config.cfg").read_text()
    assert_reproduces("out-vectors", tmp_path)
    program = (
        "import sys; sys.modules.update(torch=None, transformers=None, wordfreq=None); "
        "import spacy; print(spacy.load('out-vectors/model-best')('we like prague a lot').ents)"
    )
    assert run("-c", program).stdout == "(prague,)\n"


def test_a_build_resumes_and_is_then_loaded_without_the_encoder(monkeypatch, tmp_path):
    encode, sizes = encoder.WordEncoder.encode, []

    def encode_or_interrupt(self, words):
        sizes.append(len(words))
        if len(sizes) == 4:
            raise KeyboardInterrupt
        return encode(self, words)

    monkeypatch.setattr(encoder.WordEncoder, "encode", encode_or_interrupt)
    with pytest.raises(KeyboardInterrupt):
        sources.load_table("auto", "en")
    table = sources.load_table("auto", "en")
    assert len(sizes) == 6  # the sample and four chunks, of which one was interrupted
    assert (
        len(list((tmp_path / "cache/spacy-guided").glob("vectors-*"))) == 1
        or sys.platform != "linux"
    )
    sources._last_loaded.clear()
    monkeypatch.delattr(encoder, "WordEncoder")
    assert sources.load_table("auto", "en").to_state() == table.to_state()


def test_composed_vectors_are_near_the_encoders_own():
    words = ["unforgivably", "hamiltonians", "microbiologists", "reinterpreting", "wolverhampton"]
    builder = encoder_table.EncoderTableBuilder(SMALL, "en", print)
    table = builder.with_words(words)
    assert [entry.word for entry in table.spellings[-5:]] == words
    cosines = table.composer.compose(words) @ table.points[-5:].astype(float).T
    assert cosines.argmax(axis=1).tolist() == [0, 1, 2, 3, 4]


def test_a_language_with_no_word_list_and_an_encoder_in_a_folder(tmp_path):
    for part in encoder.load_encoder(SMALL, "encoder"):
        part.save_pretrained(tmp_path / "encoder")
    table = sources.load_table(tmp_path / "encoder", "eu")
    assert len(table) > 1000 and table.composer.compose(["Gipuzkoako"]).any()
    (tmp_path / "encoder/model.safetensors").unlink()
    with pytest.raises(GuidedError, match="Cannot load the encoder"):
        sources.load_table(tmp_path / "encoder", "eu")


def test_raw_text_adds_its_words_and_the_students_config_still_trains(tmp_path, few_passes):
    texts = [f"so we like {x} {y}" for x in TOWNS + FOODS for y in ("a lot too", "now")]
    (tmp_path / "raw.txt").write_text("\n\n".join([*texts, "zorbly zorbly snarfle"]))
    data, output = records(*2 * marked(TOWNS[:3], FOODS[:3])), tmp_path / "out"
    options = {
        "unlabelled": tmp_path / "raw.txt",
        "teacher": SMALL,
        "vectors": "auto",
        "lang": "en",
    }
    with pytest.MonkeyPatch.context() as patch:  # the baseline is as good, and would be kept
        patch.setattr("spacy_guided.training.distillation.student.mean", lambda gains: 1)
        spacy_guided.train(data, output, dev=records(*marked(TOWNS[6:], FOODS[6:])), **options)
    words = {entry.word for entry in sources.load_table(output / "encoder-vectors.table").spellings}
    assert "zorbly" in words and "snarfle" not in words
    assert_reproduces(output, tmp_path)
