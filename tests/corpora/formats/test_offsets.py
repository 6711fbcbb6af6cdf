"""What offsets count, and spans that miss their words."""

import json
import re
from pathlib import Path

import pytest
from helpers import records

NAMES = [("Oslo", "LOC"), ("Bergen", "LOC")]


def export(text, count=len, end_shift=0):
    starts = {name: count(text[: text.index(name)]) for name, _ in NAMES}
    spans = [[start, start + len(name) + end_shift, "LOC"] for name, start in starts.items()]
    return json.dumps({"text": text, "label": spans}) + "\n"


def utf16(text):
    return len(text.encode("utf-16-le")) // 2


@pytest.mark.parametrize(
    "content",
    [
        export("Wow 😀😀 from Oslo to Bergen"),
        export("Wow 😀😀 from Oslo to Bergen", utf16),
        export("Wow 😀😀😀😀😀 from Oslo and Bergen next", utf16),  # Oslo would land on "and B"
        export("Så går vi från Oslo til Bergen", lambda text: len(text.encode())),
        export("One\r\ntwo\r\nOslo or\r\nBergen", lambda text: len(text.replace("\r", ""))),
        export("From Oslo to Bergen", end_shift=-1),
    ],
    ids=["characters", "UTF-16", "UTF-16 further", "bytes", "line ends", "last included"],
)
def test_the_unit_is_found_from_where_the_spans_land(read, content):
    corpus = read(content)
    assert (corpus.ents, corpus.warnings) == (NAMES, "")


def test_the_other_records_decide_where_one_fits_both_units(read):
    both = json.dumps({"text": "😀😀😀😀😀 Oslo town near", "label": [[11, 15, "LOC"]]}) + "\n"
    assert "fit UTF-16 units as well" in read(both).warnings
    assert read(both + export("😀 Oslo to Bergen", utf16)).ents == [NAMES[0], *NAMES]
    assert read(both + export("😀 Oslo to Bergen")).ents == [("town", "LOC"), *NAMES]


@pytest.mark.parametrize(
    ("text", "span", "expected", "warning"),
    [
        ("Take Aspirin500 now", {"start": 5, "end": 12}, "Aspirin", "Tokens split"),
        ("See #visitOslo now", {"start": 10, "end": 14}, "Oslo", "Tokens split"),
        ("We left Bergen now", {"start": 8, "end": 13}, "Bergen", "moved by one letter"),
        ("We left Bergen now", {"start": 3, "end": 9, "text": "Bergen"}, "Bergen", "own words"),
        ("We left Bergen", {"start": 8, "end": 16}, "Bergen", "cut back"),
    ],
)
def test_a_span_is_repaired_where_its_intent_is_clear(read, text, span, expected, warning):
    misaligned = json.dumps({"text": text, "spans": [{**span, "label": "X"}]})
    corpus = read(export("From Oslo to Bergen") + misaligned)
    assert (corpus.docs[1].text, corpus.ents[2:]) == (text, [(expected, "X")])
    assert warning in corpus.warnings


def test_one_record_may_count_in_another_unit_than_the_rest(read):
    text = "Wow 😀😀 from Oslo to Bergen"
    corpus = read(export(text) * 3 + export(text, utf16))
    assert corpus.ents == NAMES * 4 and "another unit than the rest: 1" in corpus.warnings


def test_an_error_of_one_letter_is_not_repaired_without_evidence(read):
    misaligned = json.dumps({"text": "We ran off", "spans": [[3, 5, "X"]]})
    corpus = read(export("From Oslo to Bergen") + misaligned)
    assert corpus.ents == NAMES and "in mid-word" in corpus.warnings


def test_a_span_whose_words_are_absent_is_left_unannotated(read):
    span = {"start": 3, "end": 7, "text": "Oslo", "label": "LOC"}
    corpus = read(json.dumps({"text": "We left Bergen", "spans": [span]}))
    assert corpus.iob == "O?O" and "own words are not at their offsets" in corpus.warnings


