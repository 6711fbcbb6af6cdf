"""Each shape of record, in each container."""

import json
import sys

import pytest
from exports import (
    CONTAINERS,
    ENTS,
    LABELS,
    NAMES,
    RESULT,
    SHAPES,
    SPAN,
    TEXT,
    TOOLS,
    WORDS,
    as_csv,
    as_parquet,
    as_workbook,
    cells,
)

from spacy_guided.corpora import CorpusError
from spacy_guided.corpora.containers import json_files, sheets


@pytest.mark.parametrize("container", CONTAINERS)
@pytest.mark.parametrize("shape", SHAPES)
def test_each_shape_works_in_each_container(read, shape, container):
    corpus = read(CONTAINERS[container]([SHAPES[shape]] * 3), container)
    assert (corpus.sentences, corpus.ents, corpus.warnings) == ([WORDS] * 3, ENTS * 3, "")


@pytest.mark.parametrize("container", [name for name in CONTAINERS if name.endswith(".txt")])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_other_encodings_and_line_ends(read, container, encoding, line_end):
    text = CONTAINERS[container]([{"text": "Off to Malmö now", "label": [[7, 12, "LOC"]]}] * 3)
    text = text.replace("\\u00f6", "ö").replace("\r\n", "\n").replace("\n", line_end)
    assert read(text.encode(encoding)).ents == [("Malmö", "LOC")] * 3


@pytest.mark.parametrize("tool", TOOLS)
@pytest.mark.parametrize("container", ["lines.txt", "array.txt", "wrapped.txt", "literal.py"])
def test_each_tools_export_shape(read, tool, container):
    corpus = read(CONTAINERS[container]([TOOLS[tool]] * 2), container)
    assert (corpus.sentences, corpus.ents, corpus.warnings) == ([WORDS] * 2, ENTS * 2, "")


def test_unfinished_label_studio_tasks_are_skipped(read):
    other = {"result": [{"type": "labels", "value": {**SPAN, "labels": ["ORG"]}}]}
    annotations = [
        [{"result": [RESULT], "ground_truth": True}, other],
        [{"result": [], "was_cancelled": True}],
        [],
        [{"result": [{"type": "choices", "value": {"choices": ["news"]}}]}],
    ]
    corpus = read(json.dumps([{"data": {"text": TEXT}, "annotations": x} for x in annotations]))
    assert (corpus.ents, corpus.iob) == (ENTS, "OOBIO" + "OOOOO")
    for warning in "or cancelled: 2", "all but one annotation", "type 'choices'":
        assert warning in corpus.warnings


def test_yes_or_no_records_of_one_text_are_merged_and_say_nothing_of_the_rest(read):
    def asked(start, end, label, answer):
        spans = [{"start": start, "end": end, "label": label}]
        return {"text": TEXT, "spans": spans, "answer": answer, "_view_id": "ner"}

    records = [asked(9, 17, "LOC", "accept"), asked(0, 4, "PER", "reject")]
    corpus = read(CONTAINERS["lines.txt"]([*records, asked(18, 23, "DATE", "accept")]))
    assert (corpus.ents, corpus.iob) == ([*ENTS, ("today", "DATE")], "??BIB")


def test_a_span_that_is_marked_as_rejected_is_not_kept(read):
    spans = [{**SPAN, "answer": "accept"}, {"start": 0, "end": 4, "label": "X", "answer": "reject"}]
    assert read(json.dumps({"text": TEXT, "spans": spans, "answer": "accept"})).ents == ENTS


NUMBERED = [{"tokens": WORDS, "ner_tags": [0, 0, 1, 2, -100]}] * 2


@pytest.mark.parametrize("feature", [{"feature": {"names": NAMES}}, [{"names": NAMES}]])
def test_parquet_names_its_integer_labels(read, feature):
    metadata = {"huggingface": json.dumps({"info": {"features": {"ner_tags": feature}}})}
    corpus = read(as_parquet(NUMBERED, metadata), "table.parquet")
    assert (corpus.ents, corpus.iob) == (ENTS * 2, "OOBI?" * 2)


def test_integer_labels_need_enough_names(read):
    content = json.dumps(NUMBERED)
    assert read(content, label_names="O,B-LOC,I-LOC").ents == ENTS * 2
    with pytest.raises(CorpusError, match="'ner_tags' are numbers.*--label-names"):
        read(content)
    with pytest.raises(CorpusError, match="label 2, but there are names only for 0 to 1"):
        read(content, label_names=NAMES[:2])


def test_lists_as_numpy_writes_them_keep_their_words_apart(read):
    content = as_csv([SHAPES["lists"]] * 2, lambda values: repr(values).replace(",", ""))
    assert read(content).sentences == [WORDS] * 2


