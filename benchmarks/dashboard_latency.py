"""Time from slider to repaint in Chromium, against the same page with the solve stubbed out.

    python benchmarks/dashboard_latency.py [yeast scene arts] [--moves 30] [--weak]

Each move goes to a pair of positions that the server has not solved before, so no cache answers.
The clock runs in the page: from the slider's input event until the objective, Θ and the singular
values have changed, in the message that also brings the scores, and have been painted.
Curves is when the convergence curves first change, and Ended is when they are complete.
"""

from __future__ import annotations

import argparse
import os
import random
import shutil
from collections.abc import Iterator
from typing import Any

import numpy as np
from dashboard_server import processor_seconds, running
from playwright.sync_api import Browser, sync_playwright

FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]
# Slider positions: α from 3% to 40% of its maximum, β from 1% to 20%.
SPANS = {"α": (100, 145), "β": (81, 133)}
DECADE = 40

MOVE = """async (slider, position) => {
    const page = Bokeh.documents[0]
    const changed = (signal) => new Promise((done) => {
        const once = () => { signal.disconnect(once); done() }
        signal.connect(once)
    })
    const data = (name) => changed(page.get_model_by_name(name).properties.data.change)
    const text = (name) => changed([...page.all_models]
        .find((model) => model.css_classes?.includes(name) && model.data?.markup)
        .data.properties.markup.change)
    const frame = () => new Promise((done) => requestAnimationFrame(() => setTimeout(done)))
    const core = Promise.all([data("theta"), data("spectrum"), text("objective")])
    const curves = data("gap")
    const ended = curves.then(async () => {
        const isOver = (model) => !model.stale && /steps-ag|already the optimum/.test(model.markup)
        while (![...page.all_models].some(isOver)) await frame()
    })
    const start = performance.now()
    slider.value = position
    slider.dispatchEvent(new Event("input"))
    const times = []
    for (const arrived of [core, curves, ended]) {
        await arrived
        await frame()
        await frame()  // Bokeh asks for a frame of its own to paint in
        times.push(performance.now() - start)
    }
    return times
}"""


def moves(count: int) -> Iterator[tuple[str, int]]:
    """A seeded walk of up to six positions a move, which never returns to a setting."""
    rng, at = random.Random(0), {"α": 133, "β": 128}
    seen = {tuple(at.values())}
    while len(seen) <= count:
        symbol = rng.choice("αβ")
        to = at | {symbol: at[symbol] + rng.randint(-6, 6)}
        if SPANS[symbol][0] <= to[symbol] <= SPANS[symbol][1] and tuple(to.values()) not in seen:
            at = to
            seen.add(tuple(at.values()))
            yield symbol, at[symbol]


def measure(browser: Browser, data: str, count: int, weak: bool, stubbed: bool) -> dict[str, Any]:
    with running(stubbed=stubbed) as (url, _, server):
        page = browser.new_page(viewport={"width": 1366, "height": 768})
        page.goto(f"{url}?data={data}&beta_share={0.015 if weak else 0.15}")
        page.locator('[data-key="steps-ag"]').wait_for(timeout=180_000)
        times, used = [], []
        for symbol, position in moves(count + 2):
            position -= DECADE * (weak and symbol == "β")
            used.append(processor_seconds(server))
            times.append(page.get_by_role("slider", name=symbol).evaluate(MOVE, position))
        cost = (processor_seconds(server) - used[2]) / count
        page.close()
    core, curves, ended = np.array(times[2:]).T  # the first two moves prepare the stub
    return {"core": core, "curves": curves, "ended": ended, "cost": 1000 * cost}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sets", nargs="*", default=["yeast", "scene", "arts"])
    parser.add_argument("--moves", type=int, default=30)
    parser.add_argument("--weak", action="store_true", help="a tenth of the β, as suits text")
    args = parser.parse_args()
    print("| Data | Median, ms | 95th percentile | Stubbed | Ratio | Curves | Ended | Server CPU |")
    print("|---|--:|--:|--:|--:|--:|--:|--:|")
    with sync_playwright() as playwright:
        path = os.environ.get("STNR_BROWSER") or shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=path, args=FLAGS)
        for data in args.sets:
            real, stub = (measure(browser, data, args.moves, args.weak, s) for s in (False, True))
            median, floor = np.median(real["core"]), np.median(stub["core"])
            print(
                f"| {data} | {median:.0f} | {np.percentile(real['core'], 95):.0f} | {floor:.0f} "
                f"| {median / floor:.2f} | {np.median(real['curves']):.0f} "
                f"| {np.median(real['ended']):.0f} | {real['cost']:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
