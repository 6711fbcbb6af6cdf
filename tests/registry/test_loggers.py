from io import StringIO

import pytest
import spacy

from spacy_guided.registry.loggers import console_logger_v1


@pytest.mark.parametrize(
    ("corpus", "words"),
    [
        ({"@readers": "spacy_guided.Corpus.v1", "gold_tokens": False}, "from raw text"),
        ({"@readers": "spacy_guided.Corpus.v1"}, "from gold tokens"),
        ({"@readers": "spacy.Corpus.v1"}, "from the tokens that spacy.Corpus.v1 gives"),
    ],
)
def test_the_log_says_which_input_it_scores(corpus, words):
    nlp, log = spacy.blank("xx"), StringIO()
    nlp.config["corpora"]["dev"] = corpus
    console_logger_v1()(nlp, log)
    assert words in log.getvalue()
