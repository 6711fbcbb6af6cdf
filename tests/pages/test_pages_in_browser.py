import pytest
import srsly
from helpers import SAMPLE, example, make_pipeline, sample, train
from spacy.tokens import Doc

from spacy_guided.evaluation import views as report_views
from spacy_guided.evaluation.report import build_report
from spacy_guided.explanations import views as explanation_views

TEXT = "Marie Curie left Warsaw to study physics ."
NARROW = {"width": 320, "height": 600}


@pytest.fixture(scope="module")
def tab(browser):
    return browser.new_page(viewport=NARROW)


@pytest.fixture
def show(tab, tmp_path):
    """Opens a page, which must raise no error and ask for no other file."""
    file, problems = tmp_path / "page.html", []
    listeners = {
        "pageerror": lambda error: problems.append(error),
        "console": lambda message: problems.append(message.text),
        "request": lambda request: request.url == file.as_uri() or problems.append(request.url),
    }
    for event, listener in listeners.items():
        tab.on(event, listener)

    def show(html):
        file.write_text(html, encoding="utf-8")
        tab.goto(file.as_uri())
        return tab

    yield show
    for event, listener in listeners.items():
        tab.remove_listener(event, listener)
    assert problems == []


def explained(nlp, name="guided_tagger"):
    return nlp.get_pipe(name).explain(nlp.make_doc(TEXT))


def report_page(nlp, docs, name="model"):
    names = {"model": name, "data": name, "other_model": name}
    return report_views.as_page(names | build_report(nlp, docs, nlp))


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth") <= NARROW["width"]


def positions(page, kind):
    return page.locator(".token").evaluate_all(
        f"tokens => tokens.flatMap((x, i) => x.classList.contains('{kind}') ? [i] : [])"
    )


def test_the_keyboard_steps_through_the_search(show, trained):
    explanation = explained(trained)
    decisions = [token["decisions"][0] for token in explanation.to_json()["tokens"]]
    page = show(explanation.to_html())
    page.keyboard.press("Home")
    assert page.locator(".label:visible").count() == 0
    decided = set()
    for step, (i, decision) in enumerate(sorted(enumerate(decisions), key=lambda x: x[1]["step"])):
        page.keyboard.press("ArrowRight")
        decided.add(i)
        assert page.inner_text("output") == f"Step {step + 1} of 8"
        assert page.locator(".label:visible").count() == len(decided)
        assert positions(page, "opens") == sorted(x for x in decided if x - 1 not in decided)
        assert positions(page, "seen") == [i + x["offset"] for x in decision["saw"] if x["label"]]
        panel = page.locator(".decision:visible").inner_text()
        assert TEXT.split()[i] in panel and "this word" in panel and "]=" not in panel
    page.get_by_label("Show each feature's template").check()
    assert "]=" in page.locator(".decision:visible").inner_text()
    assert fits(page)


def test_every_control_works_by_keyboard(show, trained):
    explanation = explained(trained)
    page = show(explanation.to_html())
    first_word = explanation.to_json()["tokens"][0]["decisions"][0]["step"]
    for key, step in [
        *(("Enter", step) for step in (0, 0, 1, 8)),  # Start, Back, Next, End
        ("ArrowLeft", 7),  # the slider
        ("Space", first_word),
    ]:
        page.keyboard.press("Tab")
        page.keyboard.press(key)
        assert page.inner_text("output") == f"Step {step} of 8"


def test_marks_do_not_rely_on_colour(show, trained):
    page = show(explained(trained).to_html())

    def style(selector, part, name):
        return page.locator(selector).first.evaluate(f"x => getComputedStyle(x, '{part}').{name}")

    page.keyboard.press("ArrowLeft")
    assert "▲" in style(".current .role", "::before", "content")
    assert "context" in style(".seen .role", "::before", "content")
    assert style(".token:not(.decided) .band", "", "borderTopStyle") == "dashed"


def test_each_type_has_a_colour_that_o_lacks(show, trained):
    page = show(explained(trained, "guided_ner").to_html())
    bands = page.locator(".band").evaluate_all(
        "bands => bands.map(x => [x.innerText, getComputedStyle(x).backgroundColor])"
    )
    colours = {" ".join(label.split()): colour for label, colour in bands}
    assert colours["begins PER"] == colours["ends PER"]
    assert len({colours[label] for label in ("begins PER", "is LOC", "outside")}) == 3


