from features.column_reading import read_column

from spacy_guided.features.resources import lookups


def test_columns_from_lookup_tables(monkeypatch):
    tables = {
        "lexeme_prob": {"Paris": -5, "paris": -7, "dog": -4, "dogs": -6, "Dog": -12},
        "lemma_index": {"noun": ["dog"], "verb": ["dog"]},
        "lemma_rules": {"noun": [["s", ""]], "verb": [["ed", ""]]},
        "lemma_exc": {"noun": {"geese": ["goose"]}},
    }
    monkeypatch.setattr(lookups, "read_lookups_table", lambda lang, name: tables[name])
    monkeypatch.setattr(lookups, "load_cached", lambda name, sources, make: make())
    monkeypatch.setattr(lookups, "word_tables", lookups.word_tables.__wrapped__)
    assert read_column("usual_case", "paris Dog cat") == ["2", "-4", "unknown"]
    classes = read_column("word_classes", "Dog dogs geese doged")
    assert classes == ["noun/verb", "noun+s", "noun+irregular", "unknown"]
