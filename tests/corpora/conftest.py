import warnings
from types import SimpleNamespace

import pytest
from spacy.vocab import Vocab

from spacy_guided.corpora import read_docs


@pytest.fixture(scope="session")
def read_path():
    """Reads a corpus, and returns its annotation as flat lists that are easy to compare."""

    def read_path(path, **options):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            docs = list(read_docs(path, Vocab(), **options))
        tokens = [token for doc in docs for token in doc]
        return SimpleNamespace(
            docs=docs,
            words=[token.text for token in tokens],
            tags=[token.tag_ for token in tokens],
            iob="".join(token.ent_iob_ or "?" for token in tokens),
            sentences=[[token.text for token in sent] for doc in docs for sent in doc.sents],
            doc_sizes=[len(list(doc.sents)) for doc in docs],
            ents=[(ent.text, ent.label_) for doc in docs for ent in doc.ents],
            chunks=[(s.text, s.label_) for doc in docs for s in doc.spans.get("chunks", ())],
            warnings="\n".join(str(warning.message) for warning in caught),
        )

    return read_path


@pytest.fixture(scope="session")
def read(read_path, tmp_path_factory):
    """Like `read_path`, from a file's content. The default name does not reveal the format."""
    folder = tmp_path_factory.mktemp("corpus")

    def read(content, name="sample.txt", **options):
        path = folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_path(path, **options)

    return read
