"""The objective, typeset, with the live value of each term."""

from typing import Any

import numpy as np

from stnr.explorer._compute.prepared import PreparedData
from stnr.explorer._compute.result import TOLERANCE, Result, once_for_all
from stnr.explorer._ui.text import defined, html, join, number
from stnr.explorer._ui.theme import SOLVER_NAMES
from stnr.explorer._ui.widgets import Text
from stnr.explorer._views.base import View
from stnr.solver import Solution

_TERM = '<span class="term {}"><span class="math">{}</span><span>{} <b>{}</b></span></span>'
_MEAN = '<span class="fraction"><span>1</span><i>{}</i></span>'
_SQUARED = '‖{} − <i>Y</i>‖<span class="scripts"><span>2</span><span>{}</span></span>'
_SUM = "Σ<sub>{}</sub> loss<sub>{}</sub>({}, <i>Y</i>)"
_TRACE = html("<i>α</i> ‖Θ‖<sub>∗</sub>")
_L1 = html("<i>β</i> ‖Θ‖<sub>1</sub>")
_ROWS = html("<i>β</i> Σ<sub><i>i</i></sub> ‖Θ<sub><i>i</i></sub>‖<sub>2</sub>")
_RIDGE = html('<i>ridge</i> ‖Θ‖<span class="scripts"><span>2</span><span>F</span></span>')
_SOLVERS = SOLVER_NAMES | {"admm": "ADMM", "pg": "gradient steps", "newton": "Newton steps"}
_SYMBOLS = "G holds the features, Y the targets, and b an intercept for each target."


class ObjectiveView(View):
    def build(self) -> Any:
        self._text = Text(classes="objective")
        self.follow(self._update, "result")
        return self._text

    def _update(self) -> None:
        if self.state.result is not None:
            self._text.set(_objective(self.state.result))


@once_for_all
def _objective(result: Result) -> object:
    meaning = "The sum of the terms. No other Θ makes it smaller."
    return html(
        '<span class="math sign min">min<small>Θ, <i>b</i></small></span>{}'
        '<span class="math sign">=</span>{}<span class="certificate">{}</span>',
        join(_terms(result), '<span class="math sign">+</span>'),
        _term("total", html("objective"), "", result.solution.objective, meaning),
        _certificate(result),
    )


def _terms(result: Result) -> list[object]:
    solution = result.solution
    if result.request.refine:
        return [_loss_term(result), _reweighted_term(result), *_ridge_term(solution)]
    trace = solution.singular_values.sum()
    return [
        _loss_term(result),
        _term(
            "alpha",
            _TRACE,
            "rank penalty",
            solution.alpha * trace,
            f"α = {number(solution.alpha)} times the trace norm, {number(trace)}, which is the sum "
            "of the singular values. It lowers the rank.",
        ),
        _sparsity_term(result),
        *_ridge_term(solution),
    ]


def _sparsity_term(result: Result) -> object:
    beta, norm = result.solution.beta, result.prepared.rows.objective.sparsity
    size = norm.sizes(result.theta).sum()
    meaning = (
        f"the ℓ1 norm, {number(size)}, which is the sum of the weights' sizes. It makes zeros."
    )
    if norm.ties_targets:
        meaning = (
            f"the sum of the lengths of Θ's rows, {number(size)}. It empties whole rows, so a "
            "feature is used for every target or for none."
        )
    meaning = f"β = {number(beta)} times {meaning}"
    return _term("beta", _sparsity_norm(result), "sparsity penalty", beta * size, meaning)


def _sparsity_norm(result: Result) -> object:
    return _ROWS if result.prepared.rows.objective.sparsity.ties_targets else _L1


def _ridge_term(solution: Solution) -> list[object]:
    meaning = (
        f"{number(solution.ridge)} times the sum of Θ's squared weights. It shrinks them all, and "
        "removes nothing."
    )
    term = _term("ridge", _RIDGE, "ridge penalty", _ridge_penalty(solution), meaning)
    return [term] if solution.ridge else []


