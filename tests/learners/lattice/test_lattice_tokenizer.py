"""The lattice tokenizer, trained on a made-up corpus."""

import pickle
from itertools import product

import pytest
import spacy
from helpers import ROOT, tags
from hypothesis import given
from hypothesis import strategies as st
from spacy.cli.package import package
from spacy.cli.train import train as spacy_train
from spacy.tokens import Doc, DocBin
from spacy.training import Example

from spacy_guided import GuidedError
from spacy_guided.corpora import read_docs
from spacy_guided.learners.lattice.units import UNITS_PER_LATTICE, split_into_units

CONFIG = ROOT / "configs" / "japanese.cfg"
NOUNS = ["学校", "会社", "東京", "公園", "病院", "空港", "ホテル", "カフェ", "ホール", "プール"]


def blank(**settings):
    tokenizer = {"@tokenizers": "spacy_guided.LatticeTokenizer.v1", **settings}
    return spacy.blank("ja", config={"nlp": {"tokenizer": tokenizer}})


def corpus(vocab, labelled=True):
    docs = []
    for noun, (verb, form) in product(NOUNS, [("行った", "Past"), ("来る", "Pres")]):
        labels = {
            "tags": ["名詞", "名詞", "助詞", "動詞", "句点"],
            "pos": ["NOUN", "NOUN", "ADP", "VERB", "PUNCT"],
            "morphs": ["", "", "", f"Tense={form}", ""],
        }
        words = ["きのう", noun, "に", verb, "。"]
        docs.append(Doc(vocab, words=words, spaces=[False] * 5, **(labels if labelled else {})))
    return docs


def train_tokenizer(nlp, docs):
    nlp.initialize(lambda: [Example(doc, doc) for doc in docs])
    return nlp


def words(doc):
    return [token.text for token in doc]


@pytest.fixture(scope="module")
def nlp():
    nlp = blank()
    return train_tokenizer(nlp, corpus(nlp.vocab))


@pytest.mark.parametrize("noun", ["学校", "銀行", "テニス"])
def test_known_and_unknown_words_are_segmented_and_labelled(nlp, noun):
    doc = nlp(f"きのう{noun}に行った。")
    assert words(doc) == ["きのう", noun, "に", "行った", "。"]
    assert tags(doc) == "名詞 名詞 助詞 動詞 句点"
    assert (doc[3].pos_, str(doc[3].morph)) == ("VERB", "Tense=Past")


@given(st.text() | st.text("学校に行った。 \n\u3000aB1ー\u3099\u200d👩🏽\0"))
def test_any_text_comes_back_unchanged(nlp, text):
    assert nlp(text).text == text


def test_whitespace_is_kept_as_spacy_keeps_it(nlp):
    text = "  学校 に  \n行った\u3000。 "
    assert words(nlp(text)) == words(spacy.blank("xx")(text))
    assert [token.tag_ == "_SP" for token in nlp(text)] == [t.is_space for t in nlp(text)]


@pytest.mark.parametrize("unit", ["spaCy", "2024", "👩🏽‍🔬", "🇯🇵", "か\u3099", "cafe\u0301s", "ｶﾞ"])
def test_no_word_splits_a_unit(unit):
    units = split_into_units(f"に{unit}に")
    assert units.offsets.tolist() == [0, 1, 1 + len(unit)]


