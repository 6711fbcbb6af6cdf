import pytest
import spacy
import srsly
from features.column_reading import read_column
from helpers import entities, example, make_pipeline, train

from spacy_guided import GuidedError


def test_gazetteer_takes_the_longest_entry(tmp_path):
    path = tmp_path / "places.txt"
    path.write_text("New York\r\nNew York City\r\n\r\nBaden-Baden\r\nYork", encoding="utf-8-sig")
    text = "New York City new york York Baden-Baden New"
    marks = {
        ignore_case: [
            value[0]
            for value in read_column(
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
    values = read_column("gazetteer.p", "Java SAN Juan Route 66 java", gazetteers={"p": str(path)})
    assert values == ["U-LOC/ORG", "B-LOC", "L-LOC", "B-ROAD", "L-ROAD", "O"]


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
        read_column("gazetteer.g", "a", gazetteers={"g": tmp_path / name})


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


def test_a_cased_entry_beats_a_caseless_one_of_its_length(tmp_path):
    path = tmp_path / "names.jsonl"
    patterns = [("FIRM", "Apple"), ("FRUIT", [{"LOWER": "apple"}])]
    srsly.write_jsonl(path, ({"label": x, "pattern": pattern} for x, pattern in patterns))
    assert read_column("gazetteer.x", "Apple apple", gazetteers={"x": path}) == [
        "U-FIRM",
        "U-FRUIT",
    ]


def test_a_gazetteer_match_never_exits_early(tmp_path):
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
    values = read_column("gazetteer.towns", "izmir GIESSEN l'aquila Bonn", gazetteers=towns)
    assert [value[0] for value in values] == ["U", "U", "U", "O"]
