import json
import re

import spacy
from hypothesis import given
from hypothesis import strategies as st

from spacy_guided.inference import batch_labeller
from spacy_guided.inference.passages import split_long_text


@given(st.lists(st.text("ab .\n", max_size=30), max_size=8), st.integers(1, 40))
def test_pieces_join_to_the_text_and_fit(blocks, max_length):
    text, pieces = "".join(blocks), list(split_long_text(blocks, max_length))
    assert "".join(piece for _, piece in pieces) == text
    assert all(text.startswith(piece, at) and len(piece) <= max_length for at, piece in pieces)
    assert (len(pieces) == 1) == (len(text) <= max_length)


def test_a_text_over_the_limit_keeps_its_offsets(command, model, tmp_path, monkeypatch):
    short = spacy.load(model)
    short.max_length = 100
    monkeypatch.setattr(batch_labeller, "load_pipeline", lambda _: short)
    text = "She lives in London. " * 30
    (tmp_path / "long.txt").write_text(text)

    def label_as(format):
        return command("label", model, "long.txt", "--format", format).splitlines()

    rows = [row.split() for row in label_as("text")]
    offsets = [(int(row[0]), int(row[1])) for row in rows if row[-1] == "LOC"]
    assert offsets == [(start, start + 6) for start in range(13, len(text), 21)]
    places = {
        "jsonl": [
            record.get("offset", 0) + span["start"]
            for record in map(json.loads, label_as("jsonl"))
            for span in record["spans"]
        ],
        "conll": [int(row.split()[1]) for row in label_as("conll") if row.endswith("B-LOC")],
        "conllu": [
            int(re.search(r"Range=(\d+)", x)[1]) for x in label_as("conllu") if "B-LOC" in x
        ],
    }
    assert places == dict.fromkeys(places, [start for start, _ in offsets])
