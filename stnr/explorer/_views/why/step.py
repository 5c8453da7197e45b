"""One step, opened up: the moves of AG, ADMM2 and ADMM1, beside the paper's equations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

import numpy as np
import param
from markupsafe import Markup

from stnr.explorer._compute.why.cafe import DISHES, INGREDIENTS, RECIPES
from stnr.explorer._compute.why.low_rank import rank
from stnr.explorer._compute.why.step import STEPS, Step, iterates, optimum, spread
from stnr.explorer._figures.why.markup import (
    button,
    card,
    choice,
    decimal,
    formula,
    readout,
    slider,
    tag,
)
from stnr.explorer._figures.why.matrix import matrix
from stnr.explorer._figures.why.plane import Plane
from stnr.explorer._ui.text import html
from stnr.explorer._views.why.base import WhyView
from stnr.explorer._views.why.moves import SOLVERS, Move

# The two weights that the path is drawn over. The second is 0 at the optimum.
_ENTRIES = [DISHES.index("Brioche"), DISHES.index("Latte")], INGREDIENTS.index("Flour")
_MOVE_NAMES = ("1 momentum", "2 gradient", "3 prox")


class StepSettings(param.Parameterized):
    solver = param.Selector(objects={"AG": "ag", "ADMM2": "admm2", "ADMM1": "admm1"})
    step = param.Integer(3, bounds=(1, STEPS), label="Step t =")
    rho = param.Selector(
        default=0.1,
        objects={"ρ = 0.03": 0.03, "0.1": 0.1, "1": 1.0},
        label="ρ, how hard the copies are pulled together",
    )


class StepView(WhyView):
    name = "step"
    Settings = StepSettings
    introduction = (
        "A solver starts from Θ = 0 and repeats a few simple moves, until it has the least misfit "
        "Ŝ plus penalties. These are the real solvers at work on the café's recipe book."
    )

    def cards(self) -> Iterable[Markup]:
        solver = SOLVERS[self.settings.solver]
        run = iterates(self.settings.solver, self.settings.rho)[: self.settings.step]
        counts = self.is_told or self.settings.solver != "ag"  # or its zeros would be the answer
        moves = tag("div", "moves", *(_move(move, run[-1], counts) for move in solver.moves))
        title = f"Step {len(run)} of {self.settings.solver.upper()}"
        return self._controls(), self._path(run), card(title, solver.idea, moves, classes="double")

    def shows_answer(self) -> bool:
        step = iterates(self.settings.solver, self.settings.rho)[self.settings.step - 1]
        return self.settings.solver == "ag" and step["theta"][_ENTRIES][1] == 0

    def _controls(self) -> Markup:
        step = self.settings.step
        walk = (
            button("← Back", {"step": max(step - 1, 1)}),
            button("Forward →", {"step": min(step + 1, STEPS)}),
        )
        parts = [choice(self.settings, "solver"), tag("div", "choice", *walk)]
        parts.append(slider(self.settings, "step"))
        if self.settings.solver != "ag":
            parts.append(choice(self.settings, "rho"))
        return tag("div", "controls whole", *parts)

    def _path(self, run: Sequence[Step]) -> Markup:
        is_ag = self.settings.solver == "ag"
        plane = Plane((0, 6), (-0.4, 1.8), height=170 if is_ag else 320)
        plane.x_axis("flour in a brioche", range(7))
        plane.y_axis("flour in a latte", (0, 0.5, 1, 1.5))
        plane.dot(optimum()[_ENTRIES], "hollow muted", 8)
        plane.label(optimum()[_ENTRIES], "optimum", "muted", (22, -22) if is_ag else (0, 32))
        moves = [move for move in SOLVERS[self.settings.solver].moves if move.colour]
        left = html("Θ is <b>{:.1%}</b> from the optimum.", spread(run[-1]["theta"], optimum()))
        if is_ag:
            _draw_path(plane, run)
            sentence = "A dot for each step. At the optimum, a step's three moves cancel."
        else:
            _draw_copies(plane, run, moves)
            sentence = "Each copy has its own path, and they are pulled together."
            copies = (run[-1][move.matrix] for move in moves)
            left += html(" The copies differ by <b>{:.1%}</b>.", spread(*copies))
        return card(
            "The path of the two framed weights",
            sentence,
            plane.svg("The path of two weights from zero toward the optimum"),
            _close_up(run[-1], moves) if is_ag else "",
            readout("distance", left),
        )


def _draw_path(plane: Plane, run: Sequence[Step]) -> None:
    path = [np.zeros(2), *(step["theta"][_ENTRIES] for step in run)]
    plane.line(path, "faint")
    for point in path[:-1]:
        plane.dot(point, "muted", 3)
    plane.dot(path[-1], "alpha", 5)


def _close_up(step: Step, moves: Sequence[Move]) -> Markup:
    """The latte's flour, move by move. On the path, the last two arrows would lie on each other."""
    flour = [float(step[move.matrix][_ENTRIES][1]) for move in moves]
    low, high = min(0, *flour), max(0, *flour)
    margin = 0.3 * (high - low)
    plane = Plane((-0.3, len(moves) - 0.7), (low - margin, high + margin), height=170)
    plane.x_axis("this step's moves, close up", np.arange(0.5, 3), _MOVE_NAMES)
    plane.y_axis("flour in a latte", [0])
    for place, (move, value) in enumerate(zip(moves, flour, strict=True)):
        if place:
            plane.arrow((place - 1, flour[place - 1]), (place, value), f"bold {move.colour}")
        is_dip = value <= min(flour[max(place - 1, 0) : place + 2])
        plane.label((place, value), decimal(value, 2), move.colour, (0, 13 if is_dip else -13))
    plane.dot((0, flour[0]), "muted", 3)
    return plane.svg("The flour in a latte after each of this step's three moves")


def _draw_copies(plane: Plane, run: Sequence[Step], moves: Sequence[Move]) -> None:
    plane.polygon([run[-1][move.matrix][_ENTRIES] for move in moves], "dashed muted")
    for move, shift in zip(moves, ((14, -10), (-6, -16), (-8, 16)), strict=False):
        path = [np.zeros(2), *(step[move.matrix][_ENTRIES] for step in run)]
        plane.line(path, move.colour)
        plane.dot(path[-1], move.colour, 5)
        plane.label(path[-1], move.symbol, move.colour, shift)


def _move(move: Move, step: Step, counts: bool) -> Markup:
    values = step[move.matrix]
    numbers = {name: decimal(value, 2) for name, value in step.items() if np.ndim(value) == 0}
    facts = f"rank {rank(values)}, zeros {np.count_nonzero(values == 0)}"
    facts = facts if move.colour and counts else ""
    framed = [(row, _ENTRIES[1]) for row in _ENTRIES[0]] if move.colour else []
    caption = tag("span", "", tag("b", move.colour, move.symbol), " ", facts, data_key=move.matrix)
    words = (
        tag("b", move.colour, move.title),
        formula(move.equation),
        tag("p", "", move.sentence.format(**numbers)),
    )
    table = matrix(caption, values, (DISHES, INGREDIENTS), RECIPES.max(), "small", framed)
    return tag("div", "move", table, tag("div", "", *words))
