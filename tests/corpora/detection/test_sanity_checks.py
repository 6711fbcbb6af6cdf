"""A file whose words or labels look misread is refused, whatever its format."""

import json

import pytest
from spacy.vocab import Vocab

from spacy_guided.corpora import CorpusError, read_docs

TEXT = "Ada left Oslo for the old town by the sea"
WORDS, LABELS = TEXT.split(), ["B-PER", "O", "B-LOC", *7 * ["O"]]
TAGS = ["NNP", "VBD", "NNP", "IN", "DT", "JJ", "NN", "IN", "DT", "NN"]


def records(record, count=3):
    return count * f"{json.dumps(record)}\n"


def typed(label):
    return records({"text": TEXT, "spans": [[0, 3, label], [9, 13, label]]})


MISREAD = {
    "words look like tags, such as 'NNP'": records({"tokens": TAGS, "ner": LABELS}),
    "words look like offsets or ids": "".join(f"9001 {n} {n + 4} LOC\n" for n in range(10, 20)),
    "do not spell the text beside them, 'Ada left": records(
        {"text": TEXT, "tokens": [word[::-1] + "x" for word in WORDS], "ner": LABELS}
    ),
    "types are ids, such as '3f2b8c1e-": typed("3f2b8c1e-9d4a-4b7e-8f21-6c5d4e3a2b10"),
    "types are ids, such as '5f8d": typed("5f8d0d55b54764421b7156c3"),
    "type '==NONE==' is a placeholder": typed("==NONE=="),
    "type 'NO_ENTITY' is a placeholder": typed("NO_ENTITY"),
    "type 'doc' covers nearly every token": records({"text": TEXT, "spans": [[0, 41, "doc"]]}),
    "numbers, though another column has names such as 'B-PER'": "word,ner,other\n"
    + 3 * "Ada,1,B-PER\nleft,0,O\nfor,0,O\nthe,2,O\nsea,0,O\n",
    "though 'PER' holds labels": records({"text": TEXT, "PER": ["Ada"], "LOC": ["Oslo"]}),
    "though 'found' holds labels": records(
        {"text": TEXT, "found": {"a": {"refs": [{"block": "b1", "begin": 90, "stop": 93}]}}}
    ),
    "same columns repeated": f"Text,Start,End,Tag,Start,End,Tag\n{TEXT},0,3,PER,9,13,LOC\n",
}


@pytest.mark.parametrize("cause", MISREAD)
def test_a_misreading_is_refused_with_a_flag_that_works(read, cause):
    with pytest.raises(CorpusError, match=f"{cause}.*simplest record.*pass --as-is"):
        read(MISREAD[cause])
    assert read(MISREAD[cause], as_is=True).words


def test_the_simplest_record_that_a_refusal_shows_is_read(read):
    with pytest.raises(CorpusError) as caught:
        read(records({"sentences": {TEXT: {"entities": [[0, 3, "PER"]]}}}))
    message = str(caught.value)
    assert "--" not in message  # no flag would help
    assert read(message[message.index("{") : message.index("}") + 1]).ents == [("Ada", "PER")]


@pytest.mark.parametrize(
    "content",
    [
        records({"text": TEXT, "meta": {"year": 2020, "tags": ["news"]}, "size": [3, 4]}),
        records({"text": TEXT, "tokens": [{"text": x, "start": 0, "end": 1} for x in WORDS]}),
        records({"text": TEXT, "tokens": TEXT.lower().split(), "ner": LABELS}),
        records({"document": "Sentence: 1", "tokens": WORDS, "ner": LABELS}),
        records({"text": "Ada Byron", "spans": [[0, 9, "PER"]]}, 9),
        records({"text": TEXT, "spans": [[0, 20, "STREET"], [21, 41, "TOWN"]]}),
        typed("7"),
        typed("OTHER"),
        typed("PER") * 20 + records({"text": TEXT, "spans": [[0, 3, "None"]]}, 1),
    ],
)
def test_valid_data_is_not_refused(read, content):
    assert read(content).words


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("tweet\tstart\tend\ttype\n17\t0\t3\tPER\n17\t5\t9\tLOC\n", "offsets with no texts"),
        ("file,label,name\na.pdf,PER,Ada Byron\na.pdf,LOC,Oslo\n", "names with no texts"),
        ("Ada\tper\nleft\tother\nEOS\nWe\tother\n", "line 3.*replace it with an empty line"),
        ("Oslo B-ORG B-LOC\nFC I-ORG\nwon O\n", "line 1.*join them, as in B-ORG|B-LOC"),
        ("a\tN\tB-X\n" + 3 * "b\tV\tP\tQ\tO\n", "line 1.*Give every row the same columns"),
    ],
)
def test_the_error_for_an_unreadable_table_gives_the_true_cause(read, content, cause):
    with pytest.raises(CorpusError, match=f"{cause}.*simplest"):
        read(content)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore")
def test_no_real_corpus_is_refused(corpora):
    suffixes = {".conllu", ".iob2", ".txt", ".conll", ".tsv", ".jsonlines", ".json", ".annotated"}
    files = [x for x in corpora.glob("*/*") if x.suffix in suffixes or x.stem == "eng"]
    files = [x for x in files if not x.name.lower().startswith(("licen", "readme"))]
    assert len(files) > 20
    for path in files:
        assert next(read_docs(path, Vocab())), path
    assert all(list(read_docs(corpora / "litbank" / x, Vocab())) for x in ("dev", "test", "train"))
    for format in "mrg", "pos":
        assert list(read_docs(corpora / "ptb-sample/treebank.zip", Vocab(), files=f"*.{format}"))