def test_a_python_literal_is_never_run(read, tmp_path):
    trace = tmp_path / "ran"
    with pytest.raises(CorpusError, match="line 2: not valid JSON or Python.*unexpected 'open"):
        read(f"DATA = [\n({TEXT!r}, {{'entities': open({str(trace)!r}, 'w')}})]")
    assert not trace.exists()


def test_each_sheet_is_read_and_its_errors_name_their_row(read):
    rows = [["sentence", "word", "label"], *([1, *x] for x in zip(WORDS, LABELS, strict=True))]
    numbers = [["word", "label"], [1984, "B-DATE"], [2.5, "O"]]
    corpus = read(as_workbook(rows, numbers), "book.xlsx")
    assert (corpus.sentences, corpus.ents[1]) == ([WORDS, ["1984", "2.5"]], ("1984", "DATE"))
    records = [*[SHAPES["lists"]] * 3, {**SHAPES["lists"], "ner_tags": ["O"]}]
    warnings = read(as_workbook(cells(records)), "book.xlsx").warnings
    assert "sheet 'Sheet1', row 5: has 5 tokens, but 1 labels" in warnings


@pytest.mark.parametrize(
    ("container", "place"),
    [("lines.txt", "line 2"), ("array.txt", "line 1, record 2"), ("commas.txt", "line 3")],
)
def test_a_few_bad_records_are_skipped_with_their_places(read, container, place):
    good, bad = SHAPES["spans"], {"text": TEXT, "entities": [[90, 99, "LOC"]]}
    corpus = read(CONTAINERS[container]([good, bad, good, good]))
    assert corpus.ents == ENTS * 3
    assert "Bad records skipped: 1" in corpus.warnings and f"{place}: the span" in corpus.warnings
    with pytest.raises(CorpusError, match=f"{place}: the span.*4 of 8 records have faults"):
        read(CONTAINERS[container]([good, bad] * 4))


def test_other_annotation_is_named(read):
    record = {**SHAPES["spans"], "relations": [{"from_id": 1, "to_id": 2}]}
    assert "Not read: 'relations'" in read(json.dumps(record)).warnings


def test_a_missing_library_is_named(read, monkeypatch):
    content = as_parquet(NUMBERED)
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(CorpusError, match="pip install pyarrow"):
        read(content, "table.parquet")


@pytest.mark.parametrize(
    ("module", "limit", "container", "message"),
    [
        (json_files, "MAX_CHARACTERS", "array.txt", "has over 10 characters"),
        (sheets, "MAX_UNPACKED_BYTES", "table.parquet", "unpacks to over 10 bytes"),
        (sheets, "MAX_UNPACKED_BYTES", "sheet.xlsx", "unpacks to over 10 bytes"),
        (sheets, "MAX_SHEET_CELLS", "sheet.xlsx", "has over 10 cells"),
    ],
)
def test_limits(read, monkeypatch, module, limit, container, message):
    monkeypatch.setattr(module, limit, 10)
    with pytest.raises(CorpusError, match=message):
        read(CONTAINERS[container]([{"text": TEXT * 1000, "label": []}] * 4), container)


def test_deep_nesting_is_refused(read):
    with pytest.raises(CorpusError, match="nests too deeply"):
        read("DATA = " + "(" * 100_000)


def test_a_sheet_of_notes_is_skipped_unless_there_is_no_other(read):
    notes, data = [["Read me"], ["Exported today"]], cells([SHAPES["lists"]])
    corpus = read(as_workbook(notes, data), "book.xlsx")
    assert corpus.ents == ENTS and "Sheets skipped: 1" in corpus.warnings
    with pytest.raises(CorpusError, match="sheet 'Sheet1': there is only one column"):
        read(as_workbook(notes), "book.xlsx")


def test_a_text_without_spaces_may_have_a_label_for_each_character(read):
    corpus = read("text,labels\n" + "我住在北京,O O O B-LOC I-LOC\n" * 2)
    assert (corpus.docs[0].text, corpus.ents) == ("我住在北京" * 2, [("北京", "LOC")] * 2)


@pytest.mark.parametrize("tokens", ["Snow", repr(WORDS)[:-1]])
def test_a_damaged_cell_of_tokens_is_a_bad_record(read, tokens):
    good = {"tokens": WORDS, "labels": " ".join(LABELS)}
    corpus = read(as_csv([good, good, good, {**good, "tokens": tokens}]))
    assert corpus.sentences == [WORDS] * 3 and "Bad records skipped: 1" in corpus.warnings
