"""Reading WebAnno TSV 3."""

WEBANNO = """#FORMAT=WebAnno TSV 3.3
#T_SP=de.tudarmstadt.ukp.dkpro.core.api.lexmorph.type.pos.POS|PosValue|coarseValue
#T_SP=de.tudarmstadt.ukp.dkpro.core.api.ner.type.NamedEntity|identifier|value
#T_SP=webanno.custom.Mood|kind


#Text=😀 New York Oslo's
1-1	0-2	😀	SYM	_	_	_	glad
1-2	3-6	New	NNP	_	*[1]|*[2]	BIG\\_CITY[1]|X[2]	_
1-3	7-11	York	NNP	_	*[1]	BIG\\_CITY[1]	_
1-4	12-18	Oslo's	NNP	_	_	_	_
1-4.1	12-16	Oslo	_	_	*	LOC	_

#Text=Rome Pisa, it
2-1	19-23	Rome	NNP	_	*	LOC	_
2-2	24-28	Pisa	NNP	_	*	LOC	_
2-3	28-29	,	,	_	_	_	_
2-4	30-32	it	PRP	_	*	*	_
"""


def test_webanno(read):
    corpus = read(WEBANNO)
    assert [doc.text for doc in corpus.docs] == ["😀 New York Oslo's Rome Pisa, it "]
    places = [(name, "LOC") for name in ("Oslo", "Rome", "Pisa")]
    assert (corpus.ents, corpus.iob) == ([("New York", "BIG_CITY"), *places], "OBIBO" + "BBO?")
    assert corpus.doc_sizes == [2] and corpus.tags[:2] == ["SYM", "NNP"]
    assert "Not read: the layer 'Mood.kind'" in corpus.warnings


def test_webanno_tokens_are_not_escaped_and_spans_of_no_width_lose_no_sentence(read):
    rows = "1-1\t0-6\tC:\\new\tPATH\t\n1-1.1\t6-6\t\tGAP\t\n1-2\t7-9\tis\t_\t\n"
    corpus = read(f"#FORMAT=WebAnno TSV 3.3\n#T_SP=webanno.custom.Thing|label\n\n\n{rows}")
    assert (corpus.words, corpus.ents) == (["C:\\new", "is"], [("C:\\new", "PATH")])
    assert "no width" in corpus.warnings


def test_a_webanno_document_with_no_entities_has_no_layer(read):
    corpus = read(
        "#FORMAT=WebAnno TSV 3.3\n\n\n#Text=It rains\n1-1\t0-2\tIt\t\n1-2\t3-8\trains\t\n"
    )
    assert corpus.iob == "OO" and "read as having no entities" in corpus.warnings
