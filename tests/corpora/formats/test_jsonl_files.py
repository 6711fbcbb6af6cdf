import json

import pytest

from spacy_guided.corpora import CorpusError

TEXT = "Snow hit New York today."


def lines(*records):
    return "".join(json.dumps(record) + "\n" for record in records)


@pytest.mark.parametrize(
    "record",
    [
        {"text": TEXT, "spans": [{"start": 9, "end": 17, "label": "LOC"}], "answer": "accept"},
        {"id": 1, "text": TEXT, "label": [[9, 17, "LOC"]]},
        {"data": TEXT, "labels": [[9, 17, "LOC"]]},
        {"text": TEXT, "entities": [{"start_offset": 9, "end_offset": 17, "label": "LOC"}]},
        {"text": TEXT, "label": [[9.0, "17", " LOC "]]},
        [TEXT, {"entities": [[9, 17, "LOC"]]}],
    ],
)
def test_each_kind_of_export(read, record):
    corpus = read(lines(record, record))
    assert [doc.text for doc in corpus.docs] == [TEXT, TEXT]
    assert (corpus.ents, corpus.iob) == ([("New York", "LOC")] * 2, "OOBIOO" * 2)


def test_a_misaligned_span_is_reported_and_its_tokens_are_not_outside(read):
    corpus = read(lines({"text": "a", "label": []}, {"text": TEXT, "label": [[9, 15, "LOC"]]}))
    assert corpus.iob == "O" + "OO??OO"
    assert "miss token boundaries" in corpus.warnings and "line 2" in corpus.warnings


def test_the_longest_of_overlapping_spans_wins(read):
    corpus = read(lines({"text": TEXT, "label": [[5, 12, "X"], [9, 17, "LOC"], [13, 17, "Y"]]}))
    assert (corpus.ents, corpus.iob) == ([("New York", "LOC")], "O?BIOO")
    assert 'overlap a longer or earlier one, kept in doc.spans["sc"] alone: 2' in corpus.warnings


def test_whitespace_is_trimmed_from_spans(read):
    corpus = read(lines({"text": TEXT, "label": [[8, 18, "LOC"]]}))
    assert corpus.ents == [("New York", "LOC")] and "trimmed" in corpus.warnings


def test_labels_take_their_commonest_spelling(read):
    corpus = read(lines(*({"text": "a", "label": [[0, 1, x]]} for x in ("loc", "LOC", "LOC"))))
    assert corpus.ents == [("a", "LOC")] * 3 and "respelled" in corpus.warnings


def test_answers_and_missing_annotation(read):
    corpus = read(
        lines(
            {"text": "no", "answer": "reject"}, {"text": "yes", "answer": "accept"}, {"text": "x"}
        )
    )
    assert (corpus.words, corpus.iob) == (["yes", "x"], "O?")
    assert "rejected or ignored: 1" in corpus.warnings and "left unannotated" in corpus.warnings


def test_given_tokens_come_before_the_tokenizer(read):
    record = {
        "text": "icecap",
        "tokens": [{"text": "ice"}, {"text": "cap"}],
        "label": [[0, 3, "X"]],
    }
    assert read(lines(record)).ents == [("ice", "X")]


def test_given_tokens_keep_the_whitespace_of_the_text(read):
    corpus = read(lines({"text": " a  b\nc ", "tokens": ["a", "b", "\n", "c"], "label": []}))
    assert (corpus.words, corpus.docs[0].text) == ([" ", "a", " ", "b", "\n", "c"], " a  b\nc ")


def test_lang_chooses_the_tokenizer(read):
    assert read(lines({"text": "don't"}), lang="en").words == ["do", "n't"]
    with pytest.raises(CorpusError, match="--lang 'nowhere'"):
        read(lines({"text": "don't"}), lang="nowhere")


def test_joined_records_do_not_run_together(read):
    assert read(lines({"text": "a"}, {"text": "b"}), sentences_per_doc=2).docs[0].text == "a b"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('{"text": "a",', "not valid JSON"),
        ("[" * 100_000, "not valid JSON .* it nests too deeply"),
        ("[1, 2]", "'.1, 2.' is valid JSON, but is no record"),
        ('{"title": "a"}', "'text' is missing.* It has 'title'"),
        ('{"text": "\\ud83d"}', "'text' holds half of a surrogate pair"),
        (
            '{"text": "a", "label": ["positive"]}',
            "'label' holds .*positive.* Labels of whole texts",
        ),
        ('{"text": "a", "label": [[0, 9, "X"]]}', "the span .* is empty or outside the text"),
        (lines({"text": "a", "label": [[0, 1, "X"]] * 1001}), "the spans cover the text more"),
        ('{"text": "a", "tokens": ["b"]}', "'tokens' do not spell 'text'"),
    ],
    ids=lambda value: value[:20],
)
def test_a_broken_line_is_named(read, line, cause):
    with pytest.raises(CorpusError, match=f"line 2: {cause}"):
        read(lines({"text": "fine"}) + line)
