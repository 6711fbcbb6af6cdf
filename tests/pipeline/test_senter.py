import pytest
import spacy
from helpers import bare, make_pipeline, sample, train
from spacy.tokens import Doc
from spacy.training import Example

from spacy_guided import GuidedError


@pytest.fixture(scope="module")
def saved():
    nlp = make_pipeline("guided_senter")
    return train(nlp, sample(nlp)).to_bytes()


@pytest.fixture
def nlp(saved):
    return make_pipeline("guided_senter").from_bytes(saved)


def sentences(doc):
    return [sentence.text.strip() for sentence in doc.sents]


@pytest.mark.parametrize(
    "parts",
    [
        ["It rained all day. ", "The river rose."],
        ["  It rained all day.  ", "The river rose.\n"],
        ["The flood\n\n", "the river rose."],
        ["Milk\n", "Eggs\n", "Bread"],
        ["It rained for so long that all of the people of the old\ntown left their houses."],
    ],
    ids=["plain", "spaces", "paragraphs", "list", "wrapped"],
)
def test_it_learns_to_split_raw_text_from_a_column_file(nlp, parts):
    doc = nlp("".join(parts))
    assert sentences(doc) == [part.strip() for part in parts]
    assert doc.has_annotation("SENT_START", require_complete=True)


def test_it_learns_nothing_from_the_spacing_of_a_column_file(nlp):
    doc = nlp.make_doc("It rained, and how. The river rose.")
    tokens = nlp.get_pipe("guided_senter").explain(doc).to_json()["tokens"]
    features = [x["feature"] for token in tokens for x in token["decisions"][0]["features"]]
    assert features and not any('gap[0]="space"' in feature for feature in features)


def test_it_learns_from_original_spacing():
    nlp = make_pipeline("guided_senter", model={"raw_text": 0})

    def marked(is_spaced):
        words, starts = ["see", "x", ".", "y", "now"], [True, False, False, is_spaced, False]
        gold = Doc(nlp.vocab, words, [True, False, is_spaced, True, False], sent_starts=starts)
        return Example(bare(gold), gold)

    examples = [marked(True), marked(False)]
    train(nlp, 20 * examples)
    assert [len(sentences(nlp(bare(x.reference)))) for x in examples] == [2, 1]


@pytest.mark.parametrize(
    ("overwrite", "expected"),
    [
        (False, ["It rained", "hard. The river rose."]),
        (True, ["It rained hard.", "The river rose."]),
    ],
)
def test_starts_that_are_set_stay(saved, overwrite, expected):
    nlp = make_pipeline("guided_senter", overwrite=overwrite).from_bytes(saved)
    doc = nlp.make_doc("It rained hard. The river rose.")
    doc[2].is_sent_start, doc[4].is_sent_start = True, False
    assert sentences(nlp(doc)) == expected


def test_empty_and_parsed_docs_are_left_as_they_are(saved):
    nlp = make_pipeline("guided_senter", overwrite=True).from_bytes(saved)
    words = ["It", "rained", ".", "The", "river", "rose", "."]
    parsed = Doc(nlp.vocab, words, heads=[1] * 7, deps=["dep"] * 7)
    docs = list(nlp.pipe(["", " ", parsed, "Go."]))
    assert [len(list(doc.sents)) for doc in docs] == [0, 1, 1, 1]


def test_scores_confidence_and_saving(saved, tmp_path):
    make_pipeline("guided_senter", confidence=True).from_bytes(saved).to_disk(tmp_path)
    nlp = spacy.load(tmp_path)
    assert 0.9 < nlp.evaluate(sample(nlp, "dev"))["sents_f"] <= 1
    probs = [token._.sent_start_confidence for token in nlp("It rained. The river rose.")]
    assert probs[0] == 1 and 0.5 < probs[3] < 1


def test_data_without_sentences_is_refused_and_single_sentences_are_warned_of():
    nlp = make_pipeline("guided_senter")
    with pytest.raises(GuidedError, match="token.is_sent_start"):
        train(nlp, [Example(nlp.make_doc("a b"), nlp.make_doc("a b"))])
    single = Doc(nlp.vocab, ["a", "b"], sent_starts=[True, False])
    with pytest.warns(UserWarning, match="No training Doc has two sentences"):
        train(nlp, [Example(bare(single), single)])


def test_a_start_that_is_set_on_whitespace_stays_there(nlp):
    doc = nlp.make_doc("It rained.  The river rose.")
    doc[3].is_sent_start = True
    assert [sentence.text for sentence in nlp(doc).sents] == ["It rained.", " The river rose."]
