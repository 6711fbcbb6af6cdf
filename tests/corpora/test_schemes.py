import pytest

from spacy_guided.corpora import CorpusError

LABELS_BY_SCHEME = {
    "iob1": "I-X I-X B-X O I-Y I-X",
    "iob2": "B-X I-X B-X O B-Y B-X",
    "ioe1": "I-X E-X I-X O I-Y I-X",
    "ioe2": "I-X E-X E-X O E-Y E-X",
    "bioes": "B-X E-X S-X O S-Y S-X",
    "bilou": "B-X L-X U-X O U-Y U-X",
}
SPANS = [("a b", "X"), ("c", "X"), ("e", "Y"), ("f", "X")]


def labelled(labels):
    return "".join(f"{w} {label}\n" for w, label in zip("abcdefgh", labels.split(), strict=False))


@pytest.mark.parametrize("scheme", LABELS_BY_SCHEME)
@pytest.mark.parametrize("named", [False, True])
def test_every_scheme_gives_the_same_spans(read, scheme, named):
    corpus = read(labelled(LABELS_BY_SCHEME[scheme]), scheme=scheme if named else None)
    assert (corpus.ents, corpus.warnings) == (SPANS, "")


@pytest.mark.parametrize("labels", ["b-x i-x b-x o b-y b-x", "X-B X-I X-B O Y-B X-B"])
def test_other_spellings(read, labels):
    assert read(labelled(labels)).ents == SPANS


def test_bare_types(read):
    assert read(labelled("PER PER O LOC")).ents == [("a b", "PER"), ("d", "LOC")]


def test_prefixes_without_a_type(read):
    assert read(labelled("B I O B")).ents == [("a b", "ENTITY"), ("d", "ENTITY")]


def test_types_keep_their_commonest_spelling(read):
    corpus = read(labelled("B-art-work I-art-work B-Art-Work b-art-work"))
    assert [label for _, label in corpus.ents] == ["art-work"] * 3
    assert "respelled" in corpus.warnings


def test_an_irregular_span_is_kept_and_reported(read):
    corpus = read(labelled("B-X O B-X O I-Y"))
    assert corpus.ents[-1] == ("e", "Y")
    assert "start without B: 1 (first: " in corpus.warnings and "line 5" in corpus.warnings


def test_a_partly_labelled_entity_is_left_unannotated(read):
    corpus = read(labelled("B-X O _ I-X O"))
    assert corpus.iob == "BO??O"
    assert "run into an unlabelled token" in corpus.warnings


def test_blanks_are_outside_only_on_request(read):
    corpus = read(labelled("B-X _ _"))
    assert corpus.iob == "B??" and "--blank-is-outside" in corpus.warnings
    assert read(labelled("B-X _ _"), blank_is_outside=True).iob == "BOO"


def test_a_named_scheme_is_enforced(read):
    with pytest.raises(CorpusError, match="line 2: 'E-X' does not belong to --scheme iob2"):
        read(labelled("B-X E-X"), scheme="iob2")
    assert read(labelled("B-X O"), scheme="bare").ents == [("a", "B-X")]
