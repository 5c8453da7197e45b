"""Why zeros: the ℓ1 norm's diamond against ridge's circle, and the soft threshold."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import param
from markupsafe import Markup

from stnr.explorer._compute.why import zeros
from stnr.explorer._figures.why.markup import card, decimal, readout, slider, tag
from stnr.explorer._figures.why.plane import Plane
from stnr.explorer._ui.text import html
from stnr.explorer._views.why.base import WhyView

_EDGE = 3.0  # of every plot
_TICKS = range(-2, 3)
_CONTOURS = np.arange(1, 7) ** 2 / 6  # levels of the loss whose rings are evenly spaced
_DIAMOND = (
    "It charges for the weights' sizes: the same all round a diamond. The misfit is the same all "
    "round an oval. The fit is where the two touch"
)
_CIRCLE = "It charges for the weights' squares: the same all round a circle."
_ONE_WEIGHT = "The latte's weight alone"


class ZerosSettings(param.Parameterized):
    cookie = param.Number(2.0, bounds=(-2.8, 2.8), step=0.05)
    latte = param.Number(1.2, bounds=(-2.8, 2.8), step=0.05)
    beta = param.Number(0.7, bounds=(0, 2.5), step=0.05, label="Strength of the penalty, β")


class ZerosView(WhyView):
    name = "zeros"
    Settings = ZerosSettings
    introduction = (
        "There is no flour in a latte, but noisy records say that there is some. A penalty charges "
        "for weights, so that each must earn its place. Here are two ways to charge."
    )

    def cards(self) -> Iterable[Markup]:
        unpenalised = np.array([self.settings.cookie, self.settings.latte])
        lasso = zeros.lasso(unpenalised, self.settings.beta)
        ridge = zeros.ridge(unpenalised, self.settings.beta)
        return (
            tag("div", "controls whole", slider(self.settings, "beta", "beta")),
            self._diamond(unpenalised, lasso),
            self._circle(unpenalised, ridge),
            self._threshold(lasso[1], ridge[1]),
        )

    def shows_answer(self) -> bool:
        cookie, latte = self.settings.cookie, self.settings.latte
        lasso = zeros.lasso(np.array([cookie, latte]), self.settings.beta)
        return latte > 0 and lasso[1] == 0 and lasso[0] != 0

    def _diamond(self, unpenalised: np.ndarray, theta: np.ndarray) -> Markup:
        plane, size = _two_weights(), np.abs(theta).sum()
        across, up = self.settings.beta / zeros.CURVATURE
        band = "band beta" if self.is_told else "unseen"
        plane.box((-_EDGE, _EDGE), (-up, up), band)
        plane.box((-across, across), (-_EDGE, _EDGE), band)
        if up > 0.25 and self.is_told:
            plane.label((-_EDGE, -up), "a fit in this band gives 0", "beta start", (3, -9))
        plane.polygon([(size, 0), (0, size), (-size, 0), (0, -size)], "area beta")
        return card(
            "The ℓ1 norm",
            self.reason(f"{_DIAMOND}.", f"{_DIAMOND}, often at a corner."),
            self._touching(plane, unpenalised, theta, "beta", "diamond"),
            _weights("lasso", theta, "beta"),
        )

    def _circle(self, unpenalised: np.ndarray, theta: np.ndarray) -> Markup:
        plane = _two_weights()
        plane.ellipse((0, 0), [np.hypot(*theta)] * 2, "area negative")
        return card(
            "Ridge",
            self.reason(
                f"{_CIRCLE} The ovals are the same, and you can drag them.",
                f"{_CIRCLE} No point of a circle sticks out, so the weights shrink but do not "
                "vanish.",
            ),
            self._touching(plane, unpenalised, theta, "negative", "circle"),
            _weights("ridge", theta, "negative"),
        )

    def _touching(
        self, plane: Plane, unpenalised: np.ndarray, theta: np.ndarray, colour: str, shape: str
    ) -> Markup:
        """Add the loss's contours, the one that touches the penalty's, and their handle."""
        for level in _CONTOURS:
            plane.ellipse(unpenalised, zeros.contour_radii(level), "faint")
        plane.ellipse(unpenalised, zeros.contour_radii(zeros.loss(theta, unpenalised)), "")
        plane.dot(theta, colour, 6)
        outward = -22 if 0 <= unpenalised[1] < 2.4 or unpenalised[1] < -2.4 else 22
        plane.label(unpenalised, "no penalty", "", (0, outward))
        label = f"Fit with no penalty, by the {shape}. Left and right: cookie. Up and down: latte"
        plane.handle(unpenalised, self.settings, label, x="cookie", y="latte")
        return plane.svg(f"Contours of the misfit over two weights, touching a {shape}")

    def _threshold(self, lasso: float, ridge: float) -> Markup:
        beta, latte = self.settings.beta, self.settings.latte
        caption = self.reason(
            "What each penalty makes of it, whatever it was with no penalty.",
            "The ℓ1 norm subtracts β and stops at 0, which is called the soft threshold. Ridge "
            "only divides.",
        )
        if not (self.settings_differ() or self.is_told):
            waiting = tag("p", "waiting", "This plot appears when you move β.")
            return card(_ONE_WEIGHT, caption, waiting)
        plane = Plane((-_EDGE, _EDGE), (-_EDGE, _EDGE))
        plane.x_axis("flour in a latte, with no penalty", _TICKS)
        plane.y_axis("with the penalty", _TICKS)
        plane.box((-beta, beta), (-_EDGE, _EDGE), "band beta")
        knots = np.array([-_EDGE, -beta, beta, _EDGE])
        plane.line(np.c_[knots, knots], "faint dashed")
        for shrink, name, colour, end in (
            (zeros.ridge, "ridge", "negative", 0),
            (zeros.lasso, "ℓ1", "beta", -1),
        ):
            curve = np.c_[knots, shrink(np.c_[knots, knots], beta)[:, 1]]
            plane.line(curve, f"bold {colour}")
            plane.label(curve[end], name, colour, (-10, -14) if end else (18, -22))
        plane.dot((latte, ridge), "negative", 5)
        plane.handle((latte, lasso), self.settings, "Flour in a latte", "beta", x="latte")
        verdict = "is within β of 0, so it becomes" if lasso == 0 else "moves toward 0 by β, to"
        sentence = html(
            '{} {} <b class="beta">{}</b>.', decimal(latte, 2), verdict, decimal(lasso, 2)
        )
        return card(
            _ONE_WEIGHT,
            caption,
            plane.svg("The weight after each penalty, against the weight before it"),
            readout("threshold", sentence),
        )


def _two_weights() -> Plane:
    plane = Plane((-_EDGE, _EDGE), (-_EDGE, _EDGE))
    plane.x_axis("flour in a cookie", _TICKS)
    plane.y_axis("flour in a latte", _TICKS)
    return plane


def _weights(key: str, theta: np.ndarray, colour: str) -> Markup:
    cookie, latte = (
        tag("b", colour, decimal(weight, 2) if weight else "exactly 0") for weight in theta
    )
    return readout(key, "Cookie ", cookie, ", latte ", latte, ".")
