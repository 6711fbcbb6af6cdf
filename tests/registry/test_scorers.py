import pytest
from helpers import bare, example, make_pipeline, train
from hypothesis import given
from hypothesis import strategies as st
from seqeval.metrics import classification_report
from seqeval.metrics.sequence_labeling import get_entities
from spacy.tokens import Doc, Span
from spacy.training import Example
from spacy.vocab import Vocab

from spacy_guided.corpora import read_docs
from spacy_guided.registry.scorers import score_chunks

NLP = make_pipeline("guided_tagger", "guided_ner", "guided_chunker")
VOCAB = Vocab()


def predicted(**annotation):
    words = ["Jean", "-", "Claude", "met", "Ki", "-", "moon"]
    return Doc(NLP.vocab, words, [False, False, True, True, False, False, False], **annotation)


def gold(**annotation):
    return example(NLP, "Jean-Claude met Ki-moon", **annotation).reference


def test_a_tag_is_correct_only_on_every_piece_of_its_token():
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


def doc_with_chunks(labels):
    doc = Doc(VOCAB, words=["x"] * len(labels))
    doc.spans["chunks"] = [Span(doc, a, b + 1, label) for label, a, b in get_entities(list(labels))]
    return doc


def as_iob(doc):
    copy = bare(doc)
    copy.ents = [Span(copy, span.start, span.end, span.label) for span in doc.spans["chunks"]]
    return [f"{token.ent_iob_}-{token.ent_type_}" if token.ent_type else "O" for token in copy]


def assert_scored_as_seqeval(examples):
    scores = score_chunks(examples)
    columns = [as_iob(e.reference) for e in examples], [as_iob(e.predicted) for e in examples]
    expected = classification_report(*columns, output_dict=True, zero_division=0)
    overall = {key: scores[f"chunks_{key}"] for key in "prf"}
    for label, ours in {"micro avg": overall, **scores["chunks_per_type"]}.items():
        theirs = [expected[label][key] for key in ("precision", "recall", "f1-score")]
        assert [ours[key] for key in "prf"] == pytest.approx(theirs)


LABEL = st.sampled_from(["O", "B-NP", "I-NP", "B-VP", "I-VP"])


@given(st.lists(st.lists(st.tuples(LABEL, LABEL), min_size=1, max_size=8), max_size=3))
def test_the_chunk_scorer_agrees_with_seqeval(docs):
    pairs = [zip(*rows, strict=True) for rows in [[("B-NP", "B-NP")], *docs]]
    assert_scored_as_seqeval([Example(*map(doc_with_chunks, pair)) for pair in pairs])


def test_the_chunk_scorer_agrees_with_seqeval_on_conll2000(corpora):
    nlp = make_pipeline("guided_chunker")
    docs = read_docs(corpora / "conll2000" / "test.txt", nlp.vocab)
    examples = [Example(bare(doc, "TAG"), doc) for doc in docs]
    train(nlp, examples[:40], passes=1)
    assert_scored_as_seqeval([Example(nlp(e.predicted), e.reference) for e in examples[40:]])
