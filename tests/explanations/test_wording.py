import pytest
from helpers import example, make_pipeline, train_on

from spacy_guided.explanations.wording import Wording, strip_values
from spacy_guided.features.presets import PRESETS
from spacy_guided.features.templates import parse_templates

in_words = Wording().describe_feature


@pytest.mark.parametrize(
    ("feature", "words"),
    [
        ('lower[-1]="of"', 'previous word is "of"'),
        ('suffix3[0]="ing" case[0]="title"', 'this word ends in "ing" and is capitalised'),
        ('label[2]="O" lower[-1]=<edge>', "there is no previous word, word 2 ahead is labelled O"),
        ("case[-2]=<edge> case[-1]=<edge>", "there is no previous word"),
        ('usual_label[0]="NN NOUN mostly"', "this word was mostly NN NOUN in training"),
        ('gazetteer.towns[1]="B-towns"', "next word starts an entry of the list towns"),
        ('in_header[0]="True"', 'this word has in_header "True"'),
        (r'word[0]="\" a[1]=\"{}"', 'this word is "" a[1]="{}"'),
    ],
)
def test_features_in_words(feature, words):
    assert in_words(feature) == words


def test_the_template_is_as_a_config_has_it():
    assert strip_values(r'lower[-1]="\"]" label[1]=<edge>') == "lower[-1] label[1]"


@pytest.mark.parametrize("preset", PRESETS)
def test_no_preset_has_a_column_that_reads_as_code(preset):
    values = {"case": "lower", "other_case": "both", "gap": "none", "mark_kind": "stop"}
    for template in parse_templates([preset], lambda column: None):
        for atom in template.atoms:
            assert f"has {atom.column} " not in in_words(f'{atom}="{values.get(atom.column, 1)}"')


def test_the_labels_of_spans_are_in_words_and_tags_are_not():
    spans = Wording(has_spans=True)
    described = [spans.label(label) for label in ("B-Cell", "I-Cell", "L-ORG", "U-Cell", "O")]
    assert described == [
        "begins a Cell",
        "is inside a Cell",
        "ends an ORG",
        "is a Cell",
        "is outside any span",
    ]
    assert spans.describe_feature('label[-1]="B-Cell"') == "previous word begins a Cell"
    assert in_words('label[-1]="B-NP"') == "previous word is labelled B-NP"


def test_a_cluster_is_shown_by_its_words(tmp_path):
    (tmp_path / "clusters").write_text("0110 Oslo\n0111 Rome\n1000 soup\n0110 Lima\n")
    nlp = make_pipeline("guided_ner", model={"templates": ["cluster3[0]"]})
    examples = [example(nlp, "Oslo soup", ents="B-LOC O")]
    nlp.get_pipe("guided_ner").initialize(lambda: examples, nlp=nlp, clusters=tmp_path / "clusters")
    saved = train_on(nlp, examples).to_bytes()
    pipe = make_pipeline("guided_ner").from_bytes(saved).get_pipe("guided_ner")
    explanation = pipe.explain(nlp.make_doc("Lima"))
    assert 'with "Oslo", "Rome", "Lima"' in repr(explanation) and "011" not in repr(explanation)
    assert "Lima is a LOC" in repr(explanation) and "U-LOC" not in repr(explanation)
