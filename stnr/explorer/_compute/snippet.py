"""Python that reproduces a result through the public interface alone."""

from __future__ import annotations

from stnr.explorer._compute.result import Result
from stnr.explorer._ui.state import State

_SOLVE = """\
import stnr
from stnr import learning

data = {origin}
data = data.drop_missing_targets()
train, test = learning.split_rows(data.Y, {setup.train_share!r}, seed={setup.seed!r})
prepare = learning.make_preprocessor({setup.scaling!r}, {setup.dictionary!r})
G, Y = prepare.fit_transform(data.X[train]), data.Y[train]

alpha, beta = {solution.alpha!r}, {solution.beta!r}
solution = stnr.solve(G, Y, alpha, beta, fit_intercept=True, solver={solver!r})
scores = solution.predict(prepare.transform(data.X[test]))
{scoring}
print(solution, metrics, sep="\\n")

# Display this in a notebook, or call explorer.show().
explorer = stnr.explore({arguments})
"""
_LABELS = """\
fitted = solution.predict(G)
cuts = learning.choose_thresholds({rule!r}, Y, {basis})
metrics = learning.LabelMetrics(data.Y[test], scores, cuts)"""
_REGRESSION = "metrics = learning.RegressionMetrics(data.Y[test], scores)"


def snippet(result: Result) -> str:
    request, setup = result.request, result.request.setup
    tuned = request.threshold == "tuned"
    basis = "learning.out_of_fold_scores(G, Y, alpha, beta), fitted=fitted" if tuned else "fitted"
    labels = _LABELS.format(rule=request.threshold, basis=basis)
    return _SOLVE.format(
        origin=setup.source.origin,
        setup=setup,
        solution=result.solution,
        solver=request.solver,
        scoring=labels if result.prepared.is_labels else _REGRESSION,
        arguments=_arguments(result),
    )


def _arguments(result: Result) -> str:
    setup = result.request.setup
    values = vars(setup) | vars(result.request)
    names = [n for n in values if n in State.param and values[n] != State.param[n].default]
    names += [] if setup.source.listed or "train_share" in names else ["train_share"]
    first = f"data={setup.source.key!r}" if setup.source.listed else "data"
    return ", ".join([first, *(f"{name}={values[name]!r}" for name in names)])
