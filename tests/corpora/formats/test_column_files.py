import pytest

from spacy_guided.corpora import CorpusError


def test_two_columns_of_words_and_tags(read):
    corpus = read("Rain NN\nfell VBD\n\nIt PRP\n")
    assert corpus.sentences == [["Rain", "fell"], ["It"]]
    assert (corpus.tags, corpus.iob) == (["NN", "VBD", "PRP"], "???")
    assert "chunks" not in corpus.docs[0].spans


def test_two_columns_of_words_and_entities(read):
    corpus = read("Oslo B-LOC\nfroze O\n")
    assert (corpus.tags, corpus.iob, corpus.ents) == (["", ""], "BO", [("Oslo", "LOC")])


def test_conll2000_has_chunks_and_no_entities(read):
    corpus = read("The DT B-NP\nice NN I-NP\nmelts VBZ B-VP\n. . O\n")
    assert (corpus.chunks, corpus.iob) == ([("The ice", "NP"), ("melts", "VP")], "????")


def test_conll2002_has_tags_and_entities(read):
    corpus = read("Gent N B-LOC\nslaapt V O\n")
    assert (corpus.tags, corpus.ents, corpus.chunks) == (["N", "V"], [("Gent", "LOC")], [])


def test_conll2003_has_all_three(read):
    corpus = read("Oslo NNP I-NP I-LOC\nfroze VBD I-VP O\n")
    assert corpus.tags == ["NNP", "VBD"]
    assert (corpus.chunks, corpus.ents) == ([("Oslo", "NP"), ("froze", "VP")], [("Oslo", "LOC")])


def test_lemmas_and_two_kinds_of_tag(read):
    doc = read("Es es PRON PPER\nist sein AUX VAFIN\nkalt kalt ADJ ADJD\n").docs[0]
    assert (doc[1].lemma_, doc[1].pos_, doc[1].tag_) == ("sein", "AUX", "VAFIN")


def test_labels_may_come_first(read):
    assert read("O\tin\nB-LOC\tOslo\n").ents == [("Oslo", "LOC")]


def test_chunks_key_is_present_when_a_document_has_no_chunk(read):
    docs = read("Ice NN B-NP\n\n! . O\n", sentences_per_doc=1).docs
    assert [len(doc.spans["chunks"]) for doc in docs] == [1, 0]


def test_universal_ner(read):
    corpus = read(
        "# newdoc id = a\n# sent_id = 1\n# text = To Oslo\n"
        "1\tTo\tO\t-\t-\n2\tOslo\tB-LOC\t-\tchecked\n\n"
        "# newdoc id = b\n# a remark\n1\t#\tO\t-\t-\n"
    )
    assert (corpus.words, corpus.tags) == (["To", "Oslo", "#"], ["", "", ""])
    assert (corpus.ents, corpus.doc_sizes) == ([("Oslo", "LOC")], [1, 1])
    assert "Columns not read" in corpus.warnings


@pytest.mark.parametrize("gap", [" ", "\t"])
def test_comments_are_skipped_but_hash_tokens_are_kept(read, gap):
    rows = "#|O\n#snow|B-TAG\n\n#ice|O\n#|O\n".replace("|", gap)
    corpus = read(f"# id = 7\n# remark\n# a longer remark\n{rows}\nend{gap}O\n")
    assert corpus.sentences == [["#", "#snow"], ["#ice", "#"], ["end"]]


@pytest.mark.parametrize(
    "mark", ["-DOCSTART- -X- O O", "-DOCSTART- -X- -X- O", "-DOCSTART-\tO", "-docstart-"]
)
def test_document_marks_in_any_spelling(read, mark):
    corpus = read("a O\n\n" * 12 + f"{mark}\nb O\n\n{mark}\n\n")
    assert (corpus.doc_sizes, set(corpus.words)) == ([12, 1], {"a", "b"})


def test_a_line_of_one_tab_ends_a_sentence(read):
    assert read("a\tO\n\t\nb\tO\n").sentences == [["a"], ["b"]]


def test_a_token_may_hold_a_space_between_tabs(read):
    corpus = read("in\tO\nNew York\tB-LOC\n")
    assert (corpus.words, corpus.ents) == (["in", "New York"], [("New York", "LOC")])


@pytest.mark.parametrize("gap", [" ", "\t", " \t", "\t\t", "    "])
def test_awkward_tokens_stay_tokens(read, gap):
    words = ["#", '"', "_", "NA", "1\\/2", '"hi"', "O", ",", ";", "(", "\xa0", "\ufeff", "null"]
    assert read("".join(f"{word}{gap}O\n" for word in words)).words == words


def test_tabs_and_spaces_may_be_mixed(read):
    corpus = read("a\tDT\ncat NN\nsat\tVBD\n")
    assert corpus.tags == ["DT", "NN", "VBD"] and "split at spaces" in corpus.warnings


def test_what_may_be_a_title_is_pointed_out(read):
    assert "perhaps titles" in read("Winter news\t\n\na\tO\n").warnings


def test_tabs_and_spaces_may_be_mixed_on_every_line(read):
    corpus = read("a DT\tO\ncat NN\tB-X\nsat VBD\tO\n")
    assert (corpus.tags, corpus.ents) == (["DT", "NN", "VBD"], [("cat", "X")])


def test_punctuation_inside_every_tag_is_no_delimiter(read):
    assert read("a DT|_\ncat NN|Sing\n").tags == ["DT|_", "NN|Sing"]


def test_word_numbers_that_start_again_end_a_sentence(read):
    assert read("1 a O\n2 b O\n1 c O\n2 d O\n").sentences == [["a", "b"], ["c", "d"]]


def test_blank_cells_stay_unannotated(read):
    corpus = read("Oslo\t_\tB-LOC\nis\tVBZ\t\nvery\t\tO\ncold\tJJ\t-\n")
    assert (corpus.tags, corpus.iob) == (["", "VBZ", "", "JJ"], "B?O?")


def test_columns_option_overrides_the_guess(read):
    corpus = read("x Oslo B-LOC\ny froze O\n", columns="_,word,tag")
    assert (corpus.words, corpus.tags) == (["Oslo", "froze"], ["B-LOC", "O"])


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("a O\nb O\nNew York B-LOC\n", "sample.txt, line 3: expected 2 space-separated"),
        ("a O\nb O\n\nc\n", "line 4: expected 2"),
        ("a B-X\nb O\nc 0\n", "line 3: '0' is not a valid entity label"),
        ("a B-X B-Y\nb O O\n", "more than one column looks like 'ent'.*--columns"),
        ("I O\nsaw V\nit O\nfall V\nby P\n", "column 2 could hold tags or entities.*--columns"),
        ("just\nwords\n", "only one column"),
        pytest.param("a " * 1001, "line 1: has more than 1,000 columns", id="wide"),
        ("\n\n", "holds no sentences"),
    ],
)
def test_errors_name_the_place_and_the_cause(read, content, message):
    with pytest.raises(CorpusError, match=message):
        read(content)
