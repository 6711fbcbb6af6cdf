"""Tests against doccano's real importer, exporter and auto-labelling."""

import json
import os
import re
from pathlib import Path

import pytest
import spacy
from helpers import ROOT, run, spans
from servers import serving
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided.corpora import read_docs

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif("GUIDED_DOCCANO" not in os.environ, reason="set GUIDED_DOCCANO"),
]
TEXTS = ["🎉🎉 we saw the Bank of Oslo today", "we saw Rome today"]


def test_a_round_trip_through_doccano(command, nested_model, model, tmp_path):
    command(
        "label",
        nested_model,
        "--lines",
        "--format",
        "doccano",
        "-o",
        "tasks.jsonl",
        stdin="\n".join(TEXTS),
    )
    guide = (ROOT / "docs/guides/serving.md").read_text("utf8")
    body, template = re.search(r"`(\{.text.: .*?\})`.*?```jinja\n(.*?)```", guide, re.S).groups()
    with serving(model) as server:
        auto = [f"{server.url}/label", body, template, "🎉 She lives in London."]
        printed = run(
            *(Path(__file__).with_name("doccano_trip.py"), "tasks.jsonl", "export.zip", *auto),
            python=Path(os.environ["GUIDED_DOCCANO"], "bin/python"),
            env=os.environ | {"DOCCANO_HOME": str(tmp_path / "home"), "NO_PROXY": "127.0.0.1"},
        ).stdout
    result = json.loads(printed.splitlines()[-1])
    predictions = [list(x) for doc in spacy.load(nested_model).pipe(TEXTS) for x in spans(doc)]
    assert result == {"errors": [], "shown": predictions, "auto": [["London", "LOC"]]}
    with pytest.warns(match="still the model's guesses.*: 1"):
        (doc,) = read_docs("export.zip", Vocab())
    assert spans(doc) == [("Bank of Oslo", "LOC"), ("Oslo", "LOC")]
    nlp = spacy_guided.train("export.zip", layers="spans", lang="xx", quiet=True)
    assert spans(nlp(TEXTS[0])) == spans(doc)
