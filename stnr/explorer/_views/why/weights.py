"""What is Θ? From the slope of one line to GΘ ≈ Y, following one prediction."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import param
from markupsafe import Markup

from stnr.explorer._compute.why.cafe import INGREDIENTS
from stnr.explorer._compute.why.weights import (
    DAYS,
    DISHES,
    RECIPES,
    SOLD,
    USED,
    least_squares,
    squared_error,
)
from stnr.explorer._figures.why.markup import button, card, decimal, draggable, readout, tag
from stnr.explorer._figures.why.matrix import table, tint
from stnr.explorer._figures.why.plane import Plane
from stnr.explorer._ui.text import html, join
from stnr.explorer._views.why.base import WhyView

# Each weight is a setting, named as in "latte_milk".
_WEIGHTS = [[f"{d}_{i}".lower() for i in INGREDIENTS] for d in DISHES]
_LATTE, _COFFEE = DISHES.index("Latte"), INGREDIENTS.index("Coffee")
_FIRST_GUESS = 0.8  # for the coffee in a latte, which the visitor is to put right
_HANDLE_AT = 2.5  # lattes: far enough left that the steepest line's handle is on the plot
_PIXELS_PER_SCOOP = 40


def _weight(i: int, j: int) -> param.Number:
    start = _FIRST_GUESS if (i, j) == (_LATTE, _COFFEE) else float(RECIPES[i, j])
    return param.Number(start, bounds=(-0.5, 5), step=0.1)


WeightsSettings = type(
    "WeightsSettings",
    (param.Parameterized,),
    {
        "day": param.Selector(default="Tue", objects=list(DAYS)),
        "ingredient": param.Selector(default="Flour", objects=list(INGREDIENTS)),
        **{_WEIGHTS[i][j]: _weight(i, j) for i, j in np.ndindex(RECIPES.shape)},
    },
)


class WeightsView(WhyView):
    name = "weights"
    Settings = WeightsSettings
    introduction = (
        "A café has lost its recipe book. It knows what it sold each day, and how many scoops of "
        "each ingredient it used. Θ (theta) is the recipe book, worked out from those records."
    )

    def cards(self) -> Iterable[Markup]:
        theta = self._theta()
        return self._line(theta[_LATTE, _COFFEE]), self._product(theta)

    def shows_answer(self) -> bool:
        errors = self._theta() - RECIPES
        return abs(errors[_LATTE, _COFFEE]) < 0.15 and not np.delete(errors, _COFFEE, 1).any()

    def _theta(self) -> np.ndarray:
        return np.array([[getattr(self.settings, name) for name in row] for row in _WEIGHTS])

    def _line(self, slope: float) -> Markup:
        lattes, coffee = SOLD[:, _LATTE], USED[:, _COFFEE]
        plane = Plane((0, 5.5), (-1.5, 13), height=270)
        plane.x_axis("lattes sold", range(6))
        plane.y_axis("scoops of coffee used", range(0, 13, 4))
        plane.line([(0, 0), (6, 6 * slope)], "positive bold")
        for day, sold, used in zip(DAYS, lattes, coffee, strict=True):
            plane.line([(sold, used), (sold, slope * sold)], "negative")
            plane.dot((sold, used), "")
            plane.label((sold, used), day, "muted end", (-7, -7))
        setting, at = _WEIGHTS[_LATTE][_COFFEE], (_HANDLE_AT, _HANDLE_AT * slope)
        plane.handle(at, self.settings, "Slope of the line", "positive", y=(setting, _HANDLE_AT))
        error = squared_error(lattes[:, None], np.array([slope]), coffee)
        sentence = html(
            'Slope <b class="positive">{}</b> scoops a latte. '
            'Squared <span class="negative">misses</span>: <b>{}</b>.',
            decimal(slope),
            decimal(error),
        )
        return card(
            "One weight is a slope",
            "Fitting a line to the days is linear regression. Its slope is the weight for coffee "
            "in Θ's Latte row.",
            plane.svg("Coffee used against lattes sold on five days, and a line through zero"),
            readout("slope", sentence),
        )

    def _product(self, theta: np.ndarray) -> Markup:
        day = DAYS.index(self.settings.day)
        ingredient = INGREDIENTS.index(self.settings.ingredient)
        fitted = least_squares(SOLD, USED)
        best = {_WEIGHTS[i][j]: fitted[i, j] for i, j in np.ndindex(fitted.shape)}
        error = html(
            "The <i>misfit</i>, the sum of all the squared misses, is <b>{}</b>.",
            decimal(squared_error(SOLD, theta, USED)),
        )
        return card(
            "Θ is a table of weights",
            "It has a row for each feature and a column for each target. Drag any weight "
            "sideways, and choose any prediction to see how it is made.",
            tag(
                "div",
                "equation",
                _sold(day),
                tag("span", "sign", "×"),
                self._weights(theta, ingredient),
                tag("span", "sign", "="),
                _predictions(SOLD @ theta, day, ingredient),
            ),
            _one_prediction(theta, day, ingredient),
            tag("div", "controls", button("Fit every weight", best), readout("misfit", error)),
            classes="double",
        )

    def _weights(self, theta: np.ndarray, ingredient: int) -> Markup:
        def cell(i: int, j: int) -> Markup:
            label = f"{INGREDIENTS[j]} in a {DISHES[i].lower()}"
            handle = draggable(self.settings, label, x=(_WEIGHTS[i][j], _PIXELS_PER_SCOOP))
            weight = tag("span", "scrub", decimal(theta[i, j]), **handle)
            return tag("td", "lit" * (j == ingredient), weight, style=tint(theta[i, j], 5))

        return table(html("<b>Θ</b> weights: scoops a dish"), DISHES, INGREDIENTS, cell)


def _sold(day: int) -> Markup:
    def cell(i: int, j: int) -> Markup:
        return tag("td", "lit" * (i == day), decimal(SOLD[i, j]))

    return table(html("<b>G</b> features: dishes sold"), DAYS, DISHES, cell)


def _predictions(predicted: np.ndarray, day: int, ingredient: int) -> Markup:
    def cell(i: int, j: int) -> Markup:
        chosen, value = (i, j) == (day, ingredient), decimal(round(predicted[i, j], 6))
        settings = {"day": DAYS[i], "ingredient": INGREDIENTS[j]}
        label = f"{value}: {INGREDIENTS[j]} on {DAYS[i]}"
        return tag("td", "", button(value, settings, aria_pressed=chosen, aria_label=label))

    return table(html("<b>GΘ</b> predicts the targets, Y"), DAYS, INGREDIENTS, cell)


def _one_prediction(theta: np.ndarray, day: int, ingredient: int) -> Markup:
    """A row of G times a column of Θ, written out."""
    terms = (
        html(
            '<span class="term">{} {} × <b class="positive">{}</b></span>',
            decimal(sold),
            dish.lower() + "s" * (int(sold) != 1),
            decimal(weight),
        )
        for sold, dish, weight in zip(SOLD[day], DISHES, theta[:, ingredient], strict=True)
    )
    sentence = html(
        "{} on {}: {} = <b>{}</b> scoops. The café really used {}.",
        INGREDIENTS[ingredient],
        DAYS[day],
        join(terms, " + "),
        decimal(round(SOLD[day] @ theta[:, ingredient], 6)),
        decimal(USED[day, ingredient]),
    )
    return readout("prediction", sentence)
