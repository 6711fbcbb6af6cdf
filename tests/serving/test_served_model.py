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
