"""Against a real Label Studio, on loopback and kept off the network."""

import os
import subprocess
from pathlib import Path

import pytest
import srsly
from helpers import SAMPLE, records, spans
from servers import CONFIG, Client, free_port, region, serving, stored_entities, wait_for
from spacy.vocab import Vocab

import spacy_guided
from spacy_guided.corpora import read_docs

pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif("GUIDED_LABEL_STUDIO" not in os.environ, reason="set GUIDED_LABEL_STUDIO"),
    pytest.mark.filterwarnings("ignore"),
]
USER, PASSWORD, TOKEN = "user@example.invalid", "only for tests", "0" * 40
SETTINGS = {
    **dict.fromkeys(["COLLECT_ANALYTICS", "LATEST_VERSION_CHECK"], "false"),
    **dict.fromkeys(["SENTRY_DSN", "FRONTEND_SENTRY_DSN"], ""),
    # As the guide has it, since our server is on loopback too.
    **dict.fromkeys(["ML_BLOCK_LOCAL_IP", "SSRF_PROTECTION_ENABLED"], "false"),
    "FEATURE_FLAGS_OFFLINE": "true",
    "WEBHOOK_TIMEOUT": "30",
    "NO_PROXY": "127.0.0.1",
}
TEXTS = ["🎉🎉 we saw the Bank of Oslo today", "we saw Rome today"]
CORRECTED = [("Bank of Oslo", "PER"), ("Oslo", "LOC")]


@pytest.fixture(scope="module")
def studio(tmp_path_factory):
    home, port = tmp_path_factory.mktemp("label-studio"), free_port()
    command = [Path(os.environ["GUIDED_LABEL_STUDIO"], "bin/label-studio"), "start", "--no-browser"]
    command += ["--internal-host", "127.0.0.1", "--port", str(port), "--username", USER]
    command += ["--password", PASSWORD, "--user-token", TOKEN, "--enable-legacy-api-token"]
    variables = {"LABEL_STUDIO_BASE_DATA_DIR": str(home), **os.environ, **SETTINGS}
    with (
        (home / "log").open("w") as log,
        subprocess.Popen(command, env=variables, stdout=log, stderr=log) as process,
        Client(f"http://127.0.0.1:{port}") as client,
    ):
        try:
            client.headers["Authorization"] = f"Token {TOKEN}"
            wait_for(lambda: process.poll() is not None or client.get("/api/projects").ok, 600)
            assert process.poll() is None, (home / "log").read_text()
            yield client
        finally:
            process.kill()


def new_project(studio, config, tasks):
    project = studio.call("POST", "/api/projects", {"title": "trip", "label_config": config})["id"]
    studio.call("POST", f"/api/projects/{project}/import", files={"file": ("tasks.json", tasks)})
    return project, studio.call("GET", f"/api/tasks?project={project}&fields=all")["tasks"]


def imported(studio, name="tasks"):
    config = Path(f"{name}.labelling-config.xml").read_text("utf8")
    return new_project(studio, config, Path(f"{name}.json").read_bytes())


def exported(studio, project, kind, every=True):
    reply = studio.get(
        f"/api/projects/{project}/export?exportType={kind}&download_all_tasks={every}"
    )
    assert reply.ok, reply.text
    (path := Path(reply.headers["filename"])).write_bytes(reply.content)
    return path


@pytest.fixture
def page(studio, browser):
    page = browser.new_page(viewport={"width": 1200, "height": 640})
    page.route("**", lambda x: x.continue_() if x.request.url.startswith(studio.url) else x.abort())
    page.goto(f"{studio.url}/user/login")
    page.fill("#email", USER)
    page.fill("#password", PASSWORD)
    page.press("#password", "Enter")
    page.wait_for_url(lambda url: "login" not in url)
    yield page
    page.close()


def test_a_correction_in_the_browser_comes_back_in_each_export(studio, page, command, nested_model):
    flags = ["--lines", "--format", "label-studio", "-o", "tasks.json"]
    command("label", nested_model, *flags, stdin="\n".join(TEXTS))
    project, _ = imported(studio)
    page.goto(f"{studio.url}/projects/{project}/data")
    page.get_by_text("Bank of Oslo").click()
    marks = page.locator(".htx-highlight")
    marks.first.click(position={"x": 5, "y": 5})
    assert marks.all_inner_texts()[-1] == "Oslo"
    page.locator(".lsf-label", has_text="PER").click()
    with page.expect_response(
        lambda reply: "/annotations" in reply.url and reply.request.method == "POST"
    ):
        page.get_by_role("button", name="submit").first.click()
    for kind in "JSON", "JSON_MIN", "CSV", "TSV":
        docs = list(read_docs(path := exported(studio, project, kind), Vocab()))
        assert [spans(doc) for doc in docs if "sc" in doc.spans] == [CORRECTED], kind
        nlp = spacy_guided.train(path, layers="spans", lang="xx", quiet=True)
        assert spans(nlp(TEXTS[0])) == CORRECTED and "ORG" not in nlp.pipe_labels["spancat"], kind
    (flat,) = read_docs(exported(studio, project, "CONLL2003", every=False), Vocab())
    assert flat.ents[0].label_ == "PER"


