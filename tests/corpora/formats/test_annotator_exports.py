"""An annotator's corrections override predictions, and unchecked labels do not become gold."""

import json
import zipfile

import pytest
from exports import CONTAINERS, ENTS, SPAN, TEXT, as_parquet

from spacy_guided.corpora import CorpusError

as_lines = CONTAINERS["lines.txt"]
PREDICTED = {
    "source": "texts.csv",
    "text": TEXT,
    "spans": [{"start": 0, "end": 4, "label": "GUESS"}],
}
PREDICTED["tokens"] = [{"text": word, "tag": "GUESS"} for word in TEXT.split()]


@pytest.mark.parametrize("container", ["lines.txt", "commas.txt"])
@pytest.mark.parametrize(
    ("corrections", "expected"),
    [
        ({"label": [[9, 17, "LOC"]], "Comments": []}, ENTS),
        ({"label": [], "Comments": []}, []),
        ({"ner": [SPAN], "annotation_id": 4}, ENTS),
        ({"annotation_id": 4}, []),
    ],
)
def test_an_annotators_labels_override_exported_predictions(read, container, corrections, expected):
    corpus = read(CONTAINERS[container]([PREDICTED | corrections]))
    assert corpus.ents == expected and not any(corpus.tags) and "?" not in corpus.iob
    assert "the model's guesses" in corpus.warnings


def test_spans_that_were_corrected_in_place_are_read(read):
    assert read(as_lines([PREDICTED | {"answer": "accept"}])).ents == [("Snow", "GUESS")]


@pytest.mark.parametrize("idle", ["a.jsonl", "z.jsonl"])
def test_an_annotator_who_marked_nothing_erases_nothing(read_path, tmp_path, idle):
    def member(*labels):
        return as_lines([{"id": n, "text": TEXT, "label": spans} for n, spans in enumerate(labels)])

    with zipfile.ZipFile(tmp_path / "export.zip", "w") as archive:
        archive.writestr("m.jsonl", member([[9, 17, "LOC"]], [], [], [[0, 4, "OLD"]]))
        archive.writestr("n.jsonl", member([], [[9, 17, "LOC"]], [], [[0, 4, "NEW"]]))
        archive.writestr(idle, member([], [], [], []))
    corpus = read_path(tmp_path / "export.zip")
    assert len(corpus.docs) == 4 and corpus.ents == [*ENTS * 2, ("Snow", "NEW")]
    assert "annotations which differ, given the last: 1" in corpus.warnings


@pytest.mark.parametrize("last", [[SPAN], []])
def test_label_studios_short_export_gives_a_task_once(read, last):
    task = {"id": 7, "body": TEXT, "note": f"A far longer note that is not {TEXT.upper()}"}
    first = task | {"annotation_id": 1, "ner": [{**SPAN, "labels": ["ORG"]}]}
    corpus = read(
        json.dumps([first, task | {"annotation_id": 2, **({"ner": last} if last else {})}])
    )
    assert [doc.text for doc in corpus.docs] == [TEXT] and corpus.ents == ENTS * len(last)


@pytest.mark.parametrize(
    "rejection", [{"correct": False}, {"rejected": True}, {"status": "rejected"}]
)
def test_a_rejected_span_is_not_gold(read, rejection):
    spans = [
        {"start": 9, "end": 17, "tag": "LOC", "correct": None},
        {"start": 0, "end": 17, "tag": "X", **rejection},
    ]
    corpus = read(json.dumps({"content": TEXT, "annotations": spans}))
    assert (corpus.ents, corpus.iob) == (ENTS, "??BIO") and "rejected" in corpus.warnings


@pytest.mark.parametrize(
    ("labels", "expected"),
    [
        (["U-X", "B-LOC", "L-LOC"], [("Snow", "X"), *ENTS]),
        (["O", "B-LOC", "I-LOC"], ENTS),
        (["B-LOC", "B-LOC", "I-LOC"], [("Snow", "LOC"), *ENTS]),
        (["B-cell", "B-cell", "Gene"], [("Snow", "B-cell"), ("New", "B-cell"), ("York", "Gene")]),
    ],
)
def test_prefixes_on_offsets_are_joined(read, labels, expected):
    spans = [[*place, x] for place, x in zip([(0, 4), (9, 12), (13, 17)], labels, strict=True)]
    assert read(json.dumps({"text": TEXT, "label": spans})).ents == expected


@pytest.mark.parametrize(
    "write",
    [
        lambda names: [{"entity": name, "type": label} for name, label in names],
        lambda names: [[label, name] for name, label in names],
        lambda names: {x: [name for name, label in names if label == x] for _, x in names},
        dict,
    ],
)
def test_names_without_offsets_match_whole_words_and_are_counted(read, write):
    text = "Ann left New York with Anna, as York and ann know. Ann stays."
    names = [("York", "TOWN"), ("Ann", "PER"), ("New York", "LOC"), ("Bob", "PER")]
    corpus = read(json.dumps({"input": text, "entities": write(names)}))
    assert corpus.ents == [("Ann", "PER"), *ENTS, ("York", "TOWN"), ("Ann", "PER")]
    assert "absent from their text, skipped: 1" in corpus.warnings
    assert "marked each time: 1" in corpus.warnings


