import pytest

from spacy_guided.corpora import CorpusError

CLEAN = "sentence,word,pos,tag\n1,Oslo,NNP,B-LOC\n1,froze,VBD,O\n2,NA,NN,O\n"
SAVED_AS = {
    "clean": CLEAN,
    "semicolons": CLEAN.replace(",", ";"),
    "tabs": CLEAN.replace(",", "\t"),
    "padded": CLEAN.replace(",", " , "),
    "title": "Tagged words, winter,,\n\n" + CLEAN,
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "upper-case header": CLEAN.replace("sentence,word,pos,tag", "SENTENCE,WORD,POS,TAG"),
    "empty rows": CLEAN.replace("\n", "\n,,,\n\n"),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "all quoted": '"' + CLEAN.replace(",", '","').replace("\n", '"\n"')[:-1],
    "named once": "Sentence #,Word,POS,Tag\nS 1,Oslo,NNP,B-LOC\n,froze,VBD,O\nS 2,NA,NN,O\n",
    "data frame": ",ner,token,xpos,sent_id\n0,B-LOC,Oslo,NNP,a\n1,O,froze,VBD,a\n2,O,NA,NN,b\n",
    "no sentence column": "word,pos,ner\nOslo,NNP,B-LOC\nfroze,VBD,O\n,,\nNA,NN,O\n",
    "no header": "Oslo;NNP;B-LOC\nfroze;VBD;O\n;;\nNA;NN;O\n",
    "joined files": CLEAN.replace("2,", "sentence,word,pos,tag\n2,"),
}


@pytest.mark.parametrize("form", SAVED_AS)
def test_every_form_reads_as_the_clean_one(read, form):
    corpus = read(SAVED_AS[form])
    assert corpus.sentences == [["Oslo", "froze"], ["NA"]]
    assert (corpus.tags, corpus.iob) == (["NNP", "VBD", "NN"], "BOO")


@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
@pytest.mark.parametrize("mark", ['"', '""""'])
def test_quotation_marks_bare_or_doubled(read, delimiter, mark):
    rows = f"sent|word|tag\n1|{mark}|Q\n1|hi|UH\n1|{mark}|Q\n"
    assert read(rows.replace("|", delimiter)).words == ['"', "hi", '"']


def test_quoted_cells_hold_delimiters_and_line_breaks(read):
    corpus = read('sent,word,tag,note\n1,",",P,"two\nlines"\n1,#,SYM,\n')
    assert (corpus.words, corpus.tags) == ([",", "#"], ["P", "SYM"])


def test_a_tsv_cell_may_be_quoted_to_hold_a_tab_or_a_line_break(read):
    corpus = read('sent\tword\ttag\n1\t"a\tb"\tN\n1\t"c\nd"\tN\n')
    assert corpus.words == ["a\tb", "c\nd"] and "spans lines" in corpus.warnings


def test_a_bare_quotation_mark_on_a_broken_line_swallows_nothing(read):
    with pytest.raises(CorpusError, match="line 2: expected 2"):
        read('a\tO\n"\nb\tO\n"\tO\n')


def test_document_column(read):
    assert read("doc,sent,word,tag\na,1,x,N\na,2,y,N\nb,2,z,N\n").doc_sizes == [2, 1]


def test_a_header_in_another_language_needs_its_flag(read):
    content = "frase,parola,classe\n1,Piove,V\n1,ora,B\n2,Ecco,B\n2,qui,B\n"
    with pytest.raises(CorpusError, match="line 1.*--header-line"):
        read(content)
    assert read(content, header_line=1).sentences == [["Piove", "ora"], ["Ecco", "qui"]]


def test_header_line_zero_keeps_a_first_row_that_looks_like_names(read):
    assert read("word\ttag\nice\tnoun\n", header_line=0).words == ["word", "ice"]


@pytest.mark.parametrize("row", ["2,,,P,O", '2,"open,NN', "2,short"])
def test_a_broken_row_names_its_line(read, row):
    with pytest.raises(CorpusError, match="line 5: "):
        read(CLEAN + row + "\n2,a,DT,O\n")
