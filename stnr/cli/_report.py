"""What `stnr fit` found: as plain values for JSON, and as text."""

import math
from argparse import Namespace
from typing import Any

import numpy as np
from scipy import sparse
from sklearn.utils.sparsefuncs import mean_variance_axis

from stnr.data import Dataset
from stnr.learning import LabelMetrics, RegressionMetrics

from ._common import printable
from ._training import Outcome

Report = dict[str, Any]

_TITLES = {
    "accuracy": "accuracy",
    "macro_auc": "macro AUC",
    "micro_auc": "micro AUC",
    "macro_f1": "macro F1",
    "micro_f1": "micro F1",
    "hamming_loss": "Hamming loss",
    "ranking_loss": "ranking loss",
    "average_precision": "average precision",
    "ranking_precision": "ranking precision",
    "r2": "R^2",
    "rmse": "RMSE",
    "auc": "AUC",
    "f1": "F1",
}


def make_report(data: Dataset, outcome: Outcome, args: Namespace) -> Report:
    model, estimator = outcome.model, outcome.estimator
    scaler, (n, features, k) = model.preprocessor["scaler"], data.shape
    metrics, table, undefined = _measure(data, outcome)
    cuts = [None] * k if model.thresholds is None else model.thresholds
    targets = zip(model.target_names, table, cuts, _strongest(data, outcome, args.top), strict=True)
    return _plain(
        {
            "data": {"name": data.name, "rows": n, "features": features, "targets": k},
            "task": model.task,
            "scaling": scaler.method_,
            "scaling_description": scaler.describe(),
            "missing_values": data.n_missing[0],
            "scaled_targets": outcome.scaled_targets,
            "dictionary": args.dictionary,
            **{name: getattr(model, name) for name in ("alpha", "beta", "ridge")},
            "alpha_max": estimator.alpha_max_,
            "beta_max": estimator.beta_max_,
            "cross_validation": _search(outcome.search),
            "threshold": estimator.threshold if model.task == "labels" else None,
            "fitted_rows": len(outcome.rows),
            "held_out_rows": len(outcome.held_out),
            "metrics": metrics,
            "undefined": undefined,
            "rank": model.rank,
            "nonzeros": np.count_nonzero(model.theta),
            "sparsity": np.mean(model.theta == 0),
            "basis_functions": len(model.theta),
            "basis_functions_used": model.theta.any(axis=1).sum(),
            "gap": estimator.gap_,
            "targets": [
                {"name": name, **row, "threshold": cut, "strongest": strongest}
                for name, row, cut, strongest in targets
            ],
            "notices": data.notices + outcome.notices,
            "saved": args.out,
        }
    )


def _search(search: Any) -> Report | None:
    return search and {
        "folds": search.cv,
        "points": len(search.cv_results_["params"]),
        "scoring": search.scoring_,
        "rule": search.rule,
        "score": search.best_score_,
    }


def _measure(data: Dataset, outcome: Outcome) -> tuple[Report, list[Any], list[str]]:
    """The held-out metrics, those of each target, and the targets that have no AUC or R²."""
    model, names = outcome.measured, data.target_names
    if model is None:
        return {}, [{}] * len(names), []
    Y, scores = data.Y[outcome.held_out], model.scores(data.X[outcome.held_out])
    found: LabelMetrics | RegressionMetrics
    if model.task == "regression":
        found = RegressionMetrics(Y, scores, names=names)
    else:
        found = LabelMetrics(Y, scores, model.thresholds, names=names)
    summary = found.summary()
    if model.task == "classes":
        summary = {"accuracy": Y[np.arange(len(Y)), scores.argmax(axis=1)].mean(), **summary}
    return summary, found.table().to_dict("records"), found.undefined


def _strongest(data: Dataset, outcome: Outcome, count: int) -> list[list[Report]]:
    """Rank by how far a score moves when a feature moves by its standard deviation."""
    model = outcome.model
    G, names = model.preprocessor.transform(data.X[outcome.rows]), model.basis_names
    variances = mean_variance_axis(G, axis=0)[1] if sparse.issparse(G) else G.var(axis=0)
    return [
        [
            {"feature": names[i], "effect": effects[i]}
            for i in np.argsort(-np.abs(effects), kind="stable")[:count]
            if effects[i]
        ]
        for effects in model.theta.T * np.sqrt(variances)
    ]


def _plain(value: Any) -> Any:
    """Only what JSON can hold: an undefined figure becomes null."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def as_text(report: Report) -> str:
    lines = [*_setup(report), "", *_metrics(report), "", *_targets(report)]
    if report["saved"]:
        lines += ["", f"Saved the model to {report['saved']}"]
    return "\n".join(printable(line).rstrip() for line in lines)


def _setup(r: Report) -> list[str]:
    data, search = r["data"], r["cross_validation"]
    kind = "real targets" if r["task"] == "regression" else r["task"]
    chosen = "as given"
    if search:
        pick = "best" if search["rule"] == "best" else "smallest within a standard error"
        chosen = f"{pick} of {search['points']} by {search['folds']}-fold {search['scoring']}"
    ridge = f", ridge {r['ridge']:.4g}" if r["ridge"] else ""
    expanded = f"{r['dictionary']}, {r['basis_functions']:,} basis functions"
    facts = {
        "Data": f"{data['name']}: {data['rows']:,} rows, {data['features']:,} features, "
        f"{data['targets']:,} {kind}",
        "Missing": r["missing_values"] and f"{r['missing_values']:,} values, filled with means",
        "Features": f"{r['scaling_description']} (--scale {r['scaling']})",
        "Targets": r["scaled_targets"] and "fitted at unit variance, predicted in their own units",
        "Dictionary": r["dictionary"] != "linear" and expanded,
        "Penalties": f"alpha {r['alpha']:.4g}, beta {r['beta']:.4g}{ridge} ({chosen})",
        "Thresholds": r["threshold"],
        "Model": f"rank {r['rank']}, {r['nonzeros']:,} non-zeros (sparsity {r['sparsity']:.1%}), "
        f"{r['basis_functions_used']:,} features used, fitted on {r['fitted_rows']:,} rows",
    }
    return [f"{title:<11} {fact}" for title, fact in facts.items() if fact]


def _metrics(r: Report) -> list[str]:
    if not r["metrics"]:
        return ["No rows were held out, so there are no metrics."]
    rows = r["held_out_rows"]
    lines = [f"On {rows:,} held-out rows, fitted on the other {r['data']['rows'] - rows:,}:"]
    lines += [f"  {_TITLES[name]:<18} {_figure(value)}" for name, value in r["metrics"].items()]
    if r["undefined"]:
        metric = "R^2" if r["task"] == "regression" else "the macro AUC"
        lines.append(f"  Constant there, so left out of {metric}: {', '.join(r['undefined'])}")
    return lines


def _targets(r: Report) -> list[str]:
    shown = [name for name in ("auc", "f1", "r2", "rmse") if name in r["targets"][0]]
    rows = [
        [
            "Target",
            *(_TITLES[name] for name in shown),
            "Strongest features (effect of one deviation)",
        ]
    ]
    for target in r["targets"]:
        strongest = [f"{each['feature']} {each['effect']:+.3g}" for each in target["strongest"]]
        figures = [_figure(target[name]) for name in shown]
        rows.append([target["name"], *figures, ", ".join(strongest) or "-"])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)) for row in rows]


def _figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.3f}" if not value or 0.01 <= abs(value) < 1e4 else f"{value:.3g}"
