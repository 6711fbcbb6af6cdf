import pytest
from helpers import make_pipeline

from spacy_guided import GuidedError
from spacy_guided.features.feature_set import FeatureSet
from spacy_guided.features.presets import PRESETS
from spacy_guided.features.templates import read_label_part


def names(*lines):
    return [str(template) for template in FeatureSet(lines).templates]


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_parses_and_its_text_parses_again(preset):
    assert names(*names(preset)) == names(preset) != []


def test_shen_sets_grow_as_in_table_2():
    sets = [set(names(f"shen_{letter}")) for letter in "abcde"]
    assert [len(b - a) for a, b in zip(sets, sets[1:], strict=False)] == [3, 9, 2, 10]
    assert sets[1] - sets[0] == {"label[1]", "label[-1] label[1]", "label[1] label[2]"}


def test_repeats_in_any_order_count_once():
    assert names("lower[+1]  word[0]", "word[0] lower[1]", "bias") == ["lower[1] word[0]", "bias"]


@pytest.mark.parametrize(
    ("line", "marker", "advice"),
    [
        ("label[-1] lowr[0]", "          ^^^^^^^", "Did you mean 'lower'"),
        ("lower[0] label[0]", "         ^^^^^^^^", "label at 0 is implied"),
        ("label[-3]", "^^^^^^^^^", "-2, -1, 1 and 2"),
        ("lower[9]", "^^^^^^^^", "from -8 to 8"),
        ("lower[0] shape[1", "         ^^^^^^^", "as in lower[-1]"),
        ("lower(0)", "^^^^^^^^", "as in lower[-1]"),
        ("suffix0[0]", "^^^^^^^^^^", "Did you mean 'suffix3'"),
        ("word[0] word[0]", "        ^^^^^^^", "already"),
        ("shen_f", "^^^^^^", "Did you mean 'shen_"),
    ],
)
def test_an_error_is_pointed_at(line, marker, advice):
    with pytest.raises(GuidedError) as error:
        make_pipeline("guided_tagger", model={"templates": ["bias", line]})
    assert f"\n    {line}\n    {marker}\n" in str(error.value) and advice in str(error.value)


@pytest.mark.parametrize("templates", ["tagger", [], [3], [""]])
def test_templates_must_be_a_list_of_lines(templates):
    with pytest.raises(GuidedError, match="template"):
        FeatureSet(templates)


def test_label_prefixes():
    labels = ["S|Gender=Fem", "NNS", "-LRB-", "B-PER", "名詞-普通名詞"]
    assert [read_label_part("label_prefix", x) for x in labels] == ["S", "NNS", "-LRB", "B", "名詞"]
    assert read_label_part("label_prefix2", "NNS") == "NN"