def test_chinese_text_is_cut_into_characters(read):
    corpus = read(json.dumps({"text": "我住在北京。", "label": [[3, 5, "LOC"]]}))
    assert (corpus.words, corpus.ents) == (list("我住在北京。"), [("北京", "LOC")])


def marked(*texts):
    return "".join(
        json.dumps({"text": x["text"], "label": x["spans"]}) + "\n" for x in records(*texts)
    )


@pytest.mark.parametrize(
    "texts",
    [
        ["我想去[青石镇 X]旅游"] * 200 + ["你在[竹溪 X]吗", "去[枫桥 X]"],
        ["우리는 [서울 X]에 갔다", "[민수 X]가 왔다", "어제 [부산 X]을 보았다"],
        ["ذهب إلى المدينة و[القاهرة X] أمس", "سافر ل[دمشق X] صباحا"],
        ["Asun [Helsingi X]ssä nyt", "Tulin [Turu X]sta eilen", "Näin [Anna X]n tänään"],
        [
            "Det är [Anna X]s bok",
            "Vi såg [Erik X]s hus",
            "Hon tog [Lisa X]s bil",
            "Hej [Anna X] du",
            "Hej [Erik X] du",
        ],
        ["[4x X][mile X] today"],
    ],
    ids=["Chinese", "Korean", "Arabic", "Finnish", "Swedish", "adjoining"],
)
def test_offsets_that_are_valid_as_given_stay(read, texts):
    assert read(marked(*texts)).ents == [(x, "X") for x in re.findall(r"\[(.+?) X", "".join(texts))]


def test_an_end_that_is_included_shows_in_spans_of_one_character(read):
    content = "".join(
        json.dumps({"text": "去京看海", "label": [[1, end, "X"]]}) + "\n" for end in (1, 1, 1, 2)
    )
    assert read(content).ents == [("京", "X")] * 3 + [("京看", "X")]


def test_line_ends_that_have_lost_their_carriage_return(read):
    assert read(export("One\ntwo\nOslo or\nBergen", lambda x: len(x) + x.count("\n"))).ents == NAMES


def test_a_span_past_a_final_stop_is_not_guessed_at(read):
    corpus = read(
        export("From Oslo to Bergen") + json.dumps({"text": "To Rome.", "label": [[3, 9, "X"]]})
    )
    assert corpus.iob.endswith("O??") and "run past the end" in corpus.warnings


def test_flags_override_the_unit_and_the_repairs(read):
    content = export("From Oslo to Bergen!", end_shift=-1)
    assert read(content, offsets="characters", repairs="split").ents == [
        ("Osl", "LOC"),
        ("Berge", "LOC"),
    ]
    spaced = json.dumps({"text": "to Oslo now", "label": [[3, 8, "LOC"]]})
    assert (read(spaced).iob, read(spaced, repairs="none").iob) == ("OBO", "O?O")


def records_by_effect_of_bytes(n_repaired, n_broken, n_moved):
    """Read as bytes, a span is repaired, broken, or moved from one whole word to another."""
    shapes = {("é Oslo x", 3, 7): n_repaired, ("é Oslo x", 2, 6): n_broken}
    shapes |= {("ééééé Oslo Lima", 11, 15): n_moved}
    lines = (
        {"text": t, "label": [[a, b, "LOC"]]} for (t, a, b), n in shapes.items() for _ in range(n)
    )
    return "\n".join(map(json.dumps, lines))


@pytest.mark.parametrize(
    ("counts", "unit"),
    [
        ((4, 1, 0), "bytes"),
        ((3, 1, 0), "characters"),
        ((6, 2, 0), "characters"),
        ((2, 0, 4), "bytes"),
        ((2, 0, 5), "characters"),
    ],
)
def test_another_unit_must_repair_many_more_spans_than_it_breaks_or_moves(command, counts, unit):
    Path("a.jsonl").write_text(records_by_effect_of_bytes(*counts))
    assert f"--offsets {unit} " in command("convert", "a.jsonl", "a.spacy")
