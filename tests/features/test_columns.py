import pickle

import numpy as np
import pytest
import spacy
import srsly
from helpers import entities, example, make_pipeline, tags, train
from spacy.tokens import Doc, Span, Token
from spacy.training import Example

from spacy_guided import GuidedError
from spacy_guided.features import word_cache
from spacy_guided.features.columns import hash_values
from spacy_guided.features.feature_set import FeatureSet
from spacy_guided.features.resources import lookups
from spacy_guided.features.resources.base import InitResources
from spacy_guided.features.token_table import TokenTable
from spacy_guided.model.updating.alignment import AlignedExamples

NLP = spacy.blank("en")


def column(name, doc, nlp=NLP, **materials):
    """A column as text, after saving, having checked that the kernel sees those values."""
    doc = Doc(NLP.vocab, words=doc.split(" ")) if isinstance(doc, str) else doc
    features = FeatureSet([f"{name}[0]"]).initialized(InitResources(nlp, **materials))
    features, text = pickle.loads(pickle.dumps(features)), TokenTable([doc])
    batch = features.read(text)
    spelled = features.spell(text, batch)[name]
    assert features.values(batch, name).tolist() == hash_values(spelled).tolist()
    return list(spelled)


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
    assert column(name, "McÉwan B-52s A 東京タワー हिंदी") == expected


def test_the_word_cache_is_bounded(monkeypatch):
    monkeypatch.setattr(word_cache, "WORD_TABLE_SIZE", 50)
    features = FeatureSet(["word[0]"])
    for start, size in [(0, 30), (30, 30), (60, 500), (0, 30)]:
        words = [f"w{i}" for i in range(start, start + size)]
        batch = features.read(TokenTable([Doc(NLP.vocab, words=words)]))
        assert batch.words.tolist() == hash_values(words).tolist()
        assert len(features._words._table.rows) <= 55


def test_chunks():
    doc = Doc(NLP.vocab, words=["the", "cat", "sat", "."])
    doc.spans["chunks"] = [Span(doc, 0, 2, "NP"), Span(doc, 2, 3, "VP")]
    assert column("chunk", doc) == ["B-NP", "I-NP", "B-VP", "O"]
    assert column("np", doc) == ["B-NP", "I-NP", "O", "O"]


@spacy.registry.misc("tests.position.v1")
def make_position_column():
    return lambda doc: [token.i % 2 or None for token in doc]


def test_a_registered_function_is_a_column():
    columns = {"odd": {"@misc": "tests.position.v1"}}
    nlp = make_pipeline(
        "guided_tagger", model={"templates": ["bias", "odd[0]"], "columns": columns}
    )
    train(nlp, [example(nlp, "x x x x", tags="A B A B")], passes=60)
    assert tags(pickle.loads(pickle.dumps(nlp))("y y y y y")) == "A B A B A"
    with pytest.raises(GuidedError, match="'odd' gave 1 values for a Doc of 2"):
        FeatureSet(["odd[0]"], {"odd": lambda doc: [1]}).read(TokenTable([NLP("a b")]))


Token.set_extension("colour", default=None, force=True)


@pytest.mark.parametrize("name", ["tag", "pos", "lemma", "_.colour"])
def test_a_column_is_needed_in_training_and_in_use(name):
    nlp = make_pipeline("guided_ner", model={"templates": ["bias", f"{name}[0]"]})

    def marked(*values):
        doc = Doc(nlp.vocab, words=["x"] * len(values))
        for token, value in zip(doc, values, strict=True):
            token.tag_ = token.pos_ = token.lemma_ = token._.colour = value
        return doc

    lesson = example(nlp, "x x x", ents="O B-NAME O")
    with pytest.raises(GuidedError, match=f"column '{name}'.*annotating_components"):
        train(nlp, [lesson])
    train(nlp, [Example(marked("DET", "PROPN", "DET"), lesson.reference)], passes=60)
    assert [entity.start for entity in nlp(marked("PROPN", "DET", "PROPN")).ents] == [0, 2]
    with pytest.raises(GuidedError, match=f"column '{name}'.*'no marks'"):
        nlp("no marks")


def test_gazetteer_takes_the_longest_entry(tmp_path):
    path = tmp_path / "places.txt"
    path.write_text("New York\r\nNew York City\r\n\r\nBaden-Baden\r\nYork", encoding="utf-8-sig")
    text = "New York City new york York Baden-Baden New"
    marks = {
        ignore_case: [
            value[0]
            for value in column(
                "gazetteer.p", text, gazetteers={"p": {"path": path, "ignore_case": ignore_case}}
            )
        ]
        for ignore_case in (False, True)
    }
    assert ("".join(marks[False]), "".join(marks[True])) == ("BILOOUUO", "BILBLUUO")


