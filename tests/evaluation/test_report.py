import pytest
import spacy
import srsly
from helpers import SAMPLE, bare, example, make_pipeline, records, sample, train
from spacy.tokens import Doc, Span
from spacy.training import Example

from spacy_guided import GuidedError
from spacy_guided.corpora import read_docs
from spacy_guided.evaluation import views
from spacy_guided.evaluation.pipeline_run import InputMode
from spacy_guided.evaluation.report import build_report
from spacy_guided.evaluation.views import as_text
from spacy_guided.registry.readers import create_corpus


def gold_docs(nlp):
    return [x.reference for x in sample(nlp, "dev")]


def ruler(*patterns):
    nlp = make_pipeline("entity_ruler")
    nlp.get_pipe("entity_ruler").add_patterns([{"label": x, "pattern": p} for x, p in patterns])
    return nlp


def counts(section):
    return {group: (x["right"], x["gold"]) for group, x in section["scores"].items()}


@pytest.mark.parametrize("mode", [InputMode.RAW_TEXT, InputMode.GOLD_TOKENS])
def test_scores_equal_those_of_the_training_log(trained, mode):
    layers = build_report(trained, gold_docs(trained), mode=mode)["layers"]
    corpus = create_corpus(SAMPLE / "dev.conll", gold_tokens=mode is InputMode.GOLD_TOKENS)
    expected = trained.evaluate(corpus(trained))
    assert layers["tag"]["scores"]["all"]["accuracy"] == pytest.approx(expected["tag_acc"])
    entities = layers["entities"]
    assert entities["scores"]["all"]["f1"] == pytest.approx(expected["ents_f"])
    for label, scores in expected["ents_per_type"].items():
        actual = [entities["labels"][label][key] for key in ("precision", "recall", "f1")]
        assert actual == pytest.approx([scores[key] for key in "prf"])
    assert not trained.get_pipe("guided_ner").confidence


def test_kinds_of_word_sentences_and_coarse_classes():
    nlp = make_pipeline("guided_tagger", model={"templates": ["word[0]", "word[-1]"]})
    train(nlp, [example(nlp, "we run a run", tags="PRP VBP DT NN")], passes=20)
    gold = Doc(
        nlp.vocab,
        words=["we", "run", "\n", "a", "run", "home", "a", "we"],
        tags=["PRP", "VBP", "_SP", "DT", "NNS", "NNP", "DT", ""],
        sent_starts=[True, False, False, True, False, False, True, False],
    )
    section = build_report(nlp, [gold])["layers"]["tag"]
    assert counts(section) == {
        "all": (4, 6),
        "known": (4, 5),
        "unknown": (0, 1),
        "ambiguous": (1, 2),
        "sentences": (1, 2),
    }
    assert section["coarse"]["classes"]["NN"] == {"gold": 2, "right": 0, "accuracy": 0}
    assert section["labels"]["NNS"]["precision"] is None
    (error,) = section["confusions"][0]["examples"]
    assert (error["before"], error["text"], error["after"]) == ("a ", "run", " home")
    assert error["gold"] == {"label": "NNS", "start": 4, "end": 5, "text": "run"}


def test_each_kind_of_span_error():
    nlp = ruler(("X", "a"), ("X", "b"), ("X", "c"), ("X", "e f"), ("X", "h"), ("X", "i"))
    gold = example(nlp, "a b c d e f g h i", ents="B-X B-Y B-X I-X B-Y O B-Y O ?").reference
    section = build_report(nlp, [gold])["layers"]["entities"]
    assert [(x["kind"], x["examples"][0]["text"]) for x in section["confusions"]] == [
        ("type", "b"),
        ("boundary", "c d"),
        ("boundary and type", "e f"),
        ("missed", "g"),
        ("spurious", "h"),
    ]
    assert set(section["error_kinds"].values()) == {1}
    assert section["scores"]["all"]["predicted"] == 5
    assert counts(section) == {"all": (1, 5), "sentences": (0, 0)}


def test_docs_count_only_for_the_labels_that_they_have(trained):
    docs = gold_docs(trained)
    tagged = [bare(doc, "TAG", "SENT_START") for doc in docs[::2]]
    named = [bare(doc, "ENT_IOB", "ENT_TYPE", "SENT_START") for doc in docs[1::2]]
    mixed = build_report(trained, [*tagged, Doc(trained.vocab), *named])["layers"]
    for name, subset in ("tag", docs[::2]), ("entities", docs[1::2]):
        alone = build_report(trained, subset)["layers"][name]
        for part in "scores", "labels", "calibration":
            assert mixed[name][part] == alone[part]
    assert build_report(trained, tagged)["notes"][0] == "The data has no labels for entities."
    with pytest.raises(GuidedError, match="nothing to score.*predicts tag, entities"):
        build_report(trained, [bare(docs[0])])