@pytest.mark.parametrize("piece", ["学校に", "きのう学校に行った。", "a", " ", "😀", "\u0301"])
def test_long_texts_are_cut_into_bounded_lattices(nlp, piece):
    text = piece * (3 * UNITS_PER_LATTICE // len(piece))
    assert nlp(text).text == text
    assert all(
        len(part.values) <= 2 * UNITS_PER_LATTICE for _, part in split_into_units(text).chunks()
    )


def test_a_corpus_without_labels_leaves_them_to_later_components():
    nlp = blank()
    doc = train_tokenizer(nlp, corpus(nlp.vocab, labelled=False))("きのう学校に行った。\n")
    assert words(doc) == ["きのう", "学校", "に", "行った", "。", "\n"]
    assert not any(map(doc.has_annotation, ("TAG", "POS", "MORPH")))


def test_irregular_training_docs():
    nlp = blank()
    odd = [["New York", "に"], ["\u3000"], [], ["ab", "cd", "あ" * 30], ["モーニング娘。", "に"]]
    docs = [Doc(nlp.vocab, words=texts, spaces=[False] * len(texts)) for texts in odd]
    docs.append(Doc(nlp.vocab, words=["「", "娘。の", "」"], spaces=[False] * 3, tags=["名詞"] * 3))
    train_tokenizer(nlp, docs + corpus(nlp.vocab))
    assert words(nlp("きのう学校に来る。")) == ["きのう", "学校", "に", "来る", "。"]


def test_it_is_saved_pickled_and_trained_alike_each_time(nlp, tmp_path):
    nlp.to_disk(tmp_path)
    text, fresh = "きのう銀行に 来る。", blank()
    for copy in (
        spacy.load(tmp_path),
        pickle.loads(pickle.dumps(nlp)),
        train_tokenizer(fresh, corpus(fresh.vocab)),
    ):
        assert copy(text).to_json() == nlp(text).to_json()
        assert copy.tokenizer.to_bytes() == nlp.tokenizer.to_bytes()
    (tmp_path / "tokenizer").write_bytes(nlp.tokenizer.to_bytes()[:-1])
    with pytest.raises(GuidedError, match="tokenizer file .* is damaged"):
        spacy.load(tmp_path)


def test_labels_outlive_a_memory_zone(nlp):
    copy = blank().from_bytes(nlp.to_bytes(exclude=["vocab"]))
    for _ in range(2):
        with copy.memory_zone():
            verb = copy("学校に来る")[2]
            assert (verb.tag_, str(verb.morph)) == ("動詞", "Tense=Pres")


def test_initialising_other_components_leaves_a_trained_tokenizer_alone(nlp):
    copy = blank().from_bytes(nlp.to_bytes())
    train_tokenizer(copy, [Doc(copy.vocab, words=["学", "校"])])
    assert copy.tokenizer.to_bytes() == nlp.tokenizer.to_bytes()


def test_errors_are_explained(nlp):
    with pytest.raises(GuidedError, match="not trained"):
        blank()("学校")
    with pytest.raises(GuidedError, match="no words to learn from"):
        blank().initialize()
    with pytest.raises(GuidedError, match="Character 2 .* lone surrogate"):
        nlp("学校\ud800")
    with pytest.raises(GuidedError, match="kernel"):
        blank(kernel="cubic")


def test_spacys_own_reader_can_train_it(tmp_path):
    nlp = blank()
    DocBin(docs=corpus(nlp.vocab)).to_disk(tmp_path / "train.spacy")
    nlp.initialize(lambda: spacy.training.Corpus(tmp_path / "train.spacy")(nlp))
    assert words(nlp("学校に来る")) == ["学校", "に", "来る"]


def test_it_is_trained_and_packaged_by_spacys_commands(nlp, tmp_path):
    data = tmp_path / "corpus.spacy"
    DocBin(docs=corpus(nlp.vocab)).to_disk(data)
    spacy_train(CONFIG, tmp_path, overrides={"paths.train": str(data), "paths.dev": str(data)})
    package(tmp_path / "model-best", tmp_path, name="toy", create_sdist=False, create_wheel=False)
    packaged = spacy.load(tmp_path / "ja_toy-0.0.0" / "ja_toy" / "ja_toy-0.0.0")
    assert words(packaged("きのう銀行に行った。")) == ["きのう", "銀行", "に", "行った", "。"]
    assert packaged.meta["performance"]["token_f"] == packaged.meta["performance"]["tag_acc"] == 1
    assert "spacy-guided" in (tmp_path / "ja_toy-0.0.0" / "meta.json").read_text("utf-8")


def test_revision_improves_segmentation_and_tagging_of_wikipedia(corpora):
    def spans(docs, attribute):
        tokens = ((n, token) for n, doc in enumerate(docs) for token in doc if not token.is_space)
        return {(n, token.idx, len(token), getattr(token, attribute)) for n, token in tokens}

    scores = []
    for kernel in ("none", "polynomial"):
        nlp = blank(kernel=kernel)
        train, test = (
            list(read_docs(corpora / "ja-wikipedia" / f"ja_wac-{split}.conllu", nlp.vocab))
            for split in ("train", "test")
        )
        docs = list(train_tokenizer(nlp, train).pipe(doc.text for doc in test))
        pairs = [(spans(docs, name), spans(test, name)) for name in ("text", "tag_")]
        scores.append([2 * len(ours & gold) / (len(ours) + len(gold)) for ours, gold in pairs])
    assert scores[1][0] > max(scores[0][0], 0.95) and scores[1][1] > scores[0][1]
