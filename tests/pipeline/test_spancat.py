"""`guided_spancat`, on made-up texts whose spans follow simple rules."""

import pickle
from random import Random

import numpy as np
import pytest
from helpers import bare, make_pipeline, nested_docs, spans, train, train_on, with_spans
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc, DocBin, Span
from spacy.training import Example

from spacy_guided import GuidedError
from spacy_guided.annotation.nesting import group_by_depth

BANK = "we saw the head of the Bank of Oslo today"
BANK_SPANS = [("the head of the Bank of Oslo", "PER"), ("Bank of Oslo", "ORG"), ("Oslo", "LOC")]


def trained_on(make_docs, **config):
    nlp = make_pipeline("guided_spancat", **config)
    return train(nlp, [Example(bare(doc), doc) for doc in make_docs(nlp.vocab)])


@pytest.fixture(scope="module")
def nested():
    return trained_on(nested_docs, annotate_ents=True, confidence=True)


@given(st.sets(st.tuples(st.integers(0, 9), st.integers(1, 5), st.sampled_from("AB"))))
def test_depths_are_flat_and_each_lies_under_the_last(shapes):
    ranges = {(start, start + length, label) for start, length, label in shapes}
    depths = group_by_depth(ranges)
    assert sorted(span for depth in depths for span in depth) == sorted(ranges)
    covered = [[i for span in depth for i in range(*span[:2])] for depth in depths]
    assert all(len(depth) == len(set(depth)) for depth in covered)
    for above, depth in zip(covered, depths[1:], strict=False):
        assert all(set(range(*span[:2])) & set(above) for span in depth)


def test_three_depths_and_flat_entities(nested):
    doc = nested(BANK)
    assert spans(doc) == BANK_SPANS
    assert [(x.text, x.label_) for x in doc.ents] == BANK_SPANS[:1]
    assert spans(nested("we saw the today")) == [] and spans(nested("")) == []


def test_by_default_it_leaves_the_entities_alone():
    nlp = trained_on(lambda vocab: nested_docs(vocab, key="mine"), spans_key="mine")
    doc = nlp.make_doc(BANK)
    doc.ents = [Span(doc, 0, 3, "OLD")]
    assert spans(nlp(doc), "mine") == BANK_SPANS and [x.label_ for x in doc.ents] == ["OLD"]
    scores = nlp.evaluate([Example(bare(x), x) for x in nested_docs(nlp.vocab, key="mine")])
    assert scores["spans_mine_f"] == 1 and "ents_f" not in scores
    assert nlp.config["training"]["score_weights"]["spans_mine_f"] == 1


@pytest.mark.parametrize(
    ("text", "marks"),
    [
        ("so red {} wine tastes", [(1, 3, "A"), (2, 4, "B")]),
        ("in {} today", [(1, 2, "A"), (1, 2, "B")]),
        ("in New {} today", [(1, 3, "A"), (1, 3, "B"), (1, 3, "C")]),
        ("so open " + "and so on " * 20 + "{} shut it", [(1, 64, "A"), (62, 63, "B")]),
    ],
    ids=["crossing", "two labels on a word", "three labels", "long"],
)
def test_other_overlaps(text, marks):
    nlp = trained_on(
        lambda vocab: [with_spans(vocab, text.format(f"N{i}"), marks) for i in range(30)]
    )
    doc = nlp(text.format("N99"))
    assert {(x.start, x.end, x.label_) for x in doc.spans["sc"]} == set(marks)


def test_only_the_tokens_of_long_spans_are_searched_again(nested):
    pipe = nested.get_pipe("guided_spancat")
    inner = pipe.explain(nested.make_doc(f"we saw Oslo today {BANK}")).to_json()["inner"]
    searched = [
        [x["text"] for x in depth["tokens"] if x["decisions"][0]["step"]] for depth in inner
    ]
    assert [" ".join(words) for words in searched] == [text for text, _ in BANK_SPANS[:2]]


def test_explanations_name_the_outer_label(nested):
    explanation = nested.get_pipe("guided_spancat").explain(nested.make_doc(BANK))
    first, second = explanation.to_json()["inner"]
    assert [(x["text"], x["label"], x["start"]) for x in second["spans"]] == [("Oslo", "LOC", 8)]
    for decision in (x["decisions"][0] for x in first["tokens"]):
        assert sum(x["weight"] for x in decision["features"]) == decision["score"]
    assert "guided_spancat, depth 2: Bank of [Oslo]LOC" in repr(explanation)
    assert "ends an ORG in the outer layer" in explanation.to_html()


