"""Small pipelines and examples for tests."""

import base64
import random
import re
import subprocess
import sys
from functools import cache
from pathlib import Path

import spacy
import srsly
from spacy.cli.train import train as spacy_train
from spacy.tokens import Doc, DocBin, Span
from spacy.training import Example
from spacy.util import load_config_from_str, load_model_from_config
from spacy.vocab import Vocab

from spacy_guided.corpora import read_docs

ROOT = Path(__file__).parent.parent
SAMPLE = ROOT / "assets" / "sample"
SAVED_FORMATS = ROOT / "tests" / "storage" / "formats"


def make_pipeline(*factories, **config):
    # The multi-language class has few tokenizer rules, so it is quick to make.
    nlp = spacy.blank("xx")
    for factory in factories:
        nlp.add_pipe(factory, config=config)
    return nlp


def bare(doc, *attributes, vocab=None):
    """The Doc's tokens, with only the named annotation."""
    words, spaces = [t.text for t in doc], [bool(t.whitespace_) for t in doc]
    copy = Doc(doc.vocab if vocab is None else vocab, words=words, spaces=spaces)
    return copy.from_array(attributes, doc.to_array(attributes)) if attributes else copy


@cache
def _sample_bin(split):
    return DocBin(docs=read_docs(SAMPLE / f"{split}.conll", Vocab()))


def sample(nlp, split="train"):
    return [Example(bare(doc), doc) for doc in _sample_bin(split).get_docs(nlp.vocab)]


def example(nlp, text, **gold):
    """Gold columns are given as strings too: example(nlp, "a b", tags="DT NN")."""
    words = text.split(" ")
    columns = {name: [x.strip("?") for x in v.split(" ")] for name, v in gold.items()}
    return Example(Doc(nlp.vocab, words=words), Doc(nlp.vocab, words=words, **columns))


def train(nlp, examples, passes=4, batch_size=8, **options):
    nlp.initialize(lambda: examples)
    return train_on(nlp, examples, passes, batch_size, **options)


def train_on(nlp, examples, passes=4, batch_size=8, **options):
    examples, generator = list(examples), random.Random(0)
    for _ in range(passes):
        generator.shuffle(examples)
        for batch in spacy.util.minibatch(examples, batch_size):
            nlp.update(batch, **options)
    return nlp


def tags(doc):
    return " ".join(token.tag_ for token in doc)


def entities(doc):
    return [(entity.text, entity.label_) for entity in doc.ents]


def annotation(docs):
    return [(tags(doc), entities(doc)) for doc in docs]


def label_sample(nlp, split="dev", **options):
    return annotation(nlp.pipe((example.predicted for example in sample(nlp, split)), **options))


def run(*arguments, python=sys.executable, check=True, **options):
    command = [str(python), *map(str, arguments)]
    result = subprocess.run(command, capture_output=True, text=True, **options)
    assert not check or result.returncode == 0, result.stdout + result.stderr
    return result


def records(*marked):
    """Each text has its entities in brackets, as in "[Oslo LOC] sleeps"."""
    found_records = []
    for text in marked:
        spans = []
        while found := re.search(r"\[(.+?) (\w+)\]", text):
            spans.append([found.start(), found.start() + len(found[1]), found[2]])
            text = text[: found.start()] + found[1] + text[found.end() :]
        found_records.append({"text": text, "spans": spans})
    return found_records


def write_records(path, *marked):
    srsly.write_jsonl(path, records(*marked))


def assert_reproduces(folder, tmp_path):
    spacy_train(Path(folder, "config.cfg"), tmp_path / "again")
    models = list(Path(folder, "model-best").glob("*/model"))
    again = [tmp_path / "again/model-best" / model.parent.name / "model" for model in models]
    assert models and [x.read_bytes() for x in models] == [x.read_bytes() for x in again]


def spans(doc, key="sc"):
    return [(span.text, span.label_) for span in doc.spans[key]]


def with_spans(vocab, text, ranges, key="sc"):
    doc = Doc(vocab, text.split(" "))
    doc.spans[key] = [Span(doc, *extent) for extent in ranges]
    return doc


def nested_docs(vocab, key="sc"):
    """A place stands alone, in a bank's name, and in a bank's name in a person's title."""
    shapes = {
        "we saw the head of the Bank of {} today": [(2, 9, "PER"), (6, 9, "ORG"), (8, 9, "LOC")],
        "we saw the Bank of {} today": [(3, 6, "ORG"), (5, 6, "LOC")],
        "we saw {} today": [(2, 3, "LOC")],
    }
    towns = [
        "Oslo",
        "Rome",
        "Lima",
        "Bern",
        "Riga",
        "Kyiv",
        "Doha",
        "Suva",
        "Apia",
        "Baku",
        "Male",
        "Cork",
    ]
    return [with_spans(vocab, x.format(y), shapes[x], key) for y in towns for x in shapes]


def open_fixture(name):
    """A pipeline as a release saved it, and the labels that it gave then."""
    fixture = srsly.read_json(SAVED_FORMATS / f"{name}.json")
    nlp = load_model_from_config(load_config_from_str("\n".join(fixture["config"])))
    for part, lines in fixture["files"].items():
        owner = nlp.tokenizer if part == "tokenizer" else nlp.get_pipe(part)
        owner.from_bytes(base64.b64decode("".join(lines)))
    return nlp, fixture["expected"]
