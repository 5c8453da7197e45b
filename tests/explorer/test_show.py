"""`Explorer.show()`, from a script."""

import pytest

pytestmark = pytest.mark.browser
expect = pytest.importorskip("playwright.sync_api").expect

SCRIPT = """
import stnr

data = stnr.make_planted(120, 15, 5, rank=2, density=0.3, task="regression")
stnr.explore(data, alpha=0.05, beta=0.01).show("My fit", open=False, port=0)
"""


def test_show_serves_the_explorer_as_the_script_left_it(start_server, open_page, tmp_path):
    (tmp_path / "my_script.py").write_text(SCRIPT)
    with start_server("my_script", cwd=tmp_path) as url:
        first = open_page(url)
        expect(first.page).to_have_title("My fit")
        expect(first.value("size")).to_have_text("15 features → 5 targets")
        expect(first.page.get_by_label("Value of α")).to_have_value("0.05")
        first.slider("β").press("End")
        expect(first.value("empty")).to_contain_text("β has reached its maximum")

        second = open_page(url)  # another window on the same explorer
        expect(second.value("empty")).to_be_visible()
        second.settle()
        second.slider("β").press("Home")
        expect(first.value("nonzeros")).to_have_text("100.0% non-zero")