def test_an_audits_task_replaces_its_record(studio, command):
    marked = [f"{x} saw [{y} LOC] today" for x in "ABCDE" for y in ("Oslo", "Rome", "Lima")]
    srsly.write_jsonl("data.jsonl", records(*marked, text := "we saw Oslo today"))
    command("audit", "data.jsonl", "--lang", "xx", "--rows", "1", "-o", "tasks.json")
    project, (task,) = imported(studio)
    result = [region(text, "Oslo", "LOC", "label", "text")]
    studio.call("POST", f"/api/tasks/{task['id']}/annotations", {"result": result})
    for kind in "JSON", "JSON_MIN", "CSV":
        docs = list(read_docs(["data.jsonl", exported(studio, project, kind)], Vocab()))
        assert [len(doc.ents) for doc in docs] == 16 * [1], kind


def test_it_catches_up_with_what_it_missed(studio, command, tmp_path):
    texts = [f"🎉 {name} had borscht in Oslo." for name in ("We", "They", "You")]
    project, tasks = new_project(studio, CONFIG, srsly.json_dumps([{"passage": x} for x in texts]))
    tasks.sort(key=lambda task: task["id"])
    flags = ["--learn", "live", "--lang", "xx", "--port", free_port()]

    def annotate(index, *mark, **more):
        body = {"result": [region(texts[index], *mark)], **more}
        return studio.call("POST", f"/api/tasks/{tasks[index]['id']}/annotations", body)["id"]

    with serving(*flags) as server:
        studio.call("POST", "/api/ml", {"project": project, "url": server.url, "title": "guided"})
        first = annotate(0, "borscht", "FOOD")
        assert server.wait_for_training()["missed"] == 0
    studio.call(
        "PATCH", f"/api/annotations/{first}", {"result": [region(texts[0], "Oslo", "Place")]}
    )
    truth = annotate(1, "borscht", "FOOD", ground_truth=True)
    annotate(1, "Oslo", "Place")
    with serving(*flags) as server:
        annotate(2, "borscht", "FOOD")
        assert (
            server.wait_for_training()["missed"] == 2
            and "export the project as JSON" in server.printed
        )
    place, food = [("Oslo", "LOC")], [("borscht", "FOOD")]
    for kind in "JSON_MIN", "CSV":
        with serving("--learn", kind, "--data", exported(studio, project, kind)) as server:
            assert server.call("GET", "/health")["annotations"] == 4
    with serving(*flags, "--data", exported(studio, project, "JSON")) as server:
        assert stored_entities("live") == [place, food, food]
        studio.call("DELETE", f"/api/annotations/{truth}")
        health = server.wait_for_training()
        assert (health["annotations"], health["missed"]) == (3, 0)
        assert stored_entities("live") == [place, place, food]


def test_it_learns_live_behind_a_secret(studio, tmp_path):
    texts = ["🎉 We had borscht in London.", "They like borscht.", "Skip borscht."]
    project, tasks = new_project(studio, CONFIG, srsly.json_dumps([{"passage": x} for x in texts]))

    def predicted(task):
        action = f"/api/dm/actions?project={project}&id=retrieve_tasks_predictions"
        studio.call("POST", action, {"selectedItems": {"all": False, "included": [task["id"]]}})
        latest = max(
            studio.call("GET", f"/api/predictions?task={task['id']}"), key=lambda x: x["id"]
        )
        return [(x["value"]["text"], *x["value"]["labels"]) for x in latest["result"]]

    def annotate(task, **body):
        return studio.call("POST", f"/api/tasks/{task['id']}/annotations", body)["id"]

    with serving(
        "--learn", tmp_path, "--data", SAMPLE / "export.jsonl", GUIDED_SECRET="hush"
    ) as server:
        server.auth = ("user", "hush")
        server.wait_for_training()
        url = server.url.replace("//", "//user:hush@")
        studio.call("POST", "/api/ml", {"project": project, "url": url, "title": "guided"})
        assert predicted(tasks[0]) == [("London", "Place")] and predicted(tasks[1]) == []
        marks = [region(texts[0], "borscht", "FOOD"), region(texts[0], "London", "Place")]
        number = annotate(tasks[0], result=marks)
        annotate(tasks[2], result=[], was_cancelled=True)
        assert server.wait_for_training()["annotations"] == 1
        assert predicted(tasks[1]) == [("borscht", "FOOD")]
        studio.call("PATCH", f"/api/annotations/{number}", {"result": marks[1:]})
        assert server.wait_for_training()["annotations"] == 1 and predicted(tasks[1]) == []
        studio.call("DELETE", f"/api/annotations/{number}")
        assert server.wait_for_training()["annotations"] == 0
        annotate(tasks[1], result=[])
        assert server.wait_for_training()["annotations"] == 1
        studio.call("DELETE", f"/api/tasks/{tasks[1]['id']}")
        assert server.wait_for_training()["annotations"] == 0
    files = (path.read_bytes() for path in tmp_path.rglob("*") if path.is_file())
    assert not any(TOKEN.encode() in content for content in files)
