"""One sentence as each tool exports it, and the containers that records come in."""

import csv
import io
import json

import pyarrow
from openpyxl import Workbook
from pyarrow import parquet
from spacy.tokens import Doc
from spacy.vocab import Vocab

TEXT, WORDS = "Snow hit New York today", ["Snow", "hit", "New", "York", "today"]
LABELS, NAMES = ["O", "O", "B-LOC", "I-LOC", "O"], ["O", "B-LOC", "I-LOC"]
SPAN = {"start": 9, "end": 17, "text": "New York", "labels": ["LOC"]}
RESULT = {"type": "labels", "value": SPAN}
ENTS = [("New York", "LOC")]


def cells(records, write=json.dumps):
    rows = [[x if isinstance(x, str | int) else write(x) for x in r.values()] for r in records]
    return [list(records[0]), *rows]


def as_csv(records, write=json.dumps, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(cells(records, write))
    return text.getvalue()


def as_workbook(*sheets):
    workbook, content = Workbook(), io.BytesIO()
    for rows in sheets:
        sheet = workbook.create_sheet()
        for row in rows:
            sheet.append([x.replace("\r", "_x000D_") if isinstance(x, str) else x for x in row])
    workbook.save(content)
    return content.getvalue()


def as_parquet(records, metadata=None):
    content = io.BytesIO()
    parquet.write_table(pyarrow.Table.from_pylist(records, metadata=metadata), content)
    return content.getvalue()


CONTAINERS = {
    "lines.txt": lambda records: "\n".join(map(json.dumps, records)),
    "array.txt": json.dumps,
    "indented.txt": lambda records: json.dumps(records, indent=2),
    "wrapped.txt": lambda records: json.dumps({"classes": ["LOC"], "annotations": records}),
    "literal.py": lambda records: f"# Our data\nTRAIN_DATA = {records!r}\n",
    "commas.txt": as_csv,
    "pandas.txt": lambda records: as_csv(records, repr, delimiter=";"),
    "tabs.txt": lambda records: as_csv(records, delimiter="\t"),
    "sheet.xlsx": lambda records: as_workbook(cells(records)),
    "table.parquet": as_parquet,
}
SHAPES = {
    "spans": {"text": TEXT, "entities": [{"start": 9, "end": 17, "label": "LOC"}]},
    "minimal Label Studio": {"headline": TEXT, "id": 1, "ner": [SPAN], "annotation_id": 3},
    "a pair's second": {
        "text": TEXT,
        "annotations": {"entities": [{"start": 9, "end": 17, "label": "LOC"}]},
    },
    "lists": {"id": "0", "tokens": WORDS, "ner_tags": LABELS},
    "labels with spaces": {"text": TEXT, "labels": " ".join(LABELS)},
    "labels with commas": {"sentence": TEXT, "word_labels": ",".join(LABELS)},
}


def spacy_2_document():
    pairs = zip(WORDS, ["O", "O", "B-LOC", "L-LOC", "O"], strict=True)
    tokens = [{"id": i, "orth": word, "tag": "NN", "ner": x} for i, (word, x) in enumerate(pairs)]
    return {"id": 0, "paragraphs": [{"raw": TEXT, "sentences": [{"tokens": tokens}]}]}


TOOLS = {
    "pair": (TEXT, {"entities": [(9, 17, "LOC")]}),
    "label first": (TEXT, [("LOC", 9, 17)]),
    "words first": (TEXT, [("New York", 9, 17, "LOC")]),
    "Doc.to_json": Doc(Vocab(), WORDS, ents=LABELS).to_json(),
    "two lists": (WORDS, LABELS),
    "Label Studio": {
        "data": {"body": TEXT, "url": "x" * 50},
        "annotations": [{"result": [RESULT]}],
    },
    "older Label Studio": {"data": {"text": TEXT}, "completions": [{"result": [RESULT]}]},
    "Dataturks": {
        "content": TEXT,
        "annotation": [{"label": ["LOC"], "points": [{"start": 9, "end": 16, "text": "New York"}]}],
    },
    "spaCy 2": spacy_2_document(),
}
