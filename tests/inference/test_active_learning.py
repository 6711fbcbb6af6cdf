from collections import Counter

import pytest
import srsly
from helpers import make_pipeline, sample

from spacy_guided import GuidedError
from spacy_guided.inference import active_learning
from spacy_guided.inference.active_learning import Candidate, choose


def chosen(command, model, texts, count):
    srsly.write_jsonl("in.jsonl", ({"text": text} for text in texts))
    command("label", model, "in.jsonl", "--choose", count, "-o", "out.jsonl")
    return list(srsly.read_jsonl("out.jsonl"))


def test_what_it_has_not_learnt_comes_first_without_near_duplicates(command, model, trained):
    learnt = [x.text for x in sample(trained)[:5]]
    strange = "Yesterday Zorblat Quux joined Vexmoor in Tlön with 12 others from Uqbar."
    others = [strange.replace("12", "13"), strange.upper().replace("YESTERDAY", "So"), "", " "]
    texts = [record["text"] for record in chosen(command, model, [*learnt, strange, *others], 20)]
    assert "zorblat" in texts[0].lower() and sum("zorblat" in x.lower() for x in texts) == 1
    assert set(learnt) <= set(texts) and all(map(str.strip, texts))


def test_a_long_text_gives_passages_with_their_offsets(command, model, trained):
    learnt = [example.text for example in sample(trained)[:8]]
    strange = " ".join(f"Then Zorblat{x} met Quux{x} of Vexmoor{x}." for x in "aeiou")
    text = " ".join([*learnt[:4], strange, *learnt[4:]])
    (record,) = chosen(command, model, [text], 1)
    assert "Zorblat" in record["text"] and len(record["text"]) <= active_learning.LONGEST_PASSAGE
    assert text[record["offset"] :].startswith(record["text"])


def test_a_word_that_a_chosen_text_has_is_worth_less():
    lessons = [Candidate({"a": 0.5}, 9, "one"), Candidate({"a": 0.4}, 9, "two")]
    lessons += [Candidate({"b": 0.3}, 9, "three"), Candidate({"c": 0.5}, 90, "four")]
    assert choose(((x, x.text) for x in lessons), 3) == ["one", "three", "two"]


def test_only_the_worthiest_stay_in_memory():
    offers = ((Candidate({"a": i}, 1, "x" * i), i) for i in [*range(1, 50), *[49] * 9])
    kept = active_learning._shortlist(offers, 3)
    assert [lesson.worth(Counter()) for lesson, _ in kept] == [47, 48, 49]


def test_it_needs_a_component_of_ours(command, tmp_path):
    make_pipeline("sentencizer").to_disk(tmp_path / "plain")
    with pytest.raises(GuidedError, match="--choose needs a guided component"):
        command("label", "plain", "--text", "Go.", "--choose", "1")
