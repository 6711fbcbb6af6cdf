import pytest


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"colums": "word"}, "Did you mean 'columns'"),
        ({"format": "conlu"}, "Did you mean 'conllu'"),
        ({"columns": "tag,ent"}, "must include 'word'"),
        ({"columns": "word,tag,tag"}, "names 'tag' twice"),
        ({"encoding": "zip"}, "no encoding 'zip'"),
        ({"part": "90-80"}, "range of percents"),
        ({"sections": "18-0"}, "Treebank sections"),
        ({"sentences_per_doc": "3"}, "whole number"),
    ],
)
def test_bad_options(read, options, message):
    with pytest.raises(ValueError, match=message):
        read("a O\n", **options)
