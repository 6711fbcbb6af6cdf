from spacy_guided.annotation.nesting import group_by_depth, inner_spans


def test_the_longest_go_first_and_then_the_earliest():
    spans = [(0, 2, "SHORT"), (1, 6, "LONG"), (6, 8, "EARLY"), (7, 9, "LATE"), (1, 6, "SAME")]
    assert group_by_depth(spans) == [
        [(1, 6, "LONG"), (6, 8, "EARLY")],
        [(1, 6, "SAME"), (7, 9, "LATE")],
        [(0, 2, "SHORT")],
    ]
    assert len(inner_spans(spans)) == 3 and group_by_depth([]) == [[]]
