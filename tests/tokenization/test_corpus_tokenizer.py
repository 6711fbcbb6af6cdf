import pickle

import pytest
import spacy
from helpers import bare
from hypothesis import given
from hypothesis import strategies as st
from spacy.tokens import Doc
from spacy.training import Example

CONFIG = {"nlp": {"tokenizer": {"@tokenizers": "spacy_guided.CorpusTokenizer.v1"}}}
# A bar is a token boundary with no space.
TEXTS = [
    "far|lo now|!!",
    "dir|lo so|!!!",
    "aver|lo too|!!",
    "non-stop|, non-fat|, non-toxic",
    "a|-|b c|-|d e|-|f g|-|h",
]


def learn(nlp, texts):
    def gold(text):
        chunks = [chunk.split("|") for chunk in text.split()]
        spaces = [index == len(chunk) for chunk in chunks for index in range(1, len(chunk) + 1)]
        return Doc(nlp.vocab, [word for chunk in chunks for word in chunk], spaces)

    nlp.initialize(lambda: [Example(bare(doc), doc) for doc in map(gold, texts)])
    return nlp


@pytest.fixture(scope="module")
def nlp():
    return learn(spacy.blank("en", config=CONFIG), TEXTS)


def tokens(nlp, text):
    return [token.text for token in nlp(text)]


def test_conventions_hold_for_new_words_after_saving_and_pickling(nlp, tmp_path):
    nlp.to_disk(tmp_path)
    expected = ["Amar", "lo", "non-human", "well", "-", "made", "!!!!", "hello"]
    for again in nlp, spacy.load(tmp_path), pickle.loads(pickle.dumps(nlp)):
        assert tokens(again, "Amarlo non-human well-made!!!! hello") == expected


def test_the_other_tokens_keep_their_norms_in_a_memory_zone_too(nlp):
    with nlp.memory_zone():
        assert [token.norm_ for token in nlp("won't Farlo")] == ["will", "not", "far", "lo"]


def test_existing_conventions_are_kept(nlp):
    assert tokens(learn(pickle.loads(pickle.dumps(nlp)), ["farlo a|!"]), "farlo") == ["far", "lo"]


def test_nothing_is_learned_from_tokens_without_a_text():
    nlp = learn(spacy.blank("en", config=CONFIG), 3 * ["a-b c"])
    assert tokens(nlp, "a-b") == ["a", "-", "b"]


@given(st.lists(st.sampled_from(["!", "non", "-", "farlo", "rlo", " ", "\n", "é", "n't"])))
def test_the_text_never_changes(nlp, parts):
    assert nlp("".join(parts)).text == "".join(parts)


def test_conventions_replace_the_tokens_that_it_has_cached():
    nlp = spacy.blank("en", config=CONFIG)
    assert tokens(nlp, "farlo") == ["farlo"]
    assert tokens(learn(nlp, TEXTS), "farlo") == ["far", "lo"]
