"""The objective, typeset, with the live value of each term."""

from typing import Any

import numpy as np

from stnr.explorer._compute.result import Result
from stnr.explorer._ui.text import defined, html, join, number
from stnr.explorer._ui.theme import SOLVER_NAMES
from stnr.explorer._ui.widgets import Text
from stnr.explorer._views.base import View

_TERM = '<span class="term {}"><span class="math">{}</span><span>{} <b>{}</b></span></span>'
_LOSS = html(
    '<span class="fraction"><span>1</span><i>nk</i></span>‖<i>G</i>Θ + <i>b</i> − <i>Y</i>‖'
    '<span class="scripts"><span>2</span><span>F</span></span>'
)


class ObjectiveView(View):
    def build(self) -> Any:
        self._text = Text(classes="objective")
        self.follow(self._update, "result")
        return self._text

    def _update(self) -> None:
        result = self.state.result
        if result is None:
            return
        terms = join(_terms(result), '<span class="math sign">+</span>')
        total = _term(
            "total",
            html("objective"),
            "",
            result.solution.objective,
            "The sum of the three terms. No other Θ makes it smaller.",
        )
        self._text.set(
            html(
                '<span class="math sign min">min<small>Θ, <i>b</i></small></span>{}'
                '<span class="math sign">=</span>{}<span class="certificate">{}</span>',
                terms,
                total,
                _certificate(result),
            )
        )


def _terms(result: Result) -> list[object]:
    solution = result.solution
    trace = solution.alpha * solution.singular_values.sum()
    l1 = solution.beta * np.abs(solution.theta).sum()
    return [
        _term(
            "loss",
            _LOSS,
            "misfit",
            max(solution.objective - trace - l1, 0.0),
            "Mean squared error on the n training rows and k targets. G holds the features, "
            "Y the targets, and b an intercept for each target.",
        ),
        _term(
            "alpha",
            html("<i>α</i> ‖Θ‖<sub>∗</sub>"),
            "trace norm",
            trace,
            f"α = {number(solution.alpha)} times the sum of the singular values, for low rank.",
        ),
        _term(
            "beta",
            html("<i>β</i> ‖Θ‖<sub>1</sub>"),
            "ℓ1 norm",
            l1,
            f"β = {number(solution.beta)} times the sum of the entries' sizes. It makes zeros.",
        ),
    ]


def _term(key: str, formula: object, name: str, value: float, meaning: str) -> object:
    digits = 6 if key == "total" else 4
    return defined(html(_TERM, key, formula, name, number(value, digits)), meaning, key)


def _certificate(result: Result) -> object:
    solution = result.solution
    verdict = "Optimal" if solution.converged else "Not converged"
    solver = (SOLVER_NAMES | {"admm": "ADMM", "pg": "gradient steps"}).get(solution.solver)
    how = "in closed form" if solution.solver == "direct" else f"by {solver}"
    return html(
        "{}<br>{}",
        defined(
            html('<b class="{}">{}</b>, {}', "" if solution.converged else "bad", verdict, how),
            "What found this Θ, starting from the last one. AG is the accelerated gradient method; "
            "ADMM splits the problem into simpler parts. Auto picks the quickest.",
            "solver",
        ),
        defined(
            f"duality gap {number(solution.gap, 2)}",
            "A proof: the objective is above the optimum by at most this share of itself.",
            "gap",
        ),
    )
