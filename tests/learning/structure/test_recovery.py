import numpy as np
import pytest

from stnr.learning._structure.recovery import recovery


def test_the_figures_of_a_small_case():
    truth = np.array([[3.0, 4], [0, 0]])
    assert recovery(truth, np.array([[0.0, 4], [3, 0]])) == pytest.approx(
        {"found": 0.5, "right": 0.5, "cosine": 16 / 25, "error": 18**0.5 / 5}
    )
    assert recovery(truth, 0 * truth) == pytest.approx(
        {"found": 0, "right": np.nan, "cosine": np.nan, "error": 1}, nan_ok=True
    )
