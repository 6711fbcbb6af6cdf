"""SNoW behind `guided_tagger`."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spacy
from helpers import (
    ROOT,
    SAMPLE,
    bare,
    example,
    label_sample,
    make_pipeline,
    sample,
    tags,
    train,
    train_on,
)
from spacy.cli.train import train as spacy_train
from spacy.tokens import Doc
from spacy.training import Example

from spacy_guided.corpora import read_docs
from spacy_guided.errors import GuidedError
from spacy_guided.features.token_table import TokenTable

CONFIG = ROOT / "configs" / "tagger_snow.cfg"


def snow(factory="guided_tagger", **settings):
    return make_pipeline(factory, model={"@architectures": "spacy_guided.Snow.v1", **settings})


def learner(nlp):
    return nlp.components[0][1].model.attrs["learner"]


def saved(nlp):
    return nlp.components[0][1].to_bytes()


def entries(nlp, text):
    return learner(nlp).lexicon.look_up(
        learner(nlp).features.read(TokenTable([nlp.make_doc(text)]))
    )


def accuracy(nlp):
    return nlp.evaluate(sample(nlp, "dev"))["tag_acc"]


def tag_with(nlp, text, preset):
    return tags(nlp(example(nlp, text, tags=preset).reference))


@pytest.fixture(scope="module")
def snow_bytes():
    nlp = snow()
    return train(nlp, sample(nlp)).to_bytes()


@pytest.fixture
def nlp(snow_bytes):
    return snow().from_bytes(snow_bytes)


def test_the_default_templates_extend_the_papers_and_match_the_config():
    templates = [str(template) for template in learner(snow()).features.templates]
    published = [str(t) for t in learner(snow(templates=["roth_zelenko"])).features.templates]
    assert len(published) == 9 and templates[:9] == published
    configured = learner(
        spacy.util.load_model_from_config(spacy.util.load_config(CONFIG), auto_fill=True)
    )
    assert [str(template) for template in configured.features.templates] == templates
    assert configured.settings == learner(snow()).settings


def test_spacy_train_saves_the_model_that_it_scored(tmp_path):
    paths = {"paths.train": str(SAMPLE / "train.conll"), "paths.dev": str(SAMPLE / "dev.conll")}
    spacy_train(CONFIG, tmp_path, overrides={**paths, "training.max_steps": 31})
    nlp = spacy.load(tmp_path / "model-best")
    assert accuracy(nlp) == pytest.approx(nlp.meta["performance"]["tag_acc"])
    assert accuracy(nlp) > 0.8


def test_the_lexicon_counts_a_sentence_once_however_it_comes_again():
    nlp = snow()
    one, other = example(nlp, "a can", tags="DT NN"), example(nlp, "I can go", tags="PRP MD VB")
    train(nlp, [one, other], passes=3)
    for each in one, other:
        each.reference[0].is_sent_start = True
    joined = Doc.from_docs([other.reference, one.reference])
    loaded = snow().from_bytes(nlp.to_bytes())
    train_on(loaded, [one, Example(bare(joined), joined), example(nlp, "go on", tags="VB ?")])
    assert entries(loaded, "a can go on").counts.tolist() == [1, 2, 2, 0]


def test_a_word_seen_once_is_unknown_in_every_pass():
    nlp = snow(templates=["guess[0]"], averaged=False)
    examples = [example(nlp, f"the {word}", tags="DT NN") for word in "abcdef"]
    train(nlp, examples, passes=1)
    first_pass = learner(nlp)._network.to_arrays()[0]
    train_on(nlp, examples)
    # The guesses are DT and unknown, never NN.
    assert len(first_pass) == 2
    assert np.array_equal(learner(nlp)._network.to_arrays()[0], first_pass)
    assert tags(nlp("the unheard")) == "DT NN"


@pytest.mark.parametrize("rare_count, expected", [(0, "TO NN"), (1, "TO VB")])
def test_the_lexicon_limits_the_tags_of_all_but_rare_words(rare_count, expected):
    nlp = snow(templates=["lower[-1]"], rare_count=rare_count)
    examples = [example(nlp, "to go", tags="TO VB"), example(nlp, "a fish", tags="DT NN")]
    assert tags(train(nlp, examples)("to fish")) == expected


def test_spelling_tags_unknown_words(nlp):
    assert tags(nlp("They were blorking the 4817 snarfs")) == "PRP VBD VBG DT CD NNS"


def test_preset_tags_are_kept_and_steer_their_neighbours():
    nlp = snow(templates=["label[-1]"], supervision="supervised", rare_count=0)
    train(nlp, [example(nlp, "x y", tags="A C"), example(nlp, "x y", tags="B D")], passes=10)
    assert [tag_with(nlp, "x y", preset) for preset in ("A ?", "B ?")] == ["A C", "B D"]


@pytest.mark.parametrize("supervision", ["supervised", "semi_supervised", "unsupervised"])
def test_it_learns_from_half_of_the_tags(supervision):
    nlp = snow(supervision=supervision)
    examples = sample(nlp)
    for each in examples:
        for token in list(each.reference)[::2]:
            token.tag = 0
    assert accuracy(train(nlp, examples)) > 0.75
    assert "" not in nlp.get_pipe("guided_tagger").labels


@pytest.mark.parametrize(
    "supervision, expected", [("semi_supervised", "DT NN"), ("unsupervised", "DT MD")]
)
def test_unsupervised_training_sees_only_the_lexicon(supervision, expected):
    nlp = snow(supervision=supervision, templates=["lower[-1] lower[0]", "word[0]"], rare_count=0)
    examples = [example(nlp, f"{word} can", tags="PRP MD") for word in ("I", "we")]
    train(nlp, [*examples, example(nlp, "a can", tags="DT NN")], passes=30)
    assert tags(nlp("a can")) == expected


def test_a_loaded_model_learns_a_new_label_and_keeps_the_rest(nlp):
    before = accuracy(nlp)
    train_on(nlp, [example(nlp, "I like :-)", tags="? ? SMILEY")], passes=30)
    assert tags(nlp("I like :-)")).endswith("SMILEY")
    assert accuracy(nlp) > before - 0.02


def test_copies_tag_and_save_alike():
    nlp = snow()
    train(nlp, sample(nlp), passes=2)
    for copy in pickle.loads(pickle.dumps(nlp)), snow().from_bytes(nlp.to_bytes()):
        assert label_sample(copy) == label_sample(nlp)
        assert saved(copy) == saved(nlp)


def test_tagging_and_saving_do_not_steer_training():
    baseline, adapting = snow(), snow(adaptation="baseline")
    for nlp in baseline, adapting:
        train(nlp, sample(nlp), passes=1)
    label_sample(adapting)
    assert saved(adapting) != saved(baseline)
    for nlp in baseline, adapting:
        train_on(nlp, sample(nlp), passes=1)
    assert saved(adapting) == saved(baseline)


def test_tagging_changes_nothing_by_default(nlp):
    before = saved(nlp)
    list(nlp.pipe(each.reference for each in sample(nlp, "dev")))
    label_sample(nlp)
    assert saved(nlp) == before


def test_feedback_learns_from_preset_tags_alone(snow_bytes):
    nlp = snow(adaptation="feedback").from_bytes(snow_bytes)
    before = saved(nlp)
    assert tags(nlp("the of")) == "DT IN"
    assert saved(nlp) == before
    for _ in range(20):
        assert tag_with(nlp, "the of", "? NN") == "DT NN"
    assert tags(nlp("the of")) == "DT NN"
    train_on(nlp, [example(nlp, "Yes", tags="UH")], passes=1)
    assert tags(snow().from_bytes(nlp.to_bytes())("the of")) == "DT NN"


def test_threads_may_tag_while_one_trains(nlp):
    expected = label_sample(nlp)
    docs = [each.predicted for each in sample(nlp, "dev")]
    new_examples = [example(nlp, f"new{n}", tags=f"NEW{n}") for n in range(50)]
    batch = learner(nlp).features.read(TokenTable(docs))
    with ThreadPoolExecutor(4) as pool:
        assert [tags(doc) for doc in pool.map(nlp, docs)] == [pair[0] for pair in expected]
        training = pool.submit(train_on, nlp, [*sample(nlp), *new_examples], 1, 1)
        assert all(ids.min() >= 0 for ids in pool.map(learner(nlp).predict, [batch] * 60))
        training.result()


def test_docs_of_any_length_without_sentence_starts(nlp):
    assert [len(doc) for doc in nlp.pipe(["", " "])] == [0, 1]
    words = [token.text for each in sample(nlp, "dev") for token in each.reference]
    predicted = tags(nlp(Doc(nlp.vocab, words=words * 100))).split()
    assert predicted[len(words) : 2 * len(words)] == predicted[-2 * len(words) : -len(words)]


@pytest.mark.parametrize("factory", ["guided_ner", "guided_chunker"])
def test_span_components_are_refused(factory):
    with pytest.raises(GuidedError, match="guided_tagger only.*GuidedPerceptron"):
        snow(factory).initialize()


def test_explanations_are_refused(nlp):
    with pytest.raises(GuidedError, match="snow learner offers no"):
        nlp.get_pipe("guided_tagger").explain(nlp.make_doc("Hello"))


@pytest.mark.parametrize(
    "name, value",
    [
        ("promotion", 1),
        ("demotion", 1),
        ("threshold", 0),
        ("cycles", 0),
        ("adaptation", "true"),
        ("supervision", "semi"),
        ("templates", []),
    ],
)
def test_bad_settings_are_named(name, value):
    with pytest.raises(GuidedError, match=name):
        snow(**{name: value})


def test_ewt_with_a_training_lexicon(corpora):
    nlp = snow()
    files = (corpora / f"ud-english-ewt/en_ewt-ud-{split}.conllu" for split in ("train", "test"))
    train_examples, test_examples = (
        [Example(bare(doc), doc) for doc in read_docs(file, nlp.vocab, sentences_per_doc=10)]
        for file in files
    )
    assert (
        train(nlp, train_examples, passes=5, batch_size=128).evaluate(test_examples)["tag_acc"]
        > 0.93
    )
