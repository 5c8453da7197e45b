from types import SimpleNamespace

import numpy as np
import pytest

import stnr
from stnr.explorer._compute.patterns import counted_patterns, series_positions
from stnr.explorer._compute.sources import own_source

PLANTED = {
    "data": "planted-regression",
    "train_share": 0.2,
    "alpha_share": 0.03,
    "beta_share": 0.03,
}


@pytest.mark.parametrize(
    ("template", "numbers", "is_series"),
    [
        ("alpha{}", [0, 7, 14, 21, 28], True),
        ("Day {}", [1, 2, 3, 5, 8], True),
        ("{} min", [0.5, 1, 2, 4, 8], True),
        ("{}", [2001, 2002, 2003, 2004, 2005], True),
        ("y{}", [1, 2, 3, 4, 5], False),
        ("{}", [0, 1, 2, 3, 4], False),
        ("school {}", [1, 2, 4, 5, 9], False),
        ("day {}", [1, 3, 2, 4, 5], False),
        ("day {}", [1, 2], False),
    ],
)
def test_a_series_is_told_from_numbered_targets(template, numbers, is_series):
    positions = series_positions([template.format(number) for number in numbers])
    assert list(positions) == numbers if is_series else positions is None


def test_rotating_leaves_the_faint_patterns_and_the_sum_alone():
    rng = np.random.default_rng(0)
    U, V = (np.linalg.qr(rng.standard_normal((size, 4)))[0] for size in (9, 6))
    theta, names = (U * [1, 0.9, 0.1, 0.05]) @ V.T, (["x"] * 9, ["y"] * 6)
    plain, turned = (counted_patterns(theta, *names, rotate=rotate) for rotate in (False, True))
    assert np.allclose(sum(turned.layer(i).to_numpy() for i in range(1, 5)), theta)
    assert np.allclose(turned.layer(3), plain.layer(3))
    assert not np.allclose(turned.layer(1), plain.layer(1))


def test_a_click_on_a_bar_shows_that_singular_value(open_view):
    view = open_view("patterns", **PLANTED)
    view._tap(SimpleNamespace(x=2.2))
    view.inbox.wait()
    U, sigma, Vt = np.linalg.svd(view.state.result.solution.theta)
    layer = sigma[1] * np.outer(U[:, 1], Vt[1])
    assert np.abs(view._layer._theta - layer).max() <= 0.05 * np.abs(layer).max()
    assert (view._menu.value, view.state.settings()["patterns.pattern"]) == (2, "2")


def test_the_choice_outlives_penalties_that_remove_its_pattern(open_view):
    view = open_view("patterns", **PLANTED, **{"patterns.pattern": 5})
    for alpha, shown in [(0.3, 3), (2, 0), (0.03, 5)]:
        view.state.alpha_share = alpha
        view.inbox.wait()
        assert view._menu.value == shown


def test_targets_in_time_are_a_curve_and_names_stay_text(open_view):
    X = np.random.default_rng(0).standard_normal((60, 2))
    wave = np.sin(np.arange(8.0))
    names = {"feature_names": ["<b>", "b"], "target_names": [f"t{7 * i}" for i in range(8)]}
    data = stnr.Dataset(X, np.outer(X[:, 0], 2 + wave), **names)
    view = open_view("patterns", own_source(data, "data"), alpha_share=0.01, beta_share=0)
    curve = view._targets.figure._source.data
    assert list(curve["x"]) == list(range(0, 56, 7))
    assert np.allclose(curve["y"], (2 + wave) / np.linalg.norm(2 + wave))
    assert "&lt;b&gt;" in view._features._names.markup


@pytest.mark.browser
def test_a_pattern_is_chosen_by_keyboard_and_is_a_picture_on_digits(visit):
    from playwright.sync_api import expect

    visitor = visit({"data": "digits", "view": "patterns", "alpha_share": 0.2, "beta_share": 0.02})
    expect(visitor.value("pattern-features")).to_have_text("all")
    strength, picture = (
        visitor.value("pattern-strength").inner_text(),
        visitor.column("images", "image"),
    )
    visitor.page.get_by_role("combobox", name="Pattern").press("ArrowDown")
    expect(visitor.value("pattern-strength")).not_to_have_text(strength)
    visitor.page.wait_for_url("**patterns.pattern=2**")
    visitor.page.get_by_role("button", name="Rotate into groups").press("Space")
    expect(visitor.value("patterns-kind")).to_contain_text("rotated")
    assert visitor.column("images", "image") != picture
