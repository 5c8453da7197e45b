"""Why low rank: the soft threshold on singular values, and why two thresholds are not the prox."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import param
from markupsafe import Markup

from stnr.explorer._compute.why import low_rank
from stnr.explorer._compute.why.cafe import DISHES, INGREDIENTS, RECIPES, ROUGH_RECIPES
from stnr.explorer._compute.why.low_rank import SINGULAR_VALUES, Candidate
from stnr.explorer._figures.why.markup import card, decimal, formula, readout, slider, tag
from stnr.explorer._figures.why.matrix import heatmap, matrix
from stnr.explorer._figures.why.plane import Plane
from stnr.explorer._ui.text import html, join
from stnr.explorer._views.why.base import WhyView

_LAYERS = ("dough", "coffee", "noise", "noise")
_ORDERS = (
    "Singular values, then entries",
    "Entries, then singular values",
    "Both at once: the prox",
)
_COST = formula("½‖Θ − Φ‖² + α‖Θ‖_{∗} + β‖Θ‖_{1}")


class LowRankSettings(param.Parameterized):
    alpha = param.Number(1.0, bounds=(0, 9), step=0.1, label="Cut for singular values, α")
    beta = param.Number(0.4, bounds=(0, 1), step=0.05, label="Cut for entries, β")


class LowRankView(WhyView):
    name = "lowrank"
    Settings = LowRankSettings
    introduction = (
        "Any table is a sum of layers. A layer is one mixture, of which each dish has its own "
        "amount. Its strength is called a singular value, and the rank is the number of layers."
    )

    def cards(self) -> Iterable[Markup]:
        return self._cut(), self._layers(), self._orders()

    def shows_answer(self) -> bool:
        return np.count_nonzero(self.settings.alpha < SINGULAR_VALUES) == 2

    def _cut(self) -> Markup:
        alpha, count = self.settings.alpha, len(SINGULAR_VALUES)
        plane = Plane((-0.6, count), (0, 9.5), height=290)
        plane.x_axis("layer", range(count), [f"{i} {name}" for i, name in enumerate(_LAYERS, 1)])
        plane.y_axis("singular value", range(0, 10, 2))
        for place, value in enumerate(SINGULAR_VALUES):
            sides, kept = (place - 0.33, place + 0.33), max(value - alpha, 0)
            plane.box(sides, (0, value), "ghost alpha")
            plane.box(sides, (value - kept, value), "solid alpha" if kept else "unseen")
            text = f"{decimal(value)} → {decimal(kept)}"
            plane.label((place, max(value, alpha)), text, "alpha" if kept else "muted", (0, -10))
        plane.line([(-0.6, alpha), (count, alpha)], "bold")
        plane.label((count - 0.25, alpha), "α", "", (0, -22 if alpha < 8 else 22))
        plane.handle((count - 0.25, alpha), self.settings, "Height of the cut, α", y="alpha")
        left = np.count_nonzero(alpha < SINGULAR_VALUES)
        sentence = html('With α = {}, the <b class="alpha">rank is {}</b>.', decimal(alpha), left)
        return card(
            "The same threshold, on layers",
            "The trace norm takes α off each singular value and stops at 0. Drag the cut: only "
            "what stands above it is kept.",
            plane.svg("Four singular values before and after the cut"),
            readout("layers", sentence),
        )

    def _layers(self) -> Markup:
        layers = low_rank.layers(self.settings.alpha)
        tables = (
            heatmap(
                f"{place} {name}" + ": gone" * (not layer.any()),
                layer,
                (DISHES if place == 1 else [""] * len(DISHES), INGREDIENTS),
                RECIPES.max(),
            )
            for place, (name, layer) in enumerate(zip(_LAYERS, layers, strict=True), 1)
        )
        return card(
            "What is left of each layer",
            "The café makes everything from dough and milky coffee. Noise in its records adds "
            "two weak layers that mean nothing.",
            tag("div", "equation layers", join(tables, tag("span", "sign", "+"))),
            tag(
                "div",
                "equation",
                _recipes(html("<b>Φ</b> fitted with no penalty"), ROUGH_RECIPES, "small"),
                tag("span", "sign", "→"),
                _recipes(html("<b>Θ</b> the sum of the layers"), np.sum(layers, axis=0), "small"),
            ),
            classes="double",
        )

    def _orders(self) -> Markup:
        found = low_rank.candidates(self.settings.alpha, self.settings.beta)
        sliders = slider(self.settings, "alpha", "alpha"), slider(self.settings, "beta", "beta")
        columns = (_candidate(place, one, found[-1].cost) for place, one in enumerate(found))
        return card(
            "One cut after the other is not both",
            html(
                "We want zeros and low rank together. But cutting entries can make new layers, and "
                "cutting layers can fill zeros in. The table with the least cost {}, called the "
                "<i>prox</i>, has to weigh the two at once.",
                _COST,
            ),
            tag("div", "controls pinned", *sliders),
            tag("div", "equation spread", *columns),
            classes="whole",
        )


def _recipes(caption: object, theta: np.ndarray, classes: str = "") -> Markup:
    return matrix(caption, theta, (DISHES, INGREDIENTS), RECIPES.max(), classes)


def _candidate(place: int, found: Candidate, least: float) -> Markup:
    excess = found.cost - least
    sentence = html(
        '<b class="alpha">rank {}</b>, <b class="beta">zeros {}</b>, {}',
        found.rank,
        found.zeros,
        f"costs {excess:.2g} more" if excess > 1e-6 else f"least cost: {least:.1f}",
    )
    table = _recipes(tag("b", "", _ORDERS[place]), found.theta)
    return tag("div", "", table, readout(f"order-{place}", sentence))
