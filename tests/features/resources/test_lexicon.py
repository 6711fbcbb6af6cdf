from helpers import example, make_pipeline

from spacy_guided.features.columns import hash_values
from spacy_guided.model.updating.alignment import AlignedExamples


def test_the_lexicon_hides_a_docs_gold_labels_in_training():
    nlp = make_pipeline("guided_tagger")
    examples = [example(nlp, f"the w{i}", tags="DT NN" if i else "X NN") for i in range(30)]
    nlp.initialize(lambda: examples)
    features = nlp.get_pipe("guided_tagger").model.attrs["learner"].features
    tokens = AlignedExamples.from_examples(examples[:1], features).tokens
    assert features.read_strings(tokens, features.read(tokens))["usual_label"] == [
        "DT mostly",
        "NN once",
    ]
    for training, seen in [(False, ["DT/X", "NN"]), (True, ["DT", "unknown"])]:
        values = features.atom_values(features.read(tokens, training=training), "seen_labels")
        assert values.tolist() == hash_values(seen).tolist()
