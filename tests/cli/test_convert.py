import inspect
from dataclasses import fields
from pathlib import Path

import pytest
import spacy
import typer
from spacy.tokens import DocBin
from spacy.vocab import Vocab
from typer.testing import CliRunner

from spacy_guided.cli.convert import convert
from spacy_guided.corpora import CorpusError, read_docs
from spacy_guided.corpora.options import ReadOptions
from spacy_guided.registry.readers import create_corpus


@pytest.fixture
def run(tmp_path):
    app = typer.Typer()
    app.command()(convert)

    def run(content, *flags, output="out.spacy"):
        (tmp_path / "in.txt").write_text(content, encoding="utf-8")
        arguments = [str(tmp_path / "in.txt"), str(tmp_path / output), *flags]
        return CliRunner().invoke(app, arguments, catch_exceptions=False, color=True).output

    return run


def test_convert_writes_a_docbin_and_prints_a_summary(run, tmp_path):
    output = run("Oslo NNP I-NP I-LOC\nfroze VBD I-VP O\n\nOh UH O _\n")
    printed = {" ".join(line.split()) for line in output.splitlines()}
    assert printed >= {
        "Format columns",
        "Columns word,tag,chunk,ent",
        "Entity scheme IOB1",
        "Documents 1",
        "Sentences 2",
        "Tokens 3",
        "Chunks 2 with 2 labels: NP 1, VP 1",
        "Entities 1 with 1 label: LOC 1",
        "unannotated tokens: 1",
    }
    (doc,) = DocBin().from_disk(tmp_path / "out.spacy").get_docs(spacy.blank("xx").vocab)
    assert [token.ent_iob_ for token in doc] == ["B", "O", ""]
    assert [span.text for span in doc.spans["chunks"]] == ["Oslo", "froze"]
    assert [sentence.text for sentence in doc.sents] == ["Oslo froze", "Oh"]


def test_flags_reach_the_reader(run):
    output = run("a x N\n\n" * 40, "--columns", "_,word,tag", "--part", "75-100")
    assert "documents 4 to 4 of 4" in output and "10 with 1 label: N 10" in output


def test_tags_that_look_alike_are_pointed_out(run):
    assert "labels that look alike: NN, nn" in run("a NN\nb VB\nc nn\n")


def test_a_broken_input_leaves_the_old_output(run, tmp_path):
    (tmp_path / "out.spacy").write_bytes(b"old")
    with pytest.raises(CorpusError, match="line 61"):
        run("a O\n\n" * 30 + "broken\n")
    assert (tmp_path / "out.spacy").read_bytes() == b"old"


def test_the_output_must_be_a_spacy_file(run):
    with pytest.raises(CorpusError, match="ends in .spacy"):
        run("a O\n", output="in.txt")


def test_an_earlier_output_is_not_read_back_as_input(run, tmp_path):
    run("a O\n")
    with pytest.raises(CorpusError, match="is part of the input"):
        convert(tmp_path, tmp_path / "out.spacy")


def test_escape_codes_in_labels_are_spelled_out(run):
    output = run("a B-\x1b[31mX\n")
    assert "\x1b" not in output and "\\x1b[31mX" in output


@pytest.mark.parametrize("function", [convert, create_corpus])
def test_every_read_option_is_offered(function):
    assert {field.name for field in fields(ReadOptions)} <= set(
        inspect.signature(function).parameters
    )


def test_spacys_reader_tokenizes_a_converted_column_file(run, tmp_path):
    run("Jean-Claude B-PER\nleft O\n")
    (example,) = spacy.training.Corpus(tmp_path / "out.spacy")(spacy.blank("en"))
    assert [token.text for token in example.predicted] == ["Jean", "-", "Claude", "left"]


def test_the_file_holds_the_docs_that_the_reader_gives(command):
    sentence = "New NNP B-NP B-LOC\nYork NNP I-NP I-LOC\nfroze{} VBD B-VP O\n\n"
    Path("in.txt").write_text("".join(map(sentence.format, range(300))))  # in several parts
    command("convert", "in.txt", "out.spacy", "--sentences-per-doc", 2)
    written = DocBin().from_disk("out.spacy").get_docs(Vocab())
    read = read_docs("in.txt", Vocab(), sentences_per_doc=2)
    assert [doc.to_json() for doc in written] == [doc.to_json() for doc in read]
