from io import StringIO

import pytest
import spacy
from helpers import example, make_pipeline
from spacy.tokens import Doc, Span
from spacy.training import Example

from spacy_guided.registry.loggers import console_logger_v1

NLP = make_pipeline("guided_tagger", "guided_ner", "guided_chunker")


def predicted(**annotation):
    words = ["Jean", "-", "Claude", "met", "Ki", "-", "moon"]
    return Doc(NLP.vocab, words, [False, False, True, True, False, False, False], **annotation)


def gold(**annotation):
    return example(NLP, "Jean-Claude met Ki-moon", **annotation).reference


def test_a_tag_is_right_only_on_every_piece_of_its_token():
    doc = predicted(tags=["NNP", "HYPH", "NNP", "VBD", "NNP", "NNP", "NNP"])
    scores = NLP.get_pipe("guided_tagger").score([Example(doc, gold(tags="NNP VBD NNP"))])
    assert scores == {"tag_acc": pytest.approx(2 / 3)}


def test_a_piece_of_an_entity_is_wrong():
    doc = predicted(ents=["B-PER", "O", "O", "O", "B-PER", "I-PER", "I-PER"])
    score = NLP.get_pipe("guided_ner").score
    scores = score([Example(doc, gold(ents="B-PER O B-PER"))])
    assert scores["ents_per_type"] == {"PER": {"p": 0.5, "r": 0.5, "f": 0.5}}
    assert score([Example(doc, gold(ents="? O B-PER"))])["ents_f"] == 1
    assert score([Example(doc, gold())])["ents_f"] is None


def test_a_piece_of_a_chunk_is_wrong():
    doc, reference = predicted(), gold()
    doc.spans["chunks"] = [Span(doc, 0, 1, "NP"), Span(doc, 4, 7, "NP")]
    reference.spans["chunks"] = [Span(reference, 0, 1, "NP"), Span(reference, 2, 3, "NP")]
    assert NLP.get_pipe("guided_chunker").score([Example(doc, reference)])["chunks_f"] == 0.5


@pytest.mark.parametrize(
    ("corpus", "words"),
    [
        ({"@readers": "spacy_guided.Corpus.v1", "gold_tokens": False}, "from raw text"),
        ({"@readers": "spacy_guided.Corpus.v1"}, "from gold tokens"),
        ({"@readers": "spacy.Corpus.v1"}, "from the tokens that spacy.Corpus.v1 gives"),
    ],
)
def test_the_log_says_which_input_it_scores(corpus, words):
    nlp, log = spacy.blank("xx"), StringIO()
    nlp.config["corpora"]["dev"] = corpus
    console_logger_v1()(nlp, log)
    assert words in log.getvalue()
