from spacy_guided.util.lazy_greedy import lazy_greedy


def test_an_item_whose_gain_has_fallen_waits_and_ties_go_to_the_earlier():
    covered, order = set(), []
    for item in lazy_greedy(["xy", "abc", "abcd", "pq"], lambda item: len(set(item) - covered)):
        covered.update(item)
        order.append(item)
    assert order == ["abcd", "xy", "pq", "abc"]
