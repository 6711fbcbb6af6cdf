"""Every shape that docs/data.md names, as a small file that is read with no options."""

import json
import re

import pytest
from exports import CONTAINERS, ENTS, LABELS, SHAPES, TEXT, TOOLS, WORDS, as_csv, as_parquet
from helpers import ROOT
from spacy.tokens import Doc, DocBin
from spacy.vocab import Vocab

from spacy_guided.corpora.options import FORMATS, MARKUP_STYLES

TAGS = ["NN", "VBD", "NNP", "NNP", "NN"]
NAMED = [{"text": "New York", "label": "LOC"}]
OFFSETS = {"start": 9, "end": 17}
UUID = "3f2b8c1e-9d4a-4b7e-8f21-6c5d4e3a2b10"
ROWS = list(zip(range(1, 6), WORDS, TAGS, LABELS, strict=True))


def lines(*records):
    return "".join(f"{json.dumps(record)}\n" for record in records)


def table(row, header=""):
    return header + "".join(row.format(*cells) + "\n" for cells in ROWS)


def chat(answer, key="messages", role="role", content="content", names=("user", "assistant")):
    turns = [("system", "List the names."), *zip(names, [TEXT, answer], strict=True)]
    return lines({key: [{role: speaker, content: text} for speaker, text in turns]})


def marked(span):
    return TEXT.replace("New York", span) + "\n"


