import pytest
from features.column_reading import NLP, read_column
from spacy.tokens import Doc

from spacy_guided.features import word_cache
from spacy_guided.features.columns import hash_values
from spacy_guided.features.feature_set import FeatureSet
from spacy_guided.features.token_table import TokenTable


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("lower", ["mcéwan", "b-52s", "a", "東京タワー", "हिंदी"]),
        ("folded", ["mcéwan", "b-00s", "a", "東京タワー", "हिंदी"]),
        ("suffix2", ["an", "2s", None, "ワー", "दी"]),
        ("cased_prefix3", ["McÉ", "B-5", None, "東京タ", "हिं"]),
        ("shape", ["XxXx", "X-dx", "X", "Hk", "c"]),
        ("long_shape", ["XxXxxx", "X-ddx", "X", "HHkkk", "cc"]),
        ("case", ["mixed", "title", "title", "none", "none"]),
        ("has_digit", [None, "yes", None, None, None]),
        ("length", ["6", "5", "1", "5", "5"]),
    ],
)
def test_spelling(name, expected):
    assert read_column(name, "McÉwan B-52s A 東京タワー हिंदी") == expected


def test_the_word_cache_is_bounded(monkeypatch):
    monkeypatch.setattr(word_cache, "MAX_CACHED_WORDS", 50)
    features = FeatureSet(["word[0]"])
    for start, size in [(0, 30), (30, 30), (60, 500), (0, 30)]:
        words = [f"w{i}" for i in range(start, start + size)]
        batch = features.read(TokenTable([Doc(NLP.vocab, words=words)]))
        assert batch.words.tolist() == hash_values(words).tolist()
        assert len(features._words._table.rows) <= 55
