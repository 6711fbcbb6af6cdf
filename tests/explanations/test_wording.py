import pytest

from spacy_guided.explanations.wording import in_words, template_of
from spacy_guided.features.presets import PRESETS
from spacy_guided.features.templates import parse_templates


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
    assert template_of(r'lower[-1]="\"]" label[1]=<edge>') == "lower[-1] label[1]"


@pytest.mark.parametrize("preset", PRESETS)
def test_no_preset_has_a_column_that_reads_as_code(preset):
    values = {"case": "lower", "other_case": "both", "gap": "none", "mark_kind": "stop"}
    for template in parse_templates([preset], lambda column: None):
        for atom in template.atoms:
            assert f"has {atom.column} " not in in_words(f'{atom}="{values.get(atom.column, 1)}"')
