"""`project.yml`, run in a copy of the project as a user would run it."""

import hashlib
import re
import shutil
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from threading import Thread

import pytest
import srsly
from helpers import ROOT, SAMPLE, run


@pytest.fixture
def project(tmp_path):
    folder = tmp_path / "my project"
    for name in ("configs", "scripts", "assets"):
        shutil.copytree(ROOT / name, folder / name, ignore=shutil.ignore_patterns("downloads"))
    shutil.copy(ROOT / "project.yml", folder)
    return folder


def workflow(project, name, check=True, **variables):
    flags = [x for key, value in variables.items() for x in (f"--vars.{key}", value)]
    return run("-m", "spacy", "project", "run", name, ".", *flags, cwd=project, check=check)


def wheels(project):
    return [path.name for path in project.glob("packages/*/dist/*.whl")]


@pytest.fixture
def server(tmp_path, project):
    """Serves stand-ins for the assets, and points the project's own addresses at them."""
    served = tmp_path / "served"
    served.mkdir()
    handler = partial(SimpleHTTPRequestHandler, directory=served)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as http:
        Thread(target=http.serve_forever, daemon=True).start()
        settings = srsly.read_yaml(project / "project.yml")
        for asset in settings["assets"]:
            name = asset["url"].rsplit("/", 1)[1]
            (served / name).write_text(name)
            asset["url"] = f"http://127.0.0.1:{http.server_port}/{name}"
            asset["checksum"] = hashlib.md5(name.encode()).hexdigest()
        srsly.write_yaml(project / "project.yml", settings)
        yield served
        http.shutdown()


@pytest.mark.slow
def test_a_failed_or_corrupt_download_stops_the_workflow(project, server, monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    name = "wikigold.conll.txt"
    fetched = project / "assets/downloads/wikigold" / name
    for spoil, message in [
        ((server / name).unlink, "Cannot fetch.*404"),
        (partial((server / name).write_text, "cut sho"), "corrupt or has changed"),
    ]:
        spoil()
        result = workflow(project, "all", check=False)
        assert result.returncode and not fetched.exists() and not list(project.glob("corpus/*"))
        assert re.search(message, result.stderr) and name in result.stderr
    (server / name).write_text(name)
    workflow(project, "fetch")
    assert fetched.read_text() == name


@pytest.mark.slow
def test_demo(project, monkeypatch):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    output = workflow(project, "demo", version="1.2").stdout
    assert re.search(r"Warsaw +NNP +B-LOC", output)
    assert wheels(project) == ["en_demo-0.1.0-py3-none-any.whl"]
    assert (project / "metrics/demo-report.html").exists()


@pytest.mark.slow
def test_distil(project, model):
    workflow(project, "distil", teacher=model)
    assert wheels(project) == ["en_student-0.1.0-py3-none-any.whl"]


def test_a_version_that_spacy_would_change_is_refused(project):
    (project / "training/guided_web/model-best").mkdir(parents=True)
    result = workflow(project, "package", check=False, version="1.10")
    assert result.returncode and "Write 1.10.0" in result.stderr


@pytest.mark.slow
def test_own_files(project):
    files = {
        split: shutil.copy(SAMPLE / f"{split}.conll", project) for split in ("train", "dev", "test")
    }
    flags = " --columns word,_,ent"
    workflow(project, "custom", config="ner", lang="de", convert_flags=flags, **files)
    assert wheels(project) == ["de_custom-0.1.0-py3-none-any.whl"]
    assert srsly.read_json(project / "metrics/custom.json")["ents_f"] > 0.4


@pytest.mark.slow
def test_all_from_a_local_copy(project, corpora):
    config = project / "configs/ud_ner.cfg"  # three passes are enough to show that it works
    config.write_text(config.read_text().replace("max_steps = 150", "max_steps = 30"))
    workflow(project, "all", mirror=corpora.resolve())
    assert wheels(project) == ["en_guided_web-0.1.0-py3-none-any.whl"]
    scores = srsly.read_json(project / "metrics/guided_web.json")
    assert scores["tag_acc"] > 0.92 and scores["ents_f"] > 0.5
    assert min(scores[x] for x in ("pos_acc", "morph_acc", "lemma_acc")) > 0.92
    assert scores["sents_f"] > 0.6


@pytest.mark.slow
def test_ptb_on_the_treebank_sample(project, corpora):
    split = {
        "train_sections": "0001-0060",
        "dev_sections": "0160-0179",
        "test_sections": "0180-0199",
    }
    workflow(project, "ptb", treebank=corpora.resolve() / "ptb-sample/treebank.zip", **split)
    assert wheels(project) == ["en_ptb-0.1.0-py3-none-any.whl"]


@pytest.mark.slow
def test_litbank_from_a_local_copy(project, corpora):
    config = project / "configs/spancat.cfg"  # two passes are enough to show that it works
    config.write_text(config.read_text().replace("max_steps = 150", "max_steps = 20"))
    workflow(project, "litbank", mirror=corpora.resolve())
    assert wheels(project) == ["en_litbank-0.1.0-py3-none-any.whl"]
    scores = srsly.read_json(project / "metrics/litbank.json")
    assert scores["spans_sc_f"] > scores["ents_f"] > 0.55
