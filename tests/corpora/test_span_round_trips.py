"""Any spans over any text, in any script, in each shape and container, are read back the same."""

import json
import shlex

import pytest
from exports import CONTAINERS
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.tokens import DocBin
from spacy.vocab import Vocab

from spacy_guided.corpora import read_docs

# Each script's letters, what divides its words, and an affix that may attach to a name.
SCRIPTS = [
    ("abcdÉßñ", " ", ""),
    ("абвгДЖ", " ", ""),
    ("ab😀🎉", " ", ""),
    ("abc'\",;", " ", ""),
    ("abcd", "\r\n", ""),
    ("我你北京上海去", "", ""),
    ("กขคงจ", "", ""),
    ("서울부산민수", " ", "에"),
    ("אבגדה", " ", "ל"),
    ("कखगघ", " ", ""),
]


@st.composite
def corpora(draw):
    """Texts with their spans. The first has several, as a file of any size would."""
    letters, gap, affix = draw(st.sampled_from(SCRIPTS))
    phrase = st.lists(st.text(letters, min_size=1, max_size=5), min_size=1, max_size=3)
    labels = st.sampled_from([None, "PER", "LOC", "Ort_ß"])
    corpus = []
    for number in range(draw(st.integers(3, 5))):
        text, spans = letters[:3] + gap + letters[1:4], []
        required = ["PER", "LOC"] if number == 0 else []
        for label in required + draw(st.lists(labels, min_size=1, max_size=3)):
            words = gap.join(draw(phrase))
            text += gap or letters[0]
            if label:
                spans.append((len(text), len(text) + len(words), label))
            text += words + affix
        corpus.append((text, spans))
    return corpus


def segments(text, spans):
    pieces, done = [], 0
    for start, end, label in spans:
        pieces += [{"text": text[done:start]}, {"text": text[start:end], "slot": label}]
        done = end
    if done < len(text):
        pieces.append({"text": text[done:]})
    return pieces


def inline_markup(form):
    def write(text, spans):
        pieces = segments(text, spans)
        return {
            "utterance": "".join(form.format(**x) if "slot" in x else x["text"] for x in pieces)
        }

    return write


def span_list(write):
    return lambda text, spans: {"no": "r1", "body": text, "found": [write(text, *x) for x in spans]}


def utf16(text):
    return len(text.encode("utf-16-le")) // 2


SHAPES = {
    "triples": lambda text, spans: {"text": text, "label": [list(span) for span in spans]},
    "custom keys": span_list(
        lambda _, a, b, x: {"tag_name": x, "end_position": b, "start_position": a}
    ),
    "pair": span_list(lambda t, a, b, x: {"name": t[a:b], "span": [a, b], "type": x}),
    "length": span_list(lambda _, a, b, x: {"offset": a, "length": b - a, "category": x}),
    "nameless": span_list(lambda t, a, b, x: {"p": b - a, "q": t[a:b], "r": x, "s": a}),
    "inclusive": span_list(
        lambda t, a, b, x: {"start": a, "end": b - 1, "text": t[a:b], "label": x}
    ),
    "UTF-16": span_list(
        lambda t, a, b, x: {"start": utf16(t[:a]), "end": utf16(t[:b]), "text": t[a:b], "tag": x}
    ),
    "segments": lambda text, spans: {"data": segments(text, spans)},
    "links": inline_markup("[{text}]({slot})"),
    "slots": inline_markup("[{slot} : {text}]"),
    "xml": inline_markup("<{slot}>{text}</{slot}>"),
}


