import pytest

from spacy_guided.tokenization.detokenization import detokenize


@pytest.mark.parametrize(
    ("tokens", "text"),
    [
        ('He said , " It \'s $ 5 ( cheap ) . "', 'He said, "It\'s $5 (cheap)."'),
        ("`` I do n't -LRB- ever -RRB- ''", "“I don't (ever)”"),
        ("l' acqua è un po' fredda", "l'acqua è un po' fredda"),
        ("Acme Inc. .", "Acme Inc. ."),
    ],
)
def test_tokens_are_joined_as_a_writer_would(tokens, text):
    words, spaces = detokenize(tokens.split())
    assert "".join(word + " " * space for word, space in zip(words, spaces, strict=True)) == text
