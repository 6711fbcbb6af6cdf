import gzip

import pytest

from spacy_guided.corpora import CorpusError
from spacy_guided.corpora.containers.text_file import MAX_LINE_LENGTH

CLEAN = "Málaga B-LOC\nété O\n\nçà O\n"
ENCODINGS = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "latin-1", "cp1252"]
SAVED_AS = {encoding: CLEAN.encode(encoding) for encoding in ENCODINGS} | {
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "trailing spaces": CLEAN.replace("\n", "  \n"),
    "trailing tabs": CLEAN.replace("\n", "\t\n"),
    "no final newline": CLEAN.rstrip(),
    "extra empty rows": "\n\n" + CLEAN.replace("\n\n", "\n\n \n\n") + "\n\n",
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_form_reads_as_the_clean_one(read, form):
    corpus = read(SAVED_AS[form])
    assert (corpus.sentences, corpus.iob) == ([["Málaga", "été"], ["çà"]], "BOO")


def test_a_code_page_is_never_guessed_in_silence(read):
    corpus = read("“ O\n5€ O\n".encode("cp1252"))
    assert corpus.words == ["“", "5€"] and "--encoding" in corpus.warnings


def test_another_script_needs_its_encoding_named(read):
    content = "a O\nМосква B-LOC\n".encode("cp1251")
    with pytest.raises(CorpusError, match="line 2: is not utf-8 text.*--encoding"):
        read(content)
    assert read(content, encoding="cp1251").words == ["a", "Москва"]


def test_damaged_utf8_is_not_taken_for_a_code_page(read):
    with pytest.raises(CorpusError, match="line 5: is not utf-8 text"):
        read(CLEAN.encode() + b"caf\xe9 O\n")


def test_unicode_line_separators_stay_inside_tokens(read):
    assert read("a\u2028b O\nc\x85d O\n").words == ["a\u2028b", "c\x85d"]


def test_gzip(read):
    packed = gzip.compress(CLEAN.encode())
    assert read(packed, "sample.txt.gz").iob == "BOO"
    with pytest.raises(CorpusError, match="sample.txt.gz: cannot be read"):
        read(packed[:-9], "sample.txt.gz")


@pytest.mark.slow
def test_line_length(read):
    assert len(read("a" * 100_000 + " O\n").words[0]) == 100_000
    with pytest.raises(CorpusError, match="line 2: is longer than 50,000,000 characters"):
        read("a O\n" + "a" * (MAX_LINE_LENGTH + 1))


def test_errors_carry_no_escape_codes(read):
    with pytest.raises(CorpusError) as error:
        read("a O\nb O\n\x1b[2J\x9b\n")
    assert "\\x1b[2J\\x9b" in str(error.value) and str(error.value).isprintable()
