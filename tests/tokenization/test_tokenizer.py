import pickle
import pkgutil
import re
from contextlib import nullcontext, suppress
from importlib import import_module

import pytest
import spacy
from hypothesis import given, settings
from hypothesis import strategies as st
from spacy.attrs import IDS
from spacy.tokenizer import Tokenizer
from spacy.vocab import Vocab

from spacy_guided.tokenization import run_cache
from spacy_guided.tokenization.tokenizer import CachingTokenizer

CONFIG = {"nlp": {"tokenizer": {"@tokenizers": "spacy_guided.Tokenizer.v1"}}}
LEXICAL = [name for name in IDS if name.startswith(("IS_", "LIKE_")) and "OOV" not in name]
LEXICAL += ["LOWER", "SHAPE", "PREFIX", "SUFFIX"]
PIECES = [
    "don't",
    "U.S.",
    ":)",
    ":",
    ")",
    "(",
    "gonna",
    "a.b/c",
    "10km",
    " ",
    " ",
    "\n",
    "é",
    "-",
    "'",
    *["Paris", "tokyo", "IBM", "1.5", "2,000", "10.0.0.1", "spacy.io", "spacy.zz", "$", "."],
]


def tokens(doc):
    words = [(token.text, token.whitespace_, token.idx, token.norm_) for token in doc]
    return words, doc.to_array(LEXICAL).tolist()


def assert_same(nlp, baseline, text):
    expected = tokens(baseline(text))
    with nlp.memory_zone():
        assert tokens(nlp(text)) == expected
    assert tokens(nlp(text)) == expected


@pytest.fixture(scope="module")
def english():
    return spacy.blank("en", config=CONFIG), spacy.blank("en")


@given(st.lists(st.sampled_from(PIECES)).map("".join))
def test_the_tokens_are_spacys_in_a_memory_zone_and_out(english, text):
    assert_same(*english, text)


def few_marks(**sizes):
    return st.text("ab(.)- \n", **sizes)


@settings(max_examples=300)
@given(st.lists(st.lists(few_marks(min_size=1, max_size=3), min_size=1, max_size=2)), st.data())
def test_any_special_cases_give_spacys_tokens(cases, data):
    pieces = st.one_of(few_marks(max_size=2), st.sampled_from(["a", *map("".join, cases)]))
    texts = data.draw(st.lists(st.lists(pieces).map("".join), max_size=4))
    assert_same_with_cases(cases, texts, data.draw(st.booleans()))


@pytest.mark.parametrize(
    ("cases", "text"),
    [
        ([["a. b."]], "(a. b.) a.  b."),
        # A phrase that is found across a space is not replaced, but rules out the next.
        ([["))"]], ") ))a"),
        # So does one that has lost to another.
        ([[")("], ["))"]], ")))("),
        ([["a", "b"]], "b-ab"),
    ],
)
@pytest.mark.parametrize("faster_heuristics", [True, False])
def test_special_cases_that_are_found_as_phrases(cases, text, faster_heuristics):
    assert_same_with_cases(cases, [text], faster_heuristics)


def assert_same_with_cases(cases, texts, faster_heuristics):
    rules = {
        "rules": {"".join(x): [{"ORTH": word, "NORM": f"{word}!"} for word in x] for x in cases},
        "prefix_search": re.compile(r"^[(.]").search,
        "suffix_search": re.compile(r"\.\.\.$|[).]$").search,
        "infix_finditer": re.compile(r"[-()]|(?<=b)(?=\.)").finditer,
        "token_match": re.compile(r"^\(a+$").match,
        "url_match": re.compile(r"^a-a").match,
        "faster_heuristics": faster_heuristics,
    }
    # spaCy's cache keeps the runs of its last special case, split as if there were none.
    baseline = Tokenizer(Vocab(), **rules, max_cache_size=0)
    tokenizer = CachingTokenizer(Vocab(), **rules)
    for text in texts:
        assert tokens(tokenizer(text)) == tokens(baseline(text))


