from spacy_guided.evaluation.summary import summarize_report


def scores(correct, gold):
    share = correct / gold
    return {"gold": gold, "predicted": gold, "right": correct} | dict.fromkeys(
        ("precision", "recall", "f1"), share
    )


def test_the_weakest_type_has_the_lowest_f1_in_the_table():
    labels = {"ORG": scores(58, 100), "LAW": scores(0, 2), "FAC": scores(0, 4)}
    confusion = {"gold": "ORG", "predicted": "", "kind": "missed", "examples": [{"text": "a"}]}
    section = {"measure": "f1", "labels": labels, "confusions": [confusion]}
    sentences = summarize_report({"entities": section | {"scores": {"all": scores(58, 106)}}})
    assert sentences[1] == "It is weakest on FAC (F1 0.0, on only 4 of them)."