def test_a_long_text_is_not_cut_off_and_keeps_its_reasons_in_view(show, trained):
    explanation = trained.get_pipe("guided_ner").explain(trained.make_doc(30 * f"{TEXT} "))
    page = show(explanation.to_html())
    page.set_viewport_size({"width": 1000, "height": 900})
    try:
        assert page.locator(".tokens").evaluate("x => x.scrollHeight == x.clientHeight")
        for key in "End", "Home", "ArrowRight":
            page.keyboard.press(key)
        token, panel = (page.locator(x).bounding_box() for x in (".current", ".decision:visible"))
        assert 0 < token["y"] < panel["y"] - token["height"] and panel["y"] + panel["height"] < 901
    finally:
        page.set_viewport_size(NARROW)


def test_a_label_of_morphology_breaks_between_its_features(show):
    nlp = make_pipeline("guided_tagger", attributes=["pos", "morph"])
    features = "Gender=Fem|Mood=Ind|Number=Plur|Person=3|Tense=Past|VerbForm=Part"
    train(nlp, [example(nlp, "sono qui", pos="AUX ADV", morphs=f"{features} _")])
    page = show(nlp.get_pipe("guided_tagger").explain(nlp.make_doc("sono")).to_html())
    assert page.inner_text(".label").splitlines() == ["AUX", *features.split("|")]


def test_the_report_starts_with_the_labels_and_marks_both_spans(show):
    nlp = make_pipeline("guided_ner")
    train(nlp, [example(nlp, "in New New York today", ents="O O B-LOC I-LOC O")], passes=8)
    gold = example(nlp, "in New New York today", ents="O B-ORG I-ORG O O").reference
    page = show(report_page(nlp, [gold]))
    assert page.locator("h3").first.inner_text().startswith("By label")
    assert page.locator(".confusion li > div").all_inner_texts()[:2] == [
        "in New New gold ORG York today",
        "in New New York predicted LOC today",
    ]
    assert page.locator(".confusion mark").all_inner_texts() == ["New New", "New York"]


def test_each_ensemble_member_has_a_separate_search(show, voting):
    page = show(explained(voting, "guided_ner").to_html())
    assert "kept" in page.inner_text(".votes") and fits(page)
    assert page.locator(".label:visible").all_inner_texts()[:2] == ["begins\nPER", "ends\nPER"]
    page.locator("select").press("End")
    assert page.locator(".label:visible").all_inner_texts()[:2] == ["inside\nPER", "ends\nPER"]


def test_several_explanations_share_a_notebook(show, trained):
    cells = (explained(trained, name)._repr_html_() for name in trained.pipe_names)
    page = show(
        "<!DOCTYPE html><meta charset=utf-8><style>.token { display: none }</style><h1>Notes</h1>"
        f"<script>keys = 0; onkeydown = () => keys++</script>{''.join(cells)}"
    )
    first, second = page.frames[1:]
    second.locator(".token").first.focus()
    page.keyboard.press("Home")
    assert [x.inner_text("output") for x in (first, second)] == ["Step 8 of 8", "Step 0 of 8"]
    assert page.evaluate("[keys, getComputedStyle(document.body).margin]") == [0, "8px"]
    first.wait_for_function("Math.abs(innerHeight - document.body.offsetHeight) < 3")


def test_the_report_on_a_narrow_screen(show, trained):
    page = show(report_page(trained, [x.reference for x in sample(trained, "dev")]))
    assert fits(page) and page.locator("svg circle").count() >= 2
    closed = page.locator(".confusion").nth(3)
    assert not closed.locator("mark").first.is_visible()
    closed.locator("summary").press("Enter")
    assert closed.locator("mark").first.is_visible()


