"""The ways in which tools and corpora depart from the plain column file."""

import pytest
from typer.testing import CliRunner

from spacy_guided.cli import app

WORDS, ENTS = ["Snow", "hit", "New", "York"], [("New York", "LOC")]
CONLLU_ROW = "{}\t{}\t_\tNOUN\t_\t_\t_\t_\t_\t{}\n"


@pytest.mark.parametrize(
    "content",
    [
        "word,label\nSnow,OTHER\nhit,OTHER\nNew,LOC\nYork,LOC\n",
        "Snow -X- _ O\nhit -X- _ O\nNew -X- _ B-LOC\nYork -X- _ I-LOC\n",
        "# global.columns = ID FORM PARSEME:NE\n"
        "1\tSnow\tO\n2\thit\tO\n3\tNew\tB-LOC\n4\tYork\tI-LOC\n",
        "Snow\t0\t4\tO\nhit\t5\t8\tO\nNew\t9\t12\tB-LOC\nYork\t13\t17\tI-LOC\n",
        "1\tSnow\tO\tO\n2\thit\tO\tO\n3\tNew\tB-LOC\tO\n4\tYork\tI-LOC\tB-PER\n",
        "Snow\tO\n\tO\nhit\tO\nNew\tB-LOC\nYork\tI-LOC\n",
        "Snow_O hit_O New_B-LOC York_I-LOC\n",
    ],
    ids=["OTHER", "-X-", "CoNLL-U Plus", "offsets", "nested", "empty word", "word_label"],
)
def test_entities_and_nothing_else(read, content):
    corpus = read(content)
    assert (corpus.words, corpus.ents, corpus.iob) == (WORDS, ENTS, "OOBI")
    assert corpus.tags == [""] * 4


def test_offset_columns_give_the_spacing(read):
    rows = "Hi\t0\t2\tO\n,\t2\t3\tO\nOslo\t4\t8\tB-LOC\n!\t8\t9\tO\n"
    assert read(rows).docs[0].text.strip() == "Hi, Oslo!"


def test_tags_joined_to_their_words(read):
    corpus = read("Snow|NN|O hit|VBD|O New|NNP|B-LOC York|NNP|I-LOC\n")
    assert (corpus.tags, corpus.ents) == (["NN", "VBD", "NNP", "NNP"], ENTS)
    corpus = read("snake_case_NN works_VBZ well_RB\n")
    assert (corpus.words[0], corpus.tags) == ("snake_case", ["NN", "VBZ", "RB"])


def test_characters_get_no_spaces(read):
    corpus = read("在 O\n北 B-LOC\n京 E-LOC\n2 O\n0 O\n天 O\n\n好 O\n")
    assert (corpus.docs[0].text, corpus.ents) == ("在北京20天好", [("北京", "LOC")])


def test_the_summary_names_annotation_that_is_not_read(tmp_path):
    rows = [(1, "New", "Entity=(1-place"), (2, "York", "Entity=1)|Discourse=root")]
    (tmp_path / "a.conllu").write_text("".join(CONLLU_ROW.format(*row) for row in rows))
    arguments = ["convert", str(tmp_path / "a.conllu"), str(tmp_path / "a.spacy")]
    output = CliRunner().invoke(app, arguments).output
    (line,) = [line for line in output.splitlines() if line.startswith("Not read")]
    assert "Entity" in line and "Discourse" in line
