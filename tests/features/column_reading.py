"""Reads one feature column, for the tests of the columns and their resources."""

import pickle

import spacy
from spacy.tokens import Doc

from spacy_guided.features.columns import hash_values
from spacy_guided.features.feature_set import FeatureSet
from spacy_guided.features.resources.base import InitResources
from spacy_guided.features.token_table import TokenTable

NLP = spacy.blank("en")


def read_column(name, doc, nlp=NLP, **resources):
    """Return a column as strings after pickling, and check that the kernel sees those values."""
    doc = Doc(NLP.vocab, words=doc.split(" ")) if isinstance(doc, str) else doc
    features = FeatureSet([f"{name}[0]"]).with_resources(InitResources(nlp, **resources))
    features, tokens = pickle.loads(pickle.dumps(features)), TokenTable([doc])
    batch = features.read(tokens)
    strings = features.read_strings(tokens, batch)[name]
    assert features.atom_values(batch, name).tolist() == hash_values(strings).tolist()
    return list(strings)
