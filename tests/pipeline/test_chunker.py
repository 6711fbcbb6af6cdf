import pytest
from helpers import bare, make_pipeline, sample, train
from spacy.tokens import Span
from spacy.training import Example

from spacy_guided import GuidedError
from spacy_guided.annotation.encodings import ENCODINGS


def chunks(doc):
    return [(span.text, span.label_) for span in doc.spans["chunks"]]


def chunked_sample(nlp, split):
    """The sample with chunks made by rule: runs of verbs, and runs of nouns and their words."""
    examples = sample(nlp, split)
    for doc in (example.reference for example in examples):
        kinds = [
            {"VB": "VP", "NN": "NP", "DT": "NP", "JJ": "NP"}.get(token.tag_[:2]) for token in doc
        ]
        phrases = []
        for token, kind in zip(doc, kinds, strict=True):
            if kind and not token.is_sent_start and kinds[token.i - 1] == kind:
                phrases[-1] = Span(doc, phrases[-1].start, token.i + 1, kind)
            elif kind:
                phrases.append(Span(doc, token.i, token.i + 1, kind))
        doc.spans["chunks"] = phrases
    return examples


@pytest.mark.parametrize("encodings", [["bilou"], list(ENCODINGS)], ids=len)
def test_learns_chunks_from_preset_tags(encodings):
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
