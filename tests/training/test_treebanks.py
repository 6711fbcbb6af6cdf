"""From a CoNLL-U file to a whole pipeline, and back to CoNLL-U."""

from pathlib import Path

import conllu
import pytest
import spacy
import srsly
from helpers import ROOT
from spacy.cli.train import train as spacy_train

import spacy_guided
from spacy_guided.corpora import read_docs

TREEBANK = """\
# text = Andiamo allo stadio.
1 Andiamo andare VERB V Person=1 _ _ _ _
2-3 allo _ _ _ _ _ _ _ _
2 a a ADP E _ _ _ _ _
3 lo il DET RD Gender=Masc _ _ _ _
4 stadio stadio NOUN S Gender=Masc _ _ _ SpaceAfter=No
5 . . PUNCT FS _ _ _ _ _

# text = Lo dico: voglio farlo!
1 Lo lo PRON PC Gender=Masc _ _ _ _
2 dico dire VERB V Person=1 _ _ _ SpaceAfter=No
3 : : PUNCT FC _ _ _ _ _
4 voglio volere AUX VM Person=1 _ _ _ _
5-6 farlo _ _ _ _ _ _ _ SpaceAfter=No
5 far fare VERB V VerbForm=Inf _ _ _ _
6 lo lo PRON PC Gender=Masc _ _ _ _
7 ! ! PUNCT FS _ _ _ _ _

"""
TEXT = "Andiamo allo stadio. Lo dico: voglio farlo!"


@pytest.fixture
def treebank(command, few_passes):
    lines = [x if x.startswith("#") else x.replace(" ", "\t") for x in TREEBANK.split("\n")]
    Path("it.conllu").write_text("\n".join(lines) * 15, encoding="utf-8")
    return Path("it.conllu")


def annotation(text):
    def cells(word):
        no_space = (word["misc"] or {}).get("SpaceAfter")
        return [word[x] for x in ("id", "form", "lemma", "upos", "xpos", "feats", "head")], no_space

    return [(x.metadata["text"], list(map(cells, x))) for x in conllu.parse(text)]


def assert_gives_the_treebank_back(command, model, treebank):
    command("label", model, "--text", TEXT, "--output", "found.conllu")
    expected = annotation(treebank.read_text("utf-8"))[:2]
    assert annotation(Path("found.conllu").read_text("utf-8")) == expected


@pytest.mark.slow
def test_train_learns_every_layer_and_label_writes_them_back(command, treebank):
    printed = command("train", treebank, "-o", "out", "--lang", "it")
    assert "sentences, tag, pos, morph, lemma" in printed
    assert_gives_the_treebank_back(command, "out/model-best", treebank)
    scores = spacy.load("out/model-best").meta["performance"]
    assert scores["sents_f"] == scores["lemma_acc"] == 1

    command("train", treebank, "-o", "more", "--base", "out/model-best")
    names = ["senter", "tagger", "lemmatizer", "multiwords"]
    assert spacy.load("more/model-best").pipe_names == names

    command("report", "out/model-best", treebank, "--json", "r.json", "--html", "r.html")
    assert {"sentences", "lemma"} < srsly.read_json("r.json")["layers"].keys()
    assert "lemmatizer: " in command("explain", "out/model-best", TEXT)


def test_docs_in_memory_keep_their_multiword_tokens(command, treebank):
    spacy_guided.train(read_docs(treebank, spacy.blank("it").vocab), "out", quiet=True)
    assert_gives_the_treebank_back(command, "out/model-best", treebank)


def test_the_config_learns_the_same_from_a_converted_file(command, treebank):
    command("convert", treebank, "one.spacy")
    command("convert", "one.spacy", "regrouped.spacy", "--sentences-per-doc", 3)
    overrides = {"paths.train": "regrouped.spacy", "paths.dev": "one.spacy", "nlp.lang": "it"}
    spacy_train(ROOT / "configs/ud.cfg", "out", overrides=overrides | {"training.max_steps": 30})
    assert_gives_the_treebank_back(command, "out/model-best", treebank)


def test_records_get_no_senter_since_nobody_marked_their_sentences(command):
    record = {"text": "Oslo froze. It thawed.", "label": [[0, 4, "LOC"]]}
    srsly.write_jsonl("a.jsonl", [record] * 3)
    command("train", "a.jsonl", "-o", "out", "--fast", "--config-only")
    assert spacy.util.load_config("out/config.cfg")["nlp"]["pipeline"] == ["ner"]
