from spacy_guided.inference.label_studio import Choice, Control
from spacy_guided.serving.served_model import ServedModel


def test_the_regions_of_a_long_text_count_from_its_start(model):
    served = ServedModel(str(model), "1", with_confidence=False)
    served._worker.nlp.max_length = 60
    text = "She lives in London. " * 10
    control = Control("label", "text", "text", [Choice("LOC", ["LOC"])])
    nothing, regions = served.regions(["", text], [control, control])
    places = [(x["value"]["start"], x["value"]["end"], x["value"]["text"]) for x in regions]
    assert places == [(13 + 21 * i, 19 + 21 * i, "London") for i in range(10)] and not nothing
