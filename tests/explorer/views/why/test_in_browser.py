"""The diagrams by pointer, touch and keyboard."""

import pytest

pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect


def centre(locator):
    locator.scroll_into_view_if_needed()
    box = locator.bounding_box()
    return box["x"] + box["width"] / 2, box["y"] + box["height"] / 2


def test_handles_follow_the_pointer_and_the_keys(open_page, server):
    visitor = open_page(f"{server}?view=zeros")
    page, handle = visitor.page, visitor.slider("by the diamond")
    x, y = centre(handle)
    page.mouse.move(x, y)
    page.mouse.down()
    page.mouse.move(x - 60, y + 50, steps=20)
    page.mouse.up()
    page.wait_for_function(
        """([handle, x, y]) => {
            const box = handle.getBoundingClientRect()
            return Math.hypot(box.x + box.width / 2 - x, box.y + box.height / 2 - y) < 2.5
        }""",
        arg=[handle.element_handle(), x - 60, y + 50],
    )
    expect(visitor.value("lasso")).to_contain_text("latte exactly 0")

    for key in ("Home", "PageUp", "ArrowUp", "ArrowUp", "ArrowUp", "ArrowDown"):
        page.keyboard.press(key)  # faster than the server answers, and none may be lost
    expect(visitor.value("threshold")).to_contain_text("−2.2 moves toward 0")
    expect(handle).to_be_focused()
    visitor.slider("Strength").press("End")
    expect(visitor.value("lasso")).to_contain_text("latte exactly 0")

    page.wait_for_url("**zeros.latte=-2.2*zeros.beta=2.5*")
    page.reload()
    expect(visitor.value("threshold")).to_contain_text("−2.2 is within β")
    page.get_by_role("button", name="Show me").press("Enter")
    expect(visitor.slider("Strength")).to_have_value("1.5")
    expect(page.get_by_role("button", name="Start again")).to_be_focused()


def test_a_view_prints_whole_as_a_handout(open_page, server):
    visitor = open_page(f"{server}?view=lowrank", size=(718, 600))
    page = visitor.page
    page.emulate_media(media="print")
    expect(visitor.value("why-lesson-question")).to_be_visible()
    for hidden in (".header", ".outcome", ".onward"):
        expect(page.locator(hidden)).to_be_hidden()
    last = visitor.value("order-2").bounding_box()
    assert (
        600 < last["y"] + last["height"] <= page.evaluate("document.documentElement.scrollHeight")
    )
    assert page.locator(".main").evaluate("(main) => main.scrollHeight <= main.clientHeight + 1")


def test_a_visit_to_every_view_on_a_phone(open_page, server):
    visitor = open_page(f"{server}?view=weights", size=(360, 740), has_touch=True)
    page, fingers = visitor.page, visitor.page.context.new_cdp_session(visitor.page)
    x, y = centre(visitor.slider("Slope"))
    for kind, ys in (("Start", [y]), ("Move", [y - 30]), ("Move", [y - 200]), ("End", [])):
        points = [{"x": x, "y": y} for y in ys]
        fingers.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    expect(visitor.slider("Coffee in a latte")).to_have_text("5")
    page.get_by_role("button", name="Coffee on Fri").tap()
    expect(visitor.value("prediction")).to_contain_text("5 lattes × 5 = 25 scoops")

    for key in ("prediction", "lasso", "patterns", "distance", "explained"):
        expect(visitor.value(key)).to_be_visible()
        if key != "prediction":
            expect(page.locator(".why h2")).to_be_focused()
            expect(page.locator(".why h2")).to_be_in_viewport()
        edges = page.locator(".why :is(table, .plane, button, .math)").evaluate_all(
            "parts => parts.map((part) => part.getBoundingClientRect()).map(r => [r.left, r.right])"
        )
        assert all(left >= 0 and right <= 360 for left, right in edges), key
        page.get_by_role("button", name="Next:").tap()
    expect(visitor.value("lesson")).to_be_visible()
