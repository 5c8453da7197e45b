import os
import shutil
from concurrent.futures import ThreadPoolExecutor
from importlib import import_module

import numpy as np
import pytest

import stnr
from stnr.study._convergence import inner_run, solver_runs
from stnr.study._figure import figure_html, figure_text

DATA = stnr.make_planted(200, 12, 4, rank=2, density=0.3)


@pytest.fixture(scope="module")
def solvers():
    return list(solver_runs(stnr.Problem(DATA.X, DATA.Y), 400))


def inner(max_sweeps):
    return inner_run((30, 10), 2.0, 0.5, max_sweeps, lambda: None)


def test_every_curve_stays_above_one_optimum_and_ours_reach_it(solvers):
    assert len({(run.settings, run.solver) for run in solvers}) == 9
    assert all(run.excess.min() > -1e-9 for run in solvers)
    assert all(run.stopped and run.excess[-1] < 1e-6 for run in solvers if run.settings == "stnr")


def test_the_second_reading_is_the_papers_numbers_on_the_loss_without_1_over_n(solvers):
    root, paper = np.sqrt(DATA.Y.size), stnr.SolverOptions.paper(10)
    fit = stnr.solve(root * DATA.X, root * DATA.Y, 1, 1, solver="admm2", options=paper, tol=1e-4)
    (run,) = (r for r in solvers if (r.settings, r.solver) == ("Paper, ρ = 10/N", "ADMM2"))
    objective = fit.history["objective"]
    np.testing.assert_allclose(objective / objective[-1], (1 + run.excess) / (1 + run.excess[-1]))


def test_inner_loop_is_the_papers_alternation():
    run, Phi = inner(300), np.random.default_rng(0).standard_normal((30, 10))
    S, expected = 0 * Phi, []
    for _ in run.objective:
        U, sigma, Vt = np.linalg.svd((2 * Phi - S) / 4, full_matrices=False)
        L = U * np.minimum(sigma, 1) @ Vt
        S = np.clip(2 * Phi - 4 * L, -1, 1)
        expected.append(np.sum((4 * L + S - 2 * Phi) ** 2))
    np.testing.assert_allclose(run.objective, expected)
    assert run.stopped
    assert expected[-2] - expected[-1] < 1e-8 <= expected[-3] - expected[-2]


def test_a_run_that_was_cut_short_says_so(solvers):
    assert "| > 3 " in figure_text(solvers, [inner(3)])


def open_offline(chromium, url):
    """Return the number of plots drawn, the addresses requested and the script errors."""
    from playwright.sync_api import sync_playwright

    requests, errors = [], []
    with sync_playwright() as driver:
        flags = ["--disable-background-networking", "--disable-component-update"]
        page = driver.chromium.launch(executable_path=chromium, args=flags).new_page(offline=True)
        page.set_default_timeout(60_000)
        page.on("request", lambda request: requests.append(request.url))
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(url)
        page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
        return page.locator(".bk-Figure").count(), requests, errors


@pytest.mark.slow
@pytest.mark.browser
def test_the_file_draws_with_no_network(solvers, tmp_path):
    if not (chromium := os.environ.get("STNR_BROWSER") or shutil.which("chromium")):
        pytest.skip("needs Chromium: put it on PATH, or name it in STNR_BROWSER")
    import_module("panel")  # it registers scripts of its own with Bokeh
    path = tmp_path / "figure.html"
    path.write_text(figure_html(solvers, [inner(20)]), encoding="utf-8")
    # Playwright allows one driver a thread, and the explorer's tests keep theirs open.
    with ThreadPoolExecutor(1) as thread:
        seen = thread.submit(open_offline, chromium, path.as_uri()).result()
    assert seen == (7, [path.as_uri()], [])
