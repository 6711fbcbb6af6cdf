"""Runs and segments of single characters."""

import pytest
from column_reading import NLP, read_column
from helpers import make_pipeline, train_on
from spacy.tokens import Doc, Span
from spacy.training import Example
from subword_tables import ENDINGS, make_table

from spacy_guided import GuidedError
from spacy_guided.features.feature_set import FeatureSet

TABLE = make_table({"東京": 0, "東京都": 0, "大学": 2, "アメリカ": 0, "に": 2, "行く": 2})


def characters(text, vocab=NLP.vocab):
    return Doc(vocab, list(text), [False] * len(text))


def units(kind, text):
    doc = characters(text)
    words = read_column(f"{kind}.word", doc, vectors=TABLE)
    places = read_column(f"{kind}.position", doc, vectors=TABLE)
    return [x for x, place in zip(words, places, strict=True) if place in ("start", "whole")]


def test_a_run_has_one_script():
    expected = "東京都大学 の NewYork".replace("wY", "w Y").split() + [
        "ツアー",
        "、",
        "、",
        "2020",
        "年々",
    ]
    assert units("run", "東京都大学のNewYorkツアー、、２０２０年々") == expected


def test_a_segment_is_the_longest_listed_word_or_a_whole_run_of_katakana():
    expected = ["東京都", "大学", "に", "アメリカン", "20", "行く", "山"]
    assert units("segment", "東京都大学にアメリカン20行く山") == expected


def test_no_unit_crosses_a_sentence_start_and_none_lies_beyond_it():
    doc = characters("東京に大学")
    doc[4].is_sent_start = True
    assert read_column("run.position", doc) == ["start", "end", "whole", "whole", "whole"]
    assert read_column("previous_run.suffix1", doc) == [None, None, "京", "に", None]
    assert read_column("next_run.word", doc) == ["に", "に", "大", None, None]


@pytest.mark.parametrize("text", ["", " ", "山" * 200])
def test_empty_and_long_texts(text):
    column = read_column("next_segment.vector_group32", characters(text), vectors=TABLE)
    assert len(column) == len(text.strip())
    assert len(read_column("run.word", characters(text))) == len(text.strip())


def test_a_column_that_units_lack_is_refused():
    with pytest.raises(GuidedError, match="Did you mean 'suffix2'"):
        FeatureSet(["run.suffix22[0]"])


def test_a_name_is_typed_by_the_vector_of_its_run_and_the_explanation_says_so():
    def make_example(name, label):
        gold = characters(f"そして{name}について", nlp.vocab)
        gold.ents = [Span(gold, 3, 3 + len(name), label)]
        return Example(characters(gold.text, nlp.vocab), gold)

    def with_endings(endings):
        stems = [first + second for first in "東西南北" for second in "山川"]
        pairs = ((label, x) for label in ENDINGS for x in ENDINGS[label][endings])
        return [make_example(stem + x, label) for label, x in pairs for stem in stems]

    scores = []
    for table in None, TABLE:
        templates = ["auto", "run_vectors"] if table else ["auto"]
        nlp = make_pipeline("guided_ner", model={"raw_text": 0, "templates": templates})
        examples = with_endings(slice(4, 6))
        nlp.get_pipe("guided_ner").initialize(examples.copy, nlp=nlp, vectors=table)
        loaded = make_pipeline("guided_ner").from_bytes(train_on(nlp, examples).to_bytes())
        scores.append(loaded.evaluate(with_endings(slice(6, 7)))["ents_f"])
    assert scores[0] < 0.7 and scores[1] == 1
    explanation = loaded.get_pipe("guided_ner").explain(
        characters("そして東山村について", loaded.vocab)
    )
    assert "is in a run of one script that" in explanation.to_html()
