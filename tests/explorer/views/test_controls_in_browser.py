"""The switches, the Targets tab and the upload form, in a real browser."""

import pandas as pd
import pytest

pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect


def test_the_switches_reach_the_formula_and_the_link(visit):
    visitor = visit()
    page = visitor.page
    page.get_by_label("Loss", exact=True).select_option(label="Logistic")
    expect(visitor.value("loss")).to_contain_text("logistic")
    page.locator(".hidden_share").get_by_role("slider").press("ArrowRight")
    expect(visitor.value("known")).to_contain_text("training targets known")
    page.get_by_role("button", name="Refine").click()
    expect(visitor.value("reweighted")).to_be_visible()
    page.wait_for_url("**loss=logistic&hidden_share=0.05&refine=1")


def test_a_targets_row_is_chosen_by_mouse_or_keyboard(visit):
    visitor = visit({"view": "outputs"})
    page = visitor.page
    visitor.value("f1-2").click()
    page.wait_for_url("**outputs.target=2")
    expect(page.get_by_role("button", name="Class3")).to_have_attribute("aria-pressed", "true")
    page.get_by_role("button", name="Class3").focus()
    page.keyboard.press("ArrowDown")
    page.keyboard.press("Enter")
    expect(page.get_by_role("button", name="Class4")).to_have_attribute("aria-pressed", "true")
    expect(page.get_by_role("button", name="Class4")).to_be_focused()


@pytest.mark.slow
def test_two_files_with_text_are_joined_and_remembered(visit, tmp_path):
    ids = [f"site-{i}" for i in range(60)]
    notes = [f"the water is {['warm', 'cold'][i % 2]} at mile {i}" for i in range(60)]
    sites = pd.DataFrame({"id": ids, "depth": [i % 7 for i in range(60)], "notes": notes})
    fish = pd.DataFrame({"id": ids, "trout": [i % 2 for i in range(60)]})[::-1]
    sites.to_csv(tmp_path / "sites.csv", index=False)
    fish.to_csv(tmp_path / "fish.csv", index=False)
    visitor = visit({"view": "data"})
    page = visitor.page
    page.locator("input[type=file]").set_input_files(sorted(tmp_path.glob("*.csv")))
    expect(page.get_by_role("alert")).to_contain_text("Which of the two files")
    page.get_by_label("The targets are in").select_option(label="fish.csv")
    expect(visitor.value("read")).to_contain_text("60 rows, 1 feature")

    visitor.open_tab("Overview")
    expect(visitor.value("auc")).to_be_visible()
    visitor.open_tab("1. Open")
    page.get_by_label("Role of notes").select_option(label="Text")
    expect(visitor.value("read")).to_contain_text("notes:")
    visitor.open_tab("Overview")
    expect(visitor.value("auc")).to_have_text("100.0%")


def test_a_drag_keeps_to_a_busy_servers_pace_but_its_end_is_sent_at_once(visit):
    visitor = visit()
    visitor.slider("β").evaluate("""(slider) => {
        [...Bokeh.documents[0].all_models].find((model) => model.symbol == "β").pause = 600_000
        for (const position of [121, 81]) {
            slider.value = position
            slider.dispatchEvent(new Event("input"))
        }
    }""")
    visitor.page.wait_for_url("**beta_share=0.1")
    visitor.settle()
    assert visitor.page.url.endswith("beta_share=0.1")
    visitor.slider("β").dispatch_event("pointerup")
    visitor.page.wait_for_url("**beta_share=0.01")
