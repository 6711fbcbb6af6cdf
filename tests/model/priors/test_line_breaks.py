"""Which line breaks a span may cross."""

from random import Random

import pytest
import spacy
from helpers import train
from spacy.training import Example

COUNTRIES = ["France", "Germany", "Italy", "Spain", "Norway", "Chile", "Japan", "Kenya", "Peru"]


def english(factory, **config):
    nlp = spacy.blank("en")
    nlp.add_pipe(factory, config=config)
    return nlp


def from_text(nlp, text, *marked):
    """An example in which each of the marked strings is an entity."""
    gold = nlp.make_doc(text)
    gold.ents = [gold.char_span(text.index(x), text.index(x) + len(x), "X") for x in marked]
    return Example(nlp.make_doc(text), gold)


@pytest.fixture(scope="module")
def runs_of_names():
    """It has seen no line break, and takes any run of capitalised words for one name."""
    nlp, random = english("guided_ner"), Random(0)
    names = [" ".join(random.sample(COUNTRIES, random.randint(1, 4))) for _ in range(100)]
    texts = [f"we went to {x} last year." for x in names[:80]] + names[80:]
    return train(nlp, [from_text(nlp, *pair) for pair in zip(texts, names, strict=True)])


@pytest.mark.parametrize("separator", ["\n", "\r\n", "\n\n", "\t"])
def test_names_on_short_lines_stay_apart(runs_of_names, separator):
    assert len(runs_of_names(" ".join(COUNTRIES[:4])).ents) == 1
    assert [x.text for x in runs_of_names(separator.join(COUNTRIES[:4])).ents] == COUNTRIES[:4]


def test_a_model_that_reads_across_lines_still_ends_a_span_at_one():
    """It has met many line breaks, but none beside a name, and cannot weigh one there."""
    templates = ["case[0] case[-1] case[1]", "line_break[0] lower[0]"]
    nlp = spacy.blank("en")
    nlp.add_pipe("guided_ner", config={"model": {"templates": templates, "hide_case": 0}})
    names = [" ".join(Random(seed).sample(COUNTRIES, 2)) for seed in range(20)]
    train(nlp, [from_text(nlp, f"we went\nto {name} last\nyear", name) for name in names])
    text = "we went to France{}Italy last year"
    assert [len(nlp(text.format(gap)).ents) for gap in (" ", "\n")] == [1, 2]


def test_a_name_crosses_the_break_of_wrapped_prose_but_no_blank_line(runs_of_names):
    text = "we went last year, and we went last year again, and we went to France{}Italy last year."
    assert [x.text for x in runs_of_names(text.format("\n")).ents] == ["France\nItaly"]
    assert [x.text for x in runs_of_names(text.format("\n\n")).ents] == ["France", "Italy"]


@pytest.mark.parametrize("lines_in_span", [1, 2])
def test_layout_can_be_learnt(lines_in_span):
    nlp, random = english("guided_ner"), Random(0)

    def listing():
        def line():
            return " ".join(random.sample(COUNTRIES, random.randint(1, 3)))

        items = ["\n".join(line() for _ in range(lines_in_span)) for _ in range(4)]
        text, start = ("\n" * lines_in_span).join(items), 0
        gold = nlp.make_doc(text)
        for item in items:
            gold.ents += (gold.char_span(start, start + len(item), "X"),)
            start += len(item) + lines_in_span
        return Example(nlp.make_doc(text), gold)

    train(nlp, [listing() for _ in range(150)], passes=4)
    assert nlp.evaluate([listing() for _ in range(30)])["ents_f"] > 0.98
