"""The words here are random letters, so only their vectors can tell a town from a person."""

import bz2
import gzip
import lzma
import pickle
import random
import zipfile
from string import ascii_lowercase

import numpy as np
import pytest
import spacy
import srsly
from helpers import example, make_pipeline, run, train, train_on
from hypothesis import given
from hypothesis import strategies as st
from spacy.vectors import Vectors

from spacy_guided import GuidedError, defaults
from spacy_guided.features.resources.vectors import columns, sources, text_files
from spacy_guided.features.resources.vectors.regression import RidgeRegression, regression_inputs

N_TRAINED, N_EACH = 25, 60
_random = random.Random(0)
WORDS = {
    label: ["".join(_random.choices(ascii_lowercase, k=7)).title() for _ in range(N_EACH)]
    for label in ("LOC", "PER", "ORG")
}
ALL_WORDS = [word for words in WORDS.values() for word in words]
POINTS = np.eye(3, 8).repeat(N_EACH, axis=0) + np.random.RandomState(0).normal(0, 0.1, (180, 8))
POINTS = POINTS.round(4).astype(np.float32)
UNSEEN = {word: label for label, words in WORDS.items() for word in words[N_TRAINED:]}


def vector_text(recase=str.lower):
    rows = zip(ALL_WORDS, POINTS, strict=True)
    return "".join(f"{recase(word)} {' '.join(map(str, row))}\n" for word, row in rows)


@pytest.fixture
def glove(tmp_path):
    (tmp_path / "glove.txt").write_text(vector_text())
    return tmp_path / "glove.txt"


def make_examples(nlp):
    return [
        example(nlp, f"we saw {word} there", ents=f"O O B-{label} O")
        for label, words in WORDS.items()
        for word in words[:N_TRAINED]
    ]


def trained_with(vectors):
    nlp = make_pipeline("guided_ner")
    nlp.config["initialize"]["components"]["guided_ner"] = {"vectors": vectors and str(vectors)}
    return train(nlp, make_examples(nlp))


def accuracy(nlp, recase=str):
    docs = nlp.pipe(f"we saw {recase(word)} there" for word in UNSEEN)
    return np.mean([x[2].ent_type_ == y for x, y in zip(docs, UNSEEN.values(), strict=True)])


def saved_pipeline(folder, vectors):
    nlp = spacy.blank("xx")
    nlp.vocab.vectors = vectors(nlp.vocab.strings)
    for word in ALL_WORDS:
        nlp.vocab.strings.add(word)
    nlp.to_disk(folder)
    return folder


def test_unseen_words_take_similar_words_labels_and_the_model_stands_alone(glove, tmp_path):
    assert accuracy(trained_with(None)) < 0.6
    nlp = trained_with(glove)
    nlp.to_disk(tmp_path / "model")
    glove.unlink()
    for copy in spacy.load(tmp_path / "model"), pickle.loads(pickle.dumps(nlp)):
        assert accuracy(copy) > 0.95
        assert copy.vocab.vectors.size == 0


def test_cased_vectors_serve_other_cases_too_but_the_exact_word_comes_first(glove):
    town, person = WORDS["LOC"][-1], WORDS["PER"][-1]
    line_of_person = vector_text(str).splitlines()[2 * N_EACH - 1]
    glove.write_text(vector_text(str) + line_of_person.replace(person, town.upper()))
    nlp = trained_with(glove)
    assert accuracy(nlp, str.upper) > 0.9
    assert [nlp(f"we saw {x} there")[2].ent_type_ for x in (town, town.upper())] == ["LOC", "PER"]