WEBANNO = """#FORMAT=WebAnno TSV 3.3
#T_SP=de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity|value


#Text=Snow hit New York today
1-1\t0-4\tSnow\t_
1-2\t5-8\thit\t_
1-3\t9-12\tNew\tLOC[1]
1-4\t13-17\tYork\tLOC[1]
1-5\t18-23\ttoday\t_
"""
CLASSES = {"info": {"features": {"ner_tags": {"feature": {"names": ["O", "B-LOC", "I-LOC"]}}}}}
SEGMENTS = [{"text": "Snow hit "}, {"text": "New York", "entity": "LOC"}, {"text": " today"}]
NO_ENTITY = {"text": "Snow", "label": "==NONE==", "is_entity": False}
# By the shape's name: its format, and its files. Each has the one entity of TEXT.
ENTITIES = {
    **{f"{x} container": ("", {x: write([SHAPES["spans"]])}) for x, write in CONTAINERS.items()},
    **{name: ("json", {"a": json.dumps([record])}) for name, record in (SHAPES | TOOLS).items()},
    "doccano": ("jsonl", {"a.jsonl": lines({"id": 1, "text": TEXT, "label": [[9, 17, "LOC"]]})}),
    "a length": ("", {"a": lines({"text": TEXT, "ner": [{"offset": 9, "len": 8, "tag": "LOC"}]})}),
    "GLiNER": ("", {"a": lines({"tokenized_text": WORDS, "ner": [[2, 3, "LOC"], [3, 3, "LOC"]]})}),
    "SpERT": (
        "",
        {"a": lines({"tokens": WORDS, "entities": [{"start": 2, "end": 4, "type": "LOC"}]})},
    ),
    "names": ("", {"a": lines({"text": TEXT, "entities": {"LOC": ["New York"]}})}),
    "segments": ("", {"a": lines({"data": SEGMENTS})}),
    "Prodigy's yes": (
        "",
        {
            "a": lines(
                {"text": TEXT, "spans": [OFFSETS | NAMED[0]], "_view_id": "ner", "answer": "accept"}
            )
        },
    ),
    "numbered labels": (
        "",
        {
            "a": as_parquet(
                [{"tokens": WORDS, "ner_tags": [0, 0, 1, 2, 0]}],
                {"huggingface": json.dumps(CLASSES)},
            )
        },
    ),
    "a text with lists": (
        "csv",
        {
            "a": as_csv(
                [{"Sentence #": "Sentence: 1", "Sentence": TEXT, "POS": TAGS, "Tag": LABELS}], repr
            )
        },
    ),
    "the same, unnamed": ("", {"a": lines({"Satz": TEXT, "pos": TAGS, "ner": LABELS})}),
    "tokens beside a text": (
        "",
        {"a": lines({"text": TEXT, "pos": TAGS, "split": WORDS, "ner": LABELS})},
    ),
    "chat": ("", {"a": chat('{"LOC": ["New York"], "PER": []}')}),
    "chat with a fence": ("", {"a": chat(f"Here [they] are:\n```json\n{json.dumps(NAMED)}\n```")}),
    "chat with parts": (
        "",
        {"a": chat([{"type": "text", "text": json.dumps({"entities": NAMED})}])},
    ),
    "conversations": (
        "",
        {"a": chat(json.dumps(NAMED), "conversations", "from", "value", ("human", "gpt"))},
    ),
    "chats in an array": ("", {"a": f"[{chat(json.dumps(NAMED))}]"}),
    "a dotted path": ("", {"a": lines({"data": {"text": TEXT}, "ner": NAMED})}),
    "two dotted paths": (
        "",
        {"a": lines({"doc": {"body": {"text": TEXT}, "spans": [[9, 17, "LOC"]]}})},
    ),
    "a path and annotations": (
        "",
        {"a": lines({"data": {"text": TEXT}, "annotations": [OFFSETS | NAMED[0]]})},
    ),
    "is_entity": (
        "",
        {"a": lines({"text": TEXT, "spans": [NO_ENTITY, NAMED[0] | {"is_entity": True}]})},
    ),
    "is_entity by offsets": (
        "",
        {
            "a": lines(
                {"text": TEXT, "spans": [NO_ENTITY | {"start": 0, "end": 4}, OFFSETS | NAMED[0]]}
            )
        },
    ),
    "ids beside names": (
        "",
        {"a": lines({"text": TEXT, "spans": 2 * [OFFSETS | {"label": 3, "name": "LOC"}]})},
    ),
    "UUIDs beside names": (
        "",
        {"a": lines({"text": TEXT, "spans": 2 * [OFFSETS | {"type": UUID, "name": "LOC"}]})},
    ),
    "a column of ids": (
        "",
        {
            "a": "token,ner_tags,raw\n"
            + "".join(f"{w},{'OBI'.index(x[0])},{x}\n" for _, w, _, x in ROWS)
        },
    ),
    "xml": ("lines", {"a": marked("<LOC>New York</LOC>")}),
    "xml with a type": ("lines", {"a": marked('<ENAMEX TYPE="LOC">New York</ENAMEX>')}),
    "opennlp": ("lines", {"a": marked("<START:LOC> New York <END>")}),
    "slots": ("lines", {"a": marked("[LOC : New York]")}),
    "links": ("lines", {"a": marked("[New York](LOC)")}),
    "brackets": ("lines", {"a": marked("[LOC]New York[/LOC]")}),
    "two files": ("lines", {"seq.in": f"{TEXT}\n", "seq.out": " ".join(LABELS) + "\n"}),
    "ATIS": ("", {"a": f"BOS {TEXT} EOS\tO {' '.join(LABELS)} weather\n"}),
    "brat": ("brat", {"a.txt": TEXT, "a.ann": "T1\tLOC 9 17\tNew York\n"}),
    "webanno": ("webanno", {"a.tsv": WEBANNO}),
    "CoNLL-U": ("conllu", {"a": table("{0}\t{1}\t_\t_\t{2}\t_\t_\t_\t_\tNER={3}")}),
    "CoNLL-U Plus": (
        "conllu",
        {"a": table("{0}\t{1}\t{2}\tNE={3}", "# global.columns = ID FORM XPOS MISC\n")},
    ),
    "CoNLL-2003": ("columns", {"a": table("{1} {2} B-NP {3}", "-DOCSTART- -X- -X- O\n\n")}),
    "WNUT": ("columns", {"a": table("{1}\t{3}")}),
    "Universal NER": ("columns", {"a": table("{0}\t{1}\t{3}\t-\t-", f"# text = {TEXT}\n")}),
    "GermEval": ("columns", {"a": table("{0}\t{1}\t{3}\tO", "#\thttp://a.example\t[2010]\n")}),
    "a token a row": ("csv", {"a": table("s1;{1};{2};{3}", "sentence;word;pos;tag\n")}),
    "word|TAG|label": ("slash", {"a": " ".join("{1}|{2}|{3}".format(*x) for x in ROWS)}),
    "docbin": (
        "docbin",
        {
            "a.spacy": DocBin(
                docs=[Doc(Vocab(), WORDS, ents=LABELS, sent_starts=[1, -1, -1, -1, -1])]
            ).to_bytes()
        },
    ),
}
# These have TAGS.
TAGGED = {
    "word/TAG": ("slash", {"a": " ".join("{1}/{2}".format(*row) for row in ROWS)}),
    "word_TAG": ("slash", {"a": " ".join("{1}_{2}".format(*row) for row in ROWS)}),
    "trees": (
        "mrg",
        {"a": "(S (-NONE- *) " + " ".join("({2} {1})".format(*x) for x in ROWS) + ")"},
    ),
    "Treebank tags": ("pos", {"a": "[ Snow/NN ] hit/VBD|VBN\n[ New/NNP York/NNP ] today/NN\n"}),
    "CoNLL-2000": ("columns", {"a": table("{1} {2} B-NP")}),
}


