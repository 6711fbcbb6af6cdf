import csv
from html import unescape
from pathlib import Path

import pytest
import srsly
from helpers import entities
from hypothesis import given
from hypothesis import strategies as st
from spacy.vocab import Vocab

from spacy_guided.corpora import read_docs
from spacy_guided.inference.html_text import visible_text

SHOWN = {
    "<b>Bill</b>\r\n  <a href='?a>b&amp;c'>Ga<i>tes</i></a>": "Bill Gates",
    "<h1>Ada</h1><ul><li>Oslo<li>Rome</ul>x<br>y<br/><br>z": "Ada\n\nOslo\n\nRome\n\nx\ny\n\nz",
    "<table><tr><td>a<td> b <tr><td>c</table>": "a\tb\n\nc",
    "AT&T &amp; M&#252;ller&nbsp;&#x1F600; ": "AT&T & Müller\xa0😀",
    "&copy2020 &nope; &": "©2020 &nope; &",
    "a<script>if (1<2) x='</p>'</script><style>p{}</style><!-- Bo --> b": "a b",
    "<p hidden>x<p>a <span style='color:red;display: none'><b>y</b></span>b": "a b",
    "<pre>a  b\n c</pre>1 < 2<![odd x]>": "a  b\n c\n\n1 < 2",
}
PAGE = "<script>Paris</script>\r\n<p>Then <b>Bill</b>\n <i>Gates</i> flew to <a>Par&#105;s</a>.</p>"
ORIGINALS = ["Bill</b>\n <i>Gates", "Par&#105;s"]


@pytest.mark.parametrize(("html", "expected"), SHOWN.items())
def test_the_visible_text(html, expected):
    assert visible_text(html)[0] == expected


def test_the_words_are_those_of_a_real_browser(browser):
    page = browser.new_page()
    for html in SHOWN:
        page.set_content(html)
        assert visible_text(html)[0].split() == page.inner_text("body").split()


PARTS = [
    "<p>",
    "</p>",
    "<b>",
    "</b>",
    "<br>",
    "<pre>",
    "<!--",
    "-->",
    "<",
    ">",
    "&",
    "&amp;",
    "&eacute",
    "&#10;",
    "<![",
    "<title>",
    "é",
    "x",
]


@given(st.lists(st.sampled_from([*PARTS, " ", "\r\n", "\n", "\0"])), st.integers(0, 20))
def test_each_character_points_at_its_source(parts, cut):
    html = "".join(parts)
    text, source = visible_text(html)
    for index, character in enumerate(text):
        start, end = source.locate(index, index + 1)
        assert character.isspace() or unescape(html[start:end]) == character
    if 0 < cut < len(text):
        assert source.piece(0, cut).html + source.piece(cut, len(text)).html == html


def test_label_gives_offsets_into_a_file_and_into_a_field(command, model):
    Path("a.html").write_bytes(PAGE.encode())
    srsly.write_jsonl("a.jsonl", [{"text": PAGE}])
    for arguments in ["a.html"], ["a.jsonl", "--html"]:
        command("label", model, *arguments, "-o", "out.jsonl")
        (record,) = srsly.read_jsonl("out.jsonl")
        assert record["text"] == PAGE
        assert [PAGE[x["start"] : x["end"]] for x in record["spans"]] == ORIGINALS
        assert [x["text"] for x in record["spans"]] == ["Bill Gates", "Paris"]
    command("label", model, "a.html", "-o", "out.csv")
    rows = list(csv.DictReader(Path("out.csv").read_text("utf-8-sig").splitlines()))
    assert [PAGE[int(x["start"]) : int(x["end"])] for x in rows] == ORIGINALS
    assert rows[0]["sentence"] == "Then [Bill Gates] flew to Paris."
    start = PAGE.index("Par&")
    assert f"Paris\t{start}\t{start + 10}\t" in command(
        "label", model, "a.html", "--format", "conll"
    )
    assert "give --html" in command("label", model, "a.jsonl", "gone.txt", status=1)


def test_a_page_in_several_passages_keeps_its_offsets(command, model):
    page = "".join(
        f"<p>{word} <b>Bill Gates</b> flew to Paris.</p>" for word in ["Then", "So"] * 60
    )
    Path("a.html").write_text(page + "<p>" + "Other words here. " * 60 + "<b>Bill Gates</b> left.")
    command("label", model, "a.html", "--choose", 5, "-o", "out.jsonl")
    whole, records = Path("a.html").read_text(), list(srsly.read_jsonl("out.jsonl"))
    later = [x for x in records if x.get("offset") and x["spans"]]
    assert later
    for record in later:
        assert whole[record["offset"] :].startswith(record["text"])
        assert all(record["text"][x["start"] : x["end"]] == x["text"] for x in record["spans"])


@pytest.mark.parametrize("output", ["out.xlsx", "out.spacy"])
def test_formats_for_training_read_back_as_the_visible_text(command, model, output):
    Path("a.html").write_bytes(PAGE.encode())
    command("label", model, "a.html", "-o", output)
    (doc,) = read_docs(output, Vocab())
    assert doc.text == "Then Bill Gates flew to Paris."
    assert entities(doc) == [("Bill Gates", "PER"), ("Paris", "LOC")]
