"""`--terms`, `--rule`, `--precision` and `--recall`."""

import re
from random import Random
from string import ascii_lowercase

import pytest
import spacy
import srsly
from helpers import assert_reproduces, entities, records

import spacy_guided
from spacy_guided import GuidedError, defaults

QUICK = {"fast": True, "lang": "xx"}
GAIN = r"gained (\S+) F1 .* interval from (\S+) to (\S+?\.\d)"
_random = Random(0)
WORDS = ["".join(_random.choices(ascii_lowercase, k=7)) for _ in range(900)]


def drugs(words, share=2):
    """Nothing but a list can tell the drugs from the other words."""
    marked = (f"[{word} DRUG]" if i % share == 0 else word for i, word in enumerate(words))
    return records(*(f"we took {word} today" for word in marked))


@pytest.mark.slow
def test_a_list_helps_though_training_has_none_of_its_names(few_passes, tmp_path, capsys):
    (terms := tmp_path / "my drugs.csv").write_text("".join(f"{x},1\n" for x in WORDS[200::2]))
    data, dev = drugs(WORDS[:200]), drugs(WORDS[200:300])
    nlp = spacy_guided.train(data, tmp_path / "out", dev=dev, terms=terms, **QUICK)
    printed = capsys.readouterr().out
    assert "my_drugs has 350 entries" in printed and "in 0 of the 100 spans (0%)" in printed
    gain, low, high = map(float, re.search(GAIN, printed).groups())
    assert 0 < low < gain < high and gain > 15 and "noise" not in printed
    assert all(nlp(f"we took {word} today").ents for word in WORDS[400:440:2])
    assert_reproduces(tmp_path / "out", tmp_path)


def test_the_gain_of_a_useless_list_is_called_noise(few_passes, tmp_path, capsys):
    (terms := tmp_path / "junk.txt").write_text("\n".join(WORDS[800:]))
    data = records(
        *(f"we took [{x} DRUG] with {y}" for x, y in zip(WORDS[:40], WORDS[40:80], strict=True))
    )
    spacy_guided.train(data, terms=terms, **QUICK)
    printed = capsys.readouterr().out
    _, low, high = map(float, re.search(GAIN, printed).groups())
    assert low <= 0 <= high and "That may be noise." in printed


def test_rules_are_saved_and_scored(few_passes, tmp_path, capsys, command):
    data = records(*(f"[Ada PER] paid ${i} on [day{i} DAY]" for i in range(20)))
    rules = [r"DAY=day\d$", r"SUM=\${1}\d+"]
    spacy_guided.train(data, "out", dev=data, rule=rules, **QUICK)
    printed = capsys.readouterr().out
    assert r"DAY=day\d$: 10. By itself it has precision 100.00, recall 50.00" in printed
    assert "20. The data does not mark its type" in printed
    spacy.load("out/model-best").to_disk("again and again")
    ents = entities(spacy.load("again and again")("Ada paid $5 on day7"))
    assert ents == [("Ada", "PER"), ("$5", "SUM"), ("day7", "DAY")]
    assert_reproduces(tmp_path / "out", tmp_path)
    srsly.write_jsonl("gold.jsonl", data)
    command("report", "out/model-best", "gold.jsonl", "--json", "report.json")
    assert srsly.read_json("report.json")["layers"]["entities"]["scores"]["all"]["f1"] == 1


def ambiguous_drugs(words, share=2):
    """After "swallowed" a word is always a drug, and after "took" only sometimes."""
    sure = records(*(f"we swallowed [{word} DRUG] today" for word in words[1::2]))
    return drugs(words[::2], share) + sure


@pytest.mark.parametrize("measure", ["precision", "recall"])
@pytest.mark.slow
def test_a_target_is_reached_on_new_text(measure, few_passes, capsys):
    data, dev, test = (
        ambiguous_drugs(WORDS[i : i + 300], 2 + (measure == "recall")) for i in (0, 300, 600)
    )
    target = {"precision": "DRUG=0.98", "recall": 0.98}[measure]
    nlp = spacy_guided.train(data, dev=dev, test=test, **{measure: target}, **QUICK)
    before, after = re.search(
        r"98 is reached.* from (\S+) to (\S+),", capsys.readouterr().out
    ).groups()
    assert float(before) < 98 <= float(after)
    assert nlp.meta["performance"][f"ents_{measure[0]}"] > 0.95


def test_targets_that_exclude_each_other_are_not_claimed(few_passes, capsys):
    data, dev = ambiguous_drugs(WORDS[:200]), ambiguous_drugs(WORDS[200:400])
    spacy_guided.train(data, dev=dev, precision=0.99, recall=0.99, **QUICK)
    printed = capsys.readouterr().out
    assert "Precision      DRUG: 99 is NOT reached" in printed and "best trade-off" in printed
    before, after = re.search(r"Recall +DRUG: .* from (\S+) to (\S+),", printed).groups()
    assert float(after) >= float(before)


def test_a_rare_type_bias_that_finds_only_wrong_spans_is_reduced(few_passes, monkeypatch):
    monkeypatch.setattr(defaults, "RARE_TYPE_SLOPE", 9)
    monkeypatch.setattr(defaults, "RARE_TYPE_MAX_BIAS", 2.25)
    common = records(*["[Ada PER] slept"] * 40)
    data = (
        records(*(f"we took [{x} RARE] today" for x in WORDS[:3])) + drugs(WORDS[100:200], 999)[1:]
    )
    nlp = spacy_guided.train(data + common, dev=drugs(WORDS[200:300], 999)[1:] + common, **QUICK)
    assert nlp.config["components"]["ner"]["model"]["type_bias"][0].startswith("RARE=-")
    assert not any(nlp(f"we took {word} today").ents for word in WORDS[400:450])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"precision": "DRUGS=0.9"}, "Did you mean 'DRUG'"),
        ({"recall": 95}, "recall"),
        ({"terms": "absent.txt"}, "absent.txt does not exist"),
        ({"rule": "A=("}, "no regular expression"),
    ],
)
def test_bad_options_are_refused_before_training(options, message):
    with pytest.raises(GuidedError, match=message):
        spacy_guided.train(drugs(WORDS[:20]), **options, **QUICK)


def test_label_filters_and_the_report_shows_the_trade(trained, command):
    trained.to_disk("model")
    arguments = ["label", "model", "--text", "Bill Gates flew to Paris."]
    filtered = command(*arguments, "--threshold", "PER=1")
    assert "PER" in command(*arguments) and "PER" not in filtered and "LOC" in filtered
    with pytest.raises(GuidedError, match="Did you mean 'PER'"):
        command(*arguments, "--threshold", "PERS=1")
    srsly.write_jsonl(
        "gold.jsonl", records("[Bill Gates PER] met [Bob Ray PER] in [Oslo LOC]. It rained.")
    )
    command("report", "model", "gold.jsonl", "--json", "report.json")
    report = srsly.read_json("report.json")
    kept = [point["predicted"] for point in report["layers"]["entities"]["trade"]["PER"]]
    assert kept == sorted(kept, reverse=True) and kept[0] > kept[-1]
    assert report["sentences"] == 2
