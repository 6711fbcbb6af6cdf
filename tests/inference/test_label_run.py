"""A `label` run checks its arguments, and never damages an input or an earlier output."""

import os
import signal
import stat
import subprocess
import sys
import time
from pathlib import Path

import pytest
import srsly
from helpers import run

from spacy_guided import GuidedError


def test_with_no_text_nothing_is_written(command, tmp_path):
    (tmp_path / "out.csv").write_text("earlier work")
    assert "no text" in command("label", "blank:xx", "gone.txt", "-o", "out.csv", status=1)
    assert (tmp_path / "out.csv").read_text() == "earlier work"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["a.csv", "-o", "a.csv"], "part of the input"),
        ([".", "-o", "a.csv"], "part of the input"),
        (["a.csv", "-o", "a.docx"], "end the name in one of .jsonl"),
        (["a.csv", "--confidence"], "needs a guided component"),
        (["a.csv", "--workers", 2, "--scheduler", "x"], "not both"),
    ],
)
def test_bad_arguments_are_refused(command, tmp_path, arguments, message):
    (tmp_path / "a.csv").write_text("text\nhello\n")
    with pytest.raises(GuidedError, match=message):
        command("label", "blank:xx", *arguments)


def test_an_input_on_standard_input_is_not_overwritten(tmp_path):
    (path := tmp_path / "a.jsonl").write_text('{"text": "mine"}\n')
    with path.open() as stdin:
        result = run(
            "-m", "spacy_guided", "label", "blank:xx", "-o", path, stdin=stdin, check=False
        )
    assert "part of the input" in result.stderr and path.read_text() == '{"text": "mine"}\n'


@pytest.mark.skipif(os.name == "nt", reason="Windows has neither modes nor plain links")
def test_an_output_keeps_its_mode_and_its_link(command):
    Path("real").touch(0o600)
    Path("out.jsonl").symlink_to("real")
    Path("a.txt").write_text("Hello")
    command("label", "blank:xx", "a.txt", "-o", "out.jsonl")
    assert [(x.get("id"), x["text"]) for x in srsly.read_jsonl("out.jsonl")] == [(None, "Hello")]
    assert Path("out.jsonl").is_symlink()
    assert stat.S_IMODE(Path("real").stat().st_mode) == 0o600


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
def test_sigterm_leaves_no_half_written_file(tmp_path):
    (tmp_path / "a.txt").write_text("word\n" * 3_000_000)
    words = ["-m", "spacy_guided", "label", "blank:xx", "a.txt", "--lines", "-o", "out.jsonl"]
    with subprocess.Popen([sys.executable, *words], cwd=tmp_path) as process:
        while process.poll() is None and not list(tmp_path.glob(".*.part")):
            time.sleep(0.05)
        process.send_signal(signal.SIGTERM)
    assert process.returncode == 143 and [x.name for x in tmp_path.iterdir()] == ["a.txt"]


def test_the_rows_of_one_text_have_a_header(command, model):
    lines = command("label", model, "--text", "Bill Gates flew.").splitlines()
    assert [x.split() for x in lines] == [
        ["start", "end", "text", "label"],
        ["0", "10", "Bill", "Gates", "PER"],
    ]


@pytest.mark.skipif(os.name == "nt", reason="Windows ends a process without a signal")
def test_a_sigterm_that_arrives_in_a_finalizer_is_not_lost(tmp_path):
    (tmp_path / "code.py").write_text(
        "import signal, time\n"
        "class Finalized:\n"
        "    def __del__(self): signal.raise_signal(signal.SIGTERM)\n"
        "Finalized()\n"
        "time.sleep(0.5)\n"
    )
    words = ["-m", "spacy_guided", "label", "blank:xx", "--text", "a", "--code"]
    assert run(*words, tmp_path / "code.py", check=False).returncode == 143
