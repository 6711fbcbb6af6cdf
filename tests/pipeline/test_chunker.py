import pytest
from helpers import bare, make_pipeline, sample, train
from hypothesis import given
from hypothesis import strategies as st
from seqeval.metrics import classification_report
from seqeval.metrics.sequence_labeling import get_entities
from spacy.tokens import Doc, Span
from spacy.training import Example
from spacy.vocab import Vocab

from spacy_guided import GuidedError
from spacy_guided.annotation.encodings import ENCODINGS
from spacy_guided.corpora import read_docs
from spacy_guided.registry.scorers import score_chunks

VOCAB = Vocab()


def chunks(doc):
    return [(span.text, span.label_) for span in doc.spans["chunks"]]


def chunked_sample(nlp, split):
    """The sample with chunks made by rule: runs of verbs, and runs of nouns and their words."""
    examples = sample(nlp, split)
    for doc in (example.reference for example in examples):
        kinds = [
            {"VB": "VP", "NN": "NP", "DT": "NP", "JJ": "NP"}.get(token.tag_[:2]) for token in doc
        ]
        found = []
        for token, kind in zip(doc, kinds, strict=True):
            if kind and not token.is_sent_start and kinds[token.i - 1] == kind:
                found[-1] = Span(doc, found[-1].start, token.i + 1, kind)
            elif kind:
                found.append(Span(doc, token.i, token.i + 1, kind))
        doc.spans["chunks"] = found
    return examples


@pytest.mark.parametrize("encodings", [["bilou"], list(ENCODINGS)], ids=len)
def test_learns_chunks_from_given_tags(encodings):
    nlp = make_pipeline("guided_chunker", encodings=encodings)
    training, dev = (
        [Example(bare(e.reference, "TAG"), e.reference) for e in chunked_sample(nlp, split)]
        for split in ("train", "dev")
    )
    train(nlp, training, passes=2)
    scores = (
        make_pipeline("guided_chunker", encodings=encodings)
        .from_bytes(nlp.to_bytes())
        .evaluate(dev)
    )
    assert scores["chunks_f"] > 0.95 and set(scores["chunks_per_type"]) == {"NP", "VP"}
    assert "ents_f" not in scores


def test_noun_chunks_behind_an_annotating_tagger():
    nlp = make_pipeline("guided_tagger")
    nlp.add_pipe("guided_chunker", config={"phrase_types": ["NP"]})
    with pytest.raises(GuidedError, match="column 'tag'.*annotating_components"):
        train(nlp, chunked_sample(nlp, "dev"))
    train(nlp, chunked_sample(nlp, "train"), passes=3, annotates=["guided_tagger"])
    assert chunks(nlp("The old bridge was in the city.")) == [
        ("The old bridge", "NP"),
        ("the city", "NP"),
    ]
    assert chunks(nlp("")) == []
    assert nlp.evaluate(chunked_sample(nlp, "dev"))["chunks_r"] > 0.7


def test_overlapping_gold_chunks_are_refused():
    nlp = make_pipeline("guided_chunker")
    gold = nlp.make_doc("a b c")
    gold.spans["chunks"] = [Span(gold, 0, 2, "NP"), Span(gold, 1, 3, "NP")]
    with pytest.raises(GuidedError, match="'b c' at token 1.*overlaps"):
        nlp.initialize(lambda: [Example(bare(gold), gold)])


def doc_with(labels):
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
def test_the_scorer_agrees_with_seqeval(docs):
    pairs = [zip(*rows, strict=True) for rows in [[("B-NP", "B-NP")], *docs]]
    assert_scored_as_seqeval([Example(*map(doc_with, pair)) for pair in pairs])


def test_the_scorer_agrees_with_seqeval_on_conll2000(corpora):
    nlp = make_pipeline("guided_chunker")
    docs = read_docs(corpora / "conll2000" / "test.txt", nlp.vocab)
    examples = [Example(bare(doc, "TAG"), doc) for doc in docs]
    train(nlp, examples[:40], passes=1)
    assert_scored_as_seqeval([Example(nlp(e.predicted), e.reference) for e in examples[40:]])
