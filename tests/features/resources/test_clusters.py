import numpy as np
import pytest
import spacy
from features.column_reading import NLP, read_column

from spacy_guided import GuidedError
from spacy_guided.features import word_cache
from spacy_guided.features.columns import hash_values
from spacy_guided.features.feature_set import FeatureSet
from spacy_guided.features.resources.base import InitResources


def test_clusters_from_a_file(tmp_path):
    path = tmp_path / "paths"
    path.write_text("0010\tParis\t9\n1100\tparis\t2\n0111 dog\n")
    values = read_column("cluster3", "Paris paris PARIS Dog cat", clusters=str(path))
    assert values == ["001", "110", "001", "011", "none"]
    path.write_text("dog 0111\n")
    with pytest.raises(GuidedError, match="line 1: expected a path"):
        read_column("cluster3", "dog", clusters=str(path))


def test_clusters_from_vectors():
    nlp = spacy.blank("xx")
    with pytest.raises(GuidedError, match="needs a table of word vectors"):
        read_column("cluster1", "cat", nlp, clusters="vectors")
    for word, vector in {"cat": (9, 1), "dog": (8, 2), "run": (1, 9), "walk": (0, 7)}.items():
        nlp.vocab.set_vector(word, np.array(vector, dtype=np.float32))
    cat, dog, run, walk = read_column("cluster1", "cat dog run walk", nlp, clusters="vectors")
    assert cat == dog != run == walk


def test_clusters_from_the_lookups_package():
    paris, london, dog = read_column("cluster10", "Paris London dog")
    assert paris == london != dog
    with pytest.warns(UserWarning, match="no word clusters for the language 'xx'"):
        assert read_column("cluster10", "Paris", spacy.blank("xx")) == [None]


def test_clusters_that_no_template_reads_get_the_usual_ones(tmp_path):
    (tmp_path / "paths").write_text("0111 dog\n")
    resources = InitResources(NLP, clusters=str(tmp_path / "paths"))
    assert "cluster4" in FeatureSet(["word[0]"]).with_resources(resources).columns


@pytest.mark.parametrize("mark", ["\x85", "\u2028", "\x0c", "\x1c", "\xa0"])
def test_only_a_newline_ends_a_line_of_a_word_list(tmp_path, mark):
    path = tmp_path / "paths"
    path.write_bytes(f"00\ta{mark}b\t9\r\n01 c{mark}d 2\r11 dog\n".encode())
    assert read_column("cluster2", "dog c", clusters=str(path)) == ["11", "none"]
    path.write_bytes(path.read_bytes() + b"oops\n")
    with pytest.raises(GuidedError, match="line 4: expected a path"):
        read_column("cluster2", "dog", clusters=str(path))


def test_word_level_columns_follow_a_new_word_table(monkeypatch):
    monkeypatch.setattr(word_cache, "MAX_CACHED_WORDS", 4)
    features = FeatureSet(["cluster10[0]"]).with_resources(InitResources(spacy.blank("en")))
    for words in "Paris dog", "dog runs Paris", "we ate red figs", "dog Paris", "a b c d e dog":
        batch = features.read(tokens := features.token_table([NLP(words)]))
        expected = hash_values(features.read_strings(tokens, batch)["cluster10"])
        assert batch.columns[:, 0].tolist() == expected.tolist()
