from collections import Counter

import pytest
import srsly
from helpers import make_pipeline, sample

from spacy_guided import GuidedError
from spacy_guided.inference import active_learning
from spacy_guided.inference.active_learning import Candidate, choose_texts


def run_choose(command, model, texts, count):
    srsly.write_jsonl("in.jsonl", ({"text": text} for text in texts))
    command("label", model, "in.jsonl", "--choose", count, "-o", "out.jsonl")
    return list(srsly.read_jsonl("out.jsonl"))


def test_unseen_words_come_first_without_near_duplicates(command, model, trained):
    seen = [x.text for x in sample(trained)[:5]]
    unseen = "Yesterday Zorblat Quux joined Vexmoor in Tlön with 12 others from Uqbar."
    others = [unseen.replace("12", "13"), unseen.upper().replace("YESTERDAY", "So"), "", " "]
    texts = [record["text"] for record in run_choose(command, model, [*seen, unseen, *others], 20)]
    assert "zorblat" in texts[0].lower() and sum("zorblat" in x.lower() for x in texts) == 1
    assert set(seen) <= set(texts) and all(map(str.strip, texts))


def test_a_long_text_gives_passages_with_their_offsets(command, model, trained):
    seen = [example.text for example in sample(trained)[:8]]
    unseen = " ".join(f"Then Zorblat{x} met Quux{x} of Vexmoor{x}." for x in "aeiou")
    text = " ".join([*seen[:4], unseen, *seen[4:]])
    (record,) = run_choose(command, model, [text], 1)
    assert "Zorblat" in record["text"] and len(record["text"]) <= active_learning.MAX_PASSAGE_CHARS
    assert text[record["offset"] :].startswith(record["text"])


def test_a_word_that_a_chosen_text_covers_is_discounted():
    candidates = [Candidate({"a": 0.5}, 9, "one"), Candidate({"a": 0.4}, 9, "two")]
    candidates += [Candidate({"b": 0.3}, 9, "three"), Candidate({"c": 0.5}, 90, "four")]
    assert choose_texts(((x, x.text) for x in candidates), 3) == ["one", "three", "two"]


def test_only_the_candidates_with_most_utility_stay_in_memory():
    pool = ((Candidate({"a": i}, 1, "x" * i), i) for i in [*range(1, 50), *[49] * 9])
    kept = active_learning._shortlist(pool, 3)
    assert [candidate.utility(Counter()) for candidate, _ in kept] == [47, 48, 49]


def test_choosing_needs_a_guided_component(command, tmp_path):
    make_pipeline("sentencizer").to_disk(tmp_path / "plain")
    with pytest.raises(GuidedError, match="--choose needs a guided component"):
        command("label", "plain", "--text", "Go.", "--choose", "1")
