import pytest

from spacy_guided.corpora import CorpusError

TREES = """*x* A notice *x*

( (S (NP-SBJ (-NONE- *) )
    (VP (VB Add)
      (NP (CD 1\\/2) (-LRB- -LRB-) (# #) ))
    (. .) ))
((FRAG (NN Salt)))(X (UH Oh))
"""
TAGGED = """
======================================

[ The/DT cook/NN ]

[ who/WP ]
likes/VBZ stirring/VBG|NN
./.

[ Salt/NN ]
======================================
[ 1\\/2/CD ]
"""


def test_trees_give_their_words_without_empty_elements(read):
    corpus = read(TREES)
    assert corpus.sentences == [["Add", "1\\/2", "-LRB-", "#", "."], ["Salt"], ["Oh"]]
    assert corpus.tags == ["VB", "CD", "-LRB-", "#", ".", "NN", "UH"]


def test_pos_files_keep_a_sentence_whole_across_adjacent_phrases(read):
    corpus = read(TAGGED)
    assert corpus.sentences == [
        ["The", "cook", "who", "likes", "stirring", "."],
        ["Salt"],
        ["1\\/2"],
    ]
    assert corpus.tags[4] == "VBG" and "choice of tags" in corpus.warnings


def test_a_closing_quotation_mark_stays_with_its_sentence(read):
    corpus = read("[ Go/VB ]\n./.\n\n''/'' Then/RB\n")
    assert corpus.sentences == [["Go", ".", "''"], ["Then"]]


def test_word_slash_tag_text(read):
    corpus = read("and/or/CC //SYM [/( 1\\/2/CD\n#/# x/_\n")
    assert corpus.sentences == [["and/or", "/", "[", "1\\/2"], ["#", "x"]]
    assert corpus.tags == ["CC", "SYM", "(", "CD", "#", ""]


def test_word_slash_tag_with_one_word_a_line(read):
    assert read("a/DT\ncat/NN\n\nOh/UH\n").sentences == [["a", "cat"], ["Oh"]]


def test_only_a_treebank_article_is_one_document(read):
    assert read("(S (UH Oh))\n" * 12, "wsj_0201.mrg").doc_sizes == [12]
    assert read("(S (UH Oh))\n" * 12, "train.mrg").doc_sizes == [10, 2]


def test_a_column_file_that_starts_with_a_bracket_is_no_tree(read):
    assert read("( ( O\nOslo NNP B-LOC\n) ) O\n").words == ["(", "Oslo", ")"]


@pytest.mark.parametrize(
    ("format", "content", "message"),
    [
        ("mrg", "(X (A a))\n(S (A a)\n(B b)\n", "line 2: the tree that starts here is never"),
        ("mrg", "(X (A a))\n)", r"line 2: '\)' stands outside any tree"),
        ("mrg", "(S\n(NP the big cat))", "line 2: the word 'big' has no tag"),
        ("mrg", "(S (A a) b)", "line 1: the word 'b' has no tag"),
        ("mrg", "(S (cat))", "line 1: .cat. needs both"),
        ("mrg", "(" * 5000, "line 1: brackets nest more than 1,000 deep"),
        ("slash", "a/DT cat/NN\nthe/DT dog\n", "line 2: 'dog' is not of the form word/TAG"),
        ("slash", "a/DT 1\\/2\n", "line 1: .* is not of the form word/TAG"),
    ],
    ids=lambda value: value[:20],
)
def test_broken_files(read, format, content, message):
    with pytest.raises(CorpusError, match=message):
        read(content, format=format)
