from helpers import make_pipeline

from spacy_guided.model.updating import retokenization


def test_the_tokens_of_the_first_texts_are_cached_for_any_doc_that_has_them(monkeypatch):
    monkeypatch.setattr(retokenization, "MAX_CACHED_TOKENS", 3)
    nlp, tokenized = make_pipeline(), []
    retokenizer = retokenization.Retokenizer(
        lambda text: tokenized.append(text) or nlp.make_doc(text)
    )
    for text in 2 * ["a b c", "d e f"]:
        gold = nlp(text)
        assert retokenizer.retokenize(gold).reference is gold
    assert tokenized == ["a b c", "d e f", "d e f"]
    monkeypatch.setattr(retokenization, "MAX_DOC_TOKENS", 2)
    assert retokenizer.retokenize(gold) is None
