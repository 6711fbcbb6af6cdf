"""The shipped configs and spaCy's own commands, on the sample."""

import pytest
import spacy
import srsly
from helpers import ROOT, SAMPLE, entities, label_sample, make_pipeline, run, sample, train
from spacy.cli import app
from spacy.cli._util import COMMAND
from spacy.tokens import DocBin
from spacy.util import load_config, registry
from typer.testing import CliRunner

from spacy_guided.registry.batchers import batch_by_pass_v1, batch_by_pass_v2
from spacy_guided.training.planning.shipped_configs import SHIPPED_PLANS

CONFIGS = ROOT / "configs"
PATHS = ["--paths.train", SAMPLE / "train.conll", "--paths.dev", SAMPLE / "dev.conll"]
SHORT = [*PATHS, "--training.max_steps", "20", "--nlp.lang", "xx"]


def spacy_command(*arguments):
    result = CliRunner().invoke(app, list(map(str, arguments)), prog_name=COMMAND)
    assert result.exit_code == 0, (result.output, result.exception)
    return result.output


def train_with(config, folder, *overrides):
    spacy_command("train", config, "--output", folder, *SHORT, *overrides)
    return spacy.load(folder / "model-best")


def test_the_configs_are_current():
    written = {path.name: path.read_text(encoding="utf-8") for path in CONFIGS.iterdir()}
    planned = {
        f"{name}.cfg": plan.config_text(f"{name}.cfg") for name, plan in SHIPPED_PLANS.items()
    }
    assert written == planned, "run scripts/write_configs.py"


@pytest.mark.parametrize("config", sorted(CONFIGS.glob("*.cfg")), ids=lambda path: path.stem)
def test_every_config_is_complete(config):
    assert "Config is valid" in spacy_command("debug", "config", config, *PATHS)