def test_an_error_in_the_gold_data_is_a_confident_disagreement():
    nlp = make_pipeline("guided_tagger", confidence=True)
    train(nlp, sample(nlp), passes=2)
    docs = gold_docs(nlp)
    mislabelled = next(token for token in docs[1] if token.text == "the")
    mislabelled.tag_ = "VB"
    section = build_report(nlp, docs)["layers"]["tag"]
    top = section["disagreements"][0]
    assert (top["doc"], top["gold"]["start"]) == (1, mislabelled.i)
    assert top["confidence"] == nlp(bare(docs[1]))[mislabelled.i]._.tag_confidence
    calibration = section["calibration"]
    assert calibration["curve"] == "fitted"
    assert sum(x["size"] for x in calibration["bins"]) == sum(map(len, docs))


def test_the_report_says_when_the_calibration_curve_is_generic(trained):
    report = build_report(trained, gold_docs(trained)[:1])
    assert report["layers"]["entities"]["calibration"]["curve"] == "generic"
    names = {"model": "model", "data": "data", "other_model": None}
    for error, n_advised in (0.01, 0), (0.1, 1):  # and never for the entities
        for section in report["layers"].values():
            section["calibration"]["expected_error"] = error
        assert views.as_text(names | report).count("confidence = true") == n_advised


def test_a_learner_without_confidence(trained, without_explanations):
    trained.remove_pipe("guided_ner")  # its first pass needs the guided learner's trace
    section = build_report(trained, gold_docs(trained))["layers"]["tag"]
    assert section["calibration"] is None and section["disagreements"] == []
    assert section["scores"]["unknown"]["gold"] and section["confusions"]


def test_a_tagger_of_several_attributes_is_calibrated_on_all_together():
    nlp = make_pipeline("guided_tagger", attributes=["tag", "pos", "morph"])
    labels = {"tags": "NNS VBP", "pos": "NOUN VERB"}
    train(nlp, [example(nlp, "dogs bark", morphs="Number=Plur _", **labels)], passes=8)
    gold = example(nlp, "dogs bark", morphs="Number=Sing _", **labels).reference
    layers = build_report(nlp, [gold])["layers"]
    assert {name: counts(x)["all"] for name, x in layers.items()} == {
        "tag": (2, 2),
        "pos": (2, 2),
        "morph": (1, 2),
    }
    assert sum(x["size"] * x["accuracy"] for x in layers["tag"]["calibration"]["bins"]) == 1
    assert [list(layers[x]["coarse"]["classes"]) for x in ("tag", "pos")] == [
        ["NOUN", "VERB"],
        ["open"],
    ]


def chunked(nlp):
    doc = example(nlp, "the dog barks", tags="DT NN VBZ").reference
    doc.spans["chunks"] = [Span(doc, 0, 2, "NP"), Span(doc, 2, 3, "VP")]
    return doc


def chunker(**config):
    nlp = make_pipeline("guided_chunker", **config)
    return train(nlp, [Example(bare(chunked(nlp), "TAG"), chunked(nlp))], passes=8)


def test_a_chunker_alone_takes_its_tags_from_the_data():
    nlp = chunker(phrase_types=["NP"])
    docs = [chunked(nlp), nlp.make_doc("no labels here")]
    report = build_report(nlp, docs, chunker(phrase_types=["NP"]))
    assert {name: counts(x)["all"] for name, x in report["layers"].items()} == {"chunks": (1, 1)}
    assert "reads tag but does not set it" in report["notes"][1]
    assert report["input"] == "gold tokens" and "are from gold tokens" in report["notes"][0]
    with pytest.raises(GuidedError, match=r"nothing to compare.*chunks \(NP only\)"):
        build_report(nlp, docs, chunker())
    docs[1].spans["chunks"] = []
    with pytest.raises(GuidedError, match="reads the column 'tag'.*'no labels here' lacks"):
        build_report(nlp, docs)


def test_a_chunker_after_a_tagger_reads_predicted_tags(trained):
    trained.add_pipe("guided_chunker", source=chunker())
    report = build_report(trained, [chunked(trained)])
    assert list(report["layers"]) == ["tag", "chunks"]
    assert not any("given the gold" in note for note in report["notes"])


def test_spacys_builtin_components_can_be_compared(trained):
    other = make_pipeline("tagger", "ner")
    other.initialize(lambda: sample(other)[:2])
    docs = gold_docs(trained)[:3]
    ours, theirs = build_report(trained, docs, other), build_report(other, docs, trained)
    expected = other.evaluate(sample(other, "dev")[:3])
    for name, key, measure in ("tag", "tag_acc", "accuracy"), ("entities", "ents_f", "f1"):
        comparison = ours["layers"][name]["comparison"]
        assert comparison["scores"] == theirs["layers"][name]["scores"]
        assert comparison["scores"]["all"][measure] == pytest.approx(expected[key])
        assert comparison["significant"] and comparison["difference"] > 0
        assert theirs["layers"][name]["comparison"]["difference"] == -comparison["difference"]
    names = {"model": "a", "data": "b", "other_model": "c"}
    assert "below the other: significant (p < 0.001" in as_text(names | theirs)


