"""The batches that a learner trains on. Scores on small data are too noisy to check them."""

import pytest
from helpers import bare, example, make_pipeline, sample, train
from spacy.tokenizer import Tokenizer
from spacy.tokens import Doc
from spacy.training import Example

from spacy_guided import defaults
from spacy_guided.features.batch import NO_LABEL
from spacy_guided.features.columns import hash_values
from spacy_guided.learners.guided import learner as guided

NO_AUGMENTATION = {"hide_case": 0, "raw_text": 0, "hide_sentence_starts": 0}


@pytest.fixture
def updates(monkeypatch):
    """Each batch that a learner is given, with its gold labels by name."""
    seen, update = [], guided.GuidedLearner.update

    def spy(learner, batch, gold):
        seen.append((batch, " ".join([*learner.labels.names, "?"][x] for x in gold)))
        return update(learner, batch, gold)

    monkeypatch.setattr(guided.GuidedLearner, "update", spy)
    return seen


def update_once(*examples, **model):
    """Each example is a function of the pipeline."""
    nlp = make_pipeline("guided_ner", model={**NO_AUGMENTATION, **model})
    made = [make(nlp) for make in examples]
    nlp.initialize(lambda: made)
    nlp.update(made)


def test_sequences_end_at_gold_starts_and_blank_lines_but_not_inside_a_span(updates):
    def make_example(nlp):
        words = ["a", "b", "\n\n", "c", "d", "e", "f", *400 * ["g"]]
        starts = [i in (0, 1, 5) for i in range(len(words))]
        ents = ["O", "O", "O", "O", "B-X", "I-X", *401 * ["O"]]
        return Example(Doc(nlp.vocab, words), Doc(nlp.vocab, words, sent_starts=starts, ents=ents))

    update_once(make_example)
    assert updates[0][0].bounds.tolist() == [0, 1, 2, 406]


def test_some_sentence_starts_are_hidden(updates):
    def make_example(nlp):
        gold = Doc(nlp.vocab, 100 * ["a"], sent_starts=100 * [True], ents=100 * ["B-X"])
        return Example(Doc(nlp.vocab, 100 * ["a"]), gold)

    update_once(make_example, hide_sentence_starts=0.5)
    assert 30 < len(updates[0][0].bounds) < 70


def test_spans_of_two_docs_do_not_run_together(updates):
    update_once(*2 * [lambda nlp: example(nlp, "a", ents="B-X")])
    assert updates[0][1] == "U-X U-X"


def test_a_blocked_token_is_unlabelled(updates):
    def make_example(nlp):
        made = example(nlp, "a b c", ents="B-X O O")
        made.reference.set_ents([], blocked=[made.reference[1:2]], default="unmodified")
        return made

    update_once(make_example)
    assert updates[0][1] == "U-X ? O"


def test_a_span_that_ends_inside_a_token_is_unlabelled(updates):
    def make_example(nlp):
        gold = example(nlp, "New York 's mayor Bo", ents="B-X I-X O O B-X").reference
        return Example(Doc(nlp.vocab, ["New", "York's", "mayor", "Bo"]), gold)

    update_once(make_example)
    assert updates[0][1] == "? ? O U-X"


def test_hidden_case_is_lower_case_or_capitals(updates):
    update_once(*60 * [lambda nlp: example(nlp, "Oslo", ents="B-X")], hide_case=1)
    assert set(updates[0][0].words.tolist()) == set(hash_values(["oslo", "OSLO"]).tolist())


def test_a_repeated_batch_is_a_correction_only_for_a_model_that_has_trained_long(updates):
    nlp = make_pipeline("guided_tagger")
    train(nlp, [example(nlp, "a b", tags="X Y")], passes=110)
    assert [batch.is_correction for batch, _ in updates] == 101 * [False] + 9 * [True]


