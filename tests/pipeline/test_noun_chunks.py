import pickle

import pytest
import spacy
from helpers import make_pipeline, run, train
from spacy.matcher import DependencyMatcher, Matcher
from spacy.tokens import Doc, Span
from spacy.training import Example

TEXT, CHUNKS = "The old man saw a dog", ["The old man", "a dog"]


def trained(lang="en", **config):
    nlp = spacy.blank(lang)
    nlp.add_pipe("guided_tagger")
    nlp.add_pipe("guided_chunker", config=config)
    gold = Doc(nlp.vocab, TEXT.split(), tags=["DT", "JJ", "NN", "VBD", "DT", "NN"])
    phrases = (0, 3, "NP"), (3, 4, "VP"), (4, 6, "NP")
    gold.spans[config.get("spans_key", "chunks")] = [Span(gold, *x) for x in phrases]
    examples = [Example(nlp.make_doc(gold.text), gold) for _ in range(10)]
    train(nlp, examples, annotates=["guided_tagger"])
    return nlp


def chunks(doclike):
    return [span.text for span in doclike.noun_chunks]


@pytest.mark.parametrize(("lang", "key"), [("en", "chunks"), ("xx", "phrases")])
def test_noun_chunks_survive_saving_pickling_and_processes(lang, key, tmp_path):
    trained(lang, spans_key=key).to_disk(tmp_path)
    nlp = spacy.load(tmp_path)
    assert [chunks(doc) for doc in nlp.pipe([TEXT, "", TEXT], n_process=2)] == [CHUNKS, [], CHUNKS]
    assert chunks(nlp(TEXT)[3:]) == ["a dog"]
    assert chunks(pickle.loads(pickle.dumps(nlp))(TEXT)) == CHUNKS
    assert chunks(pickle.loads(pickle.dumps(nlp(TEXT)))) == CHUNKS
    with pytest.raises((ValueError, NotImplementedError), match="E029|E894"):
        chunks(nlp.make_doc(TEXT))


def test_a_sourced_chunker_supplies_them_too():
    source, nlp = trained(), make_pipeline()
    for name in source.pipe_names:
        nlp.add_pipe(name, source=source)
    assert chunks(nlp(TEXT)) == CHUNKS


def test_a_parsed_doc_keeps_the_chunks_of_its_parse():
    nlp = trained()
    nlp.add_pipe("merge_noun_chunks")
    parse = {"heads": [2, 2, 2], "deps": ["det", "amod", "ROOT"], "pos": ["DET", "ADJ", "NOUN"]}
    doc = Doc(nlp.vocab, ["a", "big", "dog"], **parse)
    doc.spans["chunks"] = [Span(doc, 2, 3, "NP")]
    assert chunks(doc) == ["a big dog"]
    assert len(nlp.get_pipe("merge_noun_chunks")(doc)) == 1


def test_merge_noun_chunks_also_after_a_restart(tmp_path):
    nlp = trained()
    nlp.add_pipe("merge_noun_chunks")
    doc = nlp(TEXT)
    assert [(x.text, x.tag_) for x in doc] == [
        ("The old man", "NN"),
        ("saw", "VBD"),
        ("a dog", "NN"),
    ]
    assert chunks(doc) == CHUNKS and doc.spans["chunks"][1].text == "saw"
    assert not doc.has_annotation("DEP")
    nlp.to_disk(tmp_path)
    program = f"import spacy; print(len(spacy.load({str(tmp_path)!r})({TEXT!r})))"
    assert run("-c", program).stdout.strip() == "3"


def test_what_the_guide_says_of_code_that_needs_a_parse():
    nlp = trained()
    doc = nlp(TEXT)
    assert (doc[2].dep_, doc[2].head.i, list(doc[2].children), doc[:3].root.i) == ("", 2, [], 0)
    matcher = Matcher(nlp.vocab)
    matcher.add("x", [[{"DEP": "nsubj"}]])
    with pytest.raises(ValueError, match="E155"):
        matcher(doc)

    def relations(attributes):
        matcher, verb = (
            DependencyMatcher(nlp.vocab),
            {"RIGHT_ID": "v", "RIGHT_ATTRS": {"TAG": "VBD"}},
        )
        child = {"LEFT_ID": "v", "REL_OP": ">", "RIGHT_ID": "n", "RIGHT_ATTRS": attributes}
        matcher.add("x", [[verb, child]])
        return matcher(doc)

    assert relations({"TAG": "NN"}) == []
    with pytest.raises(ValueError, match="E155"):
        relations({"DEP": "nsubj"})
