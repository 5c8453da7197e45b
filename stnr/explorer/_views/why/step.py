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

# The two entries of Θ that the path is drawn over. The second is 0 at the optimum.
_ENTRIES = [DISHES.index("Brioche"), DISHES.index("Latte")], INGREDIENTS.index("Flour")


class StepSettings(param.Parameterized):
    solver = param.Selector(objects={"AG": "ag", "ADMM2": "admm2", "ADMM1": "admm1"})
    step = param.Integer(3, bounds=(1, STEPS), label="Step k =")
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
        moves = tag("div", "moves", *(_move(move, run[-1]) for move in solver.moves))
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
        plane = Plane((0, 6), (-0.4, 1.8), height=320)
        plane.x_axis("flour in a brioche", range(7))
        plane.y_axis("flour in a latte", (0, 0.5, 1, 1.5))
        plane.dot(optimum()[_ENTRIES], "hollow muted", 8)
        plane.label(optimum()[_ENTRIES], "optimum", "muted", (0, 32))
        moves = [move for move in SOLVERS[self.settings.solver].moves if move.colour]
        left = html("Θ is <b>{:.1%}</b> from the optimum.", spread(run[-1]["theta"], optimum()))
        if self.settings.solver == "ag":
            _draw_moves(plane, run, moves)
            sentence = "The arrows are this step's three moves. At the optimum they cancel."
        else:
            _draw_copies(plane, run, moves)
            sentence = "Each copy has its own path, and they are pulled together."
            copies = (run[-1][move.matrix] for move in moves)
            left += html(" The copies differ by <b>{:.1%}</b>.", spread(*copies))
        return card(
            "The path of the two framed weights",
            sentence,
            plane.svg("The path of two entries of Θ from zero toward the optimum"),
            readout("distance", left),
        )


def _draw_moves(plane: Plane, run: Sequence[Step], moves: Sequence[Move]) -> None:
    earlier = [step["theta_before"][_ENTRIES] for step in run]
    plane.line(earlier, "faint")
    for point in earlier:
        plane.dot(point, "muted", 3)
    ends = [run[-1][move.matrix][_ENTRIES] for move in moves]
    for number, shift in enumerate(((-9, 7), (-2, -12), (10, 8)), 1):
        start, end, colour = ends[number - 1], ends[number], moves[number].colour
        plane.arrow(start, end, f"bold {colour}")
        plane.label((start + end) / 2, str(number), colour, shift)


def _draw_copies(plane: Plane, run: Sequence[Step], moves: Sequence[Move]) -> None:
    plane.polygon([run[-1][move.matrix][_ENTRIES] for move in moves], "dashed muted")
    for move, shift in zip(moves, ((14, -10), (-6, -16), (-8, 16)), strict=False):
        path = [np.zeros(2), *(step[move.matrix][_ENTRIES] for step in run)]
        plane.line(path, move.colour)
        plane.dot(path[-1], move.colour, 5)
        plane.label(path[-1], move.symbol, move.colour, shift)


def _move(move: Move, step: Step) -> Markup:
    values = step[move.matrix]
    numbers = {name: decimal(value, 2) for name, value in step.items() if np.ndim(value) == 0}
    facts = f"rank {rank(values)}, zeros {np.count_nonzero(values == 0)}" if move.colour else ""
    framed = [(row, _ENTRIES[1]) for row in _ENTRIES[0]] if move.colour else []
    caption = tag("span", "", tag("b", move.colour, move.symbol), " ", facts, data_key=move.matrix)
    words = (
        tag("b", move.colour, move.title),
        formula(move.equation),
        tag("p", "", move.sentence.format(**numbers)),
    )
    table = matrix(caption, values, (DISHES, INGREDIENTS), RECIPES.max(), "small", framed)
    return tag("div", "move", table, tag("div", "", *words))
