import pytest

from spacy_guided.corpora import CorpusError


def row(number, word, lemma="_", upos="_", xpos="_", feats="_", misc="_"):
    return f"{number}\t{word}\t{lemma}\t{upos}\t{xpos}\t{feats}\t_\t_\t_\t{misc}\n"


RAIN = row(1, "Rains", "rain", "NOUN", "NNS", "Number=Plur") + row(2, "!", "!", "PUNCT", ".")


@pytest.mark.parametrize("name", ["sample.conllu", "sample.conll", "sample.txt"])
def test_every_column_is_read_whatever_the_extension(read, name):
    token = read("# text = Rains !\n" + RAIN, name).docs[0][0]
    assert (token.text, token.lemma_, token.pos_, token.tag_) == ("Rains", "rain", "NOUN", "NNS")
    assert (str(token.morph), token.ent_iob_) == ("Number=Plur", "")


@pytest.mark.parametrize(
    "content",
    [
        f"\n\n{RAIN}\n\n\n{RAIN}\n\n",
        f"\ufeff{RAIN}\n\ufeff{RAIN}".rstrip(),
        f"{RAIN}\n{RAIN}".replace("\t", " "),
        f"{RAIN}\n{RAIN}".replace("\t", "    "),
        f"{RAIN}\n{RAIN}".replace("\n", " \t\n"),
    ],
)
def test_untidy_files(read, content):
    corpus = read(content)
    assert (corpus.sentences, corpus.tags) == ([["Rains", "!"]] * 2, ["NNS", "."] * 2)


def test_multiword_tokens_and_spacing(read):
    content = (
        row("1-2", "del", misc="SpaceAfter=No") + row(1, "de") + row(2, "el") + row(3, ",")
    ) + (row("4-5", "don't") + row(4, "do") + row(5, "n't") + row(6, "go", misc="SpaceAfter=No"))
    assert read(content).docs[0].text == "del, don't go"
    assert read(content).words == ["del", ",", "do", "n't", "go"]
    assert read(content, split_contractions=True).docs[0].text == "de el, don't go"


def test_a_contraction_takes_the_labels_of_its_main_word(read):
    content = row("1-2", "allo") + row(1, "a", upos="ADP") + row(2, "lo", upos="DET")
    content += row("3-4", "dámelo") + row(3, "me", upos="PRON") + row(4, "da", "dar", "VERB")
    doc = read(content).docs[0]
    assert [(t.text, t.pos_) for t in doc] == [("allo", "ADP"), ("dámelo", "VERB")]
    assert doc[1].lemma_ == "dar"


def test_the_text_comment_gives_the_spacing(read):
    assert read("# text = Rains!\n" + RAIN).docs[0].text.strip() == "Rains!"
    other = read("# text = It snows again\n" + RAIN)
    assert other.words == ["Rains", "!"] and "the words do not spell" in other.warnings
    columns = "# text = Oslo, then\nOslo\tB-LOC\n,\tO\nthen\tO\n"
    assert read(columns, "sample.tsv").docs[0].text.strip() == "Oslo, then"


def test_empty_nodes_are_not_words(read):
    assert read(row("0.1", "x") + row(1, "a") + row("1.1", "y") + row(2, "b")).words == ["a", "b"]


def test_underscores_leave_annotation_unset(read):
    doc = read(RAIN + row(3, "so", upos="ADV") + row(4, "_")).docs[0]
    assert [token.tag_ for token in doc] == ["NNS", ".", "", ""]
    assert [token.lemma_ for token in doc] == ["rain", "!", "", "_"]
    assert [token.has_morph() for token in doc] == [True, True, True, False]


def test_a_file_without_features_has_no_morphology(read):
    assert not read(row(1, "so", upos="ADV")).docs[0].has_annotation("MORPH")


@pytest.mark.parametrize("key", ["NER", "ner", "NE", "name", "Entity"])
def test_entities_in_misc(read, key):
    corpus = read(
        row(1, "Oslo", misc=f"{key}=B-place|SpaceAfter=No")
        + row(2, ",", misc=f"Other=1|{key}=O")
        + row(3, "so", misc="Entity=(e1-thing)")
    )
    assert (corpus.ents, corpus.iob) == ([("Oslo", "place")], "BO?")


def test_an_entity_label_on_a_multiword_token_covers_its_parts(read):
    content = row("1-2", "Del", misc="ner=S-LOC") + row(1, "De") + row(2, "el")
    assert read(content).ents == [("Del", "LOC")]
    assert read(content, split_contractions=True).ents == [("De el", "LOC")]


def test_tag_with_morph(read):
    tags = read(RAIN + row(3, "x"), tag_with_morph=True).tags
    assert tags == ["NNS|Number=Plur", ".|_", ""]
    with pytest.raises(CorpusError, match="needs both tags and morphological features"):
        read("a DT\n", tag_with_morph=True)


def test_universal_tags_can_be_the_tags(read):
    assert read(RAIN, columns="id,word,lemma,tag,_,morph,_,_,_,misc").tags == ["NOUN", "PUNCT"]


def test_newdoc_marks_documents(read):
    assert read(f"{RAIN}\n" * 11 + f"# newdoc id = b\n{RAIN}").doc_sizes == [11, 1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("3\tshort\t_\n", "expected 10 tab-separated CoNLL-U columns, found 3"),
        (row(1, "again"), "expected word ID 3.*empty line missing"),
        (row("3-4", "cut") + row(3, "c"), "this multiword token runs past"),
        (row(3, "x", upos="NN"), "'NN' is not a Universal Dependencies part of speech"),
        (row(3, "x", feats="plural"), "'plural' is not a list of features"),
    ],
)
def test_a_broken_line_is_named(read, line, cause):
    with pytest.raises(CorpusError, match=f"sample.txt, line 3: {cause}"):
        read(RAIN + line)