def test_a_pipelines_pruned_table(tmp_path):
    def pruned(strings):
        keys = [strings.add(word) for word in ALL_WORDS]
        vectors = Vectors(strings=strings, data=POINTS[::3], keys=keys[::3])
        for index, key in enumerate(keys):
            vectors.add(key, row=index // 3)
        return vectors

    nlp = trained_with(saved_pipeline(tmp_path, pruned))
    assert accuracy(nlp) > 0.95
    assert nlp.vocab.vectors.size == 0


def test_floret_serves_the_words_that_its_pipeline_has_seen(tmp_path):
    def floret(strings):
        data = np.random.RandomState(0).normal(size=(500, 8)).astype(np.float32)
        return Vectors(strings=strings, data=data, mode="floret", minn=3, maxn=4, hash_count=2)

    with pytest.warns(UserWarning, match="only for the .* words that their pipeline has met"):
        nlp = trained_with(saved_pipeline(tmp_path, floret))
    (token,) = nlp.get_pipe("guided_ner").explain(nlp(ALL_WORDS[-1])).to_json()["tokens"]
    assert len(token["resembles"]) == 3


def zipped(path, content, names=("vectors.txt",)):
    with zipfile.ZipFile(path, "w") as archive:
        for name in names:
            archive.writestr(name, content)
    return path.read_bytes()


@pytest.mark.parametrize(
    "change",
    [
        lambda path, text: b"180 8\n" + text.replace(b"\n", b" \n"),
        lambda path, text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n\r\n"),
        lambda path, text: text.replace(b" ", b"\t").rstrip(),
        lambda path, text: text + b". . . 1 2 3 4 5 6 7 8\nnil 0 0 0 0 0 0 0 0\n" + text,
        lambda path, text: gzip.compress(text),
        lambda path, text: bz2.compress(text),
        lambda path, text: lzma.compress(text),
        zipped,
    ],
    ids=["fasttext", "windows", "tabs", "oddities", "gz", "bz2", "xz", "zip"],
)
def test_forms_of_a_text_file(glove, tmp_path, change):
    other = tmp_path / "other"
    other.write_bytes(change(other, glove.read_bytes()))
    expected, changed = sources.load_table(glove), sources.load_table(other)
    assert changed.spellings == expected.spellings
    assert np.array_equal(changed.points, expected.points)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"a 1 2 3\nb 1 2 3\n\nc 1 2\n", "line 4: has 2 numbers after 'c', but line 1 gives 3"),
        (b"2 3\na 1 2 3\nb 1 2 3 4\n", "line 3: has 4 numbers after 'b', but line 1 gives 3"),
        (b"a 1 2 3\nb 1 2,5 3\n", "line 2: '2,5' is not a number"),
        (b"a 1 2 3\nb 1 nan 3\n", "line 2: 'nan' is not a number"),
        (b"a 1 2 3\nb 1  3\n", "line 2: '' is not a number"),
        (b"EU NNP B-ORG\nrejects\n", "line 1: 'NNP' is not a number"),
        (b"London\nParis\n", "line 1: 'London' is not a word vector"),
        (b"2 3\na \x00\x01\x02", "line 2: is not UTF-8 text .* binary file of word2vec"),
        (b"x" * 200_000, "line 1: is not UTF-8 text"),
        (b"1000 10 4 5 2 2166136261 < >\n", "line 1: .* --mode floret"),
        (gzip.compress(b"a 1 2 3\n" * 100)[:-9], "cannot be read"),
        (b"a 1 2 3\n", "fewer than two words"),
        (b"", "line 1: '' is not a word vector"),
    ],
    ids=range(13),
)
def test_a_bad_file_is_named_with_the_place(tmp_path, content, message):
    (tmp_path / "bad.txt").write_bytes(content)
    with pytest.raises(GuidedError, match=f"bad.txt.*{message}"):
        sources.load_table(tmp_path / "bad.txt")


