import numpy as np
import pytest

from spacy_guided.kernel.dot_products import NO_WORD, dot_rows, nearest_candidates


@pytest.mark.parametrize("portable", [False, True])
@pytest.mark.parametrize(
    "n_left, n_right, width", [(5, 3, 64), (2, 70, 67), (0, 3, 5), (5, 0, 5), (2, 4, 0)]
)
def test_products_are_exact_and_wrap_alike_on_every_machine(n_left, n_right, width, portable):
    random = np.random.RandomState(0)
    left, right = (random.randint(-(2**15), 2**15, (n, width)) for n in (n_left, n_right))
    products = dot_rows(left.astype(np.int16), right.astype(np.int16), portable)
    assert products.tolist() == (left @ right.T).astype(np.int32).tolist()
    with pytest.raises(ValueError, match="differ in width"):
        dot_rows(left.astype(np.int16), np.zeros((1, width + 1), np.int16))


def make_arguments(n_known):
    random = np.random.RandomState(n_known)
    points, known = (random.randint(-3, 4, (n, 5)).astype(np.int16) for n in (20, n_known))
    keys, known_keys = (random.randint(4, size=n).astype(np.uint32) for n in (20, n_known))
    candidates = np.array([random.permutation(n_known)[:12] for _ in range(3)], dtype=np.int32)
    return [
        points,
        keys,
        random.randint(3, size=20).astype(np.int32),
        known,
        known_keys,
        candidates,
    ]


@pytest.mark.parametrize("n_known", [0, 3, 30])
def test_it_agrees_with_a_sort(n_known):
    points, keys, groups, known, known_keys, candidates = arguments = make_arguments(n_known)
    nearest, scores = nearest_candidates(*arguments, 5)
    for row, point in enumerate(points):
        others = [x for x in candidates[groups[row]][::-1] if known_keys[x] != keys[row]]
        best = sorted(others, key=(-known @ point).__getitem__)[:5]
        assert nearest[row].tolist() == best + [NO_WORD] * (5 - len(best))
        assert scores[row, : len(best)].tolist() == (known[best] @ point).tolist()


@pytest.mark.parametrize(
    "index, damage",
    [
        (1, lambda keys: keys[1:]),
        (2, lambda groups: groups + 1),
        (2, lambda groups: groups - 1),
        (3, lambda known: known[:, 1:].copy()),
        (5, lambda candidates: candidates + 30),
        (5, lambda candidates: candidates - 30),
    ],
)
def test_arrays_that_do_not_fit_together_are_refused(index, damage):
    arguments = make_arguments(30)
    arguments[index] = damage(arguments[index])
    with pytest.raises(ValueError):
        nearest_candidates(*arguments, 5)