@pytest.mark.slow
@pytest.mark.parametrize(
    "lang", [x.name for x in pkgutil.iter_modules(spacy.lang.__path__) if x.ispkg]
)
def test_in_every_language(lang):
    nlp = spacy.blank(lang, config=CONFIG)
    baseline = spacy.blank(
        lang, config={"nlp": {"tokenizer": {"@tokenizers": "spacy.Tokenizer.v1"}}}
    )
    cases = sorted(baseline.tokenizer.rules)[::7]
    texts = ["".join(PIECES), " ".join(f"({word}," for word in cases), " ".join(cases)]
    with suppress(ImportError):
        texts += import_module(f"spacy.lang.{lang}.examples").sentences
    for text in texts:
        assert_same(nlp, baseline, text)


def test_a_pickled_doc_does_not_need_this_package(english):
    pickled = pickle.dumps(english[0]("Paris"))
    assert b"spacy_guided" not in pickled
    assert pickle.loads(pickled).vocab["Rome"].is_title


def test_changed_rules_reach_a_memory_zone():
    nlp, baseline = spacy.blank("xx", config=CONFIG), spacy.blank("xx")
    for change in [
        lambda x: None,
        lambda x: x.add_special_case("lemme", [{"ORTH": "lem", "NORM": "let"}, {"ORTH": "me"}]),
        lambda x: setattr(x, "rules", {}),
        lambda x: setattr(x, "infix_finditer", re.compile("m").finditer),
    ]:
        change(nlp.tokenizer), change(baseline.tokenizer)
        assert_same(nlp, baseline, "lemme see :)")


def test_the_cache_survives_saving_and_pickling(tmp_path):
    nlp = spacy.blank("xx", config=CONFIG)
    nlp("Paris")
    nlp.to_disk(tmp_path)
    for copy in spacy.load(tmp_path), pickle.loads(pickle.dumps(nlp)):
        assert times_split(copy, "Paris", ["Paris"] * 3) == 1


def times_split(nlp, word, texts):
    asked = []
    nlp.tokenizer.token_match = asked.append
    list(nlp.pipe(texts))
    return asked.count(word)


@pytest.mark.parametrize("in_zone", [False, True])
def test_a_word_is_split_once_even_after_a_line_break(in_zone):
    nlp = spacy.blank("xx", config=CONFIG)
    with nlp.memory_zone() if in_zone else nullcontext():
        assert times_split(nlp, "Paris", ["News\n" + "Paris " * 100]) == 1


@pytest.mark.parametrize("others", [[f"word{n}" for n in range(60)], ["long" * 500]])
def test_the_cache_is_bounded(monkeypatch, others):
    monkeypatch.setattr(run_cache, "CACHE_SIZE", 50)
    nlp = spacy.blank("xx", config=CONFIG)
    assert times_split(nlp, "Paris", ["Paris", "Paris", *others, "Paris"]) == 2


def test_a_memory_zone_frees_its_words_though_they_are_cached(english):
    nlp = english[0]
    for _ in range(2):
        with nlp.memory_zone():
            assert nlp("Quixotry!")[0].text == "Quixotry"
        assert "Quixotry" not in nlp.vocab.strings


def test_a_text_that_cannot_be_encoded_leaves_the_cache_sound(english):
    with pytest.raises(UnicodeEncodeError):
        english[0]("(Lisbon, \ud800) Porto.")
    assert_same(*english, "(Lisbon, Porto.")


@pytest.mark.parametrize(
    "run", ["😀" * 700, "(" * 300 + "a-b" + "!?" * 300, "." * 900 + "x" + "…" * 90, "ab/" * 400]
)
def test_a_long_run_has_spacys_tokens(run):
    theirs = spacy.blank("en").tokenizer
    assert [x.text for x in CachingTokenizer.from_tokenizer(theirs)(f"a {run} b")] == [
        x.text for x in theirs(f"a {run} b")
    ]


def test_the_work_on_a_long_run_grows_in_line_with_its_length():
    tokenizer, searched = CachingTokenizer.from_tokenizer(spacy.blank("en").tokenizer), []
    search = tokenizer.suffix_search
    tokenizer.suffix_search = lambda text: searched.append(len(text)) or search(text)
    tokenizer("warm up")
    searched.clear()
    assert len(tokenizer("😀" * 3000)) == 3000 and sum(searched) < 50 * 3000
