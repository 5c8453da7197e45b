"""Real problems with certified optima."""

import runpy

import numpy as np
import pytest

import stnr

SMALL, LARGE = ["scene", "yeast", "cellcycle", "emotions", "cal500"], ["enron", "arts", "health"]
SLOW = pytest.mark.slow


@pytest.mark.parametrize(
    ("data", "solver"),
    [
        *[(data, solver) for data in SMALL for solver in ("auto", "ag", "admm2")],
        *[(data, "admm1") for data in ("scene", "yeast")],
        *[(data, "auto") for data in LARGE],
        *[pytest.param(data, solver, marks=SLOW) for data in LARGE for solver in ("ag", "admm2")],
        *[pytest.param("business", solver, marks=SLOW) for solver in ("auto", "ag")],
    ],
)
@pytest.mark.slow
def test_certified_optima(shared, data, solver):
    reference = runpy.run_path(str(shared / "reference" / "cases.py"))
    cases = [case for case in reference["cases"]() if case["data"] == data]
    assert cases
    for case in cases:
        G, Y = reference["problem"](case)
        solution = stnr.solve(G, Y, case["alpha"], case["beta"], solver=solver, fit_intercept=True)
        value = reference["objective"](G, Y, solution.theta, case["alpha"], case["beta"])
        assert solution.objective == pytest.approx(value, rel=1e-11)
        assert (
            -2 * case["certified_gap"] - 1e-10
            <= value / case["optimum"] - 1
            <= solution.gap
            <= 1e-6
        )
        history = solution.history
        assert (history.gap >= history.objective / case["optimum"] - 1 - 1e-10).all()
        assert case["rank"] in (None, solution.rank)
        assert np.count_nonzero(solution.theta) == pytest.approx(case["nonzeros"], rel=0.07)


@pytest.mark.parametrize(
    "solver", ["auto", *(pytest.param(s, marks=SLOW) for s in ("ag", "admm2"))]
)
def test_certified_optima_of_the_other_losses(shared, solver):
    reference = runpy.run_path(str(shared / "reference" / "cases.py"))
    for case in reference["loss_cases"]():
        G, Y = reference["problem"](case)
        problem = stnr.Problem(G, Y, fit_intercept=True, loss=case["loss"])
        assert problem.limits == pytest.approx((case["alpha_max"], case["beta_max"]), rel=1e-9)
        solution = problem.solve(case["alpha"], case["beta"], solver=solver)
        value = reference["loss_objective"](G, Y, solution.theta, solution.intercept, case)
        assert solution.objective == pytest.approx(value, rel=1e-10)
        assert -2 * case["certified_gap"] <= value / case["optimum"] - 1 <= solution.gap <= 1e-6
        history = solution.history
        assert (history.gap >= history.objective / case["optimum"] - 1 - 1e-10).all()


@SLOW
def test_the_benchmark_builds_the_reference_problems(shared, monkeypatch):
    from benchmarks.cases import SPEED, Case

    monkeypatch.setenv("STNR_DATA", str(shared / "data"))
    reference = runpy.run_path(str(shared / "reference" / "cases.py"))
    for spec, case in zip(
        SPEED, (case for case in reference["cases"]() if case["speed"]), strict=True
    ):
        ours = Case.of(*spec)
        assert (ours.name, ours.alpha, ours.beta) == (case["name"], case["alpha"], case["beta"])
        assert ours.score(ours.solve().theta) == pytest.approx(case["optimum"], rel=1e-6)
