"""The equations that "One step" prints hold between the matrices that it shows."""

import numpy as np
import pytest

from stnr import prox
from stnr.explorer._compute.why.low_rank import threshold_spectrum
from stnr.explorer._compute.why.step import ALPHA, BETA, X, Y, iterates, optimum, spread
from stnr.explorer._compute.why.zeros import soft_threshold

ZERO = np.zeros((X.shape[1], Y.shape[1]))
RHOS = pytest.mark.parametrize("rho", [0.03, 0.1, 1.0])


def gradient(theta):
    return 2 / Y.size * X.T @ (X @ theta - Y)


def close(one, other, tolerance=1e-8):
    return np.allclose(one, other, rtol=0, atol=tolerance)


def test_ag():
    older = old = ZERO
    for step in iterates("ag", 0.1):
        gamma, Z = step["gamma"], step["gradient_step"]
        assert close(step["theta_before"], old)
        assert close(step["phi"], old + step["momentum"] * (old - older))
        assert close(Z, step["phi"] - gradient(step["phi"]) / gamma)
        assert close(step["theta"], prox(Z, ALPHA / gamma, BETA / gamma), 2e-3)
        older, old = old, step["theta"]
    assert spread(old, optimum()) < 0.01


@RHOS
def test_admm2(rho):
    old = dict.fromkeys(("psi1", "psi2", "gamma1", "gamma2"), ZERO)
    for step in iterates("admm2", rho):
        theta = step["theta"]
        ties = sum(old[f"gamma{i}"] + rho * (theta - old[f"psi{i}"]) for i in "12")
        assert close(gradient(theta) + ties, 0)
        assert close(step["psi1"], threshold_spectrum(theta + old["gamma1"] / rho, ALPHA / rho))
        assert close(step["psi2"], soft_threshold(theta + old["gamma2"] / rho, BETA / rho))
        for i in "12":
            assert close(step[f"gamma{i}"], old[f"gamma{i}"] + rho * (theta - step[f"psi{i}"]))
        old = step


@RHOS
def test_admm1(rho):
    old = {"psi": ZERO, "gamma": ZERO}
    for step in iterates("admm1", rho):
        theta = step["theta"]
        slope = gradient(theta) + old["gamma"] + rho * (theta - old["psi"])
        assert spread(theta, soft_threshold(theta - slope, BETA)) < 0.02  # the lasso is inexact
        assert close(step["psi"], threshold_spectrum(theta + old["gamma"] / rho, ALPHA / rho))
        assert close(step["gamma"], old["gamma"] + rho * (theta - step["psi"]))
        old = step


def test_the_copies_are_pulled_together_at_the_optimum():
    first, *_, last = ([s[k] for k in ("theta", "psi1", "psi2")] for s in iterates("admm2", 0.1))
    assert spread(*last, optimum()) < 0.02 < 0.2 < spread(*first)