def test_gold_sentence_starts_reach_the_pipeline_only_on_request():
    nlp = ruler(("X", [{"IS_SENT_START": True}]))
    gold = Doc(nlp.vocab, words=["a", "b"], ents=["B-X", "B-X"], sent_starts=[True, True])
    reports = (build_report(nlp, [gold], mode=x) for x in InputMode)
    assert [counts(x["layers"]["entities"])["all"] for x in reports] == [(1, 2), (1, 2), (2, 2)]


def test_a_component_may_merge_tokens():
    nlp = ruler(("X", "a b"))
    nlp.add_pipe("merge_entities")
    report = build_report(nlp, [example(nlp, "a b c", ents="B-X I-X B-X").reference])
    assert counts(report["layers"]["entities"])["all"] == (1, 2)


def test_a_piece_of_a_gold_token_is_a_boundary_error():
    nlp = ruler(("X", "Jean"), ("X", [{"TEXT": "Ki"}, {"TEXT": "-"}, {"TEXT": "moon"}]))
    gold = example(nlp, "Jean-Claude met Ki-moon", ents="B-X O B-X").reference
    report = build_report(nlp, [gold])
    section = report["layers"]["entities"]
    assert (counts(section)["all"], section["error_kinds"]["boundary"]) == ((1, 2), 1)
    (wrong,) = section["confusions"][0]["examples"]
    assert (wrong["gold"]["text"], wrong["predicted"]["text"]) == ("Jean-Claude", "Jean")
    assert "From raw text" in as_text({"model": "a", "data": "b", "other_model": None} | report)


def test_known_words_are_normalized_as_the_model_normalizes_them():
    nlp = make_pipeline("guided_tagger")
    train(nlp, [example(nlp, "l' eau", tags="DET NOUN")])
    report = build_report(nlp, [example(nlp, "l’ air", tags="DET NOUN").reference])
    assert report["layers"]["tag"]["scores"]["known"]["gold"] == 1


def test_span_scores_equal_seqevals_on_a_real_corpus(corpora):
    metrics = pytest.importorskip("seqeval.metrics")
    nlp = spacy.blank("xx")
    nlp.add_pipe("guided_ner")
    docs = list(read_docs(corpora / "wikigold", nlp.vocab))
    train(nlp, [Example(bare(doc), doc) for doc in docs[:100]], passes=2)
    section = build_report(nlp, docs[100:], mode=InputMode.GOLD_TOKENS)["layers"]["entities"]
    gold, predicted = (
        [[f"{t.ent_iob_}-{t.ent_type_}".rstrip("-") for t in doc] for doc in side]
        for side in (docs[100:], nlp.pipe(map(bare, docs[100:])))
    )
    scores, kinds = section["scores"]["all"], section["error_kinds"]
    assert scores["f1"] == pytest.approx(metrics.f1_score(gold, predicted))
    assert sum(kinds.values()) - kinds["spurious"] == scores["gold"] - scores["right"]


def test_the_page_opens_with_a_summary_and_names_the_records(command, model, tmp_path):
    names = ["Zorb", "Quux", "Vex", "Tlon", "Uqbar", "Orbis"]
    marked = [
        *["She lives in [London LOC] ."] * 30,
        *(f"We {x.lower()}ed [{x.lower()} DISH] ." for x in names),
    ]
    srsly.write_jsonl("gold.jsonl", ({"id": f"r{i}", **x} for i, x in enumerate(records(*marked))))
    command("report", model, "gold.jsonl", "--html", "page.html", "--json", "data.json")
    good, weak, advice = srsly.read_json("data.json")["summary"]
    assert good.startswith("The model finds 83% of the 36 entities")
    assert "weakest on DISH" in weak and "misses DISH" in weak and "--unlabelled" in advice
    page = (tmp_path / "page.html").read_text("utf8")
    assert page.index(good) < page.index("<b>Gold</b>") < page.index("<table")
    assert "<bdi>gold.jsonl</bdi>, <bdi>r30</bdi>" in page and "Doc 30" not in page


def test_coverage_ignores_types_ends_and_punctuation():
    nlp = ruler(("ORG", "Dr Ada"), ("LOC", "Bo"), ("LOC", "Li"), ("LOC", "New"))
    docs = list(read_docs(records("Dr [Ada PER] met [Bo , Li PER] in [New York LOC]"), nlp.vocab))
    report = build_report(nlp, docs)
    section = report["layers"]["entities"]
    assert section["scores"]["all"]["right"] == 0
    assert section["coverage"] == [{"recall_bias": None, "covered": 2 / 3, "masked": 2 / 7}]
    assert "66.67" in as_text({"model": "", "data": "", "other_model": None} | report)


def test_coverage_at_a_bias_is_that_of_the_pipeline_loaded_with_it(model):
    def coverage(nlp):
        return build_report(nlp, gold_docs(nlp))["layers"]["entities"]["coverage"]

    nlp = spacy.load(model)
    first, *_, last = points = coverage(nlp)
    assert last["covered"] > first["covered"] and last["masked"] > first["masked"]
    assert coverage(nlp) == points
    setting = {"components.guided_ner.model.recall_bias": points[2]["recall_bias"]}
    assert coverage(spacy.load(model, config=setting))[0] == points[2]