def test_the_tokenizer_at_initialize_is_the_one_learnt_from(updates):
    nlp = make_pipeline("guided_tagger", model={"raw_text": 1})
    nlp.tokenizer = Tokenizer(nlp.vocab, {"gonna": [{"ORTH": "gon"}, {"ORTH": "na"}]})
    train(nlp, [example(nlp, "we gonna go", tags="A B C")], passes=1)
    assert updates[0][1] == "A B B C"


def test_a_gold_doc_that_has_changed_is_tokenized_again(updates):
    nlp = make_pipeline("guided_tagger", model={"raw_text": 1})
    gold = example(nlp, "a b c", tags="A B C").reference
    train(nlp, [Example(bare(gold), gold)], passes=1)
    with gold.retokenize() as retokenizer:
        retokenizer.merge(gold[:2], {"TAG": "A"})
    nlp.update([Example(bare(gold), gold)])
    assert [labels for _, labels in updates] == ["A B C", "A A C"]


def usual_labels(pipe, text):
    features = pipe.sequence_model.features
    tokens = features.token_table([Doc(pipe.vocab, text.split())])
    return features.read_strings(tokens, features.read(tokens))["usual_label"]


def test_an_old_model_that_is_initialized_again_normalizes_its_words():
    nlp = make_pipeline("guided_tagger", model=NO_AUGMENTATION)
    pipe = nlp.get_pipe("guided_tagger")
    state = pipe.sequence_model.features.to_state() | {"spelling": "verbatim"}
    features = pipe.sequence_model.features.with_state(state)
    pipe._use_model(pipe._untrained_model(features, (), {}), {})
    nlp.initialize(lambda: [example(nlp, "l’ air", tags="X Y")])
    assert usual_labels(pipe, "l’ l'") == ["X once", "X once"]


def test_the_lexicon_counts_a_word_once_for_both_tokenizations():
    nlp = make_pipeline("guided_tagger")
    nlp.initialize(lambda: [example(nlp, "a well-known b b b", tags="X Y X X Z")])
    labels = usual_labels(nlp.get_pipe("guided_tagger"), "a well b")
    assert labels == ["X once", "Y once", "X often"]


def test_one_long_doc_still_has_known_words_in_training(updates):
    nlp = make_pipeline("guided_tagger", model={"templates": ["seen_labels[0]"], **NO_AUGMENTATION})
    train(nlp, [example(nlp, " ".join(1500 * ["a"]), tags=" ".join(1500 * ["X"]))], passes=1)
    assert set(updates[0][0].columns[:, 0].tolist()) == set(hash_values(["X"]).tolist())


def test_label_derived_features_are_sometimes_dropped_and_labels_sometimes_revealed(monkeypatch):
    nlp = make_pipeline("guided_tagger", model={"templates": ["usual_label[0]"]})
    examples, batches = sample(nlp), []
    nlp.initialize(lambda: examples)
    for_kernel = guided.Batch.for_kernel
    monkeypatch.setattr(guided.Batch, "for_kernel", lambda x: batches.append(x) or for_kernel(x))
    nlp.update(examples)
    (batch,) = batches
    assert (batch.columns == 0).mean() == pytest.approx(0.3, abs=0.03)
    assert (batch.fixed != NO_LABEL).mean() == pytest.approx(0.05, abs=0.02)


def weights(**model):
    nlp = make_pipeline("guided_tagger", model=model)
    return train(nlp, sample(nlp)[:10], passes=2).get_pipe("guided_tagger").model.to_bytes()


def test_shortcuts_can_be_kept_out_of_training():
    limits = {"beam_gap": 5, "sure_lead": 5}
    exact = weights(beam_gap=None, sure_lead=None)
    assert weights(shortcuts_in_training=False, **limits) == exact != weights(**limits)


def test_small_weights_are_dropped_from_a_mature_model(monkeypatch):
    monkeypatch.setattr(defaults, "MIN_WEIGHT_WARMUP_TOKENS", 1)
    assert len(weights(min_weight=3)) < 0.7 * len(weights(min_weight=0))
