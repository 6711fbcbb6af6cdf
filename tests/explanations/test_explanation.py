import json
import re

import pytest
from helpers import bare, example, make_pipeline, sample, train
from spacy.tokens import Doc, Span

from spacy_guided import GuidedError
from spacy_guided.annotation.stores.docs import DocTokenStore
from spacy_guided.learners.guided.learner import WEIGHT_SCALE

TEXT = "Marie Curie was walking to the University of Paris ."


def dev_doc(nlp, *attributes):
    return bare(sample(nlp, "dev")[0].reference, *attributes)


def explain_and_check(pipe, doc):
    """The explanation's data, after comparing its sums with the kernel's own scores."""
    data = pipe.explain(doc).to_json()
    with pipe.sequence_model.prepare_explanation(pipe._make_batch(DocTokenStore([doc]))[1]) as (
        ensemble,
        batch,
    ):
        members = zip(ensemble.learners, ensemble.member_batches(batch), strict=True)
    for member, (learner, encoded) in enumerate(members):
        steps = []
        for token, record in zip(data["tokens"], learner.trace(encoded)[1], strict=True):
            decision = token["decisions"][member]
            features = decision["features"]
            assert (
                sum(x["weight"] for x in features)
                == decision["score"]
                == record["score"] / WEIGHT_SCALE
            )
            if decision["runner_up"]:
                total = sum(x["runner_up_weight"] for x in features)
                assert (
                    total == decision["runner_up"]["score"] == record["rival_score"] / WEIGHT_SCALE
                )
            steps += [decision["step"]] if decision["step"] else []
        assert steps and sorted(steps) == list(range(1, len(steps) + 1))
    return data


def feature_names(token):
    return {x["feature"] for x in token["decisions"][0]["features"]}


@pytest.mark.parametrize("name", ["guided_tagger", "guided_ner"])
@pytest.mark.parametrize("attributes", [(), ("SENT_START",)])
def test_contributions_add_up_to_the_kernels_score(trained, name, attributes):
    explain_and_check(trained.get_pipe(name), dev_doc(trained, *attributes))


def test_it_has_the_labels_that_the_pipeline_predicts(trained):
    doc = dev_doc(trained)
    before = doc.to_bytes()
    tagger, ner = (pipe.explain(doc).to_json() for _, pipe in trained.pipeline)
    assert doc.to_bytes() == before
    trained(doc)
    assert [token["label"] for token in tagger["tokens"]] == [token.tag_ for token in doc]
    spans = [(x["start"], x["end"], x["label"]) for x in ner["spans"]]
    assert spans and spans == [(x.start, x.end, x.label_) for x in doc.ents]
    assert [pipe.explain(doc).to_json() for _, pipe in trained.pipeline] == [tagger, ner]
    assert json.loads(json.dumps(ner)) == ner


def test_a_token_sees_the_neighbours_that_were_decided_before_it(trained):
    tokens = explain_and_check(trained.get_pipe("guided_tagger"), dev_doc(trained))["tokens"]
    decisions = [token["decisions"][0] for token in tokens]
    for i, decision in list(enumerate(decisions))[2:-2]:
        expected = [
            {"offset": offset, "label": decisions[i + offset]["label"]}
            for offset, nearer in ((-2, -1), (-1, -1), (1, 1), (2, 1))
            if max(decisions[i + x]["step"] for x in (offset, nearer)) < decision["step"]
        ]
        is_sure = decision["score"] - decision["runner_up"]["score"] > 80 and not decision["saw"]
        assert is_sure or decision["saw"] == expected
    assert {bool(decision["saw"]) for decision in decisions} == {False, True}


def test_features_are_in_words():
    templates = ["bias", "suffix3[0]", "lower[-1] shape[0]", "label_prefix1[-1] word[1]"]
    nlp = make_pipeline(
        "guided_tagger", model={"templates": templates, "direction": "left_to_right"}
    )
    train(nlp, [example(nlp, 'Say " walking', tags="VB QUOTE VBG")], passes=20)
    doc = Doc(nlp.vocab, words=["Say", '"', "walking"])
    first, _, last = explain_and_check(nlp.get_pipe("guided_tagger"), doc)["tokens"]
    assert 'lower[-1]=<edge> shape[0]="Xx"' in feature_names(first)
    assert feature_names(last) - {"bias"} == {
        'suffix3[0]="ing"',
        'lower[-1]="“" shape[0]="x"',
        'label_prefix1[-1]="Q" word[1]=<edge>',
    }


def test_gazetteers_attributes_and_the_label_bias(tmp_path):
    (tmp_path / "places.txt").write_text("Paris\nWarsaw\nLondon\n")
    nlp = make_pipeline(
        "guided_ner", model={"templates": ["entities", "norm[0]"], "recall_bias": 7}
    )
    gazetteers = {"places": str(tmp_path / "places.txt")}
    nlp.config["initialize"]["components"] = {"guided_ner": {"gazetteers": gazetteers}}
    train(nlp, sample(nlp), passes=1)
    tokens = explain_and_check(nlp.get_pipe("guided_ner"), nlp.make_doc("She moved to Paris ."))[
        "tokens"
    ]
    assert 'gazetteer.places[0]="U-places"' in feature_names(tokens[3])
    assert 'norm[0]="to"' in feature_names(tokens[2])
    bias = {"feature": "recall_bias", "weight": -7, "runner_up_weight": 0}
    assert bias in tokens[2]["decisions"][0]["features"]