def test_a_name_with_two_labels_is_placed_only_if_it_is_listed_each_time(read):
    def names(text):
        return read(json.dumps({"text": text, "entities": [["Jo", "PER"], ["Jo", "ORG"]]}))

    assert names("Jo at Jo").ents == [("Jo", "PER"), ("Jo", "ORG")]
    assert names("Jo Jo at Jo").iob == "??O?"


def test_a_normal_form_does_not_move_its_span(read):
    spans = [
        {"start": 9, "end": 17, "value": x, "entity": "LOC"}
        for x in ("New York", "New York", "NYC")
    ]
    corpus = read(as_lines([{"text": TEXT, "entities": [span]} for span in spans]))
    assert (corpus.ents, corpus.warnings) == (ENTS * 3, "")


@pytest.mark.parametrize("as_columns", [False, True])
def test_parquet_names_the_classes_inside_its_spans(read, as_columns):
    span, feature = {"start": 9, "end": 17, "label": 1}, {"label": {"names": ["PER", "LOC"]}}
    spans = {key: [value] for key, value in span.items()} if as_columns else [span]
    features = {"spans": {"feature": feature} if as_columns else [feature]}
    metadata = {"huggingface": json.dumps({"info": {"features": features}})}
    assert read(as_parquet([{"text": TEXT, "spans": spans}], metadata), "a.parquet").ents == ENTS


def test_any_name_will_do_for_a_column(read):
    record = {"tokens": ["to", "Oslo"], "ner_tags": ["O", "B-LOC"], "agreement %": 90}
    assert read(CONTAINERS["commas.txt"]([record])).ents == [("Oslo", "LOC")]
    assert read(as_parquet([record]), "a.parquet").ents == [("Oslo", "LOC")]


def test_a_carriage_return_as_excel_stores_it(read):
    record = {"text": "Hi_x000D_\nto Oslo", "label": [[7, 11, "LOC"]]}
    assert read(CONTAINERS["sheet.xlsx"]([record]), "a.xlsx").docs[0].text == "Hi\r\nto Oslo"


def test_other_span_groups_are_named(read):
    record = {
        "text": TEXT,
        "spans": [],
        "span_groups": {"ruler": [{"start": 0, "end": 4, "label": "X"}]},
    }
    assert "Not read: the span group 'ruler'" in read(json.dumps(record)).warnings


def test_records_of_two_tools_in_one_file(read):
    records = [{"content": TEXT, "label": [[9, 17, "LOC"]]}, {"text": TEXT, "spans": [SPAN]}]
    assert read(as_lines([*[{"text": TEXT}] * 99, *records])).ents == ENTS * 2


@pytest.mark.parametrize(
    "content",
    [
        "Snow hit <LOC> New York </LOC> today\nIt rained\n",
        'Snow hit <ENAMEX TYPE="LOC">New <ENAMEX TYPE="X">York</ENAMEX></ENAMEX> today\n',
        "Snow hit <START:LOC> New York <END> today\n",
        'Snow hit [New York]{"entity": "LOC", "role": "to"} today\n',
        "7\tSnow hit [New York](LOC:NYC) today\n",
        "no,example\n1,Snow hit [LOC : New York] today\n",
        "BOS Snow hit New York today EOS\tO O O B-LOC I-LOC O weather\n",
        "Snow:O hit:O New:B-LOC York:I-LOC today:O <=> weather\n",
        json.dumps(
            [[["Snow", "O"], ["hit", "O"], ["New", "B-LOC"], ["York", "I-LOC"], ["today", "O"]]]
        ),
        json.dumps(
            {
                "text": TEXT,
                "entities": [{"start": 2, "end": 4, "type": "LOC", "text": "New York"}],
                "tokens": TEXT.split(),
            }
        ),
    ],
)
def test_slots_and_markup(read, content):
    corpus = read(content)
    assert (corpus.sentences[0], corpus.ents) == (TEXT.split(), ENTS)


def test_parallel_files_of_words_and_labels(read_path, tmp_path):
    files = {
        "seq.in": f"{TEXT}\nIt rained\n",
        "seq.out": "O O B-LOC I-LOC O\nO O\n",
        "label": "a\nb\n",
    }
    for name, content in files.items():
        (tmp_path / name).write_text(content)
    assert read_path(tmp_path).iob == "OOBIOOO"
    (tmp_path / "seq.in").write_text(f"{TEXT}\nIt rained\nand more\n")
    with pytest.raises(CorpusError, match="line 3: .*differ in their numbers of lines"):
        read_path(tmp_path)


