"""What offsets count, and spans that miss their words."""

import json

import pytest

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
    ("text", "span", "found", "told"),
    [
        ("Take Aspirin500 now", {"start": 5, "end": 12}, "Aspirin", "Tokens split"),
        ("See #visitOslo now", {"start": 10, "end": 14}, "Oslo", "Tokens split"),
        ("We left Bergen now", {"start": 8, "end": 13}, "Bergen", "moved by one letter"),
        ("We left Bergen now", {"start": 3, "end": 9, "text": "Bergen"}, "Bergen", "own words"),
        ("We left Bergen", {"start": 8, "end": 16}, "Bergen", "cut back"),
    ],
)
def test_a_span_is_saved_where_its_intent_is_clear(read, text, span, found, told):
    slip = json.dumps({"text": text, "spans": [{**span, "label": "X"}]})
    corpus = read(export("From Oslo to Bergen") + slip)
    assert (corpus.docs[1].text, corpus.ents[2:]) == (text, [(found, "X")])
    assert told in corpus.warnings


def test_one_record_may_count_in_another_unit_than_the_rest(read):
    text = "Wow 😀😀 from Oslo to Bergen"
    corpus = read(export(text) * 3 + export(text, utf16))
    assert corpus.ents == NAMES * 4 and "another unit than the rest: 1" in corpus.warnings


def test_a_letter_is_too_much_of_a_short_word_to_be_a_slip(read):
    slip = json.dumps({"text": "We ran off", "spans": [[3, 5, "X"]]})
    corpus = read(export("From Oslo to Bergen") + slip)
    assert corpus.ents == NAMES and "in mid-word" in corpus.warnings


def test_a_span_whose_words_are_nowhere_teaches_nothing(read):
    span = {"start": 3, "end": 7, "text": "Oslo", "label": "LOC"}
    corpus = read(json.dumps({"text": "We left Bergen", "spans": [span]}))
    assert corpus.iob == "O?O" and "own words are not at their offsets" in corpus.warnings


def test_chinese_text_is_cut_into_characters(read):
    corpus = read(json.dumps({"text": "我住在北京。", "label": [[3, 5, "LOC"]]}))
    assert (corpus.words, corpus.ents) == (list("我住在北京。"), [("北京", "LOC")])
