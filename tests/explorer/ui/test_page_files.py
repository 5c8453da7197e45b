"""Uploads and downloads, in a real browser."""

from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest

from stnr.explorer._ui.transfer import UPLOAD_LIMIT
from stnr.learning import load_model

pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect

FEATURE = "<img src=x onerror=console.error(1)>"
LABEL = "$$<b>x</b>$$"


def choose(visitor, *paths):
    visitor.page.locator("input[type=file]").set_input_files(paths)


def download(visitor, label):
    with visitor.page.expect_download() as caught:
        visitor.page.get_by_role("button", name=label).click()
    return caught.value


@pytest.fixture
def csv(tmp_path):
    """Past one chunk in size, with markup in its names."""
    X = np.random.default_rng(0).standard_normal((30_000, 2))
    frame = pd.DataFrame({FEATURE: X[:, 0], "b": X[:, 1], LABEL: 1 * (X[:, 0] > 0)})
    frame.to_csv(path := tmp_path / "a&amp;b.csv", index=False)
    return path


@pytest.mark.slow
def test_from_upload_to_download_names_stay_text_and_private(visit, csv):
    visitor = visit({"view": "data"})
    page = visitor.page
    choose(visitor, csv)
    expect(visitor.value("preview")).to_contain_text(FEATURE)
    page.get_by_label(f"Role of {LABEL}").select_option(label="Target")
    for text in ("a&amp;b", "30,000 rows, 2 features, 1 label", FEATURE):
        expect(visitor.value("read")).to_contain_text(text)

    visitor.open_tab("Overview")
    expect(visitor.value("auc")).to_have_text("100.0%")
    plot = page.locator(".card.theta .plot")
    expect(visitor.value("steps-ag")).to_be_visible()
    plot.hover(position={"x": 200, "y": 60})
    expect(page.get_by_text(FEATURE)).to_be_visible()
    expect(page.get_by_text(LABEL)).to_be_visible()
    assert page.locator("img").count() == 0

    page.wait_for_url("**data=own*")
    stranger = visit({"data": "own"})
    expect(stranger.page.get_by_role("alert")).to_contain_text("a link does not carry")
    expect(stranger.page.get_by_label("Data set")).not_to_contain_text("a&amp;b")

    visitor.open_tab("3. Use")
    assert list(pd.read_csv(download(visitor, "Θ as CSV").path())["feature"]) == [FEATURE, "b"]
    assert load_model(download(visitor, "The sliders' model").path()).target_names == [LABEL]
    code = download(visitor, "Python script").path().read_text(encoding="utf-8")
    assert code.strip() == visitor.value("snippet").text_content().strip()
    download(visitor, "The overview's figures").save_as(figures := csv.with_name("figures.html"))
    page.goto(figures.as_uri())
    expect(page.locator(".bk-Figure")).to_have_count(4)


@pytest.mark.slow
def test_from_a_file_to_a_report_and_predictions(visit, tmp_path):
    X = np.random.default_rng(0).standard_normal((40, 45))
    frame = pd.DataFrame(X).add_prefix("x").assign(**{FEATURE: X[:, 0], "y": X[:, 0] + X[:, 1]})
    frame.drop(columns="x0").to_csv(path := tmp_path / "a.csv", index=False)
    visitor = visit()
    page = visitor.page
    visitor.upload(path, targets="-2")
    expect(visitor.value("read")).to_contain_text("44 features, 2 real targets")
    page.get_by_role("button", name="Next: the report").click()
    page.get_by_role("button", name="Fit", exact=True).click()
    expect(visitor.value("report")).to_contain_text("constant")
    expect(visitor.value("command")).to_have_text(f"stnr fit a.csv --targets '{FEATURE},y'")
    assert page.locator("img").count() == 0
    assert visitor.accessibility_faults() == []

    page.get_by_role("button", name="Next: use the model").click()
    model = load_model(download(visitor, "Fitted model").path())
    page.get_by_label("Choose new rows").set_input_files(path)
    expect(visitor.value("predictions")).to_be_visible()
    written = pd.read_csv(download(visitor, "Download predictions").path())
    np.testing.assert_allclose(written, model.predict(frame))
    assert visitor.accessibility_faults() == []


@pytest.mark.slow
def test_a_heat_map_is_saved_as_vectors_with_its_names(visit):
    visitor = visit()
    visitor.settle()
    with visitor.page.expect_download() as caught:
        visitor.page.get_by_role("button", name="Save this figure").first.click()
    svg = ElementTree.parse(caught.value.path())
    assert not svg.findall(".//{*}image")
    assert len(svg.findall(".//{*}rect")) > 100
    assert "Class14" in {text.text for text in svg.findall(".//{*}text")}


@pytest.mark.slow
def test_a_drawing_is_saved_with_the_colours_that_the_page_gives_it(visit):
    visitor = visit({"view": "lowrank", "data": "digits"})
    svg = ElementTree.parse(download(visitor, "Save this figure").path())
    assert "singular value" in {text.text for text in svg.findall(".//{*}text")}
    assert "rgb(122, 62, 157)" in {bar.get("fill") for bar in svg.findall(".//{*}polygon")}
    assert not svg.findall(".//*[@class='unseen']")

    visitor.open_tab("One row")
    pixels = visitor.page.get_by_label("The row's pixels").locator("rect")
    pixels.first.wait_for()
    visitor.settle()
    with visitor.page.expect_download() as caught:
        visitor.page.get_by_role("button", name="Save this figure").first.click()
    assert len(ElementTree.parse(caught.value.path()).findall(".//{*}rect")) == pixels.count()


@pytest.mark.slow
def test_a_lessons_plots_stay_in_their_cards_on_paper(visit):
    visitor = visit({"lessons.lesson": "sparsity"})
    page, paper = visitor.page, 718
    visitor.settle()
    plot = page.locator(".card.theta .plot").first
    size = "(plot) => [plot.offsetWidth, plot.offsetHeight]"
    on_screen = plot.evaluate(size)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    page.emulate_media(media="print")
    page.set_viewport_size({"width": paper, "height": 1000})
    assert plot.evaluate(size) == pytest.approx(on_screen, rel=0.02)  # it cannot be drawn again
    last = page.locator(".card.spectrum").bounding_box()
    assert last["x"] + last["width"] <= paper


@pytest.mark.slow
def test_a_bad_or_oversized_file_leaves_the_view_intact(visit, tmp_path):
    visitor = visit({"view": "data"})
    objective = visitor.value("total").text_content()
    (bad := tmp_path / "bad.arff").write_text(
        "@relation 'r -C 1'\n@attribute a numeric\n@data\n1,2"
    )
    with (huge := tmp_path / "huge.csv").open("wb") as file:
        file.truncate(UPLOAD_LIMIT + 2**20)
    for path, message in [(bad, "bad.arff"), (huge, "limited to 100 MB")]:
        choose(visitor, path)
        expect(visitor.page.get_by_role("alert")).to_contain_text(message)
        expect(visitor.value("total")).to_have_text(objective)
    visitor.open_tab("Overview")
    visitor.slider("α").press("End")
    expect(visitor.value("alpha")).to_contain_text("rank penalty 0")
    expect(visitor.value("total")).not_to_have_text(objective)