def test_each_member_shows_its_vote(voting):
    # Capitals everywhere give the members much to disagree on.
    doc = Doc(voting.vocab, words=[token.text.title() for token in dev_doc(voting)])
    pipe = voting.get_pipe("guided_ner")
    data = explain_and_check(pipe, doc)
    kept = [(x["start"], x["end"], x["label"]) for x in data["spans"] if x["kept"]]
    assert kept == [(x.start, x.end, x.label_) for x in voting(bare(doc)).ents]
    assert all(x["kept"] == (len(x["votes"]) >= 3) for x in data["spans"])
    assert 0 < len(kept) < len(data["spans"])
    text = str(pipe.explain(doc[:20].as_doc()))
    assert all(text.count(f"  {name} votes ") == 20 for name in data["encodings"])


def test_fixed_labels(trained, voting):
    doc = trained.make_doc(TEXT)
    doc[3].tag_ = "NNP"
    tagger = trained.get_pipe("guided_tagger")
    decisions = [token["decisions"][0] for token in explain_and_check(tagger, doc)["tokens"]]
    assert [i for i, x in enumerate(decisions) if x["step"] is None] == [3]
    assert {"offset": -1, "label": "NNP"} in decisions[4]["saw"]
    assert tagger.alternatives(doc)[3] == [("NNP", 0)] and "fixed" in str(tagger.explain(doc))
    for nlp in trained, voting:
        doc = nlp.make_doc(TEXT)
        doc.set_ents([Span(doc, 2, 4, "LOC")], default="unmodified")
        tokens = explain_and_check(nlp.get_pipe("guided_ner"), doc)["tokens"]
        fixed = [x["label"] for x in tokens if x["decisions"][-1]["step"] is None]
        assert fixed == ["B-LOC", "L-LOC"]


def test_whitespace_is_left_out(trained):
    doc = Doc(trained.vocab, words=["\n", "Marie", " ", "Curie", "left", "\n"])
    for _, pipe in trained.pipeline:
        assert [token["index"] for token in explain_and_check(pipe, doc)["tokens"]] == [1, 3, 4]
        assert [len(x) for x in pipe.alternatives(doc, 1)] == [0, 1, 0, 1, 1, 0]
    assert [(x["start"], x["end"]) for x in pipe.explain(doc).to_json()["spans"]] == [(1, 4)]


@pytest.mark.parametrize("text", ["", " \n"])
def test_a_doc_without_words(trained, voting, text):
    for _, pipe in trained.pipeline + voting.pipeline:
        doc = trained.make_doc(text)
        explanation = pipe.explain(doc)
        assert explanation.to_json()["tokens"] == [] and pipe.name in explanation.to_html()
        assert pipe.name in str(explanation) and pipe.alternatives(doc) == [[]] * len(doc)


@pytest.mark.slow
def test_a_doc_longer_than_the_searchs_window(trained):
    words = [token.text for x in sample(trained) for token in x.reference][:1100]
    for _, pipe in trained.pipeline:
        assert len(explain_and_check(pipe, Doc(trained.vocab, words=words))["tokens"]) == 1100


def test_the_printed_contributions_add_up_to_the_lead(trained):
    text = str(trained.get_pipe("guided_tagger").explain(trained.make_doc("Marie was walking")))
    block = text.split("\n\n")[3]
    amounts = map(float, re.findall(r" ([+-]\d+\.\d\d)  ", block))
    assert block.startswith("walking/VBG") and sum(amounts) == float(
        re.search(r"([\d.]+) behind", block)[1]
    )


@pytest.mark.parametrize("name", ["guided_tagger", "guided_ner"])
def test_alternatives_begin_with_the_label_and_its_runner_up(trained, name):
    pipe, doc = trained.get_pipe(name), dev_doc(trained)
    tokens = pipe.explain(doc).to_json()["tokens"]
    for token, (chosen, *others) in zip(tokens, pipe.alternatives(doc, 4), strict=True):
        decision = token["decisions"][0]
        assert chosen == (decision["label"], decision["score"]) and len(others) <= 3
        rival = decision["runner_up"]
        assert others[:1] == ([(rival["label"], rival["score"])] if rival else [])
        assert others == sorted(others, key=lambda pair: -pair[1])


def test_alternatives_are_legal(trained, voting):
    for nlp in trained, voting:
        pipe = nlp.get_pipe("guided_ner")
        labels = {label for label, _ in pipe.alternatives(nlp.make_doc("Paris"), 99)[0]}
        assert labels >= {"O", *(f"U-{name}" for name in pipe.labels)}
        assert not any(label.startswith("I-") for label in labels)


def test_alternatives_of_a_vote_have_the_members_mean_score(voting):
    pipe, doc = voting.get_pipe("guided_ner"), voting.make_doc("Marie Curie left Warsaw .")
    tokens = pipe.explain(doc).to_json()["tokens"]
    assert [token["label"] for token in tokens] == ["B-PER", "L-PER", "O", "U-LOC", "O"]
    for token, alternatives in zip(tokens, pipe.alternatives(doc), strict=True):
        mean = sum(decision["score"] for decision in token["decisions"]) / 5
        assert alternatives[0] == (token["label"], pytest.approx(mean))


def test_a_learner_without_explanations_says_so(trained, without_explanations):
    pipe = trained.get_pipe("guided_tagger")
    for method in pipe.explain, pipe.alternatives:
        with pytest.raises(GuidedError, match="offers no confidence, alternatives or expl"):
            method(trained.make_doc(TEXT))
