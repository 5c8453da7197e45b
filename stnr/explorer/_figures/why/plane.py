"""A small SVG plot with fixed axes, drawn on in the data's own units."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import param
from markupsafe import Markup

from stnr.explorer._figures.why.markup import decimal, draggable, tag

Point = Sequence[float] | np.ndarray
WIDTH = 340
_LEFT, _RIGHT, _TOP, _BOTTOM = 44, 14, 12, 40
_ARROWHEAD = 8


class Plane:
    """Marks take their look from diagram.css, by class. Without a height, the axes are equal."""

    def __init__(self, xs: Point, ys: Point, height: float | None = None) -> None:
        self.xs, self.ys = xs, ys
        across = (WIDTH - _LEFT - _RIGHT) / (xs[1] - xs[0])
        up = across if height is None else (height - _TOP - _BOTTOM) / (ys[1] - ys[0])
        self._scale = np.array([across, -up])
        self._floor = _TOP + up * (ys[1] - ys[0])
        self._axes: list[Markup] = []
        self._marks: list[Markup] = []
        self._labels: list[Markup] = []
        self._handles: list[Markup] = []

    def x_axis(self, title: str, ticks: Iterable[float], names: Sequence[str] = ()) -> None:
        """Ticks with grid lines, or with names and no lines."""
        for place, tick in enumerate(ticks):
            x, _ = self._pixels((tick, 0))
            if not names:
                self._rule(tick, x1=x, x2=x, y1=_TOP, y2=self._floor)
            name = names[place] if names else decimal(tick, 2)
            self._axes.append(tag("text", "tick", name, x=x, y=self._floor + 16))
        middle = (_LEFT + WIDTH - _RIGHT) / 2
        self._axes.append(tag("text", "title", title, x=middle, y=self._floor + 35))

    def y_axis(self, title: str, ticks: Iterable[float]) -> None:
        for tick in ticks:
            _, y = self._pixels((0, tick))
            self._rule(tick, x1=_LEFT, x2=WIDTH - _RIGHT, y1=y, y2=y)
            self._axes.append(tag("text", "tick end", decimal(tick, 2), x=_LEFT - 6, y=y + 4))
        turned = f"translate(12 {(_TOP + self._floor) / 2:.0f}) rotate(-90)"
        self._axes.append(tag("text", "title", title, transform=turned))

    def line(self, points: Iterable[Point], classes: str) -> None:
        self._marks.append(tag("polyline", classes, points=self._listed(points)))

    def polygon(self, points: Iterable[Point], classes: str) -> None:
        self._marks.append(tag("polygon", classes, points=self._listed(points)))

    def box(self, xs: Point, ys: Point, classes: str) -> None:
        self.polygon([(xs[i], ys[j]) for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))], classes)

    def ellipse(self, centre: Point, radii: Point, classes: str) -> None:
        (x, y), (rx, ry) = self._pixels(centre), np.abs(self._scale * radii)
        self._marks.append(tag("ellipse", classes, cx=x, cy=y, rx=rx, ry=ry))

    def arrow(self, start: Point, end: Point, classes: str) -> None:
        """A line whose head shrinks with it, so that a step of no length shows nothing."""
        self.line([start, end], classes)
        tip, back = self._pixels(end), self._scale * np.subtract(start, end)
        back *= _ARROWHEAD / max(float(np.hypot(*back)), _ARROWHEAD)
        side = np.array([-back[1], back[0]]) / 2
        corners = _written([tip, tip + back + side, tip + back - side])
        self._marks.append(tag("polygon", f"solid {classes}", points=corners))

    def dot(self, point: Point, classes: str, radius: float = 4.5) -> None:
        x, y = self._pixels(point)
        self._marks.append(tag("circle", f"dot {classes}", cx=x, cy=y, r=radius))

    def label(self, point: Point, text: str, classes: str = "", shift: Point = (0, 0)) -> None:
        """Text centred on a point, or on its "start" or "end". `shift` is in pixels."""
        x, y = self._pixels(point) + shift
        self._labels.append(tag("text", f"label {classes}", text, x=x, y=y + 4))

    def handle(
        self,
        point: Point,
        settings: param.Parameterized,
        label: str,
        classes: str = "",
        **axes: str | tuple[str, float],
    ) -> None:
        """A ring to drag. `x` and `y` each name a setting, or give it with its scale in units."""
        scaled = {}
        for along, axis in axes.items():
            name, units = (axis, 1.0) if isinstance(axis, str) else axis
            scaled[along] = name, float(units * self._scale["xy".index(along)])
        rings = tag("circle", "reach", r=22), tag("circle", "halo", r=14), tag("circle", "", r=7)
        place = f"translate({_written([self._pixels(point)])})"
        attributes = draggable(settings, label, **scaled)
        self._handles.append(tag("g", f"handle {classes}", *rings, transform=place, **attributes))

    def svg(self, description: str) -> Markup:
        # An inner SVG clips the marks to the axes, with room for a dot on their edge.
        frame = {"x": _LEFT - 6, "y": _TOP - 6, "width": WIDTH - _LEFT - _RIGHT + 12}
        inner = frame | {"height": round(self._floor) - _TOP + 12}
        marks = tag("svg", "", *self._marks, viewBox=" ".join(map(str, inner.values())), **inner)
        picture = tag("g", "", *self._axes, marks, *self._labels, aria_hidden=True)
        size = f"0 0 {WIDTH} {self._floor + _BOTTOM:.0f}"
        role = "group" if self._handles else "img"
        return tag(
            "svg", "plane", picture, *self._handles, viewBox=size, role=role, aria_label=description
        )

    def _pixels(self, point: Point) -> np.ndarray:
        return np.subtract(point, (self.xs[0], self.ys[1])) * self._scale + (_LEFT, _TOP)

    def _listed(self, points: Iterable[Point]) -> str:
        return _written(map(self._pixels, points))

    def _rule(self, tick: float, **ends: float) -> None:
        self._axes.append(tag("line", "grid" if tick else "axis", **ends))


def _written(pixels: Iterable[np.ndarray]) -> str:
    return " ".join(f"{x:.1f},{y:.1f}" for x, y in pixels)