def test_rows_that_each_hold_a_whole_name_stay_apart(read):
    content = "word,ner\nmet,O\nAda Byron,PER\nBob Ross,PER\n"
    assert len(read(content).ents) == 2 and len(read(content, scheme="bare").ents) == 1


def test_a_row_with_no_word_ends_a_sentence_unless_it_has_a_label(read):
    assert read("to,O\nOslo,I-LOC\n,O\nNew,I-LOC\n,I-LOC\nYork,I-LOC\n").sentences == [
        ["to", "Oslo"],
        ["New", "York"],
    ]


def test_many_types_in_rotation(read):
    lines = [
        json.dumps({"text": f"it {'and so on ' * 9}", "label": [[0, 2, f"T{n % 200}"]]})
        for n in range(400)
    ]
    assert len(read("\n".join(lines)).ents) == 400
    with pytest.raises(CorpusError, match="nearly every label is different.*--many-labels"):
        read("\n".join(lines[:200]))
    assert len(read("\n".join(lines[:200]), many_labels=True).ents) == 200


@pytest.mark.parametrize("container", ["lines.txt", "commas.txt", "tabs.txt", "indented.txt"])
@pytest.mark.parametrize("damage", [b"\xe9", b'"'])
def test_one_damaged_record_is_skipped_alone(command, tmp_path, container, damage):
    records = [{"text": f"Malmö n{n} now", "label": [[0, 5, "LOC"]]} for n in range(60)]
    content = CONTAINERS[container](records).replace("\\u00f6", "ö").encode()
    (tmp_path / "a").write_bytes(
        content.replace("Malmö n9 ".encode(), damage + "Malmö n9 ".encode())
    )
    assert "Records read 60, skipped 1" in command("convert", "a", "a.spacy")


@pytest.mark.parametrize("broken", [0, 4, 9])
@pytest.mark.parametrize("damage", ['"text" "', '"text": "" "', '"text": ["', '"text": "\n'])
def test_a_broken_item_of_an_indented_array_is_skipped_alone(read, broken, damage):
    items = [{"text": f"{n} {TEXT}", "label": [[11, 19, "LOC"]]} for n in range(10)]
    content = json.dumps(items, indent=2).replace(f'"text": "{broken}', damage + '"')
    corpus = read(content, "a.json")
    assert [int(doc[0].text) for doc in corpus.docs] == [n for n in range(10) if n != broken]
    assert "Bad records skipped: 1" in corpus.warnings
    with pytest.raises(CorpusError, match="ends too soon"):
        read(json.dumps(items, indent=2)[:-4], "a.json")


def test_a_key_with_no_name_is_not_taken_for_the_spans_words(read):
    spans = [{"start": 9, "end": 17, "label": "LOC", "": "x"}]
    assert read(as_lines([{"text": TEXT, "spans": spans}])).ents == ENTS


def test_a_file_whose_spans_often_overrun_is_refused_without_a_flag(read):
    records = [{"text": f"We saw Oslo {n}.", "label": [[7, 15, "LOC"]]} for n in range(3)]
    content = as_lines([*records, {"text": TEXT, "label": [[9, 17, "LOC"]]}])
    with pytest.raises(CorpusError, match="3 of its 4 spans run past the end.*--repairs none"):
        read(content)
    assert read(content, repairs="none").ents == ENTS


@pytest.mark.parametrize("cell", [TEXT, f'"{TEXT}"'])
def test_a_space_after_each_comma_is_no_part_of_the_text(read, cell):
    corpus = read(f"id, text, label\n1, {cell}, \"[[9, 17, 'LOC']]\"\n2, {TEXT}, []\n")
    assert [doc.text for doc in corpus.docs] == [TEXT] * 2
    assert corpus.ents == ENTS and not corpus.warnings


def test_span_keys_cannot_mix_offsets_and_names(read):
    with pytest.raises(CorpusError, match="all the alternatives"):
        read(as_lines([PREDICTED]), span_keys="start=a,end=b,label=c;words=d,label=c")


def test_segments_are_read_even_if_the_span_keys_name_no_words(read):
    record = {"data": [{"text": "Snow hit "}, {"text": "New York", "entity": "LOC"}]}
    assert read(as_lines([record]), span_keys="start=a,end=b,label=entity").ents == ENTS


@pytest.mark.parametrize(
    "predicted_field", ["spans", "predictions", "suggested", "model_entities", "silver"]
)
@pytest.mark.parametrize("checked_field", ["checked", "labels"])
def test_an_annotators_labels_override_a_field_named_as_predictions(
    read, predicted_field, checked_field
):
    def marked(start, end, label):
        return [{"start": start, "end": end, "label": label}]

    record = {
        "text": "Ada saw Oslo",
        predicted_field: marked(0, 3, "GUESS"),
        checked_field: marked(8, 12, "LOC"),
    }
    corpus = read(json.dumps(record))
    assert (
        corpus.ents == [("Oslo", "LOC")] and f"the spans in '{predicted_field}'" in corpus.warnings
    )
