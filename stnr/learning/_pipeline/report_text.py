"""A report's words and tables, and their layout for a terminal. Its own words are ASCII."""

from stnr._console import printable
from stnr._words import listing
from stnr.learning._metrics.rank import PatternCount
from stnr.learning._pipeline.facts import Facts
from stnr.learning._pipeline.verdict import BASELINES, row_name
from stnr.learning._structure.stability import STABLE
from stnr.solver._families import get_family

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
    "deviance_explained": "deviance explained",
    "deviance": "mean deviance",
    "auc": "AUC",
    "f1": "F1",
}
_OF_TARGETS = ("auc", "f1", "r2", "deviance_explained", "rmse")


def as_text(r: Facts) -> str:
    sections = [_headed(verdict(r), [*_aligned(evidence(r)), *evidence_remarks(r)])]
    sections.append([f"{title:<11} {fact}" for title, fact in setup(r).items()])
    if r["metrics"]:
        sections.append(_headed(metrics_heading(r), [*_aligned(metrics(r)), *metrics_remarks(r)]))
    if lists_patterns(r):
        sections.append(_pattern_lines(r))
    sections.append([targets_heading(r), *_aligned(targets(r))])
    if r.get("saved"):
        sections.append([f"Saved the model to {r['saved']}"])
    return "\n\n".join("\n".join(printable(line).rstrip() for line in lines) for lines in sections)


def verdict(r: Facts) -> str:
    if r["evidence"]:
        return r["evidence"]["verdict"]
    cause = "This report has no intervals" if r["metrics"] else "No rows were held out"
    return f"{cause}, so its patterns and features are unchecked."


def evidence(r: Facts) -> Table:
    if not (found := r["evidence"]):
        return []
    rows = [["", "estimate", "95% interval"], [TITLES[found["metric"]], *_interval(found["score"])]]
    for key, rival in (("over_constant", found["baseline"]), ("over_ridge", "ridge")):
        if found[key]:
            rows.append([f"gain over {BASELINES[rival]}", *_interval(found[key], "+")])
    return rows


def evidence_remarks(r: Facts) -> list[str]:
    if not (found := r["evidence"]):
        return []
    rows, units = _count(found["n_rows"], "row"), found["independent_units"]
    if r["ordered"] or r["groups"]:
        rows += f" in {_count(units, 'block' if r['ordered'] else 'group')}"
    if found["turns"] > 1:
        remarks = [f"From all {rows}, each held out in one of {found['turns']} turns."]
    else:
        remarks = [f"From {'the last ' * r['ordered']}{rows}, held out of the fit."]
    if has_findings(r) and len(r["targets"]) > 1:
        predicted = sum(target["predicted"] for target in found["targets"])
        remarks.append(
            f"They confirm {_count(found['confirmed_patterns'], 'pattern')}, and a clear gain for "
            f"{predicted:,} of {len(r['targets']):,} targets."
        )
    if few := found["deciding_rows"]:
        names = ", ".join(row_name(row, found["first_test_row"]) for row in few)
        remarks.append(
            f"A few rows decide the score: without {names}, {TITLES[found['metric']]} is "
            f"{figure(found['score_without_them'])}."
        )
    if found["neighbour_correlation"]:
        remarks.append(
            "Neighbouring rows are alike. If in time order, this is too good: use --ordered."
        )
    return remarks


def has_findings(r: Facts) -> bool:
    """Whether features may be named: the model beats its baseline, or was not put to the test."""
    return not r["evidence"] or (r["evidence"]["over_constant"]["low"] or 0) > 0


def lists_patterns(r: Facts) -> bool:
    return bool(r["patterns"]) and len(r["targets"]) > 1


def setup(r: Facts) -> dict[str, str]:
    """What was fitted and how, as a few titled facts."""
    data, count = r["data"], PatternCount(**r["pattern_count"])
    family, kind = get_family(r["loss"]), "real targets" if r["task"] == "regression" else r["task"]
    kind = "counts" if family.is_for_counts else kind
    evened = "fitted at unit variance, predicted in their own units"
    if family.is_for_counts:
        evened = "weighted by one over their dispersion, so that none drowns the rest"
    meaning = family.score_meaning and f": scores are {family.score_meaning}"
    entries = data["rows"] * data["targets"]
    facts = {
        "Data": f"{data['name']}: {data['rows']:,} rows, {data['features']:,} features, "
        f"{data['targets']:,} {kind}",
        "Known": r["missing_targets"]
        and f"{r['known_targets']:,} of {entries:,} target values "
        f"({r['known_targets'] / entries:.1%}); only these are fitted and measured",
        "Missing": r["missing_values"] and f"{r['missing_values']:,} values, filled with means",
        "Groups": r["groups"] and f"{r['groups']:,}, each kept whole in every split",
        "Order": r["ordered"] and "by time: every split trains on earlier rows only",
        "Features": f"{r['scaling_description']} (--scale {r['scaling']})",
        "Targets": r["scaled_targets"] and evened,
        "Covariates": r["covariates"] and f"{listing(r['covariates'])}: linear and not penalised",
        "Offset": r["offset"] and "added to every score, and needed again to predict",
        "Dictionary": r["dictionary"] != "linear"
        and f"{r['dictionary']}, {r['basis_functions']:,} basis functions",
        "Loss": not family.is_quadratic and f"{family.name}{meaning}",
        "Penalties": _penalties(r),
        "Form": _form(r),
        "Refined": r["refined"] and "by reweighted solves: each certified, the whole not convex",
        "Thresholds": r["threshold"],
        "Model": f"rank {count.total} ({count}), {r['nonzeros']:,} non-zeros "
        f"(sparsity {r['sparsity']:.1%}), {r['basis_functions_used']:,} features used, "
        f"fitted on {r['fitted_rows']:,} rows",
        "Stability": r["stable_nonzeros"] is not None
        and has_findings(r)
        and f"{r['stable_nonzeros']:,} non-zeros keep their sign on {STABLE:.0%} of random "
        "halves of the rows; they are marked *",
    }
    return {title: fact for title, fact in facts.items() if fact}


