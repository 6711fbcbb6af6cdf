"""Time one way of labelling raw text, in this fresh process: `timed_run.py WAY MODEL FILE`.

It imports nothing from `benchmarks`, so that the Python of another release can run it.
"""

import re
import sys
import time
from collections import deque

import spacy
import srsly

import spacy_guided

N_TEXTS_FOR_SENTENCES, SENTENCE_CHARS = 2500, range(40, 250)


def sentences_of(texts: list[str]) -> list[str]:
    """About 10,000, of 26 tokens on average."""
    pieces = (re.split(r"(?<=\.) (?=[A-Z])", text) for text in texts[:N_TEXTS_FOR_SENTENCES])
    return [piece for of_text in pieces for piece in of_text if len(piece) in SENTENCE_CHARS]


def main(way: str, model: str, file: str, copies: str = "1", threads: str = "1") -> None:
    texts = int(copies) * [record["text"] for record in srsly.read_gzip_jsonl(file)]
    nlp, sentences = spacy.load(model), sentences_of(texts)
    ways = {
        "extract": lambda: spacy_guided.extract(nlp, texts, threads=int(threads)),
        "confidence": lambda: spacy_guided.extract(nlp, texts, confidence=True),
        "articles": lambda: nlp.pipe(texts),
        "sentences": lambda: nlp.pipe(sentences),
        "calls": lambda: map(nlp, sentences),
    }
    started = time.perf_counter()
    deque(ways[way](), maxlen=0)
    n_texts = len(sentences if way in ("sentences", "calls") else texts)
    print((time.perf_counter() - started) / n_texts)


if __name__ == "__main__":
    main(*sys.argv[1:])
