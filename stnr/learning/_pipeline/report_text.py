"""A report's words and tables, and their layout for a terminal. Its own words are ASCII."""

from stnr._console import printable
from stnr.learning._metrics.rank import PatternCount
from stnr.learning._pipeline.facts import Facts
from stnr.learning._structure.stability import STABLE

Table = list[list[str]]  # the first row holds the headings

TITLES = {
    "accuracy": "accuracy",
    "macro_auc": "macro AUC",
    "micro_auc": "micro AUC",
    "macro_f1": "macro F1",
    "micro_f1": "micro F1",
    "hamming_loss": "Hamming loss",
    "ranking_loss": "ranking loss",
    "average_precision": "average precision",
    "ranking_precision": "ranking precision",
    "log_loss": "log loss",
    "brier_score": "Brier score",
    "r2": "R^2",
    "rmse": "RMSE",
    "auc": "AUC",
    "f1": "F1",
}
_BASELINES = {"ridge": "tuned ridge", "constant": "a constant"}


def as_text(r: Facts) -> str:
    sections = [[f"{title:<11} {fact}" for title, fact in setup(r).items()]]
    indented = [f"  {line}" for line in [*_aligned(metrics(r)), *metrics_remarks(r)]]
    sections.append([metrics_heading(r), *indented])
    if r["patterns"] and len(r["targets"]) > 1:
        sections.append(_pattern_lines(r))
    sections.append(_aligned(targets(r)))
    if r.get("saved"):
        sections.append([f"Saved the model to {r['saved']}"])
    return "\n\n".join("\n".join(printable(line).rstrip() for line in lines) for lines in sections)


def setup(r: Facts) -> dict[str, str]:
    """What was fitted and how, as a few titled facts."""
    data, count = r["data"], PatternCount(**r["pattern_count"])
    kind = "real targets" if r["task"] == "regression" else r["task"]
    entries = data["rows"] * data["targets"]
    facts = {
        "Data": f"{data['name']}: {data['rows']:,} rows, {data['features']:,} features, "
        f"{data['targets']:,} {kind}",
        "Known": r["missing_targets"]
        and f"{r['known_targets']:,} of {entries:,} target values "
        f"({r['known_targets'] / entries:.1%}); only these are fitted and measured",
        "Missing": r["missing_values"] and f"{r['missing_values']:,} values, filled with means",
        "Groups": r["groups"] and f"{r['groups']:,}, each kept whole in every split",
        "Features": f"{r['scaling_description']} (--scale {r['scaling']})",
        "Targets": r["scaled_targets"] and "fitted at unit variance, predicted in their own units",
        "Dictionary": r["dictionary"] != "linear"
        and f"{r['dictionary']}, {r['basis_functions']:,} basis functions",
        "Loss": r["loss"] == "logistic" and "logistic: scores are log-odds",
        "Penalties": _penalties(r),
        "Refined": r["refined"] and "by reweighted solves: each certified, the whole not convex",
        "Thresholds": r["threshold"],
        "Model": f"rank {count.total} ({count}), {r['nonzeros']:,} non-zeros "
        f"(sparsity {r['sparsity']:.1%}), {r['basis_functions_used']:,} features used, "
        f"fitted on {r['fitted_rows']:,} rows",
        "Stability": r["stable_nonzeros"] is not None
        and f"{r['stable_nonzeros']:,} non-zeros keep their sign on {STABLE:.0%} of random "
        "halves of the rows; they are marked *",
    }
    return {title: fact for title, fact in facts.items() if fact}


def metrics_heading(r: Facts) -> str:
    if not r["metrics"]:
        return "No rows were held out, so there are no metrics."
    known = f" ({r['held_out_known']:,} known values)" if r["missing_targets"] else ""
    rows = f"{r['held_out_rows']:,} held-out rows{known}"
    return f"On {rows}, fitted on the other {r['training_rows']:,}:"


def metrics(r: Facts) -> Table:
    if not r["metrics"]:
        return []
    columns = [r["metrics"], *r["baselines"].values()]
    rows = [[TITLES[name], *(figure(each[name]) for each in columns)] for name in r["metrics"]]
    return [["", "this model", *map(_BASELINES.__getitem__, r["baselines"])], *rows]


def metrics_remarks(r: Facts) -> list[str]:
    metric = "R^2" if r["task"] == "regression" else "the macro AUC"
    names = ", ".join(r["undefined"])
    return [f"Constant there, so left out of {metric}: {names}"] if names else []


def patterns(r: Facts, minus: str = "-") -> Table:
    rows = [
        [str(number), f"{each['share']:.0%}"]
        + [_signed(each[side], minus) for side in ("features", "targets")]
        for number, each in enumerate(r["patterns"], start=1)
    ]
    return [["Pattern", "Share", "Features", "Targets"], *rows]


def targets(r: Facts) -> Table:
    shown = [name for name in ("auc", "f1", "r2", "rmse") if name in r["targets"][0]]
    known = ["Known"] if r["missing_targets"] else []
    strongest = "Strongest features (effect of one deviation)"
    rows = [["Target", *known, *(TITLES[name] for name in shown), strongest]]
    for target in r["targets"]:
        count = [f"{target['known']:,}"] if known else []
        features = ", ".join(map(_effect, target["strongest"]))
        none = "-" if target["nonzeros"] else "none: its score is constant"
        rows.append([target["name"], *count, *(figure(target[n]) for n in shown), features or none])
    return rows


def figure(value: float | None) -> str:
    if value is None:
        return "-"
    return f"{value:.3f}" if not value or 0.01 <= abs(value) < 1e4 else f"{value:.3g}"


def _penalties(r: Facts) -> str:
    chosen = "as given"
    if search := r["cross_validation"]:
        pick = "best" if search["rule"] == "best" else "smallest within a standard error"
        among = "" if r["refined"] else f" of {search['solved_points']}"
        chosen = f"{pick}{among} by {search['folds']}-fold {search['scoring']}"
    ridge = f", ridge {r['ridge']:.4g}" if r["ridge"] else ""
    return f"alpha {r['alpha']:.4g}, beta {r['beta']:.4g}{ridge} ({chosen})"


def _pattern_lines(r: Facts) -> list[str]:
    lines = ["Leading patterns (share of the squared coefficients; equal signs move together):"]
    for number, share, features, names in patterns(r)[1:]:
        lines += [f"  {number} {share:>4}  features  {features}", f"{'':10}targets   {names}"]
    return lines


def _signed(weights: dict[str, float], minus: str) -> str:
    return ", ".join(f"{'+' if weight > 0 else minus}{name}" for name, weight in weights.items())


def _effect(entry: Facts) -> str:
    mark = "*" if entry.get("stability", 0) >= STABLE else ""
    return f"{entry['feature']} {entry['effect']:+.3g}{mark}"


def _aligned(table: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)) for row in table]
