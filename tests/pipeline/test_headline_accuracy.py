"""The headline accuracy: default settings, words alone, ten sentences a Doc, 12 passes."""

import random

import pytest
import spacy
from helpers import bare, entities, example, make_pipeline, tags, train, train_on
from spacy.training import Example
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided.corpora import read_docs


def examples(nlp, path):
    return [Example(bare(doc), doc) for doc in read_docs(path, nlp.vocab, sentences_per_doc=10)]


def accuracy(nlp, corpora):
    test = examples(nlp, corpora / "ud-english-ewt/en_ewt-ud-test.conllu")
    return 100 * nlp.evaluate(test)["tag_acc"]


def train_tagger(corpora, hidden=0):
    nlp, generator = make_pipeline("guided_tagger"), random.Random(0)
    data = examples(nlp, corpora / "ud-english-ewt/en_ewt-ud-train.conllu")
    for token in (token for eg in data for token in eg.reference):
        token.tag = 0 if generator.random() < hidden else token.tag
    return train(nlp, data, passes=12, batch_size=32)


@pytest.fixture(scope="module")
def ewt(corpora):
    return train_tagger(corpora)


def test_ewt(ewt, corpora):
    assert accuracy(ewt, corpora) >= 94.9
    assert len(ewt.get_pipe("guided_tagger").to_bytes()) < 2e6


def test_half_the_labels_hidden(ewt, corpora):
    assert accuracy(train_tagger(corpora, hidden=0.5), corpora) > accuracy(ewt, corpora) - 1.5


def test_a_correction_costs_little(ewt, corpora):
    nlp = make_pipeline("guided_tagger").from_bytes(ewt.to_bytes())
    text, gold = "The old man the boats lol", "DT NNS VBP DT NNS LAUGH"
    assert tags(train_on(nlp, [example(nlp, text, tags=gold)], passes=30)(text)) == gold
    assert accuracy(nlp, corpora) > accuracy(ewt, corpora) - 1


def test_conll2003(corpora):
    nlp = spacy.blank("en")
    nlp.add_pipe("guided_ner")
    train(nlp, examples(nlp, corpora / "conll2003/eng.train"), passes=12, batch_size=32)
    assert nlp.evaluate(examples(nlp, corpora / "conll2003/eng.testb"))["ents_f"] >= 0.853
    for recase in str, str.lower, str.upper:
        ents = entities(nlp(recase("Jean-Claude Juncker met Ban Ki-moon in Geneva.")))
        assert ents[0] == (recase("Jean-Claude Juncker"), "PER")
    assert entities(nlp("Jean-Claude Juncker met Ban Ki-moon"))[1][0] == "Ban Ki-moon"
    countries = ["France", "Germany", "Italy", "Spain"]
    assert entities(nlp("\n".join(countries))) == [(name, "LOC") for name in countries]


def test_italian_contractions_from_raw_text(corpora):
    nlp = spacy.blank("it")
    nlp.add_pipe("guided_tagger", config={"attributes": ["pos"]})
    train(nlp, examples(nlp, corpora / "ud-italian-partut/it_partut-ud-train.conllu"))
    doc = nlp("Il libro della nonna è sul tavolo, accanto allo specchio dell’ingresso.")
    assert {"della", "sul", "allo", "dell’"} <= {t.text for t in doc if t.pos_ == "ADP"}


def test_treebank_brackets_and_quotes_from_raw_text(corpora):
    nlp = spacy.blank("en")
    nlp.add_pipe("guided_tagger")
    train(nlp, examples(nlp, corpora / "ptb-sample"), batch_size=32)
    for opening, closing in '""', "“”":
        doc = nlp(
            f"He said {opening}sales rose{closing} (by half), and added: {opening}Good.{closing}"
        )
        marks = [token.tag_ for token in doc if token.is_quote or token.is_bracket]
        assert marks == ["``", "''", "-LRB-", "-RRB-", "``", "''"]


@pytest.mark.slow
def test_a_surname_is_a_person_after_its_full_name(corpora):
    docs = read_docs(corpora / "conll2003/eng.train", Vocab(), sentences_per_doc=1)
    nlp = spacy_guided.train(random.Random(0).sample(list(docs), 400), layers="ner", quiet=True)
    names = [
        f"{x} {y}" for x in ("Wren", "Ilse") for y in ("Halloway", "Okoro", "Prewitt", "Tolliver")
    ]
    shapes = [
        "Finance minister {0} said on Monday that talks would go on. {1} will fly to Paris.",
        "The plan was criticised by chairman {0}, who quit. The board thanked {1} for it.",
    ]
    is_person = [
        (name.split()[1], "PER") in entities(nlp(shape.format(name, name.split()[1])))
        for name in names
        for shape in shapes
    ]
    assert sum(is_person) >= 15
