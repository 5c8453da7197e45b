"""The first screen, in a real browser."""

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import stnr

pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect


def test_the_page_shows_what_solve_returns(visit):
    data = stnr.fetch("yeast")
    order = np.random.default_rng(0).permutation(2417)
    train, test = order[:242], order[242:]
    G, Y = data.X[train], data.Y[train]
    alpha_max, beta_max = stnr.penalty_limits(G, Y, fit_intercept=True)

    visitor = visit({"scaling": "none"})
    expect(visitor.value("steps-ag")).to_be_visible()
    for solver, position, share in [("AG", 141, 0.316), ("ADMM2", 131, 0.178)]:
        visitor.page.get_by_role("button", name=solver, exact=True).click()
        expect(visitor.value("solver")).to_have_text(f"Optimal, by {solver}")
        visitor.slider("α").fill(str(position))
        alpha, beta = share * alpha_max, 0.1 * beta_max
        expected = stnr.solve(G, Y, alpha, beta, fit_intercept=True, tol=1e-9)

        expect(visitor.value("total")).to_contain_text(f"{expected.objective:.6f}"[:6])
        expect(visitor.value("rank")).to_have_text(f"rank {expected.rank} of 14")
        expect(visitor.page.get_by_label("Value of α")).to_have_value(f"{alpha:.3g}")
        expect(visitor.page.locator("[data-stale]")).to_have_count(0)
        assert visitor.number("total") == pytest.approx(expected.objective, abs=1e-6)
        theta = visitor.theta((103, 14))
        np.testing.assert_allclose(theta, expected.theta, atol=2e-3)
        auc = 100 * roc_auc_score(data.Y[test], data.X[test] @ theta)
        assert visitor.number("auc") == pytest.approx(auc, abs=0.06)
        shown = visitor.column("spectrum", "value")
        np.testing.assert_allclose(shown, expected.singular_values, atol=2e-3)
        curves = visitor.column("objective", "ys")
        assert [curve[-1] for curve in curves] == pytest.approx([expected.objective] * 2, rel=2e-6)
        assert min(map(len, curves)) > 5  # from a cold start, although the slider's solve is warm


def test_the_four_views_fit_one_screen(visit):
    page = visit().page
    for name in ("theta", "spectrum", "metrics", "convergence"):
        expect(page.locator(f".card.{name}")).to_be_in_viewport(ratio=0.999)
    expect(page.get_by_label("Threshold rule")).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollHeight") == 768


def test_the_keyboard_reaches_zero_and_an_explained_empty_theta(visit):
    visitor = visit()
    visitor.slider("β").press("Home")
    expect(visitor.page.get_by_label("Value of β")).to_have_value("0")
    expect(visitor.value("nonzeros")).to_have_text("100.0% non-zero")
    visitor.slider("α").press("End")
    expect(visitor.value("empty")).to_contain_text("α has reached its maximum")
    expect(visitor.value("auc")).to_have_text("50.0%")
