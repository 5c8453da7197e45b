"""Visits, tabs, the first-time offer and the browser's history."""

import re
import threading

import pytest

from stnr.explorer._ui import state as state_module
from stnr.explorer._ui.navigation import Header
from stnr.explorer._ui.state import State
from stnr.explorer._ui.view_list import TABS
from stnr.explorer._views.mount import Mount

expect = pytest.importorskip("playwright.sync_api").expect

RELEASED = "overview map paths race compare truth images outputs data export"


def tabs_of(bar):
    return [name for name, _, _ in bar.tabs]


def test_released_links_still_name_tabs():
    assert set(RELEASED.split()) <= set(TABS.values())


def test_a_tab_can_be_opened_before_its_data_is_ready(monkeypatch):
    state, proceed, compute = State(), threading.Event(), state_module.compute_result
    state.wait()
    bar = (header := Header(state, owns_page=False)).build()
    assert "truth" not in tabs_of(bar)

    monkeypatch.setattr(state_module, "compute_result", lambda *a: proceed.wait() and compute(*a))
    state.apply({"data": "planted", "seed": 17, "view": "truth"})
    assert state.busy
    assert bar.view == "truth"
    assert "truth" in tabs_of(bar)
    proceed.set()
    state.wait()
    assert (state.view, state.notices) == ("truth", [])

    state.data = "yeast"
    state.wait()
    assert bar.view == state.view == "overview"
    assert "truth" not in tabs_of(bar)
    header.close()


def test_the_theorem_says_that_it_needs_every_target():
    state = State(None, {"data": "planted-regression", "alpha_share": 0.2})
    state.wait()
    layout = (mount := Mount(state, "theory")).build()
    state.hidden_share = 0.3
    state.inbox.wait()
    assert "no target hidden" in layout[0].markup
    assert state.notices == []
    mount.close()


@pytest.mark.browser
def test_a_first_visitor_is_offered_the_first_explanation_once(visit):
    visitor = visit()
    page = visitor.page
    expect(visitor.slider("α")).to_be_in_viewport()  # the offer blocks nothing
    page.get_by_role("complementary").get_by_role("button", name="What is Θ?").click()
    expect(visitor.current_tab()).to_have_text("What is Θ?")
    expect(visitor.slider("α")).to_have_count(0)
    visitor.open_tab("Explore")
    expect(visitor.slider("α")).to_be_visible()
    page.reload()
    expect(visitor.current_tab()).to_have_text("Overview")
    expect(page.get_by_text("New here?")).to_be_hidden()


@pytest.mark.browser
def test_back_and_forward_retrace_the_visit(visit):
    visitor = visit({"alpha_share": 0.3, "beta_share": 0.2})
    page, steps = visitor.page, visitor.page.evaluate("history.length")
    for position, share in ((121, "0.1"), (81, "0.01")):
        visitor.slider("α").fill(str(position))
        page.wait_for_url(f"**alpha_share={share}&*")
    visitor.open_tab("Targets")
    page.wait_for_url("**view=outputs*")
    assert page.evaluate("history.length") == steps + 2  # a slider's moves make one step

    page.go_back()
    expect(visitor.current_tab()).to_have_text("Overview")
    expect(visitor.slider("α")).to_have_value("81")
    page.go_back()
    expect(visitor.slider("α")).to_have_attribute("aria-valuetext", re.compile(" 30% of max"))
    page.go_forward()
    page.go_forward()
    expect(visitor.current_tab()).to_have_text("Targets")


@pytest.mark.browser
def test_a_link_that_the_server_corrects_adds_no_step_for_back_to_stick_on(visit):
    visitor = visit({"view": "truth", "seed": 23})
    expect(visitor.current_tab()).to_have_text("Overview")
    visitor.page.wait_for_url(lambda url: "truth" not in url)
    assert visitor.page.evaluate("history.length") == 2  # the blank page, and this one