def _ridge_penalty(solution: Solution) -> float:
    return solution.ridge * float(np.square(solution._penalised).sum())


def _loss_term(result: Result) -> object:
    prepared = result.prepared
    complete = prepared.n_known == prepared.Y_train.size
    over = "the n training rows and k targets"
    if not complete:
        over = f"the N = {prepared.n_known:,} training targets that are known"
    family, (scores, symbols) = prepared.family, _scores(prepared)
    if family.is_quadratic:
        formula = html(_SQUARED, scores, "F" if complete else "known")
        meaning = f"The mean squared error over {over}."
    else:
        formula = html(_SUM, "" if complete else "known", family.name, scores)
        meaning = f"The mean of {family.formula} over {over}, where e is a score and y its target."
        meaning += family.score_meaning and f" The scores are {family.score_meaning}."
    if prepared.rows.objective.target_weights is not None:
        meaning += " A target that varies more than the loss expects counts for less."
    mean = html(_MEAN, "nk" if complete else "N")
    return _term("loss", mean + formula, "misfit", result.scores.misfit, f"{meaning} {symbols}")


def _scores(prepared: PreparedData) -> tuple[object, str]:
    """The scores in symbols, and what those stand for."""
    formula, symbols = html("<i>G</i>Θ + <i>b</i>"), _SYMBOLS
    if prepared.rows.shared:
        formula += html(" + <i>Gs</i>")
        symbols += " The weights s, which all targets share, are fitted first."
    if prepared.rows.offset is not None:
        formula += html(" + log <i>t</i>")
        symbols += " Each row's exposure is t."
    return formula, symbols


def _reweighted_term(result: Result) -> object:
    factors = result.request.refine_alpha, result.request.refine_beta
    parts = (
        html(
            '<span class="{}">{}{}<sub>,<i>{}</i></sub></span>',
            colour,
            "" if factor == 1 else f"{factor:.3g} ",
            norm,
            weights,
        )
        for factor, colour, norm, weights in zip(
            factors, ("alpha", "beta"), (_TRACE, _sparsity_norm(result)), "vw", strict=True
        )
    )
    return _term(
        "reweighted",
        join(parts, " + "),
        "reweighted penalties",
        max(
            result.solution.objective - result.scores.misfit - _ridge_penalty(result.solution), 0.0
        ),
        "Refining solves again with small factors v and w on the singular values and weights "
        "that are clearly there, so that they are shrunk less. Each solve is convex. The whole is "
        "not, and it is not in the paper.",
    )


def _term(key: str, formula: object, name: str, value: float, meaning: str) -> object:
    digits = 6 if key == "total" else 4
    return defined(html(_TERM, key, formula, name, number(value, digits)), meaning, key)


def _certificate(result: Result) -> object:
    solution = result.solution
    verdict = html('<b class="bad">Not converged</b>')
    if solution.converged:
        scope = "for these factors" if result.request.refine else f"to {100 * TOLERANCE:g}%"
        verdict = html("<b>Proven optimal</b> {}", scope)
    meaning = "Whether any other Θ can have a noticeably smaller objective."
    if not solution.converged and result.prepared.family.score_meaning and not result.iterative:
        verdict = html('<b class="bad">No optimum found</b>')
        meaning = (
            "Without a penalty, a target whose zeros the features single out drives Θ to infinity."
        )
    solver = _SOLVERS.get(solution.solver, solution.solver)
    return html(
        "{}<br>{}, {}",
        defined(verdict, meaning, "verdict"),
        defined(
            "by a formula" if solution.solver == "direct" else f"by {solver}",
            "What found this Θ, starting from the last one. AG is the accelerated gradient method; "
            "ADMM splits the problem into simpler parts. Auto picks the quickest.",
            "solver",
        ),
        defined(
            f"gap {number(solution.gap, 2)}",
            "The proof. The objective is above the optimum by at most this share of itself, "
            "which is called the duality gap.",
            "gap",
        ),
    )