@pytest.mark.filterwarnings("ignore:spacy-lookups-data has no")
@pytest.mark.parametrize(
    "name", ["tagger", "ner", "pipeline", "tagger_accurate", "ner_accurate", "tagger_shen"]
)
def test_trains_from_any_folder(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    scores = train_with(CONFIGS / f"{name}.cfg", tmp_path).meta["performance"]
    assert scores.get("tag_acc", 1) > 0.8 and scores.get("ents_f", 1) > 0.4
    assert ("tag_acc" in scores, "ents_f" in scores) == (name[0] != "n", name[0] != "t")


def test_the_chunker_config_trains_its_tagger_too(tmp_path):
    rows = ["the DT B-NP", "dog NN I-NP", "barks VBZ B-VP", ". . O", ""]
    (tmp_path / "chunks.txt").write_text("\n".join(300 * rows))
    paths = [x for split in ("train", "dev") for x in (f"--paths.{split}", tmp_path / "chunks.txt")]
    doc = train_with(CONFIGS / "chunker.cfg", tmp_path, *paths)("the dog barks .")
    assert [span.text for span in doc.spans["chunks"]] == ["the dog", "barks"]


def test_a_streamed_corpus_and_labels_from_a_file(tmp_path):
    spacy_command("init", "labels", CONFIGS / "tagger.cfg", tmp_path, *PATHS)
    labels = srsly.read_json(tmp_path / "tagger.json")
    config = load_config(CONFIGS / "tagger.cfg")
    reader = {"@readers": "spacy.read_labels.v1", "path": str(tmp_path / "tagger.json")}
    config["initialize"]["components"]["tagger"] = {"labels": reader}
    config["corpora"]["train"]["shuffle_buffer"] = 10
    config["training"]["max_epochs"] = -1
    config["training"]["batcher"]["streamed_words"] = 1000
    config.to_disk(tmp_path / "streamed.cfg")
    nlp = train_with(tmp_path / "streamed.cfg", tmp_path)
    assert "NNP" in labels and list(nlp.get_pipe("tagger").labels) == labels
    assert nlp.meta["performance"]["tag_acc"] > 0.8


def test_a_frozen_sourced_tagger_annotates_for_a_new_recogniser(trained, tmp_path):
    trained.to_disk(tmp_path / "source")
    config = load_config(CONFIGS / "pipeline.cfg")
    config["components"]["tagger"] = {
        "source": str(tmp_path / "source"),
        "component": "guided_tagger",
    }
    config["components"]["ner"]["model"]["templates"] = ["entities", "tags"]
    config["training"].update(frozen_components=["tagger"], annotating_components=["tagger"])
    config.to_disk(tmp_path / "sourced.cfg")
    nlp = train_with(tmp_path / "sourced.cfg", tmp_path)
    assert nlp.get_pipe("tagger").to_bytes() == trained.get_pipe("guided_tagger").to_bytes()
    assert nlp.meta["performance"]["ents_f"] > 0.4


def test_evaluate_apply_and_benchmark(trained, tmp_path):
    model, data = tmp_path / "model", tmp_path / "dev.spacy"
    trained.to_disk(model)
    DocBin(docs=[example.reference for example in sample(trained, "dev")]).to_disk(data)
    spacy_command("evaluate", model, data, "--output", tmp_path / "scores.json")
    assert srsly.read_json(tmp_path / "scores.json")["tag_acc"] > 0.8
    (tmp_path / "in.txt").write_text("She lives in London.")
    spacy_command("apply", model, tmp_path / "in.txt", tmp_path / "out.spacy")
    (doc,) = DocBin().from_disk(tmp_path / "out.spacy").get_docs(trained.vocab)
    assert entities(doc) == [("London", "LOC")]
    speed = spacy_command("benchmark", "speed", model, data, "--batches", "30", "--batch-size", "1")
    assert "words/s" in speed


@pytest.mark.parametrize("ours_first", [True, False])
@pytest.mark.parametrize("factory", ["sentencizer", "parser", "entity_ruler", "attribute_ruler"])
def test_beside_spacys_components(trained, factory, ours_first):
    text = "She lives in London. Acme widgets sell."
    other = trained.add_pipe(factory, **{"last" if ours_first else "first": True})
    if factory == "parser":
        other.add_label("dep")
        other.initialize(lambda: sample(trained)[:1], nlp=trained)
    elif factory == "entity_ruler":
        other.add_patterns([{"label": "GOODS", "pattern": "widgets", "id": "w"}])
    elif factory == "attribute_ruler":
        other.add([[{"LOWER": "widgets"}]], {"TAG": "GOODS"})
    doc = trained(text)
    assert doc[0].tag_ == "PRP" and doc.has_annotation("ENT_IOB", require_complete=True)
    if factory in ("sentencizer", "parser"):
        assert doc.has_annotation("SENT_START", require_complete=True)
        assert ours_first or all(len(list(entity.sents)) == 1 for entity in doc.ents)
    else:
        assert "GOODS" in (doc[6].tag_, doc[6].ent_type_) and ("London", "LOC") in entities(doc)


def test_the_rule_lemmatizer_reads_our_pos():
    nlp = spacy.blank("en")
    nlp.add_pipe("guided_tagger", config={"attributes": ["tag", "pos"]})
    nlp.add_pipe("lemmatizer", config={"mode": "rule"})
    examples = sample(nlp)
    for token in (token for example in examples for token in example.reference):
        token.pos_ = {"NN": "NOUN", "VB": "VERB"}.get(token.tag_[:2], "X")
    assert [token.lemma_ for token in train(nlp, examples)("The children walked")][1:] == [
        "child",
        "walk",
    ]


def test_two_components_of_one_kind(tmp_path):
    nlp = make_pipeline("guided_tagger", "guided_ner")
    nlp.add_pipe("guided_tagger", "coarse", config={"attributes": ["pos"]})
    nlp.add_pipe("guided_ner", "second", config={"model": {"recall_bias": 100}})
    examples = sample(nlp)
    for token in (token for example in examples for token in example.reference):
        token.pos_ = "NOUN" if token.tag_.startswith("NN") else "X"
    train(nlp, examples, passes=2).to_disk(tmp_path)
    nlp = spacy.load(tmp_path)
    assert [(t.tag_, t.pos_) for t in nlp("the city")] == [("DT", "X"), ("NN", "NOUN")]
    both = {entity for _, found in label_sample(nlp) for entity in found}
    assert {x for _, found in label_sample(nlp, disable=["second"]) for x in found} < both


def test_registered_names_are_versioned_and_stay():
    names = {
        "architectures": ["GuidedPerceptron.v1", "Snow.v1", "Revision.v1"],
        "tokenizers": [f"{x}Tokenizer.v1" for x in ("", "Character", "Corpus", "Lattice")],
        "augmenters": ["keep_types.v1"],
        "scorers": [
            *(f"{x}_scorer.v1" for x in ("ner", "spancat", "senter", "lemmatizer")),
            *(f"{x}_scorer.v{n}" for x in ("tagger", "chunker") for n in "12"),
        ],
        "loggers": ["ConsoleLogger.v1"],
        "readers": ["Corpus.v1"],
        "batchers": ["batch_by_pass.v1", "batch_by_pass.v2"],
    }
    for kind, expected in names.items():
        found = {name for name in getattr(registry, kind).get_all() if "guided" in name}
        assert found == {f"spacy_guided.{name}" for name in expected}


def test_spacy_finds_the_factories_without_loading_the_kernel():
    program = (
        "import spacy, sys; print(spacy.blank('xx').has_factory('guided_chunker'),"
        " 'spacy_guided.kernel' in sys.modules)"
    )
    assert run("-c", program).stdout.split() == ["True", "False"]


def test_a_pass_takes_a_fixed_number_of_steps():
    batch = batch_by_pass_v1(steps_per_pass=4, streamed_words=5)
    assert [len(one) for one in batch(10 * ["ab"])] == [2, 3, 2, 3]
    assert [len(one) for one in batch(2 * ["ab"])] == [1, 1]
    assert [len(one) for one in batch(iter(7 * ["ab"]))] == [3, 3, 1]


def test_every_pass_ends_on_a_step_that_spacy_evaluates():
    batch = batch_by_pass_v2(steps_per_pass=4, streamed_words=5)
    assert [len(one) for one in batch(10 * ["ab"])] == [2, 2, 2, 2, 2]
    assert [len(one) for one in batch(10 * ["ab"])] == [2, 3, 2, 3]
    assert [len(one) for one in batch(2 * ["ab"])] == [1, 0, 0, 1]
    assert [len(one) for one in batch(iter(7 * ["ab"]))] == [3, 3, 1]
    assert [len(one) for one in batch_by_pass_v2(steps_per_pass=1)(3 * ["ab"])] == [3]


@pytest.mark.parametrize("n_docs", [0, 3])
def test_the_last_pass_counts_towards_the_best_model(tmp_path, n_docs):
    overrides = ["--training.max_epochs", "1", "--corpora.train.limit", n_docs]
    best = train_with(CONFIGS / "tagger.cfg", tmp_path, *overrides).get_pipe("tagger")
    assert best.to_bytes() == spacy.load(tmp_path / "model-last").get_pipe("tagger").to_bytes()


def test_debug_model_runs():
    assert "looks good" in spacy_command("debug", "model", CONFIGS / "ner.cfg", "ner", *PATHS)
