"""The plugin, installed outside the checkout in each way that users install it."""

import os
import re
import shlex
import shutil
import subprocess
import venv

import pytest
from helpers import ROOT, SAMPLE, run

pytestmark = pytest.mark.slow

USE = """
import spacy, spacy_guided
doc = spacy.load("en_installed")("She lives in London.")
print(spacy_guided.__file__, doc[0].tag_, doc.ents[0].label_, sep="\\n")
"""
WRITE_SHEET = """
import openpyxl
book = openpyxl.Workbook()
for row in ("word", "ner"), ("in", "O"), ("Oslo", "B-LOC"):
    book.active.append(row)
book.save("a.xlsx")
"""


@pytest.fixture(scope="module")
def quick_compiler():
    """Packaging is under test here, not speed. pip would byte-compile modules that no test uses."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CXXFLAGS", "-O0")
        patch.setenv("PIP_COMPILE", "0")
        patch.delenv("PYTHONDONTWRITEBYTECODE", raising=False)
        yield


@pytest.fixture(scope="module")
def sources(tmp_path_factory, quick_compiler):
    """A git repository of the working tree, and a wheel, which `build` makes from the sdist."""
    folder = tmp_path_factory.mktemp("release")
    repository = folder / "repository"
    listing = ["git", "ls-files", "--cached", "--others", "--exclude-standard"]
    for name in subprocess.check_output(listing, cwd=ROOT, text=True).splitlines():
        if (ROOT / name).is_file():
            (repository / name).parent.mkdir(parents=True, exist_ok=True)
            shutil.copy(ROOT / name, repository / name)
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], [*author, "commit", "-m", "Test"]):
        subprocess.run(["git", *arguments], cwd=repository, check=True, capture_output=True)
    run("-m", "build", "--outdir", folder, repository)
    return {
        "wheel": next(folder.glob("*.whl")),
        "repository": repository,
        "git": f"git+{repository.as_uri()}",
    }


def oldest(*names):
    """Pins at the declared lower bounds, of these dependencies or else of all."""
    block = re.search(
        r"^dependencies = \[(.*?)^\]", (ROOT / "pyproject.toml").read_text(), re.S | re.M
    )
    bounds = re.findall(r'^ +"([\w-]+)(>=[\d.]+)?', block[1], re.M)
    assert all(bound for _, bound in bounds)
    return [f"{name}=={bound[2:]}" for name, bound in bounds if name in names or not names]


@pytest.mark.parametrize(
    ("kind", "pins"),
    [("wheel", []), ("wheel", oldest("typer")), ("wheel", oldest()), ("git", oldest("spacy"))],
    ids=["wheel", "wheel, oldest typer", "wheel, all oldest", "git, oldest spaCy"],
)
def test_install_train_package_and_load(kind, pins, sources, tmp_path):
    venv.create(tmp_path / "venv", with_pip=True)
    python = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"

    def there(*arguments):
        return run(*arguments, python=python, cwd=tmp_path).stdout

    there("-m", "pip", "install", sources[kind], *pins)
    paths = ["--paths.train", SAMPLE / "train.conll", "--paths.dev", SAMPLE / "dev.conll"]
    there("-m", "spacy", "train", ROOT / "configs/pipeline.cfg", "--output", "out", *paths)
    there(
        "-m", "spacy", "package", "out/model-best", ".", "--name", "installed", "--build", "wheel"
    )
    there("-m", "pip", "install", "--no-index", next(tmp_path.glob("en_installed-*/dist/*.whl")))
    location, *labels = there("-c", USE).splitlines()
    assert location.startswith(str(tmp_path / "venv")) and labels == ["PRP", "LOC"]
    assert "spacy-guided" in there("-m", "pip", "show", "en_installed").split("Requires:")[1]
    there("-m", "spacy_guided", "explain", "en_installed", "In London.", "--html", "why.html")
    command = python.with_name("spacy-guided")
    assert "--layers" in run("train", "--help", python=command).stdout
    (tmp_path / "de.txt").write_text(
        "Wir O\nfahren O\nmorgen O\nnach O\nKöln B-LOC\n\n" * 9, "utf8"
    )
    assert "'de'" in there("-m", "spacy_guided", "train", "de.txt", "-o", "de", "--config-only")
    there("-c", WRITE_SHEET)
    assert "LOC 1" in run("convert", "a.xlsx", "a.spacy", python=command, cwd=tmp_path).stdout
    run("train", SAMPLE / "dev.conll", "--output", "own", "--wheel", python=command, cwd=tmp_path)
    found = run("label", "own/model-best", python=command, cwd=tmp_path, input="She is in London.")
    assert "London" in found.stdout
    assert "<script" in (tmp_path / "why.html").read_text(encoding="utf8")


def test_the_readmes_two_commands_in_a_fresh_clone(sources, tmp_path, monkeypatch):
    monkeypatch.delenv("GUIDED_VENV", raising=False)
    subprocess.run(["git", "clone", "-q", sources["repository"], tmp_path], check=True)
    block = re.search(r"```sh\n(.*?)```", (ROOT / "README.md").read_text("utf8"), re.S)[1]
    demo, test = (shlex.split(line, comments=True)[1:] for line in block.splitlines())
    shown = run("-S", *demo, cwd=tmp_path).stdout  # with none of this environment's packages
    assert "Compiling" in shown and re.search(r"Marie Curie +PER", shown)
    built = {path: path.stat().st_mtime_ns for path in tmp_path.glob("spacy_guided/**/*.so")}
    tested = run("-S", *test, "-n0", "tests/annotation", cwd=tmp_path).stdout
    assert " passed" in tested and "Compiling" not in tested
    assert built == {path: path.stat().st_mtime_ns for path in built}
    assert not subprocess.check_output(["git", "status", "--porcelain"], cwd=tmp_path)
