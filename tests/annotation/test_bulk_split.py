import spacy
from helpers import entities
from spacy.tokens import Doc

from spacy_guided.annotation.stores.bulk_split import split_at


def test_the_pieces_of_an_entity_stay_one_entity():
    doc = Doc(spacy.blank("xx").vocab, ["ab", "cd"], ents=["B-X", "B-Y"])
    split_at(doc, [1, 4])
    assert len(doc) == 4 and entities(doc) == [("ab", "X"), ("cd", "Y")]