@pytest.mark.parametrize("shape", SHAPES)
@settings(max_examples=settings().max_examples // 2)
@given(corpus=corpora(), container=st.sampled_from(list(CONTAINERS)))
def test_character_spans_round_trip(read, shape, corpus, container):
    if shape == "triples" and container == "table.parquet":
        return  # it has no lists of mixed types
    records = [{**SHAPES[shape](*record), "batch": "b"} for record in corpus]
    docs = read(CONTAINERS[container](records), container).docs
    actual = [(doc.text, [(x.start_char, x.end_char, x.label_) for x in doc.ents]) for doc in docs]
    assert actual == corpus


def test_an_unquoted_list_of_spans_is_not_taken_for_a_header_with_commas(read):
    spans = [{"start": 0, "end": 4, "text": "Oslo", "tag": "LOC"}]
    rows = "".join(f"r{number};Oslo sleeps;{spans}\n" for number in range(3))
    docs = read(f"no;body;found\n{rows}", "pandas.txt").docs
    assert [doc.ents[0].text for doc in docs] == ["Oslo"] * 3


@pytest.mark.parametrize("extra", [0, 1], ids=["inclusive", "exclusive"])
@settings(max_examples=settings().max_examples // 2)
@given(corpus=corpora(), container=st.sampled_from(list(CONTAINERS)[:-1]))
def test_token_spans_round_trip(read, extra, corpus, container):
    sentences = [
        [f"{x}{n}" for x in text[:9] if x.strip()] + ["z"] for n, (text, _) in enumerate(corpus)
    ]
    spans = [[[0, extra + 1, "A"], [len(x) - 1, len(x) - 1 + extra, "B"]] for x in sentences]
    records = [
        {"key": "doc-1-part-0", "sent": x, "ner": y} for x, y in zip(sentences, spans, strict=True)
    ]
    read_back = read(CONTAINERS[container](records), container)
    assert read_back.sentences == sentences
    assert [[token.text for token in x] for doc in read_back.docs for x in doc.ents] == [
        span for words in sentences for span in (words[:2], ["z"])
    ]


def printed_flags(output):
    (line,) = (line for line in output.splitlines() if line.startswith("Read as"))
    return shlex.split(line)[2:]


CORPUS = [
    ("We saw 😀 New York today", [(9, 17, "LOC")]),
    ("Ada and Bob met", [(0, 3, "PER"), (8, 11, "PER")]),
]
FILES = {
    **{f"{shape}.txt": json.dumps([SHAPES[shape](*x) for x in CORPUS]) for shape in SHAPES},
    **{name: write([SHAPES["pair"](*x) for x in CORPUS]) for name, write in CONTAINERS.items()},
    "names.json": json.dumps([{"input": "We saw Ada", "output": {"PER": ["Ada"]}}]),
    "lists.json": json.dumps([{"tokens": ["to", "Oslo"], "a,b": ["O", "B-LOC"], "n": [1, 2]}]),
    "lines.md": "wake me at [time : nine am]\nplease stop\n",
    "atis.iob": "BOS to new york EOS\tO O B-city I-city flight\n" * 2,
    "slash.txt": "go|VB|O to|TO|O Oslo|NNP|B-LOC\n",
    "columns.txt": "to TO O\nOslo NNP B-LOC\n",
    "tokens.csv": 'Our words\nword;ner\n";";O\nNew York;LOC\nRome;LOC\n',
    "a.conllu": "1\tOslo\tOslo\tPROPN\tNNP\t_\t0\troot\t_\tNER=B-LOC\n",
}


@pytest.mark.parametrize("name", FILES)
def test_the_printed_flags_give_the_same_reading(command, tmp_path, name):
    content = FILES[name]
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    flags = printed_flags(command("convert", name, "guessed.spacy"))
    assert printed_flags(command("convert", name, "explicit.spacy", *flags)) == flags
    guessed, explicit = (
        [doc.to_json() for doc in DocBin().from_disk(f"{x}.spacy").get_docs(Vocab())]
        for x in ("guessed", "explicit")
    )
    assert guessed == explicit and guessed[0]["ents"]


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ("Oslo", "LOC")),
        ({"text_field": "other"}, ("Rome", "LOC")),
        ({"spans_field": "predicted"}, ("to", "GUESS")),
        ({"span_keys": "start=start,end=end,label=kind"}, ("Oslo", "city")),
        ({"span_keys": "start=start,length=end,label=label"}, ("Oslo now", "LOC")),
        ({"offsets": "tokens", "spans_field": "predicted"}, ("to Oslo", "GUESS")),
    ],
)
def test_a_flag_overrides_each_guess(tmp_path, options, expected, recwarn):
    record = {"text": "to Oslo now", "other": "in Rome too", "predicted": [[0, 2, "GUESS"]]}
    record["entities"] = [
        {"start": 3, "end": 7 + ("length" in str(options)), "label": "LOC", "kind": "city"}
    ]
    (tmp_path / "a.json").write_text(json.dumps(record))
    (doc,) = read_docs(tmp_path / "a.json", Vocab(), **options)
    assert [(span.text, span.label_) for span in doc.ents] == [expected]
