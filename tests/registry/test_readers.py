import subprocess
import sys

import pytest
import spacy
from spacy.tokens import Doc, DocBin

from spacy_guided.corpora import CorpusError, CorpusWarning
from spacy_guided.registry.readers import create_corpus


@pytest.fixture(scope="module")
def nlp():
    return spacy.blank("en")


@pytest.fixture
def shards(nlp, tmp_path):
    for shard in range(3):
        docs = [Doc(nlp.vocab, words=[str(10 * shard + n)]) for n in range(10)]
        DocBin(docs=docs).to_disk(tmp_path / f"{shard}.spacy")
    return tmp_path


def numbers(examples):
    return [int(example.reference.text) for example in examples]


def test_the_predicted_doc_has_words_and_spaces_and_nothing_else(nlp, tmp_path):
    gold = Doc(
        nlp.vocab,
        words=["don't", "!", "Go"],
        spaces=[False, True, False],
        tags=["VB", ".", "VB"],
        ents=["O", "O", "B-X"],
        sent_starts=[True, False, True],
    )
    DocBin(docs=[gold]).to_disk(tmp_path / "a.spacy")
    (example,) = create_corpus(tmp_path / "a.spacy")(nlp)
    assert [token.text_with_ws for token in example.predicted] == ["don't", "! ", "Go"]
    assert not any(map(example.predicted.has_annotation, ["TAG", "ENT_IOB", "SENT_START"]))
    assert example.get_aligned("TAG", as_string=True) == ["VB", ".", "VB"]
    (example,) = create_corpus(tmp_path / "a.spacy", gold_tokens=False)(nlp)
    assert [token.text for token in example.predicted] == ["do", "n't", "!", "Go"]


@pytest.mark.parametrize(
    "settings",
    [
        {"max_length": 4},
        {"max_length": 8},
        {"max_length": 9},
        {"gold_preproc": True},
        {"gold_preproc": True, "max_length": 2},
        {"augmenter": {"@augmenters": "spacy.lower_case.v1", "level": 1.0}},
    ],
    ids=str,
)
def test_settings_mean_the_same_as_in_spacys_reader(nlp, tmp_path, settings):
    gold = nlp("Oslo sleeps. It won't wake up")
    for token in gold:
        token.is_sent_start = token.text in ("Oslo", "It")
    gold.ents = [gold.char_span(0, 4, "LOC")]
    DocBin(docs=[gold, nlp("One more")]).to_disk(tmp_path / "a.spacy")

    def read(reader, **overrides):
        config = {"@readers": reader, "path": str(tmp_path / "a.spacy"), "gold_preproc": False}
        config |= settings | overrides
        examples = spacy.registry.resolve({"corpus": config})["corpus"](nlp)
        return [([t.text for t in x.predicted], x.get_aligned_ner()) for x in examples]

    assert read("spacy_guided.Corpus.v1", gold_tokens=False) == read("spacy.Corpus.v1")


def test_sentences_keep_their_chunks(nlp, tmp_path):
    (tmp_path / "a.txt").write_text("a DT B-NP\ncat NN I-NP\n\nsat VBD B-VP\n")
    examples = create_corpus(tmp_path / "a.txt", gold_preproc=True)(nlp)
    chunks = [[(x.text, x.label_) for x in e.reference.spans["chunks"]] for e in examples]
    assert chunks == [[("a cat", "NP")], [("sat", "VP")]]


def test_shards_are_opened_one_at_a_time(nlp, shards):
    (shards / "2.spacy").write_bytes(b"broken")
    assert numbers(create_corpus(shards, limit=20)(nlp)) == list(range(20))
    with pytest.raises(CorpusError, match="2.spacy"):
        list(create_corpus(shards)(nlp))


def test_shuffling_is_seeded_and_differs_on_each_pass(nlp, shards):
    def two_passes(**settings):
        corpus = create_corpus(shards, shuffle_buffer=8, limit=25, **settings)
        return numbers(corpus(nlp)), numbers(corpus(nlp))

    first, second = two_passes()
    assert first != second and sorted(first) == sorted(second) == list(range(25))
    assert two_passes() == (first, second) != two_passes(seed=1)


def test_json_lines_use_the_pipeline_tokenizer_and_warn_even_under_a_limit(nlp, tmp_path):
    (tmp_path / "a.jsonl").write_text('{"text": "don\'t", "label": [[0, 1, "X"]]}\n' * 5)
    with pytest.warns(CorpusWarning, match="miss token boundaries"):
        (example,) = create_corpus(tmp_path / "a.jsonl", limit=1)(nlp)
    assert [token.text for token in example.reference] == ["do", "n't"]


def test_the_path_is_needed_only_when_called(nlp):
    corpus = create_corpus(None)
    with pytest.raises(CorpusError, match="--paths.train"):
        list(corpus(nlp))


def test_settings_come_from_a_config(nlp, tmp_path):
    (tmp_path / "a.txt").write_text("".join(f"{n} CD\n\n" for n in range(20)))
    spacy.registry.readers.register("corpus_under_test", func=create_corpus)
    config = spacy.util.load_config_from_str(
        f"[corpus]\n@readers = corpus_under_test\npath = {tmp_path / 'a.txt'}\n"
        "columns = word,tag\npart = 50-100\nsentences_per_doc = 1\n"
    )
    assert numbers(spacy.registry.resolve(config)["corpus"](nlp)) == list(range(10, 20))


def test_importing_the_package_does_not_import_spacy():
    code = "import sys, spacy_guided.corpora; print('spacy' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
