"""The plugin, installed outside the checkout in each way that users install it."""

import os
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


@pytest.fixture(scope="module")
def quick_compiler():
    """Packaging is under test here, not speed."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CXXFLAGS", "-O0")
        yield


@pytest.fixture(scope="module")
def sources(tmp_path_factory, quick_compiler):
    """A git repository of the working tree, its sdist, and the wheel built from that."""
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
        "sdist": next(folder.glob("*.tar.gz")),
        "git": f"git+{repository.as_uri()}",
    }


@pytest.mark.parametrize("kind", ["wheel", "sdist", "git"])
def test_install_train_package_and_load(kind, sources, tmp_path):
    venv.create(tmp_path / "venv", with_pip=True)
    python = tmp_path / "venv" / ("Scripts" if os.name == "nt" else "bin") / "python"

    def there(*arguments):
        return run(*arguments, python=python, cwd=tmp_path).stdout

    there("-m", "pip", "install", sources[kind])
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
    run("train", SAMPLE / "dev.conll", "--output", "own", python=command, cwd=tmp_path)
    found = run("label", "own/model-best", python=command, cwd=tmp_path, input="She is in London.")
    assert "London" in found.stdout
    assert "<script" in (tmp_path / "why.html").read_text(encoding="utf8")
