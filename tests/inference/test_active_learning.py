from collections import Counter

import srsly
from helpers import sample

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
    kept = active_learning._shortlist(pool, 3, lambda candidate: candidate.uncertainty["a"])
    assert [candidate.utility(Counter()) for candidate, _ in kept] == [47, 48, 49]


def test_with_no_model_the_texts_differ_most(command):
    texts = ["the cat sat down", "the cat sat up", "a dog met Ada Lane", "cat sat", "a bird sang"]
    srsly.write_jsonl("in.jsonl", ({"text": text} for text in texts))
    command("label", "in.jsonl", "--choose", 3, "--format", "doccano", "-o", "out.jsonl")
    chosen = [record["text"] for record in srsly.read_jsonl("out.jsonl")]
    assert chosen == ["a dog met Ada Lane", "the cat sat down", "a bird sang"]


def test_with_no_model_common_words_come_before_a_list_of_rare_names(command):
    prose = [
        f"the firm said in {x} that sales rose" for x in ["May", "June", "July", "March", "April"]
    ]
    srsly.write_jsonl("in.jsonl", ({"text": x} for x in ["team Abe Bo Cy Di", *prose]))
    command("label", "in.jsonl", "--choose", 1, "--format", "doccano", "-o", "out.jsonl")
    assert next(iter(srsly.read_jsonl("out.jsonl")))["text"] in prose


def test_annotated_texts_are_left_out_and_a_shared_line_does_not_count(command, model):
    footer = "This message was sent from a mobile phone."
    new = f"Ada Lane flew to Oslo and then drove on to Bergen with her dog. {footer}"
    run_choose(command, model, [f"Bo saw Rome. {footer}", "Cy left."], 2)
    command("label", model, "in.jsonl", "-o", "done.xlsx")
    srsly.write_jsonl("more.jsonl", [{"text": new}, {"text": "Cy  left"}])
    flags = ["--choose", 9, "--except", "done.xlsx", "-o", "next.jsonl"]
    command("label", model, "in.jsonl", "more.jsonl", *flags)
    assert [record["text"] for record in srsly.read_jsonl("next.jsonl")] == [new]
