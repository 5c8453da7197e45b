import re

import numpy as np
import pytest
from scipy import sparse

import stnr

G, Y = np.arange(12.0).reshape(4, 3) ** 2, np.arange(8.0).reshape(4, 2)


def spoiled(array, value):
    array = array.copy()
    array[2, 1] = value
    return array


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"G": spoiled(G, np.nan)}, "G contains NaN, first at [2, 1]"),
        ({"G": sparse.csc_array(spoiled(G, -np.inf))}, "G contains infinity, first at [2, 1]"),
        ({"G": spoiled(G, 1e200)}, "G contains 1e+200 at [2, 1]; rescale"),
        ({"Y": spoiled(Y, np.inf)}, "Y contains infinity"),
        ({"G": np.ma.masked_equal(G, 4)}, "G has masked entries"),
        ({"G": G[0]}, "G must be 2-D"),
        ({"Y": Y[:, :, None]}, "Y must be 2-D"),
        ({"G": G[:, :0]}, "G is empty"),
        ({"Y": Y[:3]}, "same number of rows"),
        ({"G": G + 1j}, "G must be an array of real numbers"),
        ({"G": sparse.csr_array(G + 1j)}, "G must be an array of real numbers"),
        ({"Y": ["a", "b", "c", "d"]}, "Y must be an array of real numbers"),
        ({"alpha": -1}, "alpha must be a finite, non-negative number"),
        ({"beta": np.nan}, "beta must be a finite, non-negative number"),
        ({"beta": [0.1, 0.2]}, "beta must be a finite, non-negative number"),
        ({"ridge": np.inf}, "ridge must be"),
        ({"tol": -1e-3}, "tol must be"),
        ({"max_iter": 0}, "max_iter must be a positive integer"),
        ({"solver": "fista"}, "solver must be one of auto, ag, admm1, admm2"),
        ({"sample_weight": [1, 2]}, "sample_weight must have shape (4,)"),
        ({"sample_weight": [1, -2, 1, 1]}, "sample_weight must be non-negative"),
        ({"sample_weight": [0, 0, 0, 0]}, "sample_weight is zero for every row"),
        ({"init": np.ones((2, 3))}, "init must have Θ's shape (3, 2)"),
        ({"init": np.full((3, 2), np.nan)}, "init contains NaN"),
        ({"Y": np.full((4, 2), np.nan)}, "Y has no known value"),
        ({"Y": [np.nan, np.inf, 1, 2]}, "Y contains infinity, first at [1, 0]"),
        ({"loss": "hinge"}, "loss must be one of squared, logistic"),
        ({"loss": "logistic"}, "needs Y to be 0, 1 or NaN for missing, but it contains 2"),
        ({"loss": "logistic", "Y": [1, -1, 1, -1]}, "recode ±1 labels"),
        ({"l1_weights": [1, 0, 1]}, "l1_weights must be positive, but contains 0"),
        ({"l1_weights": [1, np.inf, 1]}, "l1_weights contains infinity"),
        ({"l1_weights": np.ones((2, 3))}, "l1_weights must have shape (3,), one for each feature"),
        ({"callback": 3}, "callback must be a function"),
        ({"options": {"rho": 1}}, "options must be a SolverOptions"),
        ({"options": stnr.SolverOptions.paper()}, "options need a solver chosen by name"),
    ],
)
def test_bad_input_names_its_cause(change, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        stnr.solve(**{"G": G, "Y": Y, "alpha": 0.1, "beta": 0.1} | change)


@pytest.mark.parametrize("change", [{"rho": 0}, {"rho": (1, 2, 3)}, {"rho": -1}, {"stop": "soon"}])
def test_bad_options(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        stnr.SolverOptions(**change)


@pytest.mark.parametrize("alphas", [[], [[0.1]], [0.1, -0.1], [np.nan]])
def test_bad_grid(alphas):
    with pytest.raises(ValueError, match="alphas"):
        stnr.solve_path(G, Y, alphas, [0.1])


def test_predicting_from_the_wrong_width():
    with pytest.raises(ValueError, match="G must have 3 columns"):
        stnr.solve(G, Y, 0.1, 0.1).predict(G[:, :2])