def test_unannotated_tokens_are_not_trained_on():
    def make_docs(vocab):
        partial = [with_spans(vocab, BANK, [(2, 9, "PER")]) for _ in range(200)]
        partial += [with_spans(vocab, f"{BANK} we saw Oslo today", [(2, 9, "PER")])] * 200
        for doc in partial:
            doc.set_ents(list(doc.spans["sc"]), default="missing")
        return nested_docs(vocab) + partial

    nlp = trained_on(make_docs)
    assert spans(nlp(f"{BANK} we saw Oslo today")) == [*BANK_SPANS, ("Oslo", "LOC")]


def test_preset_entities_stay_and_are_searched(nested):
    doc = nested.make_doc(BANK)
    doc.ents = [Span(doc, 0, 1, "US"), Span(doc, 6, 9, "ORG")]
    assert {("we", "US"), *BANK_SPANS[1:]} <= set(spans(nested(doc)))
    assert {"US", "ORG"} <= {x.label_ for x in doc.ents}


@pytest.mark.parametrize(
    ("start", "end", "dropped"),
    [(1, 4, [0]), (7, 10, [0, 1]), (6, 9, [1]), (5, 7, [1]), (8, 10, [0, 1])],
)
def test_no_span_crosses_a_preset_entity_or_takes_its_place(nested, start, end, dropped):
    doc = nested.make_doc(BANK)
    doc.ents = [preset := Span(doc, start, end, "GIVEN")]
    kept = [span for index, span in enumerate(BANK_SPANS) if index not in dropped]
    assert set(spans(nested(doc))) == {(preset.text, "GIVEN"), *kept}


def test_confidence_and_threshold(nested):
    doc = nested(BANK)
    scores = [span._.label_confidence for span in doc.spans["sc"]]
    assert all(0.5 < score < 1 for score in scores)
    (copy,) = DocBin(docs=[doc]).get_docs(nested.vocab)
    assert np.allclose(copy.spans["sc"].attrs["scores"], scores)
    strict = make_pipeline("guided_spancat", threshold=sorted(scores)[1])
    strict.get_pipe("guided_spancat").from_bytes(nested.get_pipe("guided_spancat").to_bytes())
    assert spans(strict(BANK)) == [
        x for x, y in zip(BANK_SPANS, scores, strict=True) if y > min(scores)
    ]


def test_an_inner_span_is_an_entity_if_the_threshold_drops_its_outer_one(nested):
    strict = make_pipeline("guided_spancat", threshold=["PER=1"], annotate_ents=True)
    assert [x.text for x in strict.from_bytes(nested.to_bytes())(BANK).ents] == ["Bank of Oslo"]


def test_saving_threads_and_continued_training(nested):
    texts = [doc.text for doc in nested_docs(nested.vocab)]
    texts = [" ".join(Random(seed).sample(texts, 5)) for seed in range(40)]
    loaded = make_pipeline("guided_spancat", threads=2).from_bytes(nested.to_bytes())
    expected = [spans(nested(text)) for text in texts]
    assert list(map(spans, loaded.pipe(texts, batch_size=3))) == expected
    assert list(map(spans, pickle.loads(pickle.dumps(nested)).pipe(texts))) == expected
    new = with_spans(loaded.vocab, BANK, [(2, 9, "PER"), (3, 4, "ROLE"), (6, 9, "ORG")])
    train_on(loaded, [Example(bare(new), new)], passes=30)
    assert ("head", "ROLE") in spans(loaded(BANK))


def test_add_types_keeps_the_old_ones_in_and_around_the_new(nested):
    nlp = make_pipeline("guided_spancat").from_bytes(nested.to_bytes())
    new = with_spans(nlp.vocab, BANK, [(3, 4, "ROLE")])
    (completed,) = nlp.get_pipe("guided_spancat").add_types([Example(bare(new), new)])
    assert set(spans(completed.reference)) == {("head", "ROLE"), *BANK_SPANS}


def test_voting_and_document_context():
    model = {"templates": ["entities", "document"]}
    nlp = trained_on(nested_docs, encodings=["bilou", "iob2", "ioe2"], model=model)
    assert spans(nlp(BANK)) == BANK_SPANS


def test_no_inner_span_crosses_a_line(nested):
    predicted = spans(nested(BANK.replace("of Oslo", "of\n\nOslo")))
    assert predicted and not any("\n" in text for text, _ in predicted)


def test_data_without_the_group_or_a_label_is_refused():
    with pytest.raises(GuidedError, match=r'doc.spans\["sc"\]'):
        trained_on(lambda vocab: [Doc(vocab, ["a", "b"], ents=["B-X", "O"])])
    with pytest.raises(GuidedError, match="'b' at token 1 of 'a b' has no label"):
        trained_on(lambda vocab: [with_spans(vocab, "a b", [(0, 1, "X"), (1, 2, "")])])
