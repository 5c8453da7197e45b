"""The evidence in one plain sentence, and other words that the report and its notices share."""

from stnr.learning._evidence.evidence import Evidence

BASELINES = {
    "ridge": "tuned ridge",
    "constant": "a constant",
    "covariates": "the covariates alone",
    "latest": "a constant at the latest level",
}


def verdict(evidence: Evidence, baseline: str) -> str:
    gain, over_ridge, rival = evidence.over_constant, evidence.over_ridge, BASELINES[baseline]
    if not gain.low > 0:
        opening = "No better" if gain.high <= 0 else "Not clearly better"
        return f"{opening} than {rival}, so no pattern or feature is a finding."
    if over_ridge is None:
        return f"Better than {rival}."
    if over_ridge.low > 0:
        return f"Better than {rival}, and better than ridge."
    against_ridge = "worse" if over_ridge.high < 0 else "not clearly better"
    return f"Better than {rival}; {against_ridge} than ridge."


def row_name(row: int, n_train: int | None) -> str:
    """A row as people count it: from 1, and within its own file."""
    return f"row {row + 1}" if n_train is None else f"test row {row - n_train + 1}"
