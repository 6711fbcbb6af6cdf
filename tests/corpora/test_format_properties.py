"""Each format is written from random annotation and read back, then damaged and read again."""

import csv
import io
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from spacy_guided.corpora import CorpusError

WORDS = st.sampled_from(["#", '"', "_", "NA", "1\\/2", ",", ";", "O", "7", "'", "-"]) | st.text(
    st.characters(categories=["L", "M", "So"]), min_size=1, max_size=4
)
# A sentence is a list of phrases: some tagged words, and their entity type or None.
PHRASES = st.tuples(
    st.lists(st.tuples(WORDS, st.sampled_from(["NN", "PRP$", ",", "#"])), min_size=1, max_size=3),
    st.sampled_from([None, "PER", "art-work"]),
)
# No reader could tell the columns apart in a file of nothing but `7` or `#`.
PLAIN_SENTENCE = [([(word, "NN") for word in "abcdefgh"], None)]
CORPORA = st.lists(st.lists(PHRASES, min_size=1, max_size=3), min_size=1, max_size=3).map(
    lambda corpus: [*corpus, PLAIN_SENTENCE]
)


def rows(sentence, scheme="BIIB"):
    """Word, tag and label. The scheme's letters are for first, middle, last and only words."""
    for words, kind in sentence:
        prefixes = scheme[0] + scheme[1] * (len(words) - 2) + scheme[2] if words[1:] else scheme[3]
        for (word, tag), prefix in zip(words, prefixes, strict=True):
            yield word, tag, f"{prefix}-{kind}" if kind else "O"


def blocks(corpus, write_row, scheme="BIIB"):
    return "\n".join(
        "".join(write_row(n, *row) + "\n" for n, row in enumerate(rows(sentence, scheme), 1))
        for sentence in corpus
    )


def as_csv(corpus, delimiter):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(["sentence", "word", "pos", "label"])
    writer.writerows((n, *row) for n, sentence in enumerate(corpus) for row in rows(sentence))
    return text.getvalue()


def as_jsonl(corpus):
    lines = []
    for sentence in corpus:
        text, spans = "", []
        for words, kind in sentence:
            phrase = " ".join(word for word, _ in words)
            if kind:
                spans.append({"start": len(text), "end": len(text) + len(phrase), "label": kind})
            text += phrase + " "
        lines.append(json.dumps({"text": text, "tokens": text.split(), "spans": spans}))
    return "\n".join(lines)


def tagged(corpus, sentence_form, word_form):
    return "".join(
        sentence_form.format(" ".join(word_form.format(*row) for row in rows(sentence)))
        for sentence in corpus
    )


CONLLU_ROW = "{}\t{}\t_\t_\t{}\t_\t_\t_\t_\tNER={}"
WRITERS = {
    "columns iob2": lambda c: blocks(c, "{1} {2} {3}".format),
    "columns bioes": lambda c: blocks(c, "{1}\t{2}\t{3}".format, "BIES"),
    "columns bilou": lambda c: blocks(c, "{}\t{}\t{}\t{}".format, "BILU"),
    "columns ioe": lambda c: blocks(c, "{1} {2} {3}".format, "IIEE"),
    "conllu": lambda c: blocks(c, CONLLU_ROW.format),
    "csv commas": lambda c: as_csv(c, ","),
    "csv tabs": lambda c: as_csv(c, "\t"),
    "jsonl": as_jsonl,
    "slash": lambda c: tagged(c, "{}\n\n", "{0}/{1}"),
    "pos": lambda c: tagged(c, "[ {} ]\n==========\n", "{0}/{1}"),
    "mrg": lambda c: tagged(c, "( (S {}) )\n", "({1} {0})"),
}
SPLINTERS = st.sampled_from(
    [*'\t\n\r "#,;|/()[]{}=_-.:10\\\0\ufeff\xa0', "", "B-", "-DOCSTART-", "1-2", "null", "\n\n"]
).map(str.encode) | st.binary(max_size=3)


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=25)
@given(corpus=CORPORA, encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_round_trip(read, writer, corpus, encoding):
    result = read(WRITERS[writer](corpus).encode(encoding))
    assert result.sentences == [[row[0] for row in rows(sentence)] for sentence in corpus]
    if writer != "jsonl":
        assert result.tags == [row[1] for sentence in corpus for row in rows(sentence)]
    if writer not in ("slash", "pos", "mrg"):
        phrases = [phrase for sentence in corpus for phrase in sentence]
        assert result.ents == [(" ".join(w for w, _ in ws), kind) for ws, kind in phrases if kind]


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=40)
@given(
    corpus=CORPORA,
    edits=st.lists(st.tuples(st.integers(0, 999), st.integers(0, 3), SPLINTERS), max_size=5),
    named=st.booleans(),
)
def test_damage_gives_a_result_or_our_own_error(read, writer, corpus, edits, named):
    content = bytearray(WRITERS[writer](corpus).encode())
    for position, length, splinter in edits:
        start = position % (len(content) + 1)
        content[start : start + length] = splinter
    try:
        result = read(bytes(content), format=writer.split()[0] if named else None)
    except CorpusError as error:
        assert "sample.txt" in str(error) and str(error).isprintable()
    else:
        assert result.words and all(result.words)
