"""What other platforms do differently, imitated on this one."""

import os
import runpy
import shlex
import shutil
from pathlib import Path

import pytest
import srsly
from helpers import ROOT, SAMPLE, run

from spacy_guided.storage.files import write_atomic
from spacy_guided.storage.sources import find_files
from spacy_guided.storage.staging import staging_folder
from spacy_guided.training.saving.folder import RESULT_NAMES

TRAIN_AND_EXPLAIN = """
import sys, spacy_guided, spacy_guided.cli
spacy_guided.train("data.conll", "out", fast=True)
sys.argv[1:] = ["explain", "out/model-best", "Łódź"]
spacy_guided.cli.main()
"""


@pytest.fixture
def hold_open(monkeypatch):
    """As on Windows, the file can then be neither moved nor replaced."""
    held = []

    def refusing(move):
        def refuse_or_move(source, target):
            if source in held or target in held:
                raise PermissionError(13, "Access is denied")
            return move(source, target)

        return refuse_or_move

    for name in "rename", "replace":
        monkeypatch.setattr(Path, name, refusing(getattr(Path, name)))
    return held.append


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_an_output_that_is_open_in_another_program_loses_no_work(tmp_path, hold_open):
    write_atomic(tmp_path / "found.csv", b"old")
    hold_open(tmp_path / "found.csv")
    with pytest.raises(PermissionError, match="open in another program") as caught:
        write_atomic(tmp_path / "found.csv", b"new")
    (kept,) = tmp_path.glob("found-*.csv")
    assert contents(tmp_path) == {"found.csv": b"old", kept.name: b"new"}
    assert str(kept) in str(caught.value)


def test_two_training_runs_are_not_mixed_when_a_file_is_open(tmp_path, hold_open):
    def write_results(content):
        with staging_folder(tmp_path, RESULT_NAMES) as draft:
            for name in RESULT_NAMES:
                (draft / name).write_bytes(content)

    write_results(b"old")
    hold_open(tmp_path / "report.html")
    with pytest.raises(PermissionError, match="report.html cannot be replaced"):
        write_results(b"new")
    (kept,) = (path for path in tmp_path.iterdir() if path.is_dir())
    assert contents(tmp_path) == dict.fromkeys(RESULT_NAMES, b"old")
    assert contents(kept) == dict.fromkeys(RESULT_NAMES, b"new")


def test_the_files_that_windows_leaves_in_a_folder_are_not_read(tmp_path):
    for name in "Thumbs.db", "desktop.ini", "~$data.xlsx", "data.xlsx":
        (tmp_path / name).touch()
    assert find_files(tmp_path) == [tmp_path / "data.xlsx"]


@pytest.mark.slow
def test_output_in_a_windows_code_page(tmp_path):
    (tmp_path / "data.conll").write_text("Łódź B-ГОРОД\nis O\n", encoding="utf-8")
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    printed = run("-c", TRAIN_AND_EXPLAIN, cwd=tmp_path, env=environment, errors="replace").stdout
    trained, explained = printed.split("Wrote")
    assert r"\u0413" in trained and r"\u0141" in explained


def test_the_workflows_have_the_same_arguments_on_windows():
    unquoted = runpy.run_path(ROOT / "scripts/unquoted.py")["unquoted"]
    for command in srsly.read_yaml(ROOT / "project.yml")["commands"]:
        for step in command["script"]:
            on_windows = shlex.split(step, posix=False)
            if on_windows[1] == "scripts/unquoted.py":
                on_windows = list(map(unquoted, on_windows))
            assert on_windows == shlex.split(step)


@pytest.mark.slow
def test_an_unbuilt_clone_says_what_to_do(tmp_path):
    built = shutil.ignore_patterns("*.so", "*.pyd", "*.cpp")
    shutil.copytree(ROOT / "spacy_guided", tmp_path / "spacy_guided", ignore=built)
    ours = ["spacy_guided", "train", SAMPLE / "dev.conll", "--output", "out"]
    spacys = ["spacy", "train", ROOT / "configs/ner.cfg"]
    errors = [run("-m", *words, cwd=tmp_path, check=False).stderr for words in (ours, spacys)]
    assert all("not compiled" in error and "pip install -e ." in error for error in errors)
    assert "Traceback" not in errors[0]
