"""Each format is written from random annotation and read back, then damaged and read again."""

import csv
import io
import json
import re

import pytest
from exports import SHAPES, TOOLS, as_parquet, as_workbook, cells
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


def text_and_spans(sentence, count=len):
    """The text and its spans."""
    text, spans = "", []
    for words, kind in sentence:
        phrase = " ".join(word for word, _ in words)
        if kind:
            spans.append({"start": count(text), "end": count(text + phrase), "label": kind})
        text += phrase + " "
    return text, spans


def span_records(corpus):
    texts = map(text_and_spans, corpus)
    return [{"text": text, "tokens": text.split(), "spans": spans} for text, spans in texts]


def list_records(corpus):
    columns = (map(list, zip(*rows(sentence), strict=True)) for sentence in corpus)
    return [dict(zip(["tokens", "pos_tags", "ner_tags"], x, strict=True)) for x in columns]


def as_rows(records):
    text = io.StringIO()
    csv.writer(text).writerows([records[0], *(record.values() for record in records)])
    return text.getvalue()


def as_webanno(corpus):
    layers = ["lexmorph.type.pos.POS|PosValue", "ner.type.NamedEntity|value"]
    lines = ["#FORMAT=WebAnno TSV 3.2", *(f"#T_SP=dkpro.core.api.{x}" for x in layers), ""]
    offset = 0
    for n, sentence in enumerate(corpus, 1):
        tokens = [
            (*x, kind and f"{kind}[{i}]") for i, (xs, kind) in enumerate(sentence) for x in xs
        ]
        for i, (word, tag, label) in enumerate(tokens, 1):
            end = offset + len(word.encode("utf-16-le")) // 2
            escaped = re.sub(r"[\\_;]", r"\\\g<0>", word)
            lines.append(f"{n}-{i}\t{offset}-{end}\t{escaped}\t{tag}\t{label or '_'}")
            offset = end + 1
        lines.append("")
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
    "jsonl": lambda c: "\n".join(map(json.dumps, span_records(c))),
    "json indented": lambda c: json.dumps(list_records(c), indent=1),
    "json literal": lambda c: f"DATA = {list_records(c)!r}",
    "csv lists": lambda c: as_rows(list_records(c)),
    "webanno": as_webanno,
    "slash bars": lambda c: tagged(c, "{}\n", "{0}|{1}|{2}"),
    "slash underscores": lambda c: tagged(c, "{}\n\n", "{0}_{1}"),
    "slash": lambda c: tagged(c, "{}\n\n", "{0}/{1}"),
    "pos": lambda c: tagged(c, "[ {} ]\n==========\n", "{0}/{1}"),
    "mrg": lambda c: tagged(c, "( (S {}) )\n", "({1} {0})"),
}
FRAGMENTS = st.sampled_from(
    [*'\t\n\r "#,;|/()[]{}=_-.:10\\\0\ufeff\xa0', "", "B-", "-DOCSTART-", "1-2", "null", "\n\n"]
).map(str.encode) | st.binary(max_size=3)
EDITS = st.lists(st.tuples(st.integers(0, 9999), st.integers(0, 3), FRAGMENTS), max_size=5)


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=settings().max_examples // 2)
@given(corpus=CORPORA, encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))
def test_round_trip(read, writer, corpus, encoding):
    result = read(WRITERS[writer](corpus).encode(encoding))
    assert result.sentences == [[row[0] for row in rows(sentence)] for sentence in corpus]
    if writer != "jsonl":
        assert result.tags == [row[1] for sentence in corpus for row in rows(sentence)]
    if writer not in ("slash", "slash underscores", "pos", "mrg"):
        phrases = [phrase for sentence in corpus for phrase in sentence]
        spans = [([word for word, _ in words], kind) for words, kind in phrases if kind]
        assert [([x.text for x in e], e.label_) for doc in result.docs for e in doc.ents] == spans


@pytest.mark.parametrize("writer", WRITERS)
@settings(max_examples=settings().max_examples // 2)
@given(corpus=CORPORA, edits=EDITS, named=st.booleans())
def test_damage_gives_a_result_or_our_own_error(read, writer, corpus, edits, named):
    content = apply_edits(WRITERS[writer](corpus).encode(), edits)
    check_outcome(lambda: read(content, format=writer.split()[0] if named else None))


def apply_edits(content, edits):
    content = bytearray(content)
    for position, length, fragment in edits:
        start = position % (len(content) + 1)
        content[start : start + length] = fragment
    return bytes(content)


def check_outcome(reading):
    try:
        result = reading()
    except CorpusError as error:
        assert "sample" in str(error) and str(error).isprintable()
    else:
        assert result.words and all(result.words)


@settings(max_examples=settings().max_examples // 2)
@given(corpus=CORPORA, edits=st.just([]) | EDITS)
def test_brat(read_path, tmp_path_factory, corpus, edits):
    text, spans = text_and_spans([phrase for sentence in corpus for phrase in sentence])
    expected = [(text[span["start"] : span["end"]], span["label"]) for span in spans]
    lines = [
        "T1\t{label} {start} {end}\t".format(**span) + x[0]
        for span, x in zip(spans, expected, strict=True)
    ]
    folder = tmp_path_factory.mktemp("sample")
    (folder / "a.txt").write_bytes(text.encode())
    (folder / "a.ann").write_bytes(apply_edits("\n".join(lines).encode(), edits))
    check_outcome(lambda: read_path(folder))
    assert edits or read_path(folder).ents == expected


@pytest.mark.parametrize("name", ["sample.xlsx", "sample.parquet"])
@settings(max_examples=settings().max_examples // 2)
@given(corpus=CORPORA, edits=st.just([]) | EDITS)
def test_binary_tables(read, name, corpus, edits):
    records = list_records(corpus)
    content = as_workbook(cells(records)) if name.endswith("xlsx") else as_parquet(records)
    check_outcome(lambda: read(apply_edits(content, edits), name))
    assert edits or read(content, name).sentences == [record["tokens"] for record in records]


KEY_NAMES = """text tokens spans label labels entities data annotations completions result value
type start end content annotation points paragraphs sentences orth raw ner ner_tags answer _view_id
span_groups chunks annotation_id"""
KEYS = st.sampled_from(KEY_NAMES.split())
LEAVES = st.sampled_from([None, True, -1, 0, 3, 2.5, "", " ", "a b", "O", "B-X", "ner", "\ud800"])
VALUES = st.recursive(
    LEAVES, lambda x: st.lists(x, max_size=3) | st.dictionaries(KEYS, x), max_leaves=4
)


def walk_slots(value):
    for key in value if isinstance(value, dict) else range(len(value)):
        yield value, key
        if isinstance(value[key], dict | list):
            yield from walk_slots(value[key])


@settings(max_examples=3 * settings().max_examples)
@given(record=st.sampled_from([*SHAPES.values(), *TOOLS.values()]), data=st.data())
def test_any_value_anywhere_in_a_record_gives_a_result_or_our_own_error(read, record, data):
    records = json.loads(json.dumps([record] * 4))
    slots = list(walk_slots(records[0]))
    holder, key = slots[data.draw(st.integers(0, len(slots) - 1))]
    is_new = isinstance(holder, dict) and data.draw(st.booleans())
    holder[data.draw(KEYS) if is_new else key] = data.draw(VALUES)
    check_outcome(lambda: read(json.dumps(records)))
