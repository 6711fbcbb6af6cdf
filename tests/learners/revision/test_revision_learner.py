"""Revision learning behind `guided_tagger`."""

import pickle
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import spacy
from helpers import ROOT, SAMPLE, bare, example, make_pipeline, sample, tags, train, train_on
from spacy.cli.train import train as spacy_train
from spacy.tokens import Doc
from spacy.training import Example

from spacy_guided import GuidedError
from spacy_guided.corpora import read_docs


def revision(factory="guided_tagger", **settings):
    return make_pipeline(factory, model={"@architectures": "spacy_guided.Revision.v1", **settings})


def learner(nlp):
    return nlp.get_pipe("guided_tagger").model.attrs["learner"]


def dev_tags(nlp):
    return [tags(nlp(each.predicted)) for each in sample(nlp, "dev")]


@pytest.fixture(scope="module")
def reviser():
    nlp = revision()
    return train(nlp, sample(nlp), passes=1)


def test_it_learns_the_sample(reviser):
    assert reviser.evaluate(sample(reviser, "dev"))["tag_acc"] > 0.88


def test_passes_batches_and_early_predictions_do_not_change_the_model(reviser):
    nlp = revision()
    examples = sample(nlp)
    nlp.initialize(lambda: examples)
    assert nlp.update(examples[:3])["guided_tagger"] == sum(map(len, examples[:3]))
    nlp("An early question")
    train_on(nlp, examples, passes=2, batch_size=5)
    fitted_model = learner(nlp).fitted_model()
    assert nlp.update(examples)["guided_tagger"] == 0
    assert learner(nlp).fitted_model() is fitted_model
    assert learner(nlp).to_state() == learner(reviser).to_state()


def test_holding_words_out_shows_the_revisers_more_errors():
    counts = []
    for hold_out in ("nothing", "cutoff_1", "folds"):
        nlp = revision(kernel="linear", hold_out=hold_out)
        examples = sample(nlp)
        counts.append(learner(train(nlp, examples, passes=1)).fitted_model().svms.n_examples)
    assert sum(map(len, examples)) < counts[0] < counts[1] < counts[2]


def test_revisers_read_templates():
    # Only the word three places on tells the tags apart, which no trigram sees.
    nlp = revision(templates=["lower[3]"])
    pairs = [("a", "A"), ("b", "B")]
    examples = [
        example(nlp, f"x - - {word} {n}", tags=f"{tag} - - W N")
        for word, tag in pairs
        for n in range(20)
    ]
    train(nlp, examples, passes=1)
    assert [nlp(f"x - - {word} 99")[0].tag_ for word, _ in pairs] == ["A", "B"]


def test_later_labels_correct_a_doc_and_partial_ones_add_up():
    nlp = revision()
    train(nlp, [example(nlp, "time flies fast", tags="N V ?")], passes=1)
    nlp.update([example(nlp, "time flies fast", tags="? ? ADV")])
    assert tags(nlp("time flies fast")) == "N V ADV"
    nlp.update([example(nlp, "time flies fast", tags="V N ?")])
    assert tags(nlp("time flies fast")) == "V N ADV"


def test_a_preset_tag_is_kept_and_guides_its_neighbours():
    nlp = revision(kernel="none")
    both = [("x y", "A B"), ("x y", "C D")]
    train(nlp, [example(nlp, f"{x} {n}", tags=f"{t} N") for x, t in both for n in range(9)], 1, 99)
    nlp.get_pipe("guided_tagger").add_label("NEW")
    for preset, expected in (("A", "A B"), ("C", "C D"), ("NEW", "NEW")):
        doc = Doc(nlp.vocab, words=["x", "y", "1"], tags=[preset, "", ""])
        assert tags(nlp(doc)).startswith(expected)


