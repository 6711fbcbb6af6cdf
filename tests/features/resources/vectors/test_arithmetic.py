import numpy as np
import pytest

from spacy_guided.features.resources.vectors.arithmetic import as_right_operand, dot_rows


@pytest.mark.parametrize("n_left, n_right", [(5, 3), (1, 700), (0, 3), (5, 0)])
def test_products_of_integers_are_exact(n_left, n_right):
    left, right = (
        np.random.RandomState(n).randint(-30000, 30000, (n, 67)) for n in (n_left, n_right)
    )
    for operand in right, as_right_operand(right):
        assert dot_rows(left, operand).tolist() == (left @ right.T).tolist()