def test_gazetteer_reads_pattern_files(tmp_path):
    path = tmp_path / "patterns.jsonl"
    path.write_text(
        '{"label": "ORG", "pattern": "Java"}\n{"label": "LOC", "pattern": [{"ORTH": "Java"}]}\n'
        '{"label": "LOC", "pattern": [{"LOWER": "san"}, {"LOWER": "juan"}]}\n'
        '{"label": "ROAD", "pattern": [{"LOWER": "route"}, {"IS_DIGIT": true}]}\n'
    )
    found = column("gazetteer.p", "Java SAN Juan Route 66 java", gazetteers={"p": str(path)})
    assert found == ["U-LOC/ORG", "B-LOC", "L-LOC", "B-ROAD", "L-ROAD", "O"]


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("g.jsonl", b'{"pattern": "a"}\n{oops', "g.jsonl, line 2: expected"),
        ("g.jsonl", b'{"pattern": [{"LOWR": "a"}]}', "line 1: bad pattern"),
        ("g.txt", b"Bern\nZ\xfcrich", "line 2: not UTF-8"),
        ("g.txt", b"\n", "is empty"),
    ],
)
def test_bad_gazetteers(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(GuidedError, match=message):
        column("gazetteer.g", "a", gazetteers={"g": tmp_path / name})


def test_word_lists_travel_inside_the_model(tmp_path):
    path = tmp_path / "towns.txt"
    path.write_text("\n".join(f"t{i} on sea" for i in range(40)))
    nlp = make_pipeline("guided_ner", model={"templates": ["bias"]})
    nlp.config["initialize"]["components"]["guided_ner"] = {"gazetteers": {"towns": str(path)}}
    gold = "B-LOC I-LOC I-LOC O O O"
    train(nlp, [example(nlp, f"t{i} on sea u{i} on sea", ents=gold) for i in range(30)])
    nlp.to_disk(tmp_path / "model")
    path.unlink()
    assert entities(spacy.load(tmp_path / "model")("u35 on sea t35 on sea")) == [
        ("t35 on sea", "LOC")
    ]
    assert "t39" not in nlp.vocab.strings


def test_clusters_from_a_file(tmp_path):
    path = tmp_path / "paths"
    path.write_text("0010\tParis\t9\n1100\tparis\t2\n0111 dog\n")
    found = column("cluster3", "Paris paris PARIS Dog cat", clusters=str(path))
    assert found == ["001", "110", "001", "011", "none"]
    path.write_text("dog 0111\n")
    with pytest.raises(GuidedError, match="line 1: expected a path"):
        column("cluster3", "dog", clusters=str(path))


@pytest.mark.parametrize("mark", ["\x85", "\u2028", "\x0c", "\x1c", "\xa0"])
def test_only_a_newline_ends_a_line_of_a_word_list(tmp_path, mark):
    path = tmp_path / "paths"
    path.write_bytes(f"00\ta{mark}b\t9\r\n01 c{mark}d 2\r11 dog\n".encode())
    assert column("cluster2", "dog c", clusters=str(path)) == ["11", "none"]
    path.write_bytes(path.read_bytes() + b"slip\n")
    with pytest.raises(GuidedError, match="line 4: expected a path"):
        column("cluster2", "dog", clusters=str(path))


def test_clusters_from_vectors():
    nlp = spacy.blank("xx")
    with pytest.raises(GuidedError, match="needs a table of word vectors"):
        column("cluster1", "cat", nlp, clusters="vectors")
    for word, vector in {"cat": (9, 1), "dog": (8, 2), "run": (1, 9), "walk": (0, 7)}.items():
        nlp.vocab.set_vector(word, np.array(vector, dtype=np.float32))
    cat, dog, run, walk = column("cluster1", "cat dog run walk", nlp, clusters="vectors")
    assert cat == dog != run == walk


def test_columns_from_lookup_tables(monkeypatch):
    tables = {
        "lexeme_prob": {"Paris": -5, "paris": -7, "dog": -4, "dogs": -6, "Dog": -12},
        "lemma_index": {"noun": ["dog"], "verb": ["dog"]},
        "lemma_rules": {"noun": [["s", ""]], "verb": [["ed", ""]]},
        "lemma_exc": {"noun": {"geese": ["goose"]}},
    }
    monkeypatch.setattr(lookups, "read_table", lambda lang, name: tables[name])
    monkeypatch.setattr(lookups, "remembered", lambda name, sources, make: make())
    monkeypatch.setattr(lookups, "word_tables", lookups.word_tables.__wrapped__)
    assert column("usual_case", "paris Dog cat") == ["2", "-4", "unknown"]
    classes = column("word_classes", "Dog dogs geese doged")
    assert classes == ["noun/verb", "noun+s", "noun+irregular", "unknown"]


def test_columns_that_are_kept_by_word_follow_a_new_word_table(monkeypatch):
    monkeypatch.setattr(word_cache, "WORD_TABLE_SIZE", 4)
    features = FeatureSet(["cluster10[0]"]).initialized(InitResources(spacy.blank("en")))
    for words in "Paris dog", "dog runs Paris", "we ate red figs", "dog Paris", "a b c d e dog":
        batch = features.read(text := features.text([NLP(words)]))
        expected = hash_values(features.spell(text, batch)["cluster10"])
        assert batch.columns[:, 0].tolist() == expected.tolist()


def test_clusters_from_the_lookups_package():
    paris, london, dog = column("cluster10", "Paris London dog")
    assert paris == london != dog
    with pytest.warns(UserWarning, match="no word clusters for the language 'xx'"):
        assert column("cluster10", "Paris", spacy.blank("xx")) == [None]


def test_the_lexicon_hides_a_docs_own_labels_in_training():
    nlp = make_pipeline("guided_tagger")
    examples = [example(nlp, f"the w{i}", tags="DT NN" if i else "X NN") for i in range(30)]
    nlp.initialize(lambda: examples)
    features = nlp.get_pipe("guided_tagger").model.attrs["learner"].features
    text = AlignedExamples.of(examples[:1], features).text
    assert features.spell(text, features.read(text))["usual_label"] == ["DT mostly", "NN once"]
    for training, seen in [(False, ["DT/X", "NN"]), (True, ["DT", "unknown"])]:
        found = features.values(features.read(text, training=training), "seen_labels")
        assert found.tolist() == hash_values(seen).tolist()


def test_other_occurrences():
    text = "Lake Como glows near COMO and Rome and lake"
    assert column("other_left", text) == ["and", "near", None, None, "lake", None, None, None, None]
    assert column("other_right", text)[:5] == [None, "and", None, None, "glows"]
    assert column("other_case", text)[:5] == ["lower", "capital", "alone", "alone", "alone"]


def test_other_occurrences_stay_inside_their_doc():
    features = FeatureSet(["other_left[0]", "other_case[0]"])
    text = TokenTable([NLP("by the"), NLP("Como and Como")])
    spelled = features.spell(text, features.read(text))
    assert spelled["other_left"][2:] == ["and", None, None]
    assert spelled["other_case"][2:] == ["capital", "alone", "alone"]


def test_clusters_that_no_template_reads_get_the_usual_ones(tmp_path):
    (tmp_path / "paths").write_text("0111 dog\n")
    materials = InitResources(NLP, clusters=str(tmp_path / "paths"))
    assert "cluster4" in FeatureSet(["word[0]"]).initialized(materials).columns


def test_a_cased_entry_beats_a_caseless_one_of_its_length(tmp_path):
    path = tmp_path / "names.jsonl"
    patterns = [("FIRM", "Apple"), ("FRUIT", [{"LOWER": "apple"}])]
    srsly.write_jsonl(path, ({"label": x, "pattern": pattern} for x, pattern in patterns))
    assert column("gazetteer.x", "Apple apple", gazetteers={"x": path}) == ["U-FIRM", "U-FRUIT"]


def test_other_labels_leave_out_the_token_itself_and_other_docs():
    features, text = FeatureSet(["other_label[0]"]), TokenTable([NLP("a a A b c c"), NLP("a b")])
    classes = np.array([2, 1, 1, 1, 0, -1, 1, 2])
    batch = features.with_first_pass(features.read(text), classes, ["O", "X", "Y"])
    assert features.spell(text, batch)["other_label"] == [
        "X",
        "Y",
        "Y",
        None,
        None,
        "O",
        None,
        None,
    ]


@pytest.mark.parametrize("shortcuts", [{}, {"word_lead": 100, "first_pass_lead": 60}])
def test_an_easy_mention_settles_a_hard_one(shortcuts):
    templates = ["lower[-1]", "case[0]", "other_label[0]"]
    nlp = make_pipeline("guided_ner", model={"templates": templates, **shortcuts})
    cues = {"PER": "dear", "LOC": "in"}
    train(
        nlp,
        [
            example(nlp, f"so N{i} {cue} N{i}", ents=f"O B-{label} O B-{label}")
            for i in range(100)
            for label, cue in cues.items()
        ],
    )
    docs = nlp.pipe(["so Zed dear Zed", "so Zed in Zed"])
    assert [entities(doc) for doc in docs] == [2 * [("Zed", "PER")], 2 * [("Zed", "LOC")]]


def test_a_listed_word_is_never_labelled_by_its_words_alone(tmp_path):
    (tmp_path / "drugs.txt").write_text("\n".join(f"w{i}" for i in range(0, 400, 4)))
    nlp = make_pipeline("guided_ner", model={"templates": ["case[0]"], "word_lead": 0})
    drugs = {"gazetteers": {"drugs": str(tmp_path / "drugs.txt")}}
    nlp.config["initialize"]["components"]["guided_ner"] = drugs
    train(
        nlp, [example(nlp, f"a w{i} b", ents=f"O {'O' if i % 4 else 'B-X'} O") for i in range(300)]
    )
    assert entities(nlp("so w393 and w396 too")) == [("w396", "X")]


def test_a_caseless_gazetteer_folds_case(tmp_path):
    (tmp_path / "towns.txt").write_text("İzmir\nGießen\nL’Aquila\n", encoding="utf-8")
    towns = {"towns": {"path": str(tmp_path / "towns.txt"), "ignore_case": True}}
    found = column("gazetteer.towns", "izmir GIESSEN l'aquila Bonn", gazetteers=towns)
    assert [value[0] for value in found] == ["U", "U", "U", "O"]