@given(st.lists(st.sampled_from([*"ab 12 \n\n\r\t.-e\0\xa0\x85\x1c#", "1 2", "inf", "1e99"])))
def test_any_text_gives_vectors_or_a_guided_error(tmp_path_factory, pieces):
    path = tmp_path_factory.getbasetemp() / "fuzz.txt"
    path.write_bytes("".join(["a 1 2\nb ", *pieces]).encode())
    try:
        chunks = list(text_files.read_vector_file(path, 100))
    except GuidedError as error:
        assert "fuzz.txt, line" in str(error)
    else:
        assert all(vectors.shape == (len(words), 2) for words, vectors in chunks)


def test_other_wrong_sources(tmp_path):
    zipped(tmp_path / "two.zip", "a 1 2", names=("50d.txt", "100d.txt"))
    spacy.blank("xx").to_disk(tmp_path / "blank")
    for source, message in [
        (tmp_path / "two.zip", "holds 2 files"),
        (tmp_path / "blank", "has no word vectors"),
        (tmp_path / "absent", "neither a file of word vectors nor"),
        (True, "Set 'vectors' to .auto., a file"),
    ]:
        with pytest.raises(GuidedError, match=message):
            sources.load_table(source)
    nlp = make_pipeline("guided_ner", model={"templates": ["entities", "vectors"]})
    with pytest.raises(GuidedError, match="The templates read word vectors"):
        nlp.initialize(lambda: make_examples(nlp))


def test_only_the_first_words_are_kept_but_every_line_is_checked(glove, monkeypatch):
    monkeypatch.setattr(sources, "MAX_WORDS", 50)
    assert len(sources.load_table(glove)) == 50
    glove.write_text("".join(sorted(vector_text().splitlines(keepends=True))) + "\n")
    with pytest.warns(UserWarning, match="alphabetical order"):
        sources.load_table(glove)
    glove.write_text("200 8\n" + vector_text())
    with pytest.warns(UserWarning, match="promises 200 words but has 180"):
        sources.load_table(glove)
    glove.write_text(vector_text() + "last 1 2\n")
    with pytest.raises(GuidedError, match="line 181"):
        sources.load_table(glove)


def test_a_training_word_is_predicted_without_its_gold_labels(glove):
    vectors, known = sources.load_table(glove), np.arange(0, 180, 4)
    shares = np.eye(3)[np.random.RandomState(0).randint(3, size=len(known))]
    inputs = regression_inputs(vectors.points, vectors.centroids[-1])
    with_it = RidgeRegression(vectors, known, shares).predict_probs(inputs, 0)
    without = RidgeRegression(vectors, known[1:], shares[1:]).predict_probs(inputs, 0)
    assert with_it[0] == pytest.approx(without[0])

    nlp, odd = make_pipeline("guided_ner"), WORDS["LOC"][-1]
    examples = [*make_examples(nlp), example(nlp, odd, ents="B-ODD")]
    pipe = nlp.get_pipe("guided_ner")
    pipe.initialize(lambda: examples, vectors=glove)
    features = pipe.sequence_model.features
    tokens = features.token_table([nlp.make_doc(odd)])
    assert features.read_strings(tokens, features.read(tokens))["similar_labels"] == ["LOC"]


def test_the_explanation_names_the_training_words_that_an_unseen_one_resembles(glove):
    nlp = trained_with(glove)
    explanation = nlp.get_pipe("guided_ner").explain(
        nlp(f"{WORDS['PER'][0]} saw {WORDS['LOC'][-1]}")
    )
    known, unlisted, unknown = (token["resembles"] for token in explanation.to_json()["tokens"])
    assert known == unlisted == []
    assert [x["label"] for x in unknown] == ["LOC"] * 3
    assert {x["word"].title() for x in unknown} < set(WORDS["LOC"][:N_TRAINED])
    assert f"resembles the training words {unknown[0]['word']} (LOC), " in repr(explanation)
    assert unknown[0]["word"] in explanation.to_html()