def metrics_heading(r: Facts) -> str:
    known = f" ({r['held_out_known']:,} known values)" if r["missing_targets"] else ""
    rows = f"{r['held_out_rows']:,} held-out rows{known}"
    turn = "In the first turn alone, on" if r["evidence"] and r["evidence"]["turns"] > 1 else "On"
    return f"{turn} {rows}, fitted on the other {r['training_rows']:,}:"


def metrics(r: Facts) -> Table:
    if not r["metrics"]:
        return []
    columns = [r["metrics"], *r["baselines"].values()]
    rows = [[TITLES[name], *(figure(each[name]) for each in columns)] for name in r["metrics"]]
    return [["", "this model", *map(BASELINES.__getitem__, r["baselines"])], *rows]


def metrics_remarks(r: Facts) -> list[str]:
    if not r["undefined"]:
        return []
    return [
        f"Constant there, so without {TITLES[target_metrics(r)[0]]}: {', '.join(r['undefined'])}"
    ]


def patterns(r: Facts, minus: str = "-") -> Table:
    rows = [
        [str(number), f"{each['share']:.0%}"]
        + [_signed(each[side], minus) for side in ("features", "targets")]
        for number, each in enumerate(r["patterns"], start=1)
    ]
    return [["Pattern", "Share", "Features", "Targets"], *rows]


def patterns_heading(r: Facts) -> str:
    kind, found = "Leading patterns, unchecked", r["evidence"]
    if found:
        is_all = found["confirmed_patterns"] <= len(r["patterns"])
        kind = "Confirmed patterns" if is_all else "The strongest confirmed patterns"
    turned = "after rotation" if len(r["patterns"]) > 1 else "not rotated"
    return f"{kind} (share of the squared coefficients, {turned}; equal signs move together):"


def targets_heading(r: Facts) -> str:
    found = r["evidence"]
    return f"Each target, on {found['n_rows']:,} held-out rows:" if found else "Each target:"


def target_figures(r: Facts) -> list[Facts]:
    """Each target's metrics, over all the turns."""
    return r["evidence"]["targets"] if r["evidence"] else r["targets"]


def target_metrics(r: Facts) -> list[str]:
    """Those that are shown, the main one first."""
    return [name for name in _OF_TARGETS if name in r["targets"][0]]


def targets(r: Facts) -> Table:
    figures = target_figures(r)
    shown = target_metrics(r)
    known = ["Known"] if r["missing_targets"] else []
    strongest = "Strongest features (effect of one deviation)" if has_findings(r) else ""
    rows = [["Target", *known, *(TITLES[name] for name in shown), strongest]]
    for target, own in zip(r["targets"], figures, strict=True):
        count = [f"{target['known']:,}"] if known else []
        features = ", ".join(map(_effect, target["strongest"])) or "-"
        if not target["nonzeros"]:
            features = (
                "no feature is used" if r["covariates"] else "not predicted: no feature is used"
            )
        elif not own.get("predicted", True):
            features = (
                "no clear gain from the features" if r["covariates"] else "not clearly predicted"
            )
        rows.append([target["name"], *count, *(figure(own[name]) for name in shown), features])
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


def _form(r: Facts) -> str:
    """The kind of sparsity and the shared part, if either was chosen or is not the paper's."""
    if not (r["chosen"] or r["shared"] or r["sparsity_kind"] != "entries"):
        return ""
    removed = "single coefficients" if r["sparsity_kind"] == "entries" else "whole features"
    shared = "no shared part"
    if r["shared"] and r["nonzeros"]:
        shared = "a shared part, from which the rank and non-zeros count the departures"
    elif r["shared"]:
        shared = "all targets follow one shared model"
    found = {"sparsity": r["sparsity_kind"] != "entries", "shared": r["shared"]}
    reason = ""
    if r["chosen"]:
        has_won = any(found[name] for name in r["chosen"])
        reason = " (chosen by cross-validation)" if has_won else " (the default was kept)"
    return f"beta removes {removed}; {shared}{reason}"


def _pattern_lines(r: Facts) -> list[str]:
    lines = [patterns_heading(r)]
    for number, share, features, names in patterns(r)[1:]:
        lines += [f"  {number} {share:>4}  features  {features}", f"{'':10}targets   {names}"]
    return lines


def _signed(weights: dict[str, float], minus: str) -> str:
    return ", ".join(f"{'+' if weight > 0 else minus}{name}" for name, weight in weights.items())


def _effect(entry: Facts) -> str:
    mark = "*" if entry.get("stability", 0) >= STABLE else ""
    return f"{entry['feature']} {entry['effect']:+.3g}{mark}"


def _interval(ends: Facts, sign: str = "") -> list[str]:
    def written(value: float | None) -> str:
        return f"{value:{sign}.3f}" if abs(value or 0) < 1e3 else f"{value:{sign}.3g}"

    if None in ends.values():
        return ["-" if ends["estimate"] is None else written(ends["estimate"]), "unknown"]
    return [written(ends["estimate"]), f"{written(ends['low'])} to {written(ends['high'])}"]


def _count(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count > 1)}" if count else f"no {noun}"


def _headed(heading: str, lines: list[str]) -> list[str]:
    return [heading, *(f"  {line}" for line in lines)]


def _aligned(table: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return ["  ".join(map(str.ljust, row, widths)) for row in table]
