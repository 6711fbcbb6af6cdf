"""The corpora of the benchmarks, converted once from the folder in GUIDED_CORPORA."""

import os
import shutil
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import Any, Literal

import spacy
import srsly
from spacy.tokens import DocBin
from spacy.util import minibatch
from spacy.vocab import Vocab

from spacy_guided.corpora import read_docs
from spacy_guided.corpora.sentences import build_doc, split_doc
from spacy_guided.storage.files import write_atomic
from spacy_guided.training.planning.plan import CHARACTER_TOKENIZER

from .task import SPLITS, Task

CACHE = Path(__file__).parents[1] / "cache"
Files = list[tuple[str, dict[str, Any]]]


def _files(pattern: str, parts: tuple[str, ...] = SPLITS, **options: Any) -> Files:
    return [(pattern.format(part), options) for part in parts]


_CONLL2003 = ("conll2003/eng.{}", ("train", "testa", "testb"))
_PARTUT = "ud-italian-partut/it_partut-ud-{}.conllu"
_UNIVERSAL_TAGS = "id,word,lemma,tag,_,morph,_,_,_,misc"
_UNER = "uner-english-ewt/en_ewt-ud-{}.iob2"
_WNUT17 = ("wnut17train.conll", "emerging.dev.conll", "emerging.test.annotated")
CORPORA: dict[str, tuple[Literal["tagger", "ner", "chunker"], str, Files]] = {
    "ewt": ("tagger", "en", _files("ud-english-ewt/en_ewt-ud-{}.conllu")),
    "partut": (
        "tagger",
        "it",
        _files(_PARTUT, tag_with_morph=True, split_contractions=True),
    ),
    "partut_written": ("tagger", "it", _files(_PARTUT, columns=_UNIVERSAL_TAGS)),
    "ja": ("tagger", "xx", _files("ja-wikipedia/ja_wac-{}.conllu")),
    "conll2003": ("ner", "en", _files(*_CONLL2003, columns="word,tag,_,ent")),
    "conll2003_articles": ("ner", "en", _files(*_CONLL2003, sentences_per_doc=None)),
    "kind": ("ner", "it", _files("kind-wikinews/WN_{}.tsv")),
    # It has no official split: the last 1,000 sentences are for test, and 500 before them for dev.
    "stockmark": ("ner", "ja", []),
    "wnut17": ("ner", "en", _files("wnut17/{}", _WNUT17)),
    # It has no training split, so most of its dev split serves.
    "uner": (
        "ner",
        "en",
        [
            (_UNER.format(split), {"columns": "id,word,ent,_,_", "part": part})
            for split, part in [("dev", "0-85"), ("dev", "85-100"), ("test", None)]
        ],
    ),
    # It has no dev split, so the last tenth of the training file serves.
    "conll2000": (
        "chunker",
        "en",
        [
            ("conll2000/train.txt", {"part": "0-90"}),
            ("conll2000/train.txt", {"part": "90-100"}),
            ("conll2000/test.txt", {}),
        ],
    ),
}


def prepare(name: str) -> Task:
    """Ten sentences to a Doc, except in `conll2003_articles`."""
    kind, lang, files = CORPORA[name]
    task = Task(name, kind, lang, CACHE / name / "corpus")
    if name == "stockmark":
        return _prepare_stockmark(task)
    for split, (file, options) in zip(SPLITS, files, strict=True):
        if task.path(split).exists():
            continue
        docs = read_docs(corpora_folder() / file, Vocab(), **{"sentences_per_doc": 10, **options})
        write_atomic(task.path(split), DocBin(docs=docs).to_bytes())
    return task


def _prepare_stockmark(task: Task) -> Task:
    """One token for each character, as `train` makes them."""
    if not task.path("test").exists():
        nlp = spacy.blank("ja", config={"nlp": {"tokenizer": CHARACTER_TOKENIZER}})
        records = srsly.read_json(corpora_folder() / "stockmark-ja" / "ner.json")
        docs = [nlp.make_doc(record["text"]) for record in records]
        for doc, record in zip(docs, records, strict=True):
            spans = ((*x["span"], x["type"]) for x in record["entities"])
            doc.ents = [doc.char_span(*span, alignment_mode="contract") for span in spans]
        for split, part in zip(
            SPLITS, (docs[:-1500], docs[-1500:-1000], docs[-1000:]), strict=True
        ):
            write_atomic(task.path(split), DocBin(docs=part).to_bytes())
    return task


def sample(name: str, n_sentences: int, seed: int) -> Task:
    """The corpus with so many of its training sentences, drawn at random, ten to a Doc."""
    whole, own_name = prepare(name), f"{name}_{n_sentences}_{seed}"
    task = replace(whole, name=own_name, folder=CACHE / own_name / "corpus", is_sample=True)
    if not task.path("test").exists():
        vocab = Vocab()
        sentences = [sentence for doc in whole.docs("train", vocab) for sentence in split_doc(doc)]
        drawn = Random(seed).sample(sentences, n_sentences)
        docs = [build_doc(vocab, group) for group in minibatch(drawn, 10)]
        write_atomic(task.path("train"), DocBin(docs=docs).to_bytes())
        # spaCy picks its best step on this. It would spend most of its time on the whole split.
        write_atomic(task.path("dev"), DocBin(docs=whole.docs("dev", vocab)[::4]).to_bytes())
        shutil.copy(whole.path("test"), task.path("test"))
    return task


def vectors_file() -> Path:
    if "GUIDED_VECTORS" not in os.environ:
        raise SystemExit("Set GUIDED_VECTORS to GloVe's glove.6B.50d.txt: see CONTRIBUTING.md.")
    return Path(os.environ["GUIDED_VECTORS"])


def raw_text_file() -> Path:
    return corpora_folder() / "raw-text" / "reuters21578.jsonl.gz"


def stock_pipeline() -> str:
    return os.environ.get("GUIDED_STOCK_PIPELINE", "en_core_web_sm")


def corpora_folder() -> Path:
    if "GUIDED_CORPORA" not in os.environ:
        raise SystemExit("Set GUIDED_CORPORA to the corpora's folder: see CONTRIBUTING.md.")
    return Path(os.environ["GUIDED_CORPORA"])
