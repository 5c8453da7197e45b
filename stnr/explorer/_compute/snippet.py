"""Python that reproduces a result through the public interface alone.

It has a line only for the steps that this result took.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from stnr.explorer._compute.prepared import PreparedData, keeps_halves
from stnr.explorer._compute.result import Result
from stnr.explorer._compute.scores import FROM_OWN_SCORES

_FROM_THE_EXPLORER = "solution, metrics = explorer.solution, explorer.metrics"


def snippet(result: Result, defaults: Mapping[str, Any]) -> str:
    """`defaults` are those of `stnr.explore`, whose call leaves them out."""
    prepared = result.prepared
    body = "\n".join(
        [
            f"data = {prepared.setup.source.origin}",
            "# Display this in a notebook, or call explorer.show().",
            f"explorer = stnr.explore({', '.join(_arguments(result, defaults))})",
            "",
            *(_steps(result) if _is_plain(prepared) else [_FROM_THE_EXPLORER]),
            'print(solution, metrics, sep="\\n")',
        ]
    )
    numpy = "import numpy as np\n" if "np." in body else ""
    return f"{numpy}import stnr\nfrom stnr import learning\n\n{body}\n"


def _is_plain(prepared: PreparedData) -> bool:
    """Whether the public parts can take each step. The others are taken only within `stnr.fit`."""
    setup, data = prepared.setup, prepared.dataset
    is_split_anew = not setup.ordered and not keeps_halves(setup, data)
    is_one_solve = not (setup.shared or data._covariates or prepared.family.is_for_counts)
    return is_split_anew and is_one_solve


def _steps(result: Result) -> list[str]:
    prepared = result.prepared
    return [*_splitting(prepared), *_preparing(prepared), "", *_solving(result), *_scoring(result)]


def _arguments(result: Result, defaults: Mapping[str, Any]) -> Iterator[str]:
    source = result.request.setup.source
    yield f"data={source.key!r}" if source.listed else "data"
    needed = {"alpha_share", "beta_share"} | (set() if source.listed else {"train_share"})
    for name, value in (vars(result.request.setup) | vars(result.request)).items():
        if name in needed or value != defaults.get(name, value):
            yield f"{name}={value!r}"


def _splitting(prepared: PreparedData) -> Iterator[str]:
    setup, data = prepared.setup, prepared.dataset
    partly = len(prepared.train) + len(prepared.test) < len(data.Y)
    rows = "[rows]" if partly else ""
    options = f"{setup.train_share!r}, seed={setup.seed!r}"
    options += ", stratify=True" if prepared.is_labels else ""
    options += "" if data.groups is None else f", groups=data.groups{rows}"
    if partly:
        yield "rows = np.flatnonzero(~np.isnan(data.Y).all(axis=1))  # those with a known target"
    yield f"train, test = learning.split_rows(data.Y{rows}, {options})"
    if partly:
        yield "train, test = rows[train], rows[test]"


def _preparing(prepared: PreparedData) -> Iterator[str]:
    setup = prepared.setup
    dictionary = repr(setup.dictionary)
    if setup.dictionary != "linear":
        dictionary = f"learning.Dictionary({dictionary}, random_state={setup.seed!r})"
    yield f"prepare = learning.make_preprocessor({setup.scaling!r}, {dictionary})"
    if prepared.dataset.text_features:
        yield "prepare.set_params(scaler__text=list(data.text_features.values()))"
    yield "G, Y = prepare.fit_transform(data.X[train]), data.Y[train]"
    if prepared.training.scaled_targets:
        yield "units = np.where(np.nanstd(Y, axis=0) > 0, np.nanstd(Y, axis=0), 1)"
        yield "Y = Y / units"
    if setup.hidden_share:
        draws = f"np.random.default_rng([{setup.seed!r}, 1]).random(Y.shape)"
        yield f"Y[{draws} < {setup.hidden_share!r}] = np.nan  # hide some"


def _solving(result: Result) -> Iterator[str]:
    prepared = result.prepared
    yield f"alpha, beta = {result.solution.alpha!r}, {result.solution.beta!r}"
    if result.request.refine:
        yield "solution = explorer.solution  # refined, with these penalties"
    else:
        options = f"fit_intercept=True, solver={result.request.solver!r}"
        options += _penalties(result) + _loss(prepared)
        yield f"solution = stnr.solve(G, Y, alpha, beta, {options})"
    units = " * units" if prepared.training.scaled_targets else ""
    yield f"scores = solution.predict(prepare.transform(data.X[test])){units}"


def _scoring(result: Result) -> Iterator[str]:
    prepared, rule = result.prepared, result.request.threshold
    if prepared.task == "regression":
        yield "metrics = learning.RegressionMetrics(data.Y[test], scores)"
        return
    if prepared.task == "classes":
        yield "cuts = None  # each row gets the label with its highest score"
    else:
        basis = "fitted"
        yield "fitted = solution.predict(G)"
        if rule not in FROM_OWN_SCORES:
            groups = "" if prepared.dataset.groups is None else ", groups=data.groups[train]"
            options = groups + _penalties(result) + _loss(prepared)
            yield f"unseen = learning.out_of_fold_scores(G, Y, alpha, beta{options})"
            basis = "unseen, fitted=fitted"
        yield f"cuts = learning.choose_thresholds({rule!r}, Y, {basis}{_loss(prepared)})"
    yield "metrics = learning.LabelMetrics(data.Y[test], scores, cuts)"


def _penalties(result: Result) -> str:
    ridge, norm = result.request.ridge, result.prepared.rows.objective.sparsity
    return f", ridge={ridge!r}" * bool(ridge) + f", sparsity={norm.name!r}" * norm.ties_targets


def _loss(prepared: PreparedData) -> str:
    return "" if prepared.family.is_quadratic else f", loss={prepared.loss!r}"
