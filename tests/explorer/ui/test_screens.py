"""The overview on a projector, in a zoomed window and on a phone."""

import pytest

pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect

PHONE = {"size": (390, 664), "has_touch": True, "is_mobile": True}
SCREENS = {"projector": (1024, 768), "1366 × 768 at 150%": (911, 512), "phone": PHONE["size"]}


def test_both_sliders_and_a_plot_are_in_sight_together(visit):
    visitor = visit({"data": "planted"})
    page = visitor.page
    for name, (width, height) in SCREENS.items():
        page.set_viewport_size({"width": width, "height": height})
        visitor.settle()
        plot = page.locator(".card.theta .plot")
        for part in (visitor.slider("α"), visitor.slider("β"), plot):
            expect(part, name).to_be_in_viewport(ratio=0.98)
        assert min(plot.bounding_box()[side] for side in ("width", "height")) > 200, name
        assert page.locator(".meter").first.bounding_box()["width"] > 40, name
        assert page.evaluate("document.documentElement.scrollWidth") == width, name


def test_on_a_phone_the_sliders_stay_while_the_page_scrolls(visit):
    visitor = visit(**PHONE)
    page = visitor.page
    page.wait_for_function("innerWidth == 390")
    visitor.settle()
    page.locator(".card.convergence").scroll_into_view_if_needed()
    expect(page.locator(".card.theta")).not_to_be_in_viewport()
    expect(visitor.slider("β")).to_be_in_viewport(ratio=1)

    expect(page.get_by_label("Data set")).to_be_hidden()
    page.get_by_role("button", name="Settings").tap()
    expect(page.get_by_label("Data set")).to_be_in_viewport()


def test_dragging_zooms_in_once_theta_is_too_tall_to_show_every_row(visit):
    visitor = visit()
    page = visitor.page
    page.get_by_label("Dictionary").select_option(label="Splines")
    expect(visitor.value("active")).not_to_contain_text("of 103")
    visitor.settle()
    plot = page.locator(".card.theta .plot").bounding_box()
    page.mouse.move(plot["x"] + 200, plot["y"] + 40)
    page.mouse.down()
    page.mouse.move(plot["x"] + 200, plot["y"] + 80, steps=4)
    page.mouse.up()
    page.wait_for_function(
        "Bokeh.documents[0].get_model_by_name('theta-rows').data.name.length < 150"
    )
    rows = visitor.column("theta-rows", "start")
    assert rows == list(range(rows[0], rows[-1] + 1))


def test_a_sliders_ticks_stand_where_its_handle_has_their_values(visit):
    visitor = visit()
    slider = visitor.slider("α")
    track = slider.bounding_box()
    for label in ("0.1%", "1%", "10%"):
        tick = visitor.page.locator(".alpha .ruler").get_by_text(label, exact=True).bounding_box()
        visitor.page.mouse.click(tick["x"] + tick["width"] / 2, track["y"] + track["height"] / 2)
        shown = visitor.page.locator(".alpha #share").text_content().partition("%")[0]
        assert float(shown) == pytest.approx(float(label[:-1]), rel=0.07)