@pytest.mark.parametrize("shape", ENTITIES | TAGGED)
def test_each_shape(shape, read_path, tmp_path):
    format, files = (ENTITIES | TAGGED)[shape]
    for name, content in files.items():
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    path = tmp_path if len(files) > 1 else tmp_path / next(iter(files))
    for options in [{}, {"format": format}] if format else [{}]:
        corpus = read_path(path, **options)
        assert corpus.sentences == [WORDS]
        if shape in ENTITIES:
            assert corpus.ents == ENTS
        else:
            assert corpus.tags == TAGS


def test_the_table_has_every_format_and_markup_that_the_docs_name():
    named = set(re.findall(r"(\w+)`", (ROOT / "docs/data.md").read_text("utf8")))
    assert {format for format, _ in (ENTITIES | TAGGED).values()} - {""} == set(FORMATS)
    assert set(FORMATS) <= named and set(MARKUP_STYLES) <= named & ENTITIES.keys()


def test_the_lists_beside_a_text_give_its_tags_and_no_warning(read):
    corpus = read(ENTITIES["a text with lists"][1]["a"])
    assert (corpus.tags, corpus.warnings) == (TAGS, "")


def test_a_span_that_is_no_entity_is_outside(read):
    assert read(ENTITIES["is_entity by offsets"][1]["a"]).iob == "OOBIO"


@pytest.mark.parametrize(
    ("record", "path"),
    [
        ({"text": "A title", "a": {"b": {"c": TEXT}}, "spans": [[9, 17, "LOC"]]}, "a.b.c"),
        (TOOLS["older Label Studio"], "data.text"),
    ],
)
def test_text_field_takes_a_dotted_path(read, record, path):
    assert read(lines(record), text_field=path).ents == ENTS


def test_a_chat_with_no_answer_or_a_broken_one(read):
    unanswered = lines({"messages": [{"role": "user", "content": "No answer"}]})
    corpus = read(3 * chat(json.dumps(NAMED)) + chat("[]") + unanswered + chat("I found none."))
    assert corpus.iob == 3 * "OOBIO" + "OOOOO??"
    assert "line 6: its answer 'I found none.' is not JSON" in corpus.warnings


@pytest.mark.parametrize(
    ("fields", "expected"),
    [({"Comments": []}, "town"), ({"id": 7}, "town"), ({"id": "a7"}, "near"), ({}, "near")],
)
def test_doccanos_offsets_count_utf_16_units_where_both_fit(read, fields, expected):
    record = {"text": "😀😀😀😀😀 Oslo town near", "label": [[16, 20, "LOC"]], **fields}
    assert read(lines(record)).ents == [(expected, "LOC")]


@pytest.mark.parametrize("space", [" \t{}", "\t{}", "\u00a0\t{}", "  {}"])
def test_a_whitespace_token_is_a_space_and_ends_no_sentence(read, space):
    gap = " " if "\t" not in space else "\t"
    rows = [f"สมชาย{gap}B-PER", space.format("I-PER"), f"รักดี{gap}I-PER", f"กิน{gap}O"]
    rows += [space.format("O"), f"ข้าว{gap}O", ""]
    corpus = read("\n".join(3 * rows))
    assert len(corpus.sentences) == 3
    assert [(text.split(), label) for text, label in corpus.ents] == 3 * [(["สมชาย", "รักดี"], "PER")]
    assert corpus.docs[0].text.split()[:3] == ["สมชาย", "รักดีกิน", "ข้าว"] or "\u00a0" in space


def test_a_row_with_no_word_still_ends_a_sentence_of_a_script_with_spaces(read):
    assert read("a\tO\n \tO\nbe\tO\n\tO\nOslo\tB-LOC\n").sentences == [["a", "be"], ["Oslo"]]