def test_users_text_stays_text(show, hostile, hostile_words):
    doc = Doc(hostile.vocab, words=hostile_words)
    explanations = [pipe.explain(doc) for _, pipe in hostile.pipeline]
    wrong = hostile_words[1:] + hostile_words[:1]
    gold = Doc(hostile.vocab, words=hostile_words, tags=wrong, ents=[f"B-{x}" for x in wrong])
    pages = [
        (explanation_views.render_page([x.to_json() for x in explanations]), 1),
        (explanations[0]._repr_html_(), 1),
        (report_page(hostile, [gold], name="</title>" + hostile_words[0]), 0),
    ]
    shown = [*hostile_words[:2], r"\x1b[31mred\x9b0m\x07", r"&amp;{{7*7}}\u202e"]
    for html, n_scripts in pages:
        frame = show(html).frames[-1]
        assert all(word in frame.inner_text("body") for word in shown)
        assert frame.locator("script, img").count() == n_scripts
        assert frame.evaluate("window.hacked") is None and fits(frame)


def test_an_explanation_opens_on_the_word_that_was_asked_for(show, command, model, tmp_path):
    command("explain", model, TEXT, "--word", "Warsaw", "--html", "why.html")
    page = show((tmp_path / "why.html").read_text("utf8"))
    assert page.locator(".decision:visible h2").all_inner_texts() == [
        "Warsaw is NNP",
        "Warsaw is a LOC",
    ]


def test_the_page_of_label_has_a_legend_that_filters(show, command, tmp_path):
    nlp, types = make_pipeline(), [f"T{number}" for number in range(16)]
    nlp.add_pipe("entity_ruler").add_patterns([{"label": x, "pattern": x} for x in types])
    nlp.to_disk(tmp_path / "model")
    command("label", "model", "--lines", "-o", "page.html", stdin=f"{' '.join(types)}\nT3 T3\nT4")
    page = show((tmp_path / "page.html").read_text("utf8"))
    colours = "marks => marks.map(x => getComputedStyle(x).backgroundColor)"
    buttons = page.locator(".legend button")
    assert len(set(buttons.evaluate_all(colours))) == 16
    assert set(page.locator("mark").evaluate_all(colours)) == set(buttons.evaluate_all(colours))
    assert buttons.all_inner_texts()[:2] == ["T3 3", "T4 2"]
    buttons.first.press("Enter")
    assert page.locator(".label:visible").all_inner_texts() == 3 * ["T3"]
    assert page.locator("section:visible").count() == 2
    buttons.first.press("Enter")
    assert page.locator(".label:visible").count() == 19 and fits(page)


def test_low_confidence_spans_are_marked_by_default(show, command, model, tmp_path):
    for flags in ["-o", "page.html"], ["-o", "spans.jsonl", "--confidence"]:
        command("label", model, SAMPLE / "texts.csv", *flags)
    records = srsly.read_jsonl(tmp_path / "spans.jsonl")
    expected = [span["confidence"] < 0.7 for record in records for span in record["spans"]]
    marks = show((tmp_path / "page.html").read_text("utf8")).locator("mark")
    dashed = marks.evaluate_all("x => x.map(y => getComputedStyle(y).borderTopStyle == 'dashed')")
    assert dashed == expected and len(set(expected)) == 2


def test_on_a_phone_the_reasons_and_a_remedy_show_beside_the_tapped_word(show, trained):
    page = show(
        trained.get_pipe("guided_ner").explain(trained.make_doc(f"Zyxwa {TEXT} " * 10)).to_html()
    )
    page.locator(".token").first.click()
    word, reasons = (page.locator(x).bounding_box() for x in (".current", ".decision:visible"))
    assert word["y"] >= 0 and word["y"] + word["height"] <= reasons["y"] < NARROW["height"] - 100
    assert "train --terms" in page.locator(".decision:visible .remedy code").all_inner_texts()
    page.locator(".token", has_text="to").first.click()
    assert page.locator(".decision:visible .remedy code").inner_text() == "spacy-guided audit"


def test_on_a_phone_the_report_shows_f1_and_its_commands_are_code(show, trained):
    page = show(report_page(trained, [x.reference for x in sample(trained, "dev")]))
    for table in page.locator(".scroll:has(.labels):visible").all():
        assert table.evaluate("x => x.scrollWidth <= x.clientWidth")
        assert table.get_by_text("F1", exact=True).is_visible()
    assert page.locator(".summary code").count() and "`" not in page.inner_text(".summary")


def test_the_page_of_label_says_when_nothing_is_found(show, command, tmp_path):
    command("label", "blank:en", "--text", "It rains.", "-o", "found.html")
    assert "Nothing was found" in show((tmp_path / "found.html").read_text("utf8")).inner_text(
        "main"
    )
