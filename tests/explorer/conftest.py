"""A served explorer and a real browser, for the tests marked `browser`."""

import contextlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import numpy as np
import pytest

from stnr.explorer._ui.view_list import TABS, VIEWS, VISITS

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 60_000  # ms; a wait ends as soon as its condition holds
BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
OFFLINE_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
# At the lowest priority, a fit would wait for as long as other tests keep the cores busy.
KEEP_PRIORITY = "import psutil; psutil.Process.nice = lambda process, value=None: 0"
# Chromium's names for a line that broke before any of the answer came.
LINE_BROKE = re.compile("net::ERR_(CONNECTION_|SOCKET_NOT_CONNECTED|EMPTY_RESPONSE)")

SETTLED = """() => {
    const all = (root) => [...root.querySelectorAll("*")].flatMap(
        (element) => [element, ...(element.shadowRoot ? all(element.shadowRoot) : [])])
    const elements = all(document), plots = elements.filter((element) => element.matches("canvas"))
    const now = [elements.length, ...plots.map((plot) => plot.width * plot.height)].join()
    const waits = elements.some((element) => element.matches("[data-stale], .placeholder"))
    window.calm = now === window.lastSeen && !waits ? window.calm + 1 : 0
    window.lastSeen = now
    if (window.calm < 4) return false
    window.lastSeen = null
    return true
}"""


@pytest.fixture(scope="session")
def browser():
    """Chromium from $STNR_BROWSER or PATH. Without one, tests skip, except in CI."""
    path = os.environ.get("STNR_BROWSER") or next(filter(None, map(shutil.which, BROWSERS)), None)
    if path is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(
            "needs Chromium: put it on PATH, or name it in STNR_BROWSER"
        )
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path, args=OFFLINE_FLAGS)


@pytest.fixture(scope="session")
def start_server(tmp_path_factory):
    """``with start_server("stnr", "serve", ...) as url`` runs a module until it prints its URL."""

    @contextlib.contextmanager
    def start(*command, env=None, cwd=ROOT, check_log=True):
        folder = tmp_path_factory.mktemp("server")
        (folder / "sitecustomize.py").write_text(KEEP_PRIORITY)
        path = os.pathsep.join([str(ROOT), str(folder)])
        settings = {"PYTHONPATH": path, "PYTHONUNBUFFERED": "1", **(env or {})}
        with (folder / "log").open("w+") as log:
            process = subprocess.Popen(
                [sys.executable, "-m", *command],
                cwd=cwd,
                env=os.environ | settings,
                stdout=log,
                stderr=log,
            )
            try:
                yield _printed_url(process, folder / "log")
            finally:
                process.terminate()
                process.wait()
        if check_log:
            logged = (folder / "log").read_text()
            assert not re.search("Traceback|is not safe|already known", logged), logged

    return start


def _printed_url(process, log):
    for _ in range(PATIENCE // 50):
        if found := re.search(r"(http://(localhost|127\.0\.0\.1):\d+\S*)\s", log.read_text()):
            return found[1]
        with contextlib.suppress(subprocess.TimeoutExpired):
            process.wait(0.1)
            break
    pytest.fail(f"the server did not start:\n{log.read_text()}")


@pytest.fixture(scope="session")
def server(start_server):
    """The URL of `stnr serve`. A traceback in its log fails the run."""
    with start_server("stnr", "serve", "--no-browser", "--port", "0") as url:
        yield url


class Visitor:
    """One browser tab. `page` is Playwright's, whose locators see through shadow roots."""

    def __init__(self, page):
        self.page, self.faults = page, []
        page.set_default_timeout(PATIENCE)
        page.on("pageerror", lambda error: self.faults.append(str(error)))
        page.on("console", self._check_console)
        page.on("request", self._check_request)

    def _check_console(self, line):
        # A test may stop its server under an open page, which then asks for it in vain.
        is_probe = line.location["url"].endswith("/bokeh.min.js") and "net::ERR_" in line.text
        if line.type == "error" and not (is_probe or LINE_BROKE.search(line.text)):
            self.faults.append(f"{line.text} ({line.location['url']})")

    def _check_request(self, request):
        if urlsplit(request.url).hostname not in (None, "localhost", "127.0.0.1"):
            self.faults.append(f"outside request: {request.url}")

    def value(self, key):
        """The locator of ``text.defined(..., key=key)``."""
        return self.page.locator(f'[data-key="{key}"]')

    def number(self, key):
        """The last number in it."""
        return float(re.findall(r"-?[\d.]+", self.value(key).inner_text().replace("−", "-"))[-1])

    def slider(self, symbol):
        return self.page.get_by_role("slider", name=symbol)

    def open_tab(self, label):
        """Click a tab or a visit in the header; for a tab of another visit, that visit first."""
        header = self.page.locator(".header")
        if label in TABS:
            visit = VISITS[VIEWS[TABS[label]].visit]
            if header.locator(".visits [aria-current]").inner_text() != visit:
                self.open_tab(visit)
        header.get_by_role("button", name=label, exact=True).click()

    def upload(self, *paths, targets):
        """Open files, make the columns that `targets` finds the targets, and wait for the data."""
        self.open_tab("1. Open")
        self.page.locator("input[type=file]").set_input_files(paths)
        self.page.get_by_label("Find columns").last.fill(targets)
        self.value("found").last.wait_for()
        self.page.get_by_label("Role for").last.select_option(label="Target")
        self.value("read").wait_for()

    def current_tab(self):
        return self.page.locator(".tabs [aria-current]")

    def settle(self):
        """Wait until nothing is out of date, and the page has stopped growing and moving."""
        self.page.wait_for_function(SETTLED, polling=150)

    def accessibility_faults(self, within=None):
        """What axe-core finds now, on the page or within a selector."""
        from axe_playwright_python.sync_playwright import Axe

        found = Axe().run(self.page, within, {"resultTypes": ["violations"]}).response["violations"]
        return [
            f"{fault['id']}: {node['html'][:160]}" for fault in found for node in fault["nodes"]
        ]

    def column(self, source, column):
        """A column of the named ColumnDataSource, as the browser holds it."""
        script = """([source, column]) => {
            const plain = (x) => x?.length === undefined || typeof x == "string"
                ? x : Array.from(x, plain)
            const models = Bokeh.documents.flatMap((page) => [...page.all_models])
            return plain(models.find((model) => model.name == source).data[column])
        }"""
        return self.page.evaluate(script, [source, column])

    def theta(self, shape):
        return np.nan_to_num(np.reshape(self.column("theta", "image"), shape).astype(float))


@pytest.fixture
def open_page(browser):
    """Open any URL in a new profile. A console error or an outside request fails the test."""
    visitors = []

    def open_(url, size=(1366, 768), **options):
        viewport = {"width": size[0], "height": size[1]}
        visitors.append(visitor := Visitor(browser.new_page(viewport=viewport, **options)))
        visitor.page.goto(url)
        return visitor

    yield open_
    faults = [fault for visitor in visitors for fault in visitor.faults]
    for visitor in visitors:
        visitor.page.context.close()
    assert not faults


@pytest.fixture
def visit(open_page, server):
    """``visit({"data": "planted"})`` opens the explorer by such a link, and waits for a result."""

    def visit_(settings=None, **options):
        visitor = open_page(f"{server}?{urlencode(settings or {})}", **options)
        visitor.value("total").wait_for(state="attached")  # a Learn tab hides the objective
        return visitor

    return visit_