def test_a_loaded_model_learns_a_new_type_without_the_vectors(glove):
    nlp = make_pipeline("guided_ner").from_bytes(trained_with(glove).to_bytes())
    glove.unlink()
    new = [example(nlp, "we saw Monday there", ents="O O B-DAY O")]
    train_on(nlp, nlp.get_pipe("guided_ner").add_types(new) * 4 + make_examples(nlp))
    assert nlp("we saw Monday there")[2].ent_type_ == "DAY"
    assert accuracy(nlp) > 0.95


def test_the_predicted_label_columns_get_dropout_only_with_ample_data(glove, monkeypatch):
    def n_label_derived():
        return len(
            trained_with(glove).get_pipe("guided_ner").sequence_model.features.label_derived_columns
        )

    with_little = n_label_derived()
    monkeypatch.setattr(defaults, "VECTOR_DROPOUT_MIN_TOKENS", 3 * N_TRAINED)
    assert n_label_derived() == with_little + len(columns.LABEL_COLUMNS)


def test_with_no_labels_yet_the_groups_still_serve(glove):
    nlp = make_pipeline("guided_ner")
    nlp.config["initialize"]["components"]["guided_ner"] = {"vectors": str(glove)}
    nlp.initialize()
    assert accuracy(train_on(nlp, make_examples(nlp))) > 0.6


@pytest.mark.slow
def test_train_and_its_config_give_one_model(command, glove, tmp_path):
    spans = [[{"start": 7, "end": 14, "label": label}] for label in WORDS for _ in range(N_TRAINED)]
    texts = [x.text for x in make_examples(make_pipeline())]
    records = [{"text": text, "spans": gold} for text, gold in zip(texts, spans, strict=True)]
    srsly.write_jsonl("data.jsonl", random.Random(0).sample(records, len(records)))
    printed = command("train", "data.jsonl", "-o", "out", "--lang", "xx", "--vectors", glove.name)
    assert "180 words, which cover 96% of those in the data" in printed
    assert srsly.read_json("out/model-best/meta.json")["performance"]["ents_f"] > 0.9
    nlp = spacy.load("out/model-best")
    assert accuracy(nlp) > 0.95
    assert (
        nlp.get_pipe("ner").sequence_model.learner.settings.feature_dropout == 0.4
    )  # few entities
    run("-m", "spacy", "train", tmp_path / "out/config.cfg", "-o", "again", cwd=tmp_path / "out")
    ours, again = (tmp_path / x / "model-best/ner/model" for x in ("out", "out/again"))
    assert ours.read_bytes() == again.read_bytes()
    continuing = ("train", "data.jsonl", "-o", "more", "--base", "out/model-best")
    with pytest.raises(GuidedError, match="--vectors would do nothing"):
        command(*continuing, "--vectors", glove)


def test_a_binary_word2vec_file_is_recognized_though_a_line_ends_before_any_nul(tmp_path):
    numbers = b"\n" + np.random.RandomState(0).normal(size=50).astype("<f4").tobytes()[1:]
    (tmp_path / "a.bin").write_bytes(
        b"2 50\n" + b"".join(x + numbers + b"\n" for x in (b"the ", b"of "))
    )
    with pytest.raises(GuidedError, match="binary file of word2vec"):
        sources.load_table(tmp_path / "a.bin")


@pytest.mark.parametrize(
    "source, encoder",
    [
        ("auto", defaults.VECTOR_ENCODER),
        ("dmis-lab/biobert-v1.1", "dmis-lab/biobert-v1.1"),
        ("bert-base-cased", "bert-base-cased"),
        ("en_core_web_md", None),
        ("glove-50d.txt", None),
        ("models/cc.it.300.vec.gz", None),
        ("auto/mistyped", None),
    ],
)
def test_only_an_encoders_name_is_sought_on_the_hub(source, encoder, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "auto").mkdir()
    assert sources.find_encoder(source) == encoder


def test_a_file_named_auto_is_still_a_file(glove, monkeypatch):
    monkeypatch.chdir(glove.parent)
    glove.rename("auto")
    assert len(sources.load_table("auto")) == len(ALL_WORDS)
