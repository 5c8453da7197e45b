"""The first screen, in a real browser."""

import re

import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import stnr
from stnr.learning._metrics.rank import count_patterns
from stnr.learning._pipeline.parts import split

pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect


def test_the_page_shows_what_solve_returns(visit):
    data = stnr.fetch("yeast")
    train, test = split(data, 0.1, seed=0)
    G, Y = data.X[train], data.Y[train]
    alpha_max, beta_max = stnr.penalty_limits(G, Y, fit_intercept=True)

    visitor = visit({"scaling": "none"})
    expect(visitor.value("steps-ag")).to_be_visible()
    for solver, position, share in [("AG", 141, 0.316), ("ADMM2", 131, 0.178)]:
        visitor.page.get_by_role("button", name=solver, exact=True).click()
        expect(visitor.value("solver")).to_have_text(f"by {solver}")
        expect(visitor.value("verdict")).to_contain_text("Proven optimal")
        visitor.slider("α").fill(str(position))
        alpha, beta = share * alpha_max, 0.15 * beta_max
        expected = stnr.solve(G, Y, alpha, beta, fit_intercept=True, tol=1e-9)

        expect(visitor.value("total")).to_contain_text(f"{expected.objective:.6f}"[:6])
        expect(visitor.value("rank")).to_have_text(str(count_patterns(expected.theta)))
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
    for last in ("Threshold rule", "Time order"):
        expect(page.get_by_label(last)).to_be_in_viewport(ratio=1)
    assert page.evaluate("document.documentElement.scrollHeight") == 768


def test_the_keyboard_reaches_zero_and_an_explained_empty_theta(visit):
    visitor = visit()
    visitor.slider("β").press("Home")
    expect(visitor.page.get_by_label("Value of β")).to_have_value("0")
    expect(visitor.value("nonzeros")).to_have_text("100.0% non-zero")
    visitor.slider("α").press("End")
    expect(visitor.value("empty")).to_contain_text("α has reached its maximum")
    expect(visitor.value("auc")).to_have_text("50.0%")


def test_the_figures_follow_a_drag_and_end_where_it_does(visit):
    visitor = visit()
    mouse, track = visitor.page.mouse, visitor.slider("α").bounding_box()
    before, y = visitor.value("total").text_content(), track["y"] + track["height"] / 2
    mouse.move(track["x"] + 0.8 * track["width"], y)
    mouse.down()
    mouse.move(track["x"] + 0.6 * track["width"], y, steps=10)
    expect(visitor.value("total")).not_to_have_text(before)  # with the button still down
    mouse.move(track["x"] - 10, y, steps=20)
    mouse.up()
    expect(visitor.value("alpha")).to_have_text(re.compile("rank penalty 0$"))
    expect(visitor.slider("α")).to_have_value("0")


def test_a_link_reproduces_the_view_and_a_bad_value_gets_a_notice(visit, open_page):
    visitor = visit()
    page = visitor.page
    page.get_by_label("Data set").select_option(label="Planted regression")
    expect(visitor.value("r2")).to_be_visible()
    expect(page.get_by_label("Threshold rule")).to_be_hidden()
    page.get_by_label("Value of β").fill("0.02")
    page.keyboard.press("Enter")
    expect(visitor.value("beta")).to_have_attribute("data-tip", re.compile(r"β = 0\.0200 "))
    visitor.open_tab("3. Use")
    page.wait_for_url("**beta_share=*view=export*")

    copy = open_page(page.url.replace("?", "?seed=<i>many&"))
    expect(copy.page.get_by_role("alert")).to_contain_text("Ignored seed=<i>many")
    expect(copy.value("snippet")).to_have_text(visitor.value("snippet").text_content())
    copy.page.get_by_role("button", name="Dismiss").click()
    expect(copy.page.get_by_role("alert")).to_have_count(0)


def test_definitions_appear_on_hover_and_on_focus(visit):
    visitor = visit()
    expect(visitor.value("steps-ag")).to_be_visible()
    visitor.value("rank").hover()
    expect(visitor.page.get_by_role("tooltip")).to_contain_text("that the targets share")
    visitor.value("auc").focus()
    expect(visitor.page.get_by_role("tooltip")).to_contain_text("Guessing gives 50%")


def test_a_tablet_has_sliders_and_theta_in_sight_and_nothing_cut_off(visit):
    page = visit(size=(820, 1180), has_touch=True, is_mobile=True).page
    page.wait_for_function("innerWidth == 820")
    for part in (".controls .beta", ".card.theta", ".card.metrics"):
        expect(page.locator(part)).to_be_in_viewport(ratio=0.999)
    assert page.evaluate("document.documentElement.scrollWidth") == 820


def test_panel_serve_shows_the_same_page_and_its_end_is_noticed(start_server, open_page):
    with start_server("panel", "serve", "app", "--address", "localhost", "--port", "0") as url:
        visitor = open_page(f"{url}?data=digits")
        expect(visitor.value("size")).to_have_text("64 features → 10 labels")
        expect(visitor.value("steps-admm2")).to_be_visible()
    expect(visitor.page.get_by_role("alert")).to_contain_text("connection to the server was lost")
