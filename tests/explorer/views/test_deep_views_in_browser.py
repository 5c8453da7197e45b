import numpy as np
import pytest

pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect


def test_a_click_on_the_map_moves_the_sliders(visit):
    visitor = visit({"view": "map", "map.colour": "rank"})
    expect(visitor.value("map-status")).to_have_text("complete")
    assert max(visitor.column("map", "value")) == 14
    plot = visitor.page.locator(".double .plot").first
    size = plot.bounding_box()
    plot.click(position={"x": 0.4 * size["width"], "y": 0.6 * size["height"]})
    visitor.page.wait_for_url("**alpha_share=0.0*beta_share=0.0**")
    best = visitor.value("best-rank").inner_text()
    visitor.page.get_by_role("button", name="Go to best").click()
    visitor.open_tab("Overview")
    expect(visitor.value("rank")).to_have_text(best)


def test_the_race_steps_and_plays(visit):
    visitor = visit({"view": "race", "race.step": 2, "alpha_share": 0.1, "beta_share": 0.01})
    step, button = visitor.value("race-step"), visitor.page.get_by_role
    expect(visitor.value("race-admm1")).to_be_visible()
    expect(step).to_contain_text("step 2 of")
    early = visitor.theta((103, 14))
    button("button", name="Step forward").click()
    expect(step).to_contain_text("step 3 of")
    button("button", name="Play").click()
    steps = visitor.value("race-ag").inner_text()
    expect(step).to_contain_text(f"step {steps} of {steps}")
    expect(button("button", name="Play")).to_be_visible()
    assert not np.allclose(early, visitor.theta((103, 14)))


def test_every_tab_opens_and_is_the_one_marked(visit):
    for data, tabs in {
        "digits": {
            "Images": "images-rank",
            "Targets": "auc-0",
            "Paths": "path-beta",
            "Compare": "both-auc",
        },
        "planted-regression": {"Truth": "cosine", "Targets": "r2-0", "Map": "no-bound"},
    }.items():
        visitor = visit({"data": data, "view": next(iter(tabs)).lower()})
        for place, (tab, key) in enumerate(tabs.items()):
            if place:
                visitor.open_tab(tab)
            expect(visitor.value(key)).to_be_visible()
            expect(visitor.current_tab()).to_have_text(tab)


def test_the_bound_stands_beside_the_real_error(visit):
    visitor = visit({"data": "planted-regression", "view": "map"})
    visitor.page.get_by_role("button", name="Train on half of the rows").click()
    expect(visitor.value("paper-bound")).to_be_visible()
    assert 0 < visitor.number("paper-error") < visitor.number("paper-bound")
