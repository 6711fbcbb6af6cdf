import json
import threading
from concurrent.futures import ThreadPoolExecutor

from spacy_guided.inference.extraction import Extractor
from spacy_guided.inference.label_studio import LabelChoice, LabelsControl
from spacy_guided.serving.served_model import ServedModel


def test_the_regions_of_a_long_text_count_from_its_start(model):
    served = ServedModel(str(model), "1", with_confidence=False)
    served._labeller.nlp.max_length = 60
    text = "She lives in London. " * 10
    control = LabelsControl("label", "text", "text", [LabelChoice("LOC", ["LOC"])])
    no_regions, regions = served.predict_regions(["", text], [control, control])
    places = [(x["value"]["start"], x["value"]["end"], x["value"]["text"]) for x in regions]
    assert places == [(13 + 21 * i, 19 + 21 * i, "London") for i in range(10)] and not no_regions


def test_requests_are_labelled_at_the_same_time(model, monkeypatch):
    served, both = ServedModel(str(model), "1", with_confidence=False), threading.Barrier(2)
    annotate = Extractor.annotate

    def annotate_together(*arguments):
        both.wait(timeout=5)
        return annotate(*arguments)

    monkeypatch.setattr(Extractor, "annotate", annotate_together)
    with ThreadPoolExecutor(2) as threads:
        replies = threads.map(served.label_as_json, [["Oslo"], ["Rome"]])
        assert [json.loads(reply)[0]["text"] for reply in replies] == ["Oslo", "Rome"]
