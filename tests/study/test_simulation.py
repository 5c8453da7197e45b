import numpy as np
import pytest
from scipy import stats

from stnr import study


def test_concentration_matches_the_chi_distribution():
    """With orthonormal G and one target, ‖GᵀW‖₂ is χ with h degrees of freedom."""
    table = study.simulate_concentration(np.eye(40, 5), 1, 2.0, confidences=[0.05, 0.9], draws=3000)
    needed = stats.chi(5, scale=2 * 2.0 / 40)
    assert list(table.rule) == ["paper", "paper", "sharp", "sharp"]
    assert list(table.needed) == pytest.approx(needed.ppf(table.confidence), rel=0.05)
    assert list(table.held) == pytest.approx(needed.cdf(table.penalty_sum), abs=0.01)
    assert table.held.min() < 1


def test_only_the_sharp_rule_lets_the_error_vanish():
    table = study.simulate_error([500, 8000], n_features=10, n_targets=6, draws=5)
    assert (table.worst <= table.bound).all()
    assert list(table.least_squares) == pytest.approx(0.25 * 10 / table.n, rel=0.3)
    by_rule = table.set_index(["n", "rule"])[["error", "bound"]]
    fall = by_rule.loc[500] / by_rule.loc[8000]
    assert (fall.loc["paper"] < 3).all()
    assert (fall.loc["sharp"] > 12).all()


def test_too_few_rows_give_no_bound():
    table = study.simulate_error([8, 30], n_features=10, n_targets=4, draws=2)
    assert list(table.bound.isna()) == [True, True, False, False]
    assert table.equals(study.simulate_error([8, 30], n_features=10, n_targets=4, draws=2))