def test_saved_and_pickled_models_tag_alike_and_refuse_updates(reviser):
    saved = reviser.get_pipe("guided_tagger").to_bytes()
    for copy in (revision().from_bytes(reviser.to_bytes()), pickle.loads(pickle.dumps(reviser))):
        with pytest.raises(GuidedError, match="old and new examples together"):
            copy.update(sample(copy, "dev"))
        assert dev_tags(copy) == dev_tags(reviser)
        assert copy.get_pipe("guided_tagger").to_bytes() == saved
        assert tags(train(copy, [example(copy, "a b", tags="DT NN")])("a b")) == "DT NN"


def test_threads_share_one_fit(reviser):
    nlp = revision()
    train(nlp, sample(nlp), passes=1)
    with ThreadPoolExecutor(4) as pool:
        docs = pool.map(nlp, [each.predicted for each in sample(nlp, "dev")])
    assert list(map(tags, docs)) == dev_tags(reviser)


def test_long_empty_and_blank_docs(reviser):
    assert [tags(reviser(text)) for text in ("", " \n")] == ["", "_SP"]
    words = [token.text for each in sample(reviser, "dev") for token in each.reference]
    tag_ids = reviser(Doc(reviser.vocab, words=words * 50)).to_array("TAG").reshape(50, -1)
    assert (tag_ids[1:-1] == tag_ids[1]).all() and len(np.unique(tag_ids)) > 20


def test_sentences_are_tagged_apart_where_their_starts_are_known(reviser):
    gold = sample(reviser, "dev")[0].reference
    apart = " ".join(tags(reviser(bare(sentence.as_doc()))) for sentence in gold.sents)
    assert tags(reviser(bare(gold, "SENT_START"))) == apart


def test_what_it_cannot_do_is_refused(reviser):
    with pytest.raises(GuidedError, match="guided_tagger only"):
        nlp = revision("guided_ner")
        nlp.initialize(lambda: sample(nlp))
    with pytest.raises(GuidedError, match="one pass"):
        revision(templates=["other_label[0]"])
    with pytest.raises(GuidedError, match="no confidence"):
        reviser.get_pipe("guided_tagger").explain(reviser("Why not"))


@pytest.mark.parametrize(
    "setting", [{"kernel": "rbf"}, {"cost": 0}, {"hold_out": "cutoff"}, {"min_weight": -1}]
)
def test_bad_settings_are_named(setting):
    with pytest.raises(GuidedError, match=next(iter(setting))):
        revision(**setting)


def test_only_training_needs_scikit_learn(reviser, monkeypatch):
    saved, expected = reviser.to_bytes(), dev_tags(reviser)
    for module in ("sklearn", "sklearn.svm", "scipy", "scipy.sparse"):
        monkeypatch.setitem(sys.modules, module, None)
    nlp = revision().from_bytes(saved)
    assert dev_tags(nlp) == expected
    with pytest.raises(GuidedError, match="pip install scikit-learn"):
        train(nlp, sample(nlp))


def train_by_config(train_file, dev_file, output, kernel="polynomial"):
    overrides = {
        "paths.train": str(train_file),
        "paths.dev": str(dev_file),
        "components.tagger.model.kernel": kernel,
    }
    spacy_train(ROOT / "configs" / "tagger_revision.cfg", output, overrides=overrides)
    return spacy.load(output / "model-best")


def test_spacy_train_saves_a_model_of_the_whole_corpus(reviser, tmp_path):
    best = train_by_config(SAMPLE / "train.conll", SAMPLE / "dev.conll", tmp_path)
    saved = best.get_pipe("tagger").model.attrs["learner"]
    assert saved.to_state() == learner(reviser).to_state()


def test_revision_beats_its_hmm_on_ewt(corpora, tmp_path):
    train_file, dev_file, test_file = (
        corpora / "ud-english-ewt" / f"en_ewt-ud-{split}.conllu"
        for split in ("train", "dev", "test")
    )
    scores = []
    for kernel in ("none", "polynomial"):
        nlp = train_by_config(train_file, dev_file, tmp_path / kernel, kernel)
        examples = [Example(bare(doc), doc) for doc in read_docs(test_file, nlp.vocab)]
        scores.append(nlp.evaluate(examples)["tag_acc"])
    assert scores[1] > max(scores[0] + 0.005, 0.94)
