"""The explorer in a real JupyterLab, with its dark theme."""

import json
import re

import pytest

pytestmark = [pytest.mark.browser, pytest.mark.slow]

CELLS = [
    """import numpy as np, stnr
rng = np.random.default_rng(0)
X = rng.normal(size=(200, 12))
explorer = stnr.explore(X, X @ rng.normal(size=(12, 5)) + rng.normal(size=(200, 5)))
explorer""",
    'explorer.view("spectrum")',
    'other = stnr.explore()\nother.view("metrics")',
    'print("moved to", explorer.beta, "rank", explorer.solution.rank)',
    "explorer.update(alpha=0, beta=0)",
    "stnr.plot(explorer.solution)",
    'other.view("zeros")',
    'other.view("controls")',
    'explorer.view("report")',
]

PALE = r"""(elements) => {
    const channels = (element) => getComputedStyle(element).color.match(/\d+/g).slice(0, 3)
    return elements
        .filter((element) => element.type !== "range" && Math.min(...channels(element)) > 180)
        .map((element) => element.outerHTML.slice(0, 120))
}"""


@pytest.fixture
def lab(start_server, open_page, tmp_path):
    pytest.importorskip("jupyterlab")
    blank = {"cell_type": "code", "metadata": {}, "outputs": [], "execution_count": None}
    notebook = {
        "cells": [blank | {"id": f"c{i}", "source": code} for i, code in enumerate(CELLS)],
        "metadata": {"kernelspec": {"name": "python3", "display_name": "Python 3"}},
        "nbformat": 4,
        "nbformat_minor": 5,
    }
    (tmp_path / "test.ipynb").write_text(json.dumps(notebook))
    folders = ("CONFIG", "DATA", "RUNTIME")
    env = {f"JUPYTER_{name}_DIR": str(tmp_path / name) for name in folders}
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--ServerApp.port_retries=500",
        "--LabApp.news_url=None",
        "--LabApp.extension_manager=readonly",
        "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate",
        "--LabApp.default_url=/lab/tree/test.ipynb",
    ]
    env["IPYTHONDIR"] = str(tmp_path / "ipython")
    themes = tmp_path / "CONFIG/lab/user-settings/@jupyterlab/apputils-extension"
    themes.mkdir(parents=True)
    (themes / "themes.jupyterlab-settings").write_text('{"theme": "JupyterLab Dark"}')
    # Jupyter logs a traceback of its own if a page closes mid-message. Ours would be in a cell.
    with start_server("jupyterlab", *options, env=env, cwd=tmp_path, check_log=False) as url:
        visitor = open_page(url, size=(1400, 4600))
        visitor.page.get_by_text("| Idle").wait_for()
        yield visitor
        visitor.page.close()


def test_sliders_views_and_python_stay_linked(lab):
    from playwright.sync_api import expect

    def run(index):
        cell = lab.page.locator(".jp-CodeCell").nth(index)
        cell.locator(".cm-content").click()
        lab.page.keyboard.press("Control+Enter")
        return cell

    whole = run(0)
    expect(whole.locator('[data-key="steps-ag"]')).to_be_visible()
    rank = run(1).locator('[data-key="rank"]')
    expect(rank).to_have_text(re.compile("[1-5] strong"))
    other = run(2).locator('[data-key="auc"]')
    before = other.inner_text()

    lab.slider("β").press("End")
    expect(whole.locator('[data-key="empty"]')).to_be_visible()
    expect(rank).to_have_text("none")
    expect(whole.locator(".convergence")).to_contain_text("already the optimum")
    assert not any(lab.column("spectrum", "value"))
    expect(run(3)).to_contain_text("rank 0")

    run(4)
    expect(whole.get_by_label("Value of β")).to_have_value("0")
    expect(whole.locator('[data-key="nonzeros"]')).to_have_text("100.0% non-zero")
    expect(rank).to_have_text(re.compile("[1-5] strong"))
    expect(other).to_have_text(before)
    assert all(lab.column("spectrum", "value"))

    # JupyterLab has uses of its own for these keys.
    lab.slider("α").first.press("ArrowUp")
    expect(lab.slider("α").first).to_have_value("1")
    whole.get_by_role("button", name="AG", exact=True).press("Enter")
    expect(whole.locator('[data-key="solver"]')).to_contain_text("by AG")

    expect(run(5).get_by_role("heading", name="Singular values")).to_be_visible()
    expect(run(6).get_by_role("heading", name="Why zeros")).to_be_visible()
    expect(run(7).get_by_label("Data set")).to_be_visible()
    (report := run(8)).get_by_role("button", name="Fit", exact=True).click()
    expect(report.locator('[data-key="report"]')).to_contain_text("Better than a constant")
    expect(lab.page.locator("body")).to_have_attribute("data-jp-theme-light", "false")
    lab.settle()
    # axe-core lets text pass if it has exactly its background's colour, as if it were hidden.
    assert (
        lab.page.locator(".jp-OutputArea")
        .locator(":is(h2, td, p, label, input)")
        .evaluate_all(PALE)
        == []
    )
    assert lab.accessibility_faults(".jp-OutputArea") == []
    expect(lab.page.get_by_text("Traceback")).to_have_count(0)
