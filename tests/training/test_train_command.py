import re
import zipfile
from importlib.util import find_spec
from pathlib import Path

import pytest
import spacy
import srsly
from helpers import SAMPLE, assert_reproduces, entities, label_sample, sample, tags, write_records
from spacy.tokens import Doc, DocBin
from thinc.api import Config

import spacy_guided
from spacy_guided import GuidedError
from spacy_guided.training.planning import planner
from spacy_guided.training.reporting import messages
from spacy_guided.training.saving import folder as output_folder

DEV, TEST = SAMPLE / "dev.conll", SAMPLE / "test.conll"
QUICK = ["--fast", "--lang", "xx"]
pytestmark = pytest.mark.usefixtures("few_passes")


def test_from_one_file_to_a_pipeline_that_spacy_train_reproduces(command, tmp_path):
    # The configs of older spaCy cannot hold a dollar sign.
    keeps_dollars = Config({"a": {"b": "$ c"}}).interpolate()["a"]["b"] == "$ c"
    data = tmp_path / f"my {'$' * keeps_dollars} données.conll"
    data.write_bytes(DEV.read_bytes())
    printed = command(
        "train", data.name, "-o", "out", *QUICK, "--sentences-per-doc", 4, "--seed", 3
    )
    assert (
        "5-fold cross-validation over whole documents" in printed and "not test scores" in printed
    )
    assert re.search(r"LOC +\d+ +([\d.]+ \([\d.]+-[\d.]+\) +){3}", printed)
    assert "not test scores" in (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert sorted(x.name for x in (tmp_path / "out").iterdir()) == [
        "config.cfg",
        "model-best",
        "report.html",
    ]
    nlp = spacy.load("out/model-best")
    assert nlp.evaluate(sample(nlp, "dev"))["tag_acc"] > 0.97 > nlp.meta["performance"]["tag_acc"]
    assert_reproduces("out", tmp_path)


def test_only_the_test_data_gives_test_scores(command, tmp_path):
    printed = command(
        "train", DEV, "-o", "out", "--dev", TEST, "--test", TEST, "--layers", "ner", *QUICK
    )
    assert (
        "by the dev data" in printed and "by the test data" in printed and "not test" not in printed
    )
    assert re.search(r"Overlap.* of the test data's \d+ sentences are in the dev data", printed)
    nlp = spacy.load("out/model-best")
    command("report", "out/model-best", TEST, "--json", "report.json")
    f1 = srsly.read_json("report.json")["layers"]["entities"]["scores"]["all"]["f1"]
    assert nlp.pipe_names == ["ner"] and nlp.meta["performance"]["ents_f"] == pytest.approx(f1)
    assert_reproduces("out", tmp_path)


@pytest.mark.parametrize(
    ("flags", "components"), [([], ["tagger", "chunker"]), (["--layers", "chunks"], ["chunker"])]
)
def test_chunks_with_tags_and_without(command, tmp_path, flags, components):
    rows = "the DT B-NP\ndog{} NN I-NP\nbarks VBZ B-VP\n\n"
    (tmp_path / "a.txt").write_text("".join(map(rows.format, range(30))))
    assert "runs of sentences" in command("train", "a.txt", "-o", "out", *QUICK, *flags)
    nlp = spacy.load("out/model-best")
    assert [name for name in nlp.pipe_names if name != "senter"] == components
    doc = nlp("the dog3 barks")
    assert [span.text for span in doc.spans["chunks"]] == ["the dog3", "barks"]
    assert_reproduces("out", tmp_path)


def test_attributes_share_a_tagger_only_if_they_mark_the_same_tokens(command, tmp_path):
    (tmp_path / "in").mkdir()
    (tmp_path / "in/a.tsv").write_text("word\txpos\nit\tPRP\nrains\tVBZ\n")
    rows = "word\tupos\tfeats\na\tDET\tDefinite=Ind\ncat\tNOUN\tNumber=Sing\n"
    (tmp_path / "in/b.tsv").write_text(rows)
    command("train", "in", "-o", "out", *QUICK)
    nlp = spacy.load("out/model-best")
    assert [pipe.attributes for _, pipe in nlp.pipeline] == [["tag"], ["pos", "morph"]]
    assert tags(nlp("it rains")) == "PRP VBZ" and nlp("a cat")[1].pos_ == "NOUN"


def test_a_folder_that_cannot_be_written_is_refused_before_training(monkeypatch, tmp_path):
    def refuse(**_):
        raise PermissionError(13, "Permission denied")

    monkeypatch.setattr(output_folder, "TemporaryDirectory", refuse)
    with pytest.raises(GuidedError, match="Cannot write in.*Permission denied"):
        spacy_guided.train(DEV, tmp_path / "out")


def test_it_uses_the_word_tables_or_says_that_they_would_help(command, tmp_path, monkeypatch):
    assert "word clusters and tables" in command("train", DEV, "-o", "a", "--config-only")
    assert [x.name for x in (tmp_path / "a").iterdir()] == ["config.cfg"]
    assert "lookups" in (tmp_path / "a/config.cfg").read_text()
    monkeypatch.setattr(planner, "has_word_tables", lambda lang: False)
    monkeypatch.setattr(messages.registry, "lookups", ())
    assert "pip install spacy-lookups-data" in command("train", DEV, "-o", "b", "--config-only")


def test_a_part_is_taken_of_the_training_data_alone(command):
    write_records("a.jsonl", *(f"we like [Town{number} LOC]" for number in range(20)))
    splits = ["--dev", "a.jsonl", "--part", "0-50", *QUICK]
    for folder, more in ("dev", []), ("test", ["--test", "a.jsonl"]):
        printed = command("train", "a.jsonl", "-o", folder, *splits, *more)
        assert re.search("Documents +10\n", printed) and re.search("\nall +20 ", printed)
    corpora = spacy.util.load_config("dev/config.cfg")["corpora"]
    assert corpora["train"]["part"] == "0-50" and "part" not in corpora["dev"]


def test_no_result_of_an_earlier_run_passes_for_the_new_one(command, tmp_path):
    stale = ["model-best/meta.json", "report.html", "xx_pipeline-0.1.0-py3-none-any.whl"]
    others = ["xx_pipeline-0.0.9-py3-none-any.whl", ".draft-notes"]
    for path in (Path("out", name) for name in [*stale, ".draft-0badf00d/new/x", *others]):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.touch()
    command("train", DEV, "-o", "out", "--config-only", "--overwrite", *QUICK)
    assert {path.name for path in Path("out").iterdir()} == {"config.cfg", *others}


def test_one_sentence_trains_without_a_score(command, tmp_path):
    write_records(tmp_path / "a.jsonl", "we like [Oslo LOC]")
    assert "too little labelled data" in command("train", "a.jsonl", "-o", "out", *QUICK)
    assert entities(spacy.load("out/model-best")("we like Oslo")) == [("Oslo", "LOC")]


def test_other_work_survives_an_error_and_an_interruption(command, tmp_path, monkeypatch):
    write_records(tmp_path / "a.jsonl", "we like [Oslo LOC]")
    (tmp_path / "out/model-best").mkdir(parents=True)
    for name in "model-best/old", "report.html", "notes.txt":
        (tmp_path / "out" / name).write_text("earlier work")
    before = set((tmp_path / "out").rglob("*"))
    with pytest.raises(GuidedError, match="holds model-best already.*--overwrite"):
        command("train", "a.jsonl", "-o", "out", *QUICK)

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", interrupt)
        command("train", "a.jsonl", "-o", "out", "--overwrite", *QUICK, status=130)
    assert set((tmp_path / "out").rglob("*")) == before
    command("train", "a.jsonl", "-o", "out", "--overwrite", *QUICK)
    assert {x.name for x in (tmp_path / "out").iterdir()} == {
        "model-best",
        "config.cfg",
        "notes.txt",
    }
    assert not (tmp_path / "out/model-best/old").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"layers": "chunks"}, "no labels for chunks. It has: sentences, tag, entities"),
        ({"layers": "entites"}, "Did you mean 'entities'"),
        ({"lang": "zz"}, "No tokenizer for --lang zz"),
        ({"epochs": 3}, "cannot be 'epochs'"),
        ({"version": 1.10}, "Set 'version'"),
        ({"wheel": True}, "needs an output folder"),
        ({"output": DEV}, "is a file"),
        ({"base": "nowhere"}, "not a saved or installed pipeline"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(GuidedError, match=message):
        spacy_guided.train(DEV, **{"lang": "xx", **options})


def test_the_wheel(command, tmp_path):
    write_records(tmp_path / "a.jsonl", "we like [Oslo LOC]")
    command(
        "train", "a.jsonl", "-o", "out", *QUICK, "--wheel", "--name", "towns", "--version", "1.10"
    )
    with zipfile.ZipFile(tmp_path / "out/xx_towns-1.10-py3-none-any.whl") as wheel:
        assert "xx_towns/xx_towns-1.10/ner/model" in wheel.namelist()
        assert re.search(
            "Requires-Dist: spacy.guided", wheel.read("xx_towns-1.10.dist-info/METADATA").decode()
        )


def test_continuing_from_our_pipeline_keeps_its_types(command, trained, tmp_path):
    trained.to_disk(tmp_path / "base")
    docs = []
    for gold in (x.reference for x in sample(trained, "dev")):
        docs.append(doc := Doc(trained.vocab, words=[token.text for token in gold]))
        doc.ents = [spacy.tokens.Span(doc, t.i, t.i + 1, "LINK") for t in doc if t.text == "in"]
    DocBin(docs=docs).to_disk(tmp_path / "new.spacy")
    assert "Keeping" in command("train", "new.spacy", "-o", "out", "--base", "base")
    nlp = spacy.load("out/model-best")
    assert entities(nlp("She lives in London.")) == [("in", "LINK"), ("London", "LOC")]
    before, after = (
        {x for _, ents in label_sample(model, "test") for x in ents} for model in (trained, nlp)
    )
    assert len(before & after) > 0.75 * len(before)
    assert nlp.get_pipe("guided_tagger").to_bytes() == trained.get_pipe("guided_tagger").to_bytes()
    assert_reproduces("out", tmp_path)


@pytest.mark.slow
def test_adding_ours_to_another_pipeline_keeps_its_tokenizer_and_rules(command, tmp_path):
    base = spacy.blank("xx")
    base.tokenizer.add_special_case("lemme", [{"ORTH": "lem"}, {"ORTH": "me"}])
    base.add_pipe("entity_ruler", "ner").add_patterns([{"label": "VERB", "pattern": "lem"}])
    base.add_pipe("attribute_ruler").add([[{"ORTH": "city"}]], {"TAG": "OLD"})
    base.add_pipe("sentencizer")
    base.disable_pipe("sentencizer")
    base.to_disk(tmp_path / "base")
    command("train", DEV, "-o", "out", "--base", "base", "--fast")
    nlp = spacy.load("out/model-best")
    assert nlp.component_names == ["ner", "attribute_ruler", "sentencizer", "tagger", "guided_ner"]
    assert nlp.disabled == ["sentencizer"] and entities(nlp("lemme go"))[0] == ("lem", "VERB")
    assert tags(nlp("the city")) == "DT NN"
    with pytest.raises(GuidedError, match="would replace it"):
        command("train", DEV, "-o", "out", "--base", "out/model-best", "--overwrite")


def test_adding_ours_to_spacys_own_pipeline(command, stock_pipeline, tmp_path):
    command("train", DEV, "-o", "out", "--base", stock_pipeline, "--layers", "entities", "--fast")
    stock, nlp = spacy.load(stock_pipeline), spacy.load("out/model-best")
    assert nlp.pipe_names == [*stock.pipe_names[:-1], "guided_ner", "ner"]
    text = sample(nlp, "dev")[0].text
    attributes = ["ORTH", "NORM", "TAG", "POS", "MORPH", "LEMMA", "HEAD", "DEP"]
    assert nlp(text).to_array(attributes).tolist() == stock(text).to_array(attributes).tolist()
    assert set(entities(nlp(text, disable=["ner"]))) <= set(entities(nlp(text)))
    assert entities(nlp(text, disable=["guided_ner"])) == entities(stock(text))
    assert_reproduces("out", tmp_path)


def test_prelabelling_and_distilling(command, trained, tmp_path):
    trained.to_disk(tmp_path / "teacher")
    srsly.write_jsonl("raw.jsonl", ({"text": x.text} for x in sample(trained)[:20]))
    command("label", "teacher", "raw.jsonl", "-o", "silver.jsonl", "--least-sure-first")
    command("train", "silver.jsonl", "-o", "student", "--dev", DEV, *QUICK)
    scores = spacy.load("student/model-best").meta["performance"]
    assert scores["tag_acc"] > 0.75 and scores["ents_f"] > 0.25


@pytest.mark.parametrize(
    ("text", "flags", "lang"),
    [
        ("我住{}很久", [], "zh"),
        ("私は{}にいます", [], "ja"),
        ("私は{}にいます", ["--lang", "ja"], "ja"),
    ],
)
def test_a_model_of_characters_works_on_raw_text(command, text, flags, lang):
    before, after = ("".join(f"{x} O\n" for x in part) for part in text.split("{}"))
    rows = [f"{before}{a} B-LOC\n{b} E-LOC\n{after}\n" for a, b in ["北京", "上海", "東京"] * 10]
    Path("a.bmes").write_text("".join(rows), encoding="utf-8")
    assert "one character each" in command("train", "a.bmes", "-o", "out", *flags)
    nlp = spacy.load("out/model-best")
    assert (nlp.lang, [ent.text for ent in nlp(text.format("上海")).ents]) == (lang, ["上海"])


@pytest.mark.parametrize(
    ("words", "flags", "lang"),
    [
        ("ฉัน อยู่ {} นาน", [], "th"),
        ("ฉัน อยู่ {} นาน", ["--lang", "th"], "th"),
        ("ខ្ញុំ រស់នៅ {} យូរ", ["--lang", "xx"], "xx"),
    ],
)
@pytest.mark.skipif(find_spec("pythainlp") is not None, reason="Thai has its tokenizer")
@pytest.mark.slow
def test_words_of_an_unspaced_script_are_learnt_by_character(
    command, words, flags, lang, few_passes
):
    towns = ["ลำปาง", "ระยอง", "สงขลา"] if lang == "th" else ["កំពត", "តាកែវ", "ក្រចេះ"]
    rows = "".join(f"{x} {'B-LOC' if x == '{}' else 'O'}\n" for x in words.split()) + "\n"
    Path("a.conll").write_text("".join(map(rows.format, 10 * towns)), encoding="utf-8")
    assert "since the script has no spaces" in command("train", "a.conll", "-o", "out", *flags)
    nlp = spacy.load("out/model-best")
    doc = nlp(words.replace(" ", "").format(towns[0]))
    assert (nlp.lang, [ent.text for ent in doc.ents]) == (lang, towns[:1])
