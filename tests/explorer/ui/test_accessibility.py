"""Every view, by keyboard alone and as axe-core judges it."""

import pytest

from stnr.explorer._ui.view_list import TABS, VIEWS

pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect

# Data on which a tab has something to show. With planted regression the map holds "theory".
SPECIAL = {"images": "digits"}
PARTS_OF_TABS = {"theory", "theta", "spectrum", "convergence", "metrics"}
PARTS_OF_THE_PAGE = {"objective", "penalties", "controls", "lessons"}

LIST_CONTROLS = """() => {
    const all = (root) => [...root.querySelectorAll("*")].flatMap(
        (element) => [element, ...(element.shadowRoot ? all(element.shadowRoot) : [])])
    const kinds = "button, input, select, summary, a[href], [role=slider], [role=button]"
    const usable = (c) => !c.disabled && c.checkVisibility({visibilityProperty: true})
    const controls = () => all(document).filter((c) => c.matches(kinds) && usable(c))
    const before = new Set(controls()), reached = new Set()
    window.visitFocused = () => {
        let element = document.activeElement
        while (element.shadowRoot?.activeElement) element = element.shadowRoot.activeElement
        reached.add(element)
        // A long table is one stop, within which the arrow keys move.
        const root = element.getRootNode()
        if (root.host?.matches(".text")) all(root).forEach((other) => reached.add(other))
        return element.id === "lessons"
    }
    window.missed = () => controls().filter((c) => before.has(c) && !reached.has(c))
        .map((element) => element.outerHTML.slice(0, 160))
}"""
MOST_STOPS = 250


def keyboard_faults(page):
    """Go once round the page with Tab, and list the controls that were not reached."""
    page.evaluate(LIST_CONTROLS)
    page.locator("#lessons").focus()
    for _ in range(MOST_STOPS):
        page.keyboard.press("Tab")
        if page.evaluate("visitFocused()"):
            return [f"out of reach: {control}" for control in page.evaluate("missed()")]
    return ["Tab does not lead round the page"]


def faults(visitor):
    visitor.settle()
    return keyboard_faults(visitor.page) + visitor.accessibility_faults()


def test_every_view_is_a_tab_or_is_checked_within_one():
    assert set(VIEWS) == {*TABS.values(), *PARTS_OF_TABS, *PARTS_OF_THE_PAGE}


def test_the_first_screen(visit):
    assert faults(visit()) == []


@pytest.mark.slow
def test_every_tab(visit):
    found, visitors = {}, {}
    for label, name in TABS.items():
        data = SPECIAL.get(name, "planted-regression")
        if data not in visitors:
            visitors[data] = visit({"data": data, "lessons": 1})
        visitors[data].open_tab(label)
        expect(visitors[data].current_tab()).to_have_text(label)
        found[name] = faults(visitors[data])
    assert not {name: each for name, each in found.items() if each}


def test_the_checks_notice_a_trap_and_a_nameless_button(visit):
    visitor = visit()
    visitor.settle()
    visitor.slider("α").evaluate("(slider) => (slider.onkeydown = () => false)")
    visitor.page.locator("#lessons").evaluate("(button) => (button.textContent = '')")
    trap, nameless = faults(visitor)
    assert "does not lead round" in trap
    assert nameless.startswith("button-name")


def test_keys_work_the_controls_and_keep_their_place(visit):
    visitor = visit({"dictionary": "spline"})
    page, keys = visitor.page, visitor.page.keyboard
    visitor.value("size").focus()
    keys.press("ArrowRight")
    expect(visitor.value("rows")).to_be_focused()

    page.get_by_role("button", name="Top 25").press("Enter")
    expect(page.get_by_role("button", name="All rows")).to_be_focused()
    assert len(visitor.column("theta-rows", "name")) == 25

    page.get_by_role("button", name="AG", exact=True).press("Space")
    expect(visitor.value("solver")).to_contain_text("by AG")
    expect(page.get_by_role("button", name="AG", exact=True)).to_be_focused()

    page.get_by_role("button", name="Your data").press("Enter")
    expect(visitor.current_tab()).to_have_text("1. Open")
    expect(page.get_by_role("button", name="Your data")).to_be_focused()
